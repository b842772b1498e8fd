"""Coherence by state enumeration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, OPPOSITE, VALUE, Floats, bounded, signed
from mcrel.exact.common.method import Truncation
from mcrel.exact.enumeration.method import SMALL_SPACE
from mcrel.exact.markov.state_space import MOST_STATES, StateSpace
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.exact.solve import solve
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.coherence import COHERENCE_UNITS, UNDECIDED, Candidate, LoadPoint
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.result import Result
from mcrel.studies.coherence.circuit import Choice, Circuit, cannot_gain
from mcrel.studies.coherence.curve import FIRM_LOW, Gain, LoadCurve, Point, first_loads_mw
from mcrel.studies.coherence.exact_levels import SolvedLevels, system_indices
from mcrel.studies.coherence.findings import candidate_of
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.xie_ji import SolvedLoneRepairs

_ROUNDING = 1e-10  # a relative difference below this comes from the order of sums
_WORK = 2e7  # states × the size of the network × candidates
_LEAST_STATES = 2000
_MOST_DOUBT_TO_RESOLVE = 1e-5  # with more probability left out, a longer list would not settle a verdict either
_GRID_PARTS, _REFINING_PARTS = 4, 32
_MOST_CHANGES_OF_SIGN = 50


class _Solution(NamedTuple):
    by_load: SolvedLevels
    by_level: dict[str, Floats]
    whole: Result


class SolvedCoherence:
    method = "enumeration"
    years = None

    def __init__(self, levels: LoadLevels, study: Study, candidates: int) -> None:
        packed = levels.packed
        refuse_unsolvable(packed)
        if study.metric == "lolf" and not levels.is_uniform:
            reason = "has no exact value for each load level where more than the total load varies"
            raise CaseError(Problem(reason, "Simulate, or use eens or lole", "options", "metric", "lolf"))
        self._levels, self._metric, self._case, self._is_alone = levels, study.metric, packed.case, candidates == 1
        self._truncation = Truncation(study.order, study.remainder)
        self._no_gain_possible = cannot_gain(packed, study.metric) and not self._truncation.is_asked
        affordable = int(_WORK / (packed.nodes + len(packed.branches)) / candidates)
        self._most_states = min(max(affordable, _LEAST_STATES), MOST_STATES)
        self._first_states = MOST_STATES if study.order is not None else min(self._most_states, SMALL_SPACE)
        self._with: dict[int, _Solution] = {}
        self._lone_repairs = SolvedLoneRepairs(levels)
        self.converged, self.notices = True, list[str]()
        if self._truncation.is_asked:
            self.notices.append("Values and verdicts follow the truncation asked for; the bounds hold the true values.")

    def _solved(self, case: Case, most_states: int) -> _Solution:
        order, remainder = self._truncation
        solved = SolvedLevels(case, self._levels, self._truncation, most_states)
        if order is not None and not solved.space.combinations.is_whole:
            self.notices.append(f"Order {order} has too many states to solve: only the most probable of them were.")
        if self._is_alone or order is not None:
            whole = solve(case, order=order, remainder=remainder)
        else:
            packed = PackedCase(case)
            whole = system_indices(StateSpace.of(packed, most=most_states), packed, remainder)
        return _Solution(solved, solved.at_own_levels(), whole)

    def judge(self, circuit: Circuit) -> Candidate:
        for most_states in sorted({self._first_states, max(self._most_states, self._first_states)}):
            if most_states not in self._with:
                self._with[most_states] = self._solved(self._case, most_states)
            with_it, without = self._with[most_states], self._solved(circuit.without, most_states)
            pair = with_it.by_load, without.by_load
            own = {key: self._gains(values, without.by_level[key]) for key, values in with_it.by_level.items()}
            gains = own.get(self._metric)
            curve = self._curve(pair, gains)
            gains = curve.gains_at(self._levels.level_mw) if gains is None else gains
            choice = Choice.of(gains, self._levels.level_mw, no_gain_possible=self._no_gain_possible)
            doubt = max(each.doubt for each in pair)
            if choice.verdict != UNDECIDED or not 0 < doubt < _MOST_DOUBT_TO_RESOLVE:
                break
        if not self._truncation.is_asked:  # a sign within the bounds may come from which states were listed
            choice = choice._replace(chosen=choice.surely, gaining=choice.gaining & choice.surely)
        self.converged &= choice.verdict != UNDECIDED
        indices = self._totals(with_it.whole, without.whole)
        indices |= self._indices(circuit, choice, own["eens"], indices["eens_in"].high or 0.0)
        return candidate_of(circuit, self._levels, curve, choice, indices)

    def _gains(self, with_it: Floats, without: Floats) -> Floats:
        """[field of Gain, load] from two of [(value, low, high), load]."""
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
        """Further loads cost almost nothing in one pass over the states, except for frequencies."""
        levels, curve = self._levels, LoadCurve()
        grid_mw = first_loads_mw(self._case, levels)
        if own_gains is not None:
            between = np.arange((len(grid_mw) - 1) * _GRID_PARTS + 1) / _GRID_PARTS
            grid_mw = np.interp(between, range(len(grid_mw)), grid_mw).tolist()
        if own_gains is not None and levels.is_uniform:  # a range narrower than the grid may hold a level
            turns = np.flatnonzero(np.diff(own_gains[FIRM_LOW] > 0))[:_MOST_CHANGES_OF_SIGN]
            grid_mw = sorted({*grid_mw, *levels.level_mw[np.r_[turns, turns + 1]].tolist()} - {0.0})
        curve.add(self._points(pair, grid_mw))
        while any(point.gain.firm_low >= 0 for point in curve.points):
            if not (loads_mw := curve.loads_to_refine(2 if own_gains is None else _REFINING_PARTS)):
                break
            curve.add(self._points(pair, loads_mw))
            curve.keep_crossings_and(grid_mw)
        return curve

    def _totals(self, with_it: Result, without: Result) -> dict[str, Estimate]:
        indices: dict[str, Estimate] = {}
        for metric in dict.fromkeys(("eens", self._metric)):
            pair = with_it.indices[metric], without.indices[metric]
            gains = self._gains(*(np.array([[each.value], [each.low], [each.high]], float) for each in pair))
            reduction = signed(gains[:FIRM_LOW, 0], UNITS[metric])
            indices |= {f"{metric}_in": pair[0], f"{metric}_out": pair[1], f"{metric}_reduction": reduction}
        return indices

    def _indices(self, circuit: Circuit, choice: Choice, eens_gains: Floats, most_mwh: float) -> dict[str, Estimate]:
        share, period_hours = self._levels.level_share, self._case.period_hours
        hours = period_hours * np.array([share[flags].sum() for flags in choice.level_sets])
        probability, frequency_per_hour = self._lone_repairs(circuit)
        value, low, high = eens_gains[:FIRM_LOW] * share
        critical = choice.possibly & ~choice.surely
        lowest = low[choice.surely].sum() + (self._metric != "eens") * np.minimum(low[critical], 0).sum()
        highest = min(high[choice.surely].sum() + np.maximum(high[critical & choice.may_gain], 0).sum(), most_mwh)
        return {
            "rnh": bounded(probability * hours, COHERENCE_UNITS["rnh"]),
            "rnf": bounded(frequency_per_hour * hours, COHERENCE_UNITS["rnf"]),
            "rne": signed((value[choice.chosen].sum(), lowest, highest), COHERENCE_UNITS["rne"]),
        }
