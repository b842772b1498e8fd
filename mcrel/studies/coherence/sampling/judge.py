"""The simulated judge screens the candidates, chooses the load levels and the plan, and scores them on other years."""

from collections.abc import Sequence

from mcrel.exact.common.bounds import Ints
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.coherence import NEGLIGIBLE, NON_COHERENT, UNDECIDED, SwitchingPlan
from mcrel.results.estimate import UNITS, Estimate
from mcrel.simulation.runner.loop import OnProgress
from mcrel.studies.coherence.circuits import (
    AS_BUILT,
    Variant,
    cannot_gain,
    changes_other_outages,
    distinct,
    line_pairs,
    weak_bundles,
)
from mcrel.studies.coherence.findings import Finding, Findings, unexamined_indices
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.sampling.choosing import Chooser
from mcrel.studies.coherence.sampling.evaluator import solve_microseconds
from mcrel.studies.coherence.sampling.loss_table import Pairing, Sums
from mcrel.studies.coherence.sampling.paired_states import MOST_BRANCHES, PairedStates, suits_states
from mcrel.studies.coherence.sampling.paired_years import PairedYears, new_plan
from mcrel.studies.coherence.sampling.runs import SCREENING, Runs
from mcrel.studies.coherence.sampling.scoring import Scorer
from mcrel.studies.coherence.sampling.screening import Screen
from mcrel.studies.coherence.sampling.statistics import estimate_of, tighter, within_eens
from mcrel.studies.coherence.switching_plan import bands_of, levels_by_variant, search_plan

_MOST_UNSCREENED_MICROSECONDS = 100  # Up to this time for one state in every variant, all candidates are examined.
_MOST_EXAMINED_ON_STATES, _MOST_EXAMINED_ON_YEARS, _MOST_EXAMINED_IF_LARGE = 40, 8, 3
_LEAST_EXAMINED_SHARE = 0.02  # of a negligible gain. One that is found above this may still get a verdict.
_LEAST_GAINING_YEARS = 15
_MOST_UNSCREENED = 200
_MOST_CURVES = 3  # after a screening
_PLAN_ROUNDS, _PLAN_ROUNDS_IF_LARGE = 12, 2
_CHOOSING_SHARE_IF_LARGE = 1 / 3  # of the years


def _can_screen(packed: PackedCase, candidates: int) -> bool:
    """The screening needs a loss that is the least curtailment of its state. Otherwise all candidates are examined."""
    case = packed.case
    key = case.switching_key if case.has_switching else "held_reserve_mw" if packed.reserves else None
    if key and candidates > _MOST_UNSCREENED:
        reason = f"rules out a screening, and {candidates:,} candidates are past the limit of {_MOST_UNSCREENED}"
        raise CaseError(Problem(reason, "Name a --component, or study a part of the network", case.source, key))
    return not key


