"""What taking a circuit out gains, against constant load: where to look, and the ranges in which it gains."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.model.case import Case
from mcrel.results.coherence import NO_EFFECT, NON_COHERENT, UNDECIDED, LoadPoint, LoadRange
from mcrel.results.estimate import Z_95, Estimate
from mcrel.studies.coherence.load_levels import LoadLevels

UNKNOWN = 1e290  # stands for an infinite bound, and can be interpolated
FIRM_LOW = 3  # of the fields of a Gain, after VALUE, LOW and HIGH
_GRID_STEPS = 12
_MOST_OWN_LOADS = 24
_FINEST_SHARE = 1e-7  # of the load
_NO_THRESHOLD = Estimate(None, None, None, None, "MW")


class Gain(NamedTuple):
    """The metric with the circuit less that without, as numbers or as arrays. Verdicts rest on the firm bounds."""

    value: float
    low: float
    high: float
    firm_low: float
    firm_high: float

    @property
    def needs_more_years(self) -> bool:
        """A gain does too: it tends to come in many small events, which one rare large loss may yet outweigh."""
        return self.firm_high >= 0 and self.firm_low != self.firm_high

    @property
    def is_tie(self) -> bool:
        return self.firm_low == self.firm_high == 0


class Point(NamedTuple):
    shown: LoadPoint
    gain: Gain
    years: int = 0
    differing_years: int = 0

    @property
    def load_mw(self) -> float:
        return self.shown.load_mw


def first_loads_mw(case: Case, levels: LoadLevels) -> list[float]:
    """A grid up to the case's highest load, another up to the most that it could serve, and its own few levels."""
    units_mw = sum(unit.capacity_mw * unit.count * _peak(case, unit.profile) for unit in case.generators)
    supply_mw = units_mw + sum(store.power_mw for store in case.storage)
    steps = np.arange(1, _GRID_STEPS + 1) / _GRID_STEPS
    above_mw = levels.highest_mw + steps * max(supply_mw - levels.highest_mw, 0.0)
    if supply_mw > 10 * levels.highest_mw:  # a source that stands for the rest of the grid
        above_mw = levels.highest_mw * (supply_mw / levels.highest_mw) ** steps
    own_mw = levels.level_mw if levels.count <= _MOST_OWN_LOADS else np.zeros(0)
    loads_mw = np.r_[np.r_[1 / 64, steps] * levels.highest_mw, np.minimum(above_mw, 1e12), own_mw]
    return sorted({float(f"{load_mw:.12g}") for load_mw in loads_mw if load_mw > 0})


def _peak(case: Case, profile: str | None) -> float:
    return 1.0 if profile is None else case.profile(profile).peak


class LoadCurve:
    def __init__(self) -> None:
        self.points: list[Point] = []

    def add(self, points: Iterable[Point]) -> None:
        """A new point replaces an old one at the same load."""
        by_load = {point.load_mw: point for point in (*self.points, *points)}
        self.points = [by_load[load_mw] for load_mw in sorted(by_load)]

    def gains_at(self, loads_mw: Floats) -> Floats:
        """[field of Gain, load]"""
        known_mw = [point.load_mw for point in self.points]
        return np.array(
            [np.interp(loads_mw, known_mw, field) for field in zip(*(p.gain for p in self.points), strict=True)]
        )

    def crossings(self) -> list[tuple[Point, Point]]:
        """The neighbours between which the gain or one of its bounds turns positive or ceases to be."""
        if not any(gain.is_tie or (gain.value > 0 and gain.low > -UNKNOWN) for _, gain, *_ in self.points):
            return []
        return [(left, right) for left, right in pairwise(self.points) if _crosses(left.gain, right.gain)]

    def loads_to_refine(self, parts: int) -> list[float]:
        """Loads that cut each crossing into `parts`, until it is straight or its ends differ only by their noise."""
        loads_mw, straight = [], set()
        for three in zip(self.points, self.points[1:], self.points[2:], strict=False):
            gaps_mw = np.diff([point.load_mw for point in three])
            is_fair_test = len({point.years for point in three}) == 1 and gaps_mw.max() <= 3 * gaps_mw.min()
            if is_fair_test and three[1].shown.reduction.stderr and _is_straight(*(point.shown for point in three)):
                straight |= {three[0].load_mw, three[1].load_mw}  # EENS is convex in the load, so that no kink hides
        for left, right in self.crossings():
            noise = min(
                (each.shown.reduction.stderr for each in (left, right) if each.shown.reduction.stderr), default=0
            )
            if abs(left.gain.value - right.gain.value) > 2 * noise and not (
                is_narrow(left, right) or left.load_mw in straight
            ):
                loads_mw += np.linspace(left.load_mw, right.load_mw, parts + 1)[1:-1].tolist()
        return loads_mw

    def keep_crossings_and(self, loads_mw: Iterable[float]) -> None:
        kept = {*loads_mw, *(point.load_mw for pair in self.crossings() for point in pair)}
        self.points = [point for point in self.points if point.load_mw in kept]

    def drop_redundant(self) -> None:
        """Of the points that need more years, forgets those on the straight line between their neighbours."""
        kept = self.points[:1]
        for point, following in pairwise(self.points[1:]):
            three = (kept[-1], point, following)
            all_in_doubt = all(each.gain.needs_more_years for each in three)
            if not (all_in_doubt and _is_straight(*(each.shown for each in three))):
                kept.append(point)
        self.points = kept + self.points[1:][-1:]

    def ranges(self, confirmed_mw: Sequence[float] = ()) -> list[LoadRange]:
        """Where the gain is positive, or known to be zero. Other years have shown a gain at `confirmed_mw`."""
        ranges, points = [], self.points
        kinds = [(point.gain.value > 0, point.gain.is_tie) for point in points]
        for (is_positive, is_tie), run in groupby(range(len(points)), kinds.__getitem__):
            first, *_, last = [*run] * 2
            gains = [point.gain for point in points[first : last + 1]]
            if is_tie:
                start = Estimate.exact(points[first].load_mw if first else 0.0, "MW")
                end = None if last + 1 == len(points) else Estimate.exact(points[last].load_mw, "MW")
                ranges += [LoadRange(start, end, NO_EFFECT)] if last > first else []
            elif is_positive:
                best = first + max(range(len(gains)), key=lambda at: (gains[at].firm_low > 0, gains[at].low))
                start = _edge(points[best::-1]) or Estimate.exact(0.0, "MW")
                end = _edge(points[best:])
                inside = any(float(start) <= mw <= float(end or UNKNOWN) for mw in confirmed_mw)
                if inside or points[best].gain.firm_low > 0 or points[best].gain.low > 0:
                    is_sure = inside or points[best].gain.firm_low > 0
                    ranges.append(LoadRange(start, end, NON_COHERENT if is_sure else UNDECIDED))
        return ranges


