"""A lead time is cut into spans in which no load, rating, rate or planned outage changes."""

import math
from itertools import pairwise
from typing import NamedTuple

from mcrel.exact.common.bounds import Floats
from mcrel.model.profiles import Chronology
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.markov_chain import Move
from mcrel.packing.outages.processes import Process


class LeadTimeRisk(NamedTuple):
    """This is the risk over a lead time. The last axis of each field is (value, low, high)."""

    security: Floats  # [hour, (just before, just after), …] the probability of being short
    short_hours: Floats
    entries: Floats  # into shortage; one that is there at hour 0 is none
    energy_mwh: Floats


class Span(NamedTuple):
    start_hour: float
    end_hour: float
    step: int
    planned: tuple[int, ...]  # the active process states
    rates_since_hour: float  # when any process last began, or changed its rates
    points: list[tuple[int, list[int]]]  # the security function's hours within it, and which of their sides


def spans_of(packed: PackedCase, hours: Floats) -> list[Span]:
    """`hours` must hold every hour at which something changes."""
    system, processes = packed.system, packed.processes
    windows = [
        (start, end, int(first_state) + 1)
        for process, first_state in zip(processes, packed.first_state, strict=False)
        for start, end in process.planned_hours
    ]
    begin_hours = {process.begin_hour for process in processes}
    profiles = sorted({move.profile for process in processes for move in process.chain.moves if move.profile})
    spans: list[Span] = []
    pace, since_hour = None, 0.0
    for point, (start, end) in enumerate(pairwise(hours.tolist())):
        middle = (start + end) / 2
        step = min(math.floor(middle / system.step_hours), system.factors.shape[1] - 1)
        planned = tuple(state for first, last, state in windows if first < middle < last)
        begun_and_factors = (
            sum(hour < middle for hour in begin_hours),
            [_factor(packed, name, step) for name in profiles],
        )
        if begun_and_factors != pace:
            pace, since_hour = begun_and_factors, start
        points = [(point, [1]), (point + 1, [0])]
        if spans and spans[-1][2:5] == (step, planned, since_hour):
            earlier = spans.pop()
            start, points = earlier.start_hour, [*earlier.points[:-1], (point, [0, 1]), points[1]]
        spans.append(Span(start, end, step, planned, since_hour, points))
    return spans


def _factor(packed: PackedCase, profile: str, step: int) -> float:
    chronology = packed.case.profile(profile)
    assert isinstance(chronology, Chronology)
    return float(packed.case.timeline.on_steps(chronology)[step])


def move_rate(packed: PackedCase, process: Process, move: Move, span: Span) -> float:
    """Return a move's rate per hour, before the weather's factor."""
    if (span.start_hour + span.end_hour) / 2 < process.begin_hour:
        return 0.0
    return move.rate_per_hour * (_factor(packed, move.profile, span.step) if move.profile else 1.0)