class SampledJudge:
    def __init__(
        self,
        packed: PackedCase,
        study: Study,
        groups: Sequence[list[str]],
        findings: Findings,
        progress: OnProgress | None,
    ) -> None:
        self._study, self._groups, self._findings = study, groups, findings
        self._singles: list[Variant] = [(group[0],) for group in groups]
        self._plan = plan = new_plan(packed, study.seed)
        self._is_large = len(packed.branches) > MOST_BRANCHES
        is_cheap = len(groups) * solve_microseconds(packed) <= _MOST_UNSCREENED_MICROSECONDS
        self._screens = study.component is None and (self._is_large or not is_cheap)
        if self._screens and not _can_screen(packed, len(groups)):
            self._screens = self._is_large = False
        self.levels = LoadLevels(packed, banded=self._screens or self._is_large)
        self._on_states = suits_states(plan, study.metric, [group[0] for group in groups])
        self._pairing: Pairing = (
            PairedStates(plan, self.levels, study.metric, self._singles)
            if self._on_states
            else PairedYears(plan, self.levels, study.metric)
        )
        self._runs, self._no_gain_possible = Runs(study, progress, plan.is_random), cannot_gain(packed, study.metric)
        self._chooser = Chooser(self._pairing, self._runs, self.levels, study.metric, self._no_gain_possible)
        self._bundles = weak_bundles(packed.case) if study.component is None else []
        self._bounds: dict[Variant, Estimate] = {}
        findings.method = self._pairing.method
        findings.curves_are_bands = self.levels.is_banded and (self._screens or self._is_large)

    def judge(self) -> None:
        examined, years = self._singles, None
        if self._screens:
            examined, screened_years = self._screen()
            years = screened_years if self._is_large else None
        self._choose([variant for variant in examined if len(variant) == 1], years)
        band_of_level = self.levels.bands([edge for each in self._chooser.curves.values() for edge in each.edges_mw])
        plan = self._search_plan(examined, band_of_level)
        self._score(plan, band_of_level, years)

    def _is_negligible(self, gain_mwh: Estimate, eens: Estimate) -> bool:
        """A gain is negligible if its bound is within the precision of EENS."""
        is_small = gain_mwh.high is not None and gain_mwh.high <= self._runs.goal.precision * float(eens)
        return is_small and (self._study.metric == "eens" or self._no_gain_possible)

    def _screen(self) -> tuple[list[Variant], int]:
        """Bound every gain, and return the variants whose harm is worth estimating, with the years that it took."""
        runs, variants = self._runs, [*self._singles, *self._bundles]
        screen = Screen(self._plan, variants)

        def is_settled(sums: Sums) -> bool:
            small_mwh = runs.goal.precision * float(sums.moments["eens"].mean) / 4
            return self._no_gain_possible or screen.unseen_gain_mwh(sums) <= small_mwh

        sums = runs.choose(self._pairing.loss_blocks(screen.new_reducer, screen.idles_stores), SCREENING, is_settled)
        self._bounds, self._findings.years = screen.bounds(sums, runs.is_random), sums.years
        gaining = [variant for variant in variants if self._bounds[variant].value]
        if self._is_large and runs.is_random:  # Each costs a run of its own, which must have a chance of a verdict.
            samples = screen.gaining_samples(sums)
            gaining = [variant for variant in gaining if samples[variant] >= _LEAST_GAINING_YEARS]
        if not self.levels.packed.case.energy_limited:  # Otherwise the screening's EENS may be that without the stores.
            eens = estimate_of(sums.moments["eens"], UNITS["eens"], runs.is_random)
            self._note_bounds(eens)
            gaining = [variant for variant in gaining if self._is_worth_examining(self._bounds[variant], eens)]
        most = _MOST_EXAMINED_ON_STATES if self._on_states else _MOST_EXAMINED_ON_YEARS
        ranked = sorted(gaining, key=lambda variant: -float(self._bounds[variant]))
        years = sums.years if runs.goal.stops_early else runs.goal.most_years
        return ranked[: _MOST_EXAMINED_IF_LARGE if self._is_large else most], years

    def _is_worth_examining(self, gain_mwh: Estimate, eens: Estimate) -> bool:
        least_mwh = _LEAST_EXAMINED_SHARE * self._runs.goal.precision * float(eens)
        return float(gain_mwh) > least_mwh or not self._is_negligible(gain_mwh, eens)

    def _note_bounds(self, eens: Estimate) -> None:
        """Give every candidate the finding of one whose harm is not estimated."""
        shared = unexamined_indices(eens, self._study.metric, self.levels.packed.horizon_hours, self._no_gain_possible)
        for variant in self._singles:
            bound = within_eens(self._bounds[variant], eens)
            reduction, rne = (Estimate(value, value, value, bound.high, bound.unit) for value in (None, 0.0))
            verdict = NEGLIGIBLE if self._is_negligible(bound, eens) else UNDECIDED
            indices = shared | {"eens_reduction": reduction, "rne": rne}
            self._findings.by_group[variant[0]] = Finding(verdict, indices, bound)

    def _choose(self, variants: list[Variant], years: int | None) -> None:
        chooser = self._chooser
        if self.levels.are_many:
            chooser.choose_from_curves(variants)
        elif variants:
            most_years = years and max(round(years * _CHOOSING_SHARE_IF_LARGE), 1)
            chooser.choose_at_own_levels(variants, most_years, is_screened=self._screens)
            if not (self._is_large or self._screens):
                chooser.draw_curves(variants)
            elif not (self._is_large or self.levels.is_banded):
                chooser.draw_curves(variants[:_MOST_CURVES])

    def _search_plan(self, examined: list[Variant], band_of_level: Ints) -> list[Variant]:
        names = {name for variant in examined if len(variant) == 1 for name in variant}
        bundles = [bundle for bundle in self._bundles if bundle in examined or not self._screens]
        moves = [*((name,) for group in self._groups if group[0] in names for name in group), *bundles]
        rounds = _PLAN_ROUNDS_IF_LARGE if self._is_large else _PLAN_ROUNDS
        return search_plan(
            band_of_level.max() + 1,
            distinct([*examined, *bundles, *line_pairs(self.levels.packed.case)]),
            moves,
            lambda start, variants: self._chooser.savings(start, variants, band_of_level),
            0 if self._no_gain_possible or self._study.component is not None else rounds,
        )

    def _score(self, plan: list[Variant], band_of_level: Ints, years: int | None) -> None:
        findings, runs = self._findings, self._runs
        scorer = Scorer(self.levels, self._study, self._chooser, levels_by_variant(plan, band_of_level))
        blocks = self._pairing.blocks(scorer.variants, scorer.reduce)
        sums, loop = runs.score(blocks, lambda sums: scorer.is_settled(sums, runs.goal.precision), years)
        findings.years, findings.converged, findings.interrupted = sums.years, loop.converged, loop.interrupted
        findings.notices += loop.notices
        indices = scorer.plan_indices(sums, runs.is_random, any(plan))
        if self._screens:
            self._note_bounds(indices["eens_in"])
            self._note_screening(len(scorer.choices))
        for variant in scorer.choices:
            findings.by_group[variant[0]] = self._finding(scorer, sums, variant, indices["eens_in"])
        if self._study.component is None:
            findings.plan = self._scored_plan(plan, band_of_level, indices)

    def _finding(self, scorer: Scorer, sums: Sums, variant: Variant, eens: Estimate) -> Finding:
        is_random, packed = self._runs.is_random, self.levels.packed
        largest = within_eens(scorer.largest_gain_mwh(sums, variant, is_random), eens)
        if variant in self._bounds and not (packed.case.energy_limited or changes_other_outages(packed)):
            largest = tighter(largest, self._bounds[variant])
        verdict, choice = scorer.verdict(sums, variant, is_random), scorer.choices[variant]
        if verdict == UNDECIDED and self._is_negligible(largest, eens):
            verdict = NEGLIGIBLE
        if (curve := self._chooser.curves.get(variant)) and verdict == NON_COHERENT and self.levels.is_uniform:
            curve.confirm(self.levels.level_mw[choice.gaining])
        indices = scorer.indices(sums, variant, largest, (is_random, self._pairing.is_random(variant)))
        return Finding(verdict, indices, largest, choice.gaining, curve)

    def _scored_plan(self, plan: list[Variant], band_of_level: Ints, indices: dict[str, Estimate]) -> SwitchingPlan:
        saved, case = indices["eens_reduction"], self.levels.packed.case
        if any(plan) and not float(saved) > 0:
            self._findings.notices.append(
                f"The choosing years suggested a plan, but the scoring years found that it saves {saved.text} MWh, "
                "and so it was withdrawn. More years may find one."
            )
            plan, nothing = [AS_BUILT] * len(plan), Estimate.exact(0.0, saved.unit)
            indices = indices | {"eens_planned": indices["eens_in"], "eens_reduction": nothing}
        elif any(plan) and not (saved.low or 0.0) > 0:
            self._findings.notices.append("The scoring years are too few to confirm that the plan saves anything.")
        if len(set(plan)) > 1 and case.energy_limited:
            self._findings.notices.append("The plan's saving leaves out what switching changes in the stores' charge.")
        names = [row.name for row in (*case.lines, *case.breakers)]
        return SwitchingPlan(bands_of(plan, band_of_level, self.levels, names), indices)

    def _note_screening(self, examined: int) -> None:
        notice = (
            f"Every candidate's gain was bounded, and the harm was estimated for the {examined} that gain most. For "
            "another, name it as the component, or confirm it with `mcrel compare CASE --without NAME`."
            if examined
            else "Every candidate's gain was bounded. None gained enough, or often enough, to have its harm estimated."
        )
        self._findings.notices.append(Information(notice))
        if self.levels.packed.case.energy_limited:
            self._findings.notices.append(
                "The screening takes stores and other limited resources at a few fixed outputs. Its bounds leave out "
                "what opening a circuit would change in their recharging."
            )
