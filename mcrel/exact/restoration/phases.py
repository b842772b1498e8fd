"""This cuts the life of each outage into phases, within which the network stays the same.

A phase is one state of a process between two ages at which something may switch. Every weight here is for one failure,
and is multiplied by the process's frequency later.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.exact.restoration.durations import Stay, StayAfterSwitching, Stays, stays_of
from mcrel.packing.case import PackedCase

UP = -1  # the last row of a matrix of phases
Corners = list[tuple[float, float]]


@dataclass(frozen=True)
class Changes:
    """These are the moves from one phase to another, with their number for each failure."""

    source: Ints
    target: Ints
    count: Floats
    process: Ints  # its place among the outage processes


@dataclass(frozen=True)
class _Life:
    """This holds the phases of one kind of outage, and the moves between them as rows of (source, target, count)."""

    stage: Ints
    age_hours: Floats  # one within the phase
    hours: Floats
    is_brief: Floats  # 1 while an interruption may still prove momentary
    cost_per_kw: Floats  # [phase, damage function]
    moves: Floats
    to_sustained: Floats  # from UP to the phases that begin at the momentary limit
    later_moves: Floats


def _cost_per_kw(stay: Stay | StayAfterSwitching, corners: Corners, start_hours: float, end_hours: float) -> float:
    cost = corners[0][1] * stay.probability(0.0) if start_hours == 0 else 0.0
    for (first, first_cost), (last, last_cost) in pairwise(corners):
        low, high = max(first, start_hours), end_hours if last == corners[-1][0] else min(last, end_hours)
        if high > low:
            cost += (last_cost - first_cost) / (last - first) * (stay.hours_until(high) - stay.hours_until(low))
    return cost


def _life_of(stays: Stays, ages_hours: list[float], momentary_hours: float, functions: list[Corners]) -> _Life:
    spans = [span for span in pairwise([*ages_hours, math.inf]) if stays[-1].probability(span[0]) > 0 or span[0] == 0]
    phases = [(stage, stay, *span) for stage, stay in enumerate(stays) for span in spans]
    hours = [stay.hours_until(end) - stay.hours_until(start) for _, stay, start, end in phases]
    moves: list[tuple[int, int, float]] = [(UP, 0, 1.0)]
    later_moves, to_sustained = [], []
    for phase, (stage, stay, start, end) in enumerate(phases):
        if len(stays) == 1:
            own = [(phase, UP, stay.probability(start) - stay.probability(end))]
        else:
            mean_hours = stay.random_hours if isinstance(stay, Stay) else stay.repair.random_hours
            own = [(phase, UP if stage else phase + len(spans), hours[phase] / mean_hours)]
        if start != spans[-1][0]:
            own.append((phase, phase + 1, stay.probability(end)))
        moves += own
        later_moves += own if start >= momentary_hours else []
        to_sustained += [(UP, phase, stay.probability(start))] if start == momentary_hours else []
    return _Life(
        np.array([stage for stage, *_ in phases]),
        np.array([start + min((end - start) / 2, 1.0) for *_, start, end in phases]),
        np.array(hours),
        np.array([float(start < momentary_hours) for *_, start, _ in phases]),
        np.array([[_cost_per_kw(stay, each, start, end) for each in functions] for _, stay, start, end in phases]),
        *(np.array(rows).reshape(-1, 3) for rows in (moves, to_sustained, later_moves)),
    )


class Phases:
    """This holds the phases of all the processes with these numbers, in their order."""

    def __init__(self, packed: PackedCase, numbers: list[int], switching_hours: set[float]) -> None:
        """`switching_hours` are the times of the devices and local sources that have their own."""
        case, processes = packed.case, [packed.processes[number] for number in numbers]
        functions = [function.corners for function in case.used_damage_functions.values()]
        momentary_hours = case.study.momentary_hours

        @cache
        def life_of(stays: Stays, own_hours: tuple[float, ...]) -> _Life:
            ages_hours = sorted({0.0, momentary_hours, *switching_hours, *own_hours})
            return _life_of(stays, ages_hours, momentary_hours, functions)

        own_hours = [(each.fault.sectioning_hours, each.fault.fixed_hours) if each.fault else () for each in processes]
        self._lives = lives = [life_of(stays_of(each), hours) for each, hours in zip(processes, own_hours, strict=True)]
        sizes = [len(life.hours) for life in lives]
        self._first = np.cumsum([0, *sizes])
        self.process = np.repeat(np.arange(len(lives)), sizes)
        self.state = packed.first_state[numbers][self.process] + 1 + self._joined("stage")
        self.age_hours, self.hours, self.is_brief = map(self._joined, ("age_hours", "hours", "is_brief"))
        self.cost_per_kw = self._joined("cost_per_kw")
        self.moves, self.to_sustained, self.later_moves = map(self._changes, ("moves", "to_sustained", "later_moves"))
        self.failures_per_hour = np.array([each.chain.moves[0].rate_per_hour for each in processes])
        down_hours = np.array([sum(1 / move.rate_per_hour for move in each.chain.moves[1:]) for each in processes])
        self.frequency_per_hour = self.failures_per_hour / (1 + self.failures_per_hour * down_hours)

    def _joined(self, field: str) -> Floats:
        return np.concatenate([getattr(life, field) for life in self._lives])

    def _changes(self, field: str) -> Changes:
        process = np.repeat(np.arange(len(self._lives)), [len(getattr(life, field)) for life in self._lives])
        source, target, count = self._joined(field).T
        source, target = (np.where(end == UP, self._first[-1], end + self._first[process]) for end in (source, target))
        return Changes(source.astype(np.int64), target.astype(np.int64), count, process)
