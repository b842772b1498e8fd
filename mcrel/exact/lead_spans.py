"""A lead time as spans in which no load, rating, rate or planned outage changes."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.model.profiles import Chronology
from mcrel.network.chain import Move
from mcrel.network.packed import PackedCase
from mcrel.network.processes import Process

Floats = NDArray[np.float64]
_SERIES_TERMS = 20


class Course(NamedTuple):
    """What a lead time brings. The last axis is (value, low, high)."""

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
        was, pace = (
            pace,
            (sum(hour < middle for hour in begin_hours), [_factor(packed, name, step) for name in profiles]),
        )
        since_hour = since_hour if pace == was else start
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
    """Per hour, before the weather."""
    if (span.start_hour + span.end_hour) / 2 < process.begin_hour:
        return 0.0
    return move.rate_per_hour * (_factor(packed, move.profile, span.step) if move.profile else 1.0)


def transition_matrix(rates: Floats, hours: float) -> Floats:
    """exp(rates × hours) of a small generator, by uniformisation and squaring.

    Unlike scipy's `expm` it never subtracts, and it starts no threads, which cost milliseconds on a busy machine.
    """
    jumps, identity = -float(rates.diagonal().min()) * hours, np.eye(len(rates))
    if jumps <= 0:
        return identity
    squarings = max(math.ceil(math.log2(jumps)), 0)
    step, matrix = (rates * hours + jumps * identity) / 2**squarings, identity
    for term in range(_SERIES_TERMS, 0, -1):
        matrix = identity + step @ matrix / term
    for _ in range(squarings):
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
        matrix = matrix @ matrix
    return matrix / matrix.sum(axis=1, keepdims=True)
