"""The success states are those that a system can pass through before it first loses load.

They are found by following transitions from the present state, the likeliest path first. That differs from the state
space of `markov`, which ranks all states by a product of stationary probabilities.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats
from mcrel.exact.common.segments import Timetable
from mcrel.exact.markov.stationary import depends_on_weather
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import StateEvaluator
from mcrel.packing.outages.identical import identical_processes
from mcrel.packing.outages.markov_chain import Move

LEFT_OUT, LOST = -2, -1
_MOST_STARTS = 10_000

# Whether the weather is adverse, then for each group of identical processes how many are in each of their states.
Counts = tuple[int, ...]


class SuccessStates:
    """`safe[state]` says where it loses nothing: [weather year × level, segment of the timetable]."""

    def __init__(self, packed: PackedCase) -> None:
        self.packed, self.timetable, self._evaluator = packed, Timetable(packed), StateEvaluator(packed)
        self.scenario_weights = np.outer(packed.series.weather_weights, packed.levels.weights).ravel()
        named = {move.profile for each in packed.processes for move in each.chain.moves if move.profile}
        self.profiles = [None, *sorted(named)]
        self._groups = identical_processes(packed)
        self._weather = packed.case.weather if depends_on_weather(packed) else None
        self._first_slot = np.cumsum([1, *(len(packed.processes[group[0]].effects) for group in self._groups)]).tolist()
        self._leaving: dict[int, list[Move]] = defaultdict(list)
        for group, first in zip(self._groups, self._first_slot, strict=False):
            for move in packed.processes[group[0]].chain.moves:
                self._leaving[first + move.source].append(move._replace(target=first + move.target))
        self.safe: list[Flags] = []
        self.starts = self._starts()
        self._numbers: dict[Counts, int] = {}
        self._moves: list[tuple[int, Counts, float, int]] = []
        self._pending = sorted((-probability, counts) for counts, probability in self.starts.items())

    def _starts(self) -> dict[Counts, float]:
        starts: dict[Counts, float] = {(0,): 1.0}
        if self._weather:
            hours = (self._weather.normal_hours, self._weather.adverse_hours)
            starts = {(adverse,): hours[adverse] / sum(hours) for adverse in range(2)}
        for group in self._groups:
            present = self.packed.processes[group[0]].present  # certain wherever there are several
            starts = {
                (*counts, *(len(group) * (other == own) for other in range(len(present)))): probability * share
                for counts, probability in starts.items()
                for own, share in enumerate(present)
                if share
            }
            if len(starts) > _MOST_STARTS:
                reason = f"its load models start in more than {_MOST_STARTS:,} states"
                raise CaseError(Problem(reason, "Simulate it: leave out --exact", self.packed.case.source))
        return starts

    def _where_safe(self, counts: Counts) -> Flags:
        packed, timetable, active = self.packed, self.timetable, []
        for group, first, last in zip(self._groups, self._first_slot, self._first_slot[1:], strict=False):
            states = (own for own, count in enumerate(counts[first:last]) for _ in range(count))
            active += [packed.first_state[number] + own for number, own in zip(group, states, strict=True)]
        active = [state for state in active if packed.state_effects[state]]
        by_year = []
        for year in range(len(packed.series.weather_weights)):
            lost = [self._evaluator.curtailed_mw([*active, *out], year).any(axis=2) for out in timetable.planned]
            by_year.append(~np.array(lost)[timetable.epoch, :, timetable.step].T)
        return np.concatenate(by_year)

    def _onward(self, counts: Counts) -> Iterator[tuple[Counts, float, int]]:
        adverse = counts[0]
        if self._weather:
            hours = self._weather.adverse_hours if adverse else self._weather.normal_hours
            yield (1 - adverse, *counts[1:]), 1 / hours, 0
        for slot, moves in self._leaving.items():
            for move in moves if counts[slot] else ():
                target = list(counts)
                target[slot] -= 1
                target[move.target] += 1
                if rate := counts[slot] * move.rate_per_hour * move.weather_factors[adverse]:
                    yield tuple(target), rate, self.profiles.index(move.profile)

    @property
    def is_complete(self) -> bool:
        return not self._pending

    def explore(self, most_states: int) -> None:
        """Go on until so many states have been looked at, each ranked by the likeliest path to it."""
        while self._pending and (len(self._numbers) < most_states or self._pending[0][1] in self._numbers):
            rank, counts = heapq.heappop(self._pending)
            if counts in self._numbers:
                continue
            safe = self._where_safe(counts)
            self._numbers[counts] = number = len(self.safe) if safe.any() else LOST
            if number == LOST:
                continue
            self.safe.append(safe)
            onward = list(self._onward(counts))
            total = math.fsum(rate for _, rate, _ in onward)
            for target, rate, profile in onward:
                self._moves.append((number, target, rate, profile))
                if target not in self._numbers:
                    heapq.heappush(self._pending, (rank * rate / total, target))

    def number(self, counts: Counts) -> int:
        """Return a state's number. The two absorbing ends come after the success states."""
        return self._numbers.get(counts, LEFT_OUT) % (len(self.safe) + 2)

    def moves(self) -> Floats:
        """Return each move's source, target, rate per hour and position in `profiles`."""
        rows = [(source, self.number(target), rate, profile) for source, target, rate, profile in self._moves]
        return np.array(rows).reshape(-1, 4)