def _crosses(one: Gain, other: Gain) -> bool:
    known = [pair for pair in zip(one[:3], other[:3], strict=True) if max(map(abs, pair)) < UNKNOWN]
    return one.is_tie != other.is_tie or any((first > 0) != (second > 0) for first, second in known)


def is_narrow(left: Point, right: Point) -> bool:
    return right.load_mw - left.load_mw <= _FINEST_SHARE * right.load_mw


def _is_straight(left: LoadPoint, middle: LoadPoint, right: LoadPoint) -> bool:
    share = (middle.load_mw - left.load_mw) / (right.load_mw - left.load_mw)
    slack = 0.1 * (middle.reduction.stderr or 0.0)
    for key in ("in_service", "out_of_service"):
        start, value, end = (float(getattr(each, key)) for each in (left, middle, right))
        if abs(start + share * (end - start) - value) > slack + 1e-9 * value:
            return False
    return True


def _root(near: Point, far: Point, field: str) -> float:
    inside, outside = getattr(near.gain, field), getattr(far.gain, field)
    return near.load_mw + (far.load_mw - near.load_mw) * inside / (inside - outside)


def _edge(outward: Sequence[Point]) -> Estimate | None:
    """Where a gain that is positive at the first point ends. The interval holds the loads at which it may be zero."""

    def first_root(field: str) -> float | None:
        if not getattr(outward[0].gain, field) > 0:
            return None
        ends = (_root(near, far, field) for near, far in pairwise(outward) if not getattr(far.gain, field) > 0)
        return next(ends, None)

    value = first_root("value")
    if value is None:
        return None
    inner, outer = first_root("low"), first_root("high")
    low, high = (inner, outer) if outward[0].load_mw < outward[-1].load_mw else (outer, inner)
    low, high = (None if low is None else min(low, value)), (None if high is None else max(high, value))
    if not any(point.shown.reduction.stderr != 0 for point in outward):
        is_sharp = low is not None and high is not None and high - low <= 2 * _FINEST_SHARE * value
        return Estimate.exact(value, "MW") if is_sharp else Estimate(value, 0.0, low, high, "MW")
    for left, right in pairwise(sorted(outward, key=lambda point: point.load_mw)):
        if is_narrow(left, right) and left.load_mw <= value <= right.load_mw:  # a jump, somewhere between the two
            low, high = low and min(low, left.load_mw), high and max(high, right.load_mw)
    return Estimate(value, None if low is None or high is None else (high - low) / (2 * Z_95), low, high, "MW")


def threshold_load_mw(ranges: Sequence[LoadRange], peak_mw: float) -> Estimate:
    """The end of a non-coherent range that is nearest to the peak load."""
    ends = [
        (each.verdict == UNDECIDED, abs(end.value - peak_mw), end)
        for each in ranges
        for end in (each.from_mw, each.to_mw)
        if each.verdict != NO_EFFECT and end is not None and end.value
    ]
    return min(ends, key=lambda entry: entry[:2])[2] if ends else _NO_THRESHOLD
