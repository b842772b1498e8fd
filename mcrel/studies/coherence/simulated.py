"""Coherence on paired histories. One set of years chooses the non-coherent levels, and another scores them."""

import dataclasses

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, Floats
from mcrel.kernels.sequential.indices import COLUMNS, EENS
from mcrel.kernels.sequential.loss_log import SEGMENTS
from mcrel.model.settings import Study
from mcrel.results.coherence import COHERENCE_UNITS, NON_COHERENT, UNDECIDED, Candidate
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.moments import Moments
from mcrel.simulation.runner.stopping import Goal
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block
from mcrel.simulation.simulate import OnProgress, simulate
from mcrel.studies.coherence.circuit import Choice, Circuit, cannot_gain
from mcrel.studies.coherence.curve import UNKNOWN, LoadCurve
from mcrel.studies.coherence.findings import candidate_of, spanning
from mcrel.studies.coherence.load_levels import LoadLevels, LossLevels
from mcrel.studies.coherence.simulated_levels import (
    FIRST_CHOOSING_YEAR,
    GAIN,
    IN,
    LEAST_DIFFERING_YEARS,
    OUT,
    CurveSampler,
    estimate_of,
    gain_of,
    losses_by_group,
    new_plan,
    sample_pair,
    year_microseconds,
)
from mcrel.studies.coherence.xie_ji import SampledLoneRepairs

# The effort that a study takes unasked, once for choosing and once for scoring, in the units of `year_microseconds`.
_MICROSECONDS_IN_ALL, _MICROSECONDS_EACH = 60e6, 15e6
_PATIENCE = 16  # how many times more years a verdict may take than the precision did
_CHOOSING_EFFORT = 16  # over that of the scoring, where the user has asked for more than the default
_DRAWN_WEATHER_YEARS = 10_000
# The scored quantities, after EENS, LOLE and LOLF. The lone repairs have hours and entries for each set of levels.
_CHOSEN_EENS, _CHOSEN_METRIC, _POSSIBLE_EENS, _LONE_REPAIRS = range(3, 7)


