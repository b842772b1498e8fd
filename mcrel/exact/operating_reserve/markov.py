"""The joint Markov chain gives the unit-commitment risk in a network or in weather (equations 9.48 to 9.51).

Where the chain is too large to list, a history that leaves the list counts as safe in the value, and as short in the
upper bound.
"""

import copy
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.exact.markov.components import Subsystem, counted, find_subsystems
from mcrel.exact.markov.contingency_list import ends_of
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.markov.stationary import generator
from mcrel.exact.markov.transient import advance
from mcrel.exact.operating_reserve.segments import LeadTimeRisk, Span, move_rate, spans_of
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import StateEvaluator
from mcrel.packing.outages.markov_chain import Move

_MOST_STATES, _FEWEST_STATES = 20_000, 500
_MOST_SOLVES = 1_000_000  # states × steps × load levels × weather years × sets of planned outages
_MOST_WORK = 5e9  # transitions × the jumps of the uniformised chain
_MOST_COPIES = 200  # counted together


def _subsystems(packed: PackedCase) -> list[Subsystem]:
    rows: dict[Any, list[Subsystem]] = defaultdict(list)
    for subsystem in find_subsystems(packed, merged=False):
        process = packed.processes[subsystem.processes[0]]
        is_plain = process.kind == "component" and subsystem.orders == (0, 1)
        rows[(process.identity[:2], int(process.identity[2]) // _MOST_COPIES) if is_plain else subsystem].append(
            subsystem
        )
    return [counted(copies) if len(copies) > 1 else copies[0] for copies in rows.values()]


class MarkovMethod:
    method = "markov-chain"

    def __init__(self, packed: PackedCase, hours: Floats) -> None:
        self.packed, self.hours, self.spans = packed, hours, spans_of(packed, hours)
        self._weights = np.outer(packed.series.weather_weights, packed.levels.weights).ravel()
        solves = len({span.planned for span in self.spans}) * packed.system.factors.shape[1] * len(self._weights)
        most = min(max(_MOST_SOLVES // solves, _FEWEST_STATES), _MOST_STATES)
        self.space = StateSpace.of(packed, most=most, subsystems=_subsystems(packed))
        self._moves = list(self.space.contingencies.moves())
        self._at_hour = np.zeros((len(hours), len(self.space.contingencies)))
        self._at_hour[0] = self.space.probability.sum(axis=1)
        self._stays: list[Floats] = []  # [span][contingency, weather] in hours
        self._fastest_per_hour = 0.0  # of all the subsystems together
        probability = self.space.probability.ravel()
        for span in self.spans:
            rates, stays = self._rates(span), np.zeros(len(probability))
            if rates.nnz * self._fastest_per_hour * hours[-1] > _MOST_WORK:
                reason = "is too long for this case's Markov chain"
                raise CaseError(Problem(reason, "Leave out --exact", "options", "lead_hours", float(hours[-1])))
            for (earlier, _), (point, _) in pairwise(span.points):
                probability, integral = advance(probability, rates, hours[point] - hours[earlier])
                self._at_hour[point] = probability.reshape(-1, self.space.weathers).sum(axis=1)
                stays += integral
            self._stays.append(stays.reshape(-1, self.space.weathers))
        self._left = np.maximum(1 - self._at_hour.sum(axis=1), 0.0) * (not self.space.contingencies.is_complete)

    def _move_rates(self, subsystem: int, move: Move, span: Span) -> Floats:
        """Return a move's rate per hour in each kind of weather."""
        process = self.packed.processes[self.space.subsystems[subsystem].processes[0]]
        return move_rate(self.packed, process, move, span) * np.array(move.weather_factors[: self.space.weathers])

    def _rates(self, span: Span) -> Any:
        """Return the generator of the processes that have begun, at the span's rates."""
        space = self.space
        exits = [np.zeros((len(subsystem.orders), space.weathers)) for subsystem in space.subsystems]
        leaving = np.zeros((len(space.contingencies), space.weathers))
        for number, subsystem in enumerate(space.subsystems):
            for move in subsystem.chain.moves:
                exits[number][move.source] += self._move_rates(number, move, span)
            leaving += exits[number][space.contingencies.own_states[:, number]]
        self._fastest_per_hour = max(self._fastest_per_hour, sum(float(own.max()) for own in exits))
        source, target, counts = ends_of(self._moves)
        rates = [self._move_rates(number, move, span) for number, move, _, _ in self._moves]
        by_move = np.repeat(np.reshape(rates, (-1, space.weathers)), counts, axis=0)
        return generator(self.packed.case, source, target, by_move, leaving)

    def _lost_mw(self, scale: float) -> list[Floats]:
        """Return each span's curtailment as [contingency, weather year and level]."""
        case, contingencies = self.packed.case, self.space.contingencies
        packed = copy.copy(self.packed)
        if scale != 1:
            scaled = case.with_peak(scale * case.peak_mw)
            packed = PackedCase(scaled, horizon_hours=self.hours[-1], stationary=False, processes=packed.processes)
        packed.system = copy.copy(packed.system)
        packed.system.branch_stuck_probability = sticks = np.zeros(len(packed.system.branch_element))
        evaluator, (years, steps, _) = StateEvaluator(packed), packed.system.factors.shape
        shape = (len(contingencies), years, len(packed.levels.weights), steps)
        by_plan = {span.planned: np.zeros(shape) for span in self.spans}
        for number in range(len(contingencies)):
            if packed.system.can_stick:
                sticks[:] = 0.0
                sticks[contingencies.stuck(number)] = 1.0
            active = contingencies.active(number)
            for planned, lost_mw in by_plan.items():
                for year in range(years):
                    lost_mw[number, year] = evaluator.curtailed_mw([*active, *planned], year).sum(axis=-1)
        return [by_plan[span.planned][..., span.step].reshape(len(contingencies), -1) for span in self.spans]

    def _security(self, lost_mw: list[Floats]) -> Floats:
        risk = np.zeros((len(self.hours), 2, 3))
        for span, own_mw in zip(self.spans, lost_mw, strict=True):
            chance = (own_mw > 0) @ self._weights
            for point, sides in span.points:
                risk[point, sides] = self._at_hour[point] @ chance + np.array([0, 0, self._left[point]])
        return risk

    def security(self, scale: float = 1.0) -> Floats:
        """Return the security function with all loads multiplied by `scale`."""
        return self._security(self._lost_mw(scale))

    def lead_time_risk(self) -> LeadTimeRisk:
        lost_mw, totals = self._lost_mw(1.0), np.zeros(3)
        for number, (span, stays) in enumerate(zip(self.spans, self._stays, strict=True)):
            short = lost_mw[number] > 0
            totals[[0, 2]] += stays.sum(axis=1) @ np.array([short, lost_mw[number]]) @ self._weights
            for subsystem, move, source, target in self._moves:
                enters = (short[target] & ~short[source]) @ self._weights
                totals[1] += stays[source] @ self._move_rates(subsystem, move, span) @ enters
            if number:
                totals[1] += self._at_hour[span.points[0][0]] @ (short & (lost_mw[number - 1] == 0)) @ self._weights
        case, lead_hours = self.packed.case, self.hours[-1]
        peak_mw = case.peak_mw * (1 + 3 * case.study.load_uncertainty)
        most = lead_hours, len(self.spans) + self._fastest_per_hour * lead_hours, peak_mw * lead_hours
        return LeadTimeRisk(self._security(lost_mw), *(totals[:, None] + np.outer(most, [0, 0, self._left[-1]])))
