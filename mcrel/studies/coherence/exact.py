"""The exact judge lists the states of each variant once, and follows each state along the load."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, OPPOSITE, VALUE, Floats, Ints, bounded, signed
from mcrel.exact.common.method import Truncation
from mcrel.exact.enumeration.method import SMALL_SPACE
from mcrel.exact.markov.state_space import MOST_STATES, StateSpace
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.exact.solve import solve
from mcrel.model.case import Case
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.coherence import COHERENCE_UNITS, UNDECIDED, LoadPoint, SwitchingPlan
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.result import Result
from mcrel.studies.coherence.circuits import (
    AS_BUILT,
    Variant,
    cannot_gain,
    distinct,
    line_pairs,
    members_of,
    weak_bundles,
)
from mcrel.studies.coherence.curve import LoadCurve, Point, grid_loads_mw
from mcrel.studies.coherence.exact_levels import SolvedLevels, system_indices
from mcrel.studies.coherence.findings import Finding, Findings, switch_out_hours
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.lone_repairs import SolvedLoneRepairs
from mcrel.studies.coherence.switching_plan import Saving, bands_of, levels_by_variant, search_plan
from mcrel.studies.coherence.verdicts import FIRM_LOW, Choice, Gain

_ROUNDING = 1e-10  # A relative difference below this comes from the order of sums.
_WORK = 2e7  # states × the size of the network × candidates
_LEAST_STATES = 2000
_TRIAL_STATES = 100  # These show whether opening several lines at once is worth solving in full.
_MOST_DOUBT_TO_RESOLVE = 1e-5  # With more probability left out, a longer list would not settle a verdict either.
_GRID_PARTS = 4
_MOST_CHANGES_OF_SIGN = 50
_PLAN_ROUNDS = 12


class _Solution(NamedTuple):
    by_load: SolvedLevels
    by_level: dict[str, Floats]


class ExactJudge:
    def __init__(self, levels: LoadLevels, study: Study, groups: Sequence[list[str]], findings: Findings) -> None:
        packed = levels.packed
        refuse_unsolvable(packed)
        if study.metric == "lolf" and not levels.is_uniform:
            reason = "has no exact value for each load level where more than the total load varies"
            raise CaseError(Problem(reason, "Simulate, or use eens or lole", "options", "metric", "lolf"))
        self._levels, self._metric, self._groups, self._findings = levels, study.metric, groups, findings
        self._is_screening, self._truncation = study.component is None, Truncation(study.order, study.remainder)
        self._no_gain_possible = cannot_gain(packed, study.metric) and not self._truncation.is_asked
        affordable = int(_WORK / (packed.nodes + len(packed.branches)) / sum(map(len, groups)))
        self._most_states = min(max(affordable, _LEAST_STATES), MOST_STATES)
        self._first_states = MOST_STATES if study.order is not None else min(self._most_states, SMALL_SPACE)
        self._as_built: dict[int, tuple[_Solution, Result]] = {}
        self._eens_by_level: dict[tuple[Variant, int], Floats] = {}
        self._plan_states = self._first_states
        self._lone_repairs = SolvedLoneRepairs(levels)
        findings.method = "enumeration"
        if self._truncation.is_asked:
            notice = "Values and verdicts follow the truncation asked for; the bounds hold the true values."
            findings.notices.append(Information(notice))

    def judge(self) -> None:
        for group in self._groups:
            self._findings.by_group[group[0]] = self._finding((group[0],))
        if self._is_screening:
            self._findings.plan = self._plan()

    def _case(self, variant: Variant) -> Case:
        case = self._levels.packed.case
        return case.without(variant, may_cut_off_loads=True) if variant else case

    def _solved(self, variant: Variant, most_states: int) -> _Solution:
        order = self._truncation.order
        solved = SolvedLevels(self._case(variant), self._levels, self._truncation, most_states)
        if order is not None and most_states > _TRIAL_STATES and not solved.space.contingencies.is_whole:
            notice = f"Order {order} has too many states to solve: only the most probable of them were."
            self._findings.notices.append(notice)
        by_level = solved.at_own_levels()
        self._eens_by_level[variant, most_states] = by_level["eens"]
        return _Solution(solved, by_level)

    def _whole(self, variant: Variant, most_states: int) -> Result:
        (order, remainder), case = self._truncation, self._case(variant)
        if not self._is_screening or order is not None:
            return solve(case, order=order, remainder=remainder)
        packed = PackedCase(case)
        return system_indices(StateSpace.of(packed, most=most_states), packed, remainder)

    def _finding(self, variant: Variant) -> Finding:
        """A short list of states is tried first, and a longer one if that may settle the verdict."""
        levels = self._levels
        for most_states in sorted({self._first_states, max(self._most_states, self._first_states)}):
            if most_states not in self._as_built:
                self._as_built[most_states] = self._solved(AS_BUILT, most_states), self._whole(AS_BUILT, most_states)
            (with_it, whole), without = self._as_built[most_states], self._solved(variant, most_states)
            pair = with_it.by_load, without.by_load
            own = {key: self._gains(values, without.by_level[key]) for key, values in with_it.by_level.items()}
            curve = self._curve(pair, own.get(self._metric))
            gains = own[self._metric] if self._metric in own else curve.gains_at(levels.level_mw)
            choice = Choice.of(gains, levels.level_mw, no_gain_possible=self._no_gain_possible)
            if choice.verdict != UNDECIDED or not 0 < max(each.doubt for each in pair) < _MOST_DOUBT_TO_RESOLVE:
                break
        if not self._truncation.is_asked:  # A sign within the bounds may come from which states were listed.
            choice = choice._replace(chosen=choice.surely, gaining=choice.gaining & choice.surely)
        if choice.gaining.any():
            self._plan_states = max(self._plan_states, most_states)
        self._findings.converged &= choice.verdict != UNDECIDED
        indices = self._totals(whole, self._whole(variant, most_states))
        most_mwh = indices["eens_in"].high or 0.0
        indices |= self._indices(variant, choice, own["eens"], most_mwh)
        largest_mwh = np.maximum(own["eens"][:FIRM_LOW], 0) @ levels.level_share * (not self._no_gain_possible)
        largest = bounded(np.minimum(largest_mwh, most_mwh), UNITS["eens"])
        return Finding(choice.verdict, indices, largest, choice.gaining, curve)

    def _gains(self, with_it: Floats, without: Floats) -> Floats:
        """Give [field of Gain, load] from two of [(value, low, high), load]."""
        gains = with_it - without[OPPOSITE]
        gains[np.abs(gains) <= _ROUNDING * np.abs(with_it[VALUE])] = 0.0
        firm = [VALUE, VALUE] if self._truncation.is_asked else [LOW, HIGH]
        return gains[[VALUE, LOW, HIGH, *firm]]

    def _points(self, pair: Sequence[SolvedLevels], loads_mw: list[float]) -> list[Point]:
        with_it, without = (each.at_constant_loads(loads_mw, self._metric) for each in pair)
        unit, points = UNITS[self._metric], []
        for at, gain in enumerate(Gain(*column) for column in self._gains(with_it, without).T.tolist()):
            shown = bounded(with_it[:, at], unit), bounded(without[:, at], unit), signed(gain[:FIRM_LOW], unit)
            points.append(Point(LoadPoint(loads_mw[at], *shown), gain))
        return points

    def _curve(self, pair: Sequence[SolvedLevels], own_gains: Floats | None) -> LoadCurve:
        """A finer grid costs almost nothing in one pass over the states, except for frequencies."""
        levels = self._levels
        grid_mw = grid_loads_mw(levels.packed.case, levels)
        if own_gains is not None:
            between = np.arange((len(grid_mw) - 1) * _GRID_PARTS + 1) / _GRID_PARTS
            grid_mw = np.interp(between, range(len(grid_mw)), grid_mw).tolist()
        if own_gains is not None and levels.is_uniform:  # A range narrower than the grid may hold a level.
            turns = np.flatnonzero(np.diff(own_gains[FIRM_LOW] > 0))[:_MOST_CHANGES_OF_SIGN]
            grid_mw = sorted({*grid_mw, *levels.level_mw[np.r_[turns, turns + 1]].tolist()} - {0.0})
        return LoadCurve.searched(self._points(pair, grid_mw), lambda load_mw: self._points(pair, [load_mw])[0])

    def _totals(self, with_it: Result, without: Result) -> dict[str, Estimate]:
        indices: dict[str, Estimate] = {}
        for metric in dict.fromkeys(("eens", self._metric)):
            pair = with_it.indices[metric], without.indices[metric]
            gains = self._gains(*(np.array([[each.value], [each.low], [each.high]], float) for each in pair))
            reduction = signed(gains[:FIRM_LOW, 0], UNITS[metric])
            indices |= {f"{metric}_in": pair[0], f"{metric}_out": pair[1], f"{metric}_reduction": reduction}
        return indices

    def _indices(self, variant: Variant, choice: Choice, eens_gains: Floats, most_mwh: float) -> dict[str, Estimate]:
        share, case = self._levels.level_share, self._levels.packed.case
        hours = case.period_hours * np.array([share[flags].sum() for flags in choice.level_sets])
        probability, frequency_per_hour = self._lone_repairs(members_of(case, variant))
        value, low, high = eens_gains[:FIRM_LOW] * share
        in_doubt = choice.possibly & ~choice.surely
        lowest = low[choice.surely].sum() + (self._metric != "eens") * np.minimum(low[in_doubt], 0).sum()
        highest = min(high[choice.surely].sum() + np.maximum(high[in_doubt & choice.may_gain], 0).sum(), most_mwh)
        return {
            "rnh": bounded(probability * hours, COHERENCE_UNITS["rnh"]),
            "rnf": bounded(frequency_per_hour * hours, COHERENCE_UNITS["rnf"]),
            "rne": signed((value[choice.chosen].sum(), lowest, highest), COHERENCE_UNITS["rne"]),
            "switch_out_hours": switch_out_hours(self._levels, choice),
        }

    def _saved_mwh(self, start: Variant, variant: Variant, most_states: int) -> Floats:
        """Give [field of Gain, level] of the EENS per period that going from `start` to `variant` saves."""
        for each in (start, variant):
            if (each, most_states) not in self._eens_by_level:
                self._solved(each, most_states)
        pair = (self._eens_by_level[each, most_states] for each in (start, variant))
        return self._gains(*pair) * self._levels.level_share

    def _savings(self, start: Variant, variants: list[Variant], band_of_level: Ints) -> list[Saving]:
        savings = []
        for variant in variants:
            is_joint = len(variant) > len(start) + 1
            if is_joint and not (self._saved_mwh(start, variant, _TRIAL_STATES)[VALUE] > 0).any():
                value = low = np.zeros(band_of_level.max() + 1)
            else:
                saved_mwh = self._saved_mwh(start, variant, self._plan_states)
                value, low = (np.bincount(band_of_level, saved_mwh[field]) for field in (VALUE, FIRM_LOW))
            savings.append(Saving(value, value - low, low > 0))
        return savings

    def _plan(self) -> SwitchingPlan:
        levels, case, band_of_level = self._levels, self._levels.packed.case, self._levels.bands()
        names, bundles = [row.name for row in (*case.lines, *case.breakers)], weak_bundles(case)
        plan = search_plan(
            band_of_level.max() + 1,
            distinct([*((group[0],) for group in self._groups), *bundles, *line_pairs(case)]),
            [*((name,) for name in names), *bundles],
            lambda start, variants: self._savings(start, variants, band_of_level),
            0 if self._no_gain_possible else _PLAN_ROUNDS,
        )
        saved_mwh = np.zeros(3)
        for variant, flags in levels_by_variant(plan, band_of_level).items():
            saved_mwh += self._saved_mwh(AS_BUILT, variant, self._plan_states)[:FIRM_LOW, flags].sum(axis=1)
        eens = self._as_built[self._plan_states][1].eens
        planned_mwh = np.array([eens.value, eens.low, eens.high], float) - saved_mwh[OPPOSITE]
        planned, saved = bounded(planned_mwh, eens.unit), signed(saved_mwh, eens.unit)
        indices = {"eens_in": eens, "eens_planned": planned, "eens_reduction": saved}
        return SwitchingPlan(bands_of(plan, band_of_level, levels, names), indices)