class SimulatedCoherence:
    method = "paired simulation"

    def __init__(self, levels: LoadLevels, study: Study, candidates: int, progress: OnProgress | None) -> None:
        self._levels, self._study, self._case = levels, study, levels.packed.case
        self._plan = new_plan(self._case, study.seed, SEGMENTS)
        self._loss_levels = LossLevels(levels, study.seed)
        self._no_gain_possible = cannot_gain(levels.packed, study.metric)
        self._microseconds = min(_MICROSECONDS_IN_ALL / candidates, _MICROSECONDS_EACH)
        pair_microseconds = 2 * year_microseconds(self._plan) * len(self._plan.passes["level"])
        is_capped = not {"years", "precision", "max_years"} & study.given().keys()
        most_years = max(int(self._microseconds / pair_microseconds), 2) if is_capped else study.max_years
        self.years = study.years or self._years_to_precision(min(most_years, study.max_years), progress)
        self.converged = True
        self._seldom_differing: list[str] = []
        if not is_capped:
            self._microseconds = max(self._microseconds, _CHOOSING_EFFORT * self.years * pair_microseconds)

    def _years_to_precision(self, most_years: int, progress: OnProgress | None) -> int:
        """Every candidate is scored on the years that `simulate` would take for the case itself."""
        pilot = self._case.replace(study=self._study.overridden(max_years=most_years, method="plain"))
        try:
            years = simulate(pilot, progress=progress).years or 1
        except KeyboardInterrupt:
            raise KeyboardInterrupt from None  # its partial result is not this study's
        # Weather years alone are summed by `simulate`, but drawn here.
        return min(_DRAWN_WEATHER_YEARS, most_years) if years == 1 and self._plan.is_random else years

    @property
    def notices(self) -> list[str]:
        notices = []
        if not self.converged and self._study.years is None:
            notices.append(
                f"Stopped at {self.years:,} years for each candidate, short of the precision. "
                "Name one component, or give years, precision or max_years, to go further."
            )
        if names := self._seldom_differing:
            notices.append(
                f"Fewer than {LEAST_DIFFERING_YEARS} of {self.years:,} years were any better or worse, which is too "
                f"few to judge by, without each of: {', '.join(names)}."
            )
        return notices

    def judge(self, circuit: Circuit) -> Candidate:
        levels, study = self._levels, self._study
        plans = [self._plan, new_plan(circuit.without, study.seed, SEGMENTS)]

        def is_settled(curve: LoadCurve) -> bool:
            return not levels.is_uniform or self._choice(curve.gains_at(levels.level_mw)).verdict != UNDECIDED

        most_years = self.years if study.years else min(_PATIENCE * self.years, study.max_years)
        sampler = CurveSampler([self._case, circuit.without], levels, study, self._microseconds)
        curve = sampler.sample(self.years, most_years, is_settled)
        gains = curve.gains_at(levels.level_mw) if levels.is_uniform else self._gains_in_chronology(plans)
        choice = self._choice(gains)
        indices, moments = self._score(plans, circuit, choice, gains)
        scored = estimate_of(plans, moments, GAIN, _CHOSEN_METRIC, "")
        confirmed = gain_of(scored, moments.nonzero[GAIN, _CHOSEN_METRIC]).low > 0  # by these years alone
        if confirmed and choice.verdict == UNDECIDED:
            choice = choice._replace(verdict=NON_COHERENT)
        if choice.verdict == UNDECIDED and moments.nonzero[GAIN, COLUMNS.index(study.metric)] < LEAST_DIFFERING_YEARS:
            self._seldom_differing.append(circuit.component)
        confirmed_mw = levels.level_mw[choice.gaining & confirmed & levels.is_uniform]
        return candidate_of(circuit, levels, curve, choice, indices, confirmed_mw.tolist())

    def _choice(self, gains: Floats) -> Choice:
        return Choice.of(gains, self._levels.level_mw, no_gain_possible=self._no_gain_possible)

    def _gains_in_chronology(self, plans: list[Plan]) -> Floats:
        """[field of Gain, level], as if each level lasted the whole period."""
        levels, metric = self._levels, self._study.metric

        def measure(_: Plan, block: Block) -> Floats:
            return losses_by_group(block, metric, self._loss_levels(block), levels.count) / levels.level_share

        moments = sample_pair(plans, measure, FIRST_CHOOSING_YEAR, self.years, self._study.jobs)
        estimates = (estimate_of(plans, moments, GAIN, level, "") for level in range(levels.count))
        return np.array([*map(gain_of, estimates, moments.nonzero[GAIN])]).T

    def _score(
        self, plans: list[Plan], circuit: Circuit, choice: Choice, gains: Floats
    ) -> tuple[dict[str, Estimate], Moments]:
        """The indices, and the moments [(IN, OUT, GAIN), scored quantity] behind them."""
        study = self._study
        lone_repairs = SampledLoneRepairs(self._levels, circuit, choice.level_sets, study.seed)
        parts = (("eens", choice.chosen), (study.metric, choice.chosen), ("eens", choice.possibly))

        def measure(plan: Plan, block: Block) -> Floats:
            level_of = self._loss_levels(block)
            chosen = [losses_by_group(block, metric, flags[level_of] * 1, 2)[:, 1] for metric, flags in parts]
            repairs = lone_repairs(block) if plan is plans[IN] else np.zeros((len(block.rows), 6))
            return np.column_stack([block.rows[:, 0, :_CHOSEN_EENS], *chosen, repairs])

        moments = sample_pair(plans, measure, 0, self.years, study.jobs)
        self.converged = not self._plan.is_random or Goal.of(study).is_precise(moments[IN, EENS])
        indices = {}
        for metric in dict.fromkeys(("eens", study.metric)):
            for key, row in (("in", IN), ("out", OUT), ("reduction", GAIN)):
                indices[f"{metric}_{key}"] = estimate_of(plans, moments, row, COLUMNS.index(metric), UNITS[metric])
        for key, first in (("rnh", _LONE_REPAIRS), ("rnf", _LONE_REPAIRS + 3)):
            unit = COHERENCE_UNITS[key]
            each = [
                estimate_of(plans, moments, IN, column, unit) if can_happen else Estimate.exact(0.0, unit)
                for column, can_happen in enumerate(lone_repairs.can_happen, first)
            ]
            indices[key] = spanning(*each)
        rne = estimate_of(plans, moments, GAIN, _CHOSEN_EENS, UNITS["eens"])
        rne = rne if choice.chosen.any() else Estimate.exact(0.0, rne.unit)
        indices["rne"] = self._with_critical_levels(rne, plans, moments, gains, choice)
        return indices, moments

    def _with_critical_levels(
        self, rne: Estimate, plans: list[Plan], moments: Moments, gains: Floats, choice: Choice
    ) -> Estimate:
        """Levels chosen wrongly by EENS can only lower RNE. Chosen by another metric, they may raise it too."""
        critical, is_by_energy = choice.possibly & ~choice.surely, self._study.metric == "eens"
        low, high = rne.low, rne.high
        if low is None or high is None:
            return rne
        if critical.any() and not is_by_energy:
            low = min(low, -self._most_saved_mwh(plans, moments, OUT))
        if (critical := critical & choice.may_gain).any():
            regret = np.where(choice.chosen, -gains[LOW], gains[HIGH])[critical]
            if is_by_energy and (regret < UNKNOWN * 1e-30).all():
                high = max(high + float(np.maximum(regret, 0) @ self._levels.level_share[critical]), 0.0)
            else:
                high = max(high, self._most_saved_mwh(plans, moments, IN))
        return dataclasses.replace(rne, low=low, high=high)

    def _most_saved_mwh(self, plans: list[Plan], moments: Moments, row: int) -> float:
        """By leaving this variant for the other at the possible levels, however few years differ there.

        It is no more than this variant loses at them, nor than the whole demand in each year that differs.
        """
        from scipy.special import gammaincinv

        differing_share = float(gammaincinv(moments.nonzero[GAIN, _POSSIBLE_EENS] + 1, 0.975)) / moments.count
        most_mwh = min(differing_share, 1.0) * self._levels.highest_mw * self._case.period_hours
        lost_mwh = estimate_of(plans, moments, row, _POSSIBLE_EENS, "").high
        return most_mwh if lost_mwh is None else min(most_mwh, lost_mwh)
