"""One search finds where a rising risk passes its target, for credits, standards and the load-carrying capability.

The search brackets the crossing by widening steps, and narrows the bracket by the method of Brent (1973), or by
bisection where the risk is a staircase. It does so three times, for the risk and for the two ends of its interval,
and the three share every trial.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from mcrel.results.estimate import Z_95, Estimate, unknown
from mcrel.results.moments import Moments

_NEAR_ENOUGH_ERRORS = 0.15  # From a gap this small, interpolation does the rest.
_SHARE_OF_INTERVAL = 0.04
_WIDENING = 3.0
_BEND_ERRORS = 0.3  # A smooth risk is interpolated where that is wrong by less than this part of its standard error.
SIDES = ("value", "low", "high")


@dataclass(frozen=True)
class Gap:
    """A gap is the risk less its target, with an interval."""

    value: float
    stderr: float
    low: float
    high: float
    tie: float = 0.0  # This is the gap in EENS, which decides where a metric with flat stretches does not.
    risk: Moments | None = None  # These are the moments of the risk itself, if it was sampled.

    @property
    def is_nil(self) -> bool:
        return self.low == self.high == self.tie == 0


@dataclass(frozen=True)
class Crossing:
    """`mw` is the most at which the gap is not above 0. Within its interval the gap cannot be told from 0."""

    mw: Estimate
    gaps: dict[float, Gap]  # It holds every trial.

    @property
    def first_above(self) -> Gap:
        return self.gaps[min((mw for mw, gap in self.gaps.items() if gap.value > 0), default=max(self.gaps))]

    @property
    def flat_mw(self) -> float:
        """This is the width of the stretch in which the metric equals its target, though the EENS does not."""
        tied = [mw for mw, gap in self.gaps.items() if gap.low == gap.high == 0]
        return max(tied) - min(tied) if any(self.gaps[mw].tie for mw in tied) else 0.0


class _Search:
    """The search finds where one of the `SIDES` of the gap turns positive, and remembers what it has tried."""

    def __init__(
        self, gap_at: Callable[[float], Gap], limits: tuple[float, float], tolerance_mw: float, is_smooth: bool = False
    ) -> None:
        self._is_smooth = is_smooth
        self._gap_at, self._limits, self._tolerance_mw = gap_at, limits, tolerance_mw
        self.gaps: dict[float, Gap] = {}

    def gap(self, mw: float) -> Gap:
        if mw not in self.gaps:
            self.gaps[mw] = self._gap_at(mw)
        return self.gaps[mw]

    def _is_above(self, side: str, mw: float) -> bool:
        gap = self.gap(mw)
        if getattr(gap, side) or gap.is_nil:
            return getattr(gap, side) > 0
        return gap.tie > 0 if side == "value" else side == "high"

    def bracket(self, side: str, doubling: bool = False) -> tuple[float, float] | None:
        """Widen the search as far as it must go. Where noise gives several crossings, the interval takes the outer."""
        span_mw = max(self.gaps) - min(self.gaps)
        step_mw, widening = (span_mw, 2.0) if doubling else (max(span_mw / 2, self._tolerance_mw), _WIDENING)
        while True:
            tried = sorted(self.gaps)
            above = [self._is_above(side, mw) for mw in tried]
            pairs = [(tried[at], tried[at + 1]) for at in range(len(tried) - 1) if above[at + 1] and not above[at]]
            if pairs and not {"low": not above[-1], "high": above[0]}.get(side):
                return pairs[-1 if side == "low" else 0]
            goes_down = above[-1] if side == "low" else above[0]
            further = (
                max(tried[0] - step_mw, self._limits[0]) if goes_down else min(tried[-1] + step_mw, self._limits[1])
            )
            if further in self.gaps:
                return None
            self.gap(further)
            step_mw *= widening

    def _is_straight(self, ends: tuple[float, float]) -> bool:
        below, above = (self.gap(mw) for mw in ends)
        if not self._is_smooth or below.risk is None:
            return False
        rise = above.value - below.value
        # An exponential curve departs from its chord by about rise² / (8 × risk).
        return rise > 0 and rise**2 <= 8 * float(below.risk.mean) * _BEND_ERRORS * min(below.stderr, above.stderr)

    def narrow(self, side: str, width_mw: float) -> tuple[float, float] | None:
        if (ends := self.bracket(side)) is None:
            return None
        size = max(abs(getattr(self.gap(mw), side)) for mw in ends) or 1.0

        def signed(mw: float) -> float:
            gap = self.gap(mw)
            height = getattr(gap, side)
            if abs(height) < _NEAR_ENOUGH_ERRORS * gap.stderr:
                return 0.0
            if gap.is_nil and self._is_above(side, mw + self._tolerance_mw):
                return 0.0
            return height or (side == "value" and gap.tie) or (size if self._is_above(side, mw) else -size)

        if ends[1] - ends[0] > width_mw and not self._is_straight(ends):
            brentq(signed, *ends, xtol=width_mw, maxiter=200, disp=False)
        return self.bracket(side)

    def point(self, side: str, ends: tuple[float, float] | None, width_mw: float) -> float | None:
        """Between ends that are close, the risk may jump: an interval then takes the outer, and the value the lower."""
        if ends is None:
            return None
        below, above = (self.gap(mw) for mw in ends)
        if below.is_nil:
            return ends[0]
        is_tied = side == "value" and below.value == above.value
        lower, upper = (gap.tie if is_tied else getattr(gap, side) for gap in (below, above))
        is_near = -lower < _NEAR_ENOUGH_ERRORS * below.stderr or upper < _NEAR_ENOUGH_ERRORS * above.stderr
        may_jump = ends[1] - ends[0] <= 1.01 * width_mw and not is_near and not self._is_straight(ends)
        if lower == upper or may_jump:
            return ends[side == "low"]
        return ends[0] + (ends[1] - ends[0]) * lower / (lower - upper)


def find_step(gap_at: Callable[[float], Gap], limit: float, relative_width: float) -> tuple[float, float, float]:
    """Return the largest factor at which a staircase is within its target, with the low and high ends of that factor.

    The gap must be below 0 at a factor of 0. Where it still is at `limit`, the high end is infinite.
    """
    search = _Search(gap_at, (0.0, limit), 0.0)
    for factor in (0.0, 1.0):
        search.gap(factor)

    def bisected(side: str) -> tuple[float, float]:
        while (ends := search.bracket(side, doubling=True)) and ends[1] - ends[0] > relative_width * max(ends[1], 1e-3):
            search.gap(sum(ends) / 2)
        return ends or (limit, math.inf)

    return bisected("value")[0], bisected("high")[0], bisected("low")[1]


def find_crossing(
    gap_at: Callable[[float], Gap],
    guesses: Sequence[float],
    limits: tuple[float, float],
    tolerance_mw: float,
    is_smooth: bool = False,
) -> Crossing:
    """The interval holds all megawatts at which the gap's own interval holds 0, as Fieller's does for a ratio.

    That needs no slope, and so stays right at jumps and on flat stretches. What lies beyond `limits` is None.
    """
    search = _Search(gap_at, limits, tolerance_mw, is_smooth)
    for mw in guesses:
        search.gap(min(max(mw, limits[0]), limits[1]))
    if (ends := search.bracket("value")) is None:
        return Crossing(unknown("MW"), search.gaps)
    is_sampled = any(gap.risk is not None for gap in search.gaps.values())
    width_mw, spread_mw = math.inf, (ends[1] - ends[0]) * is_sampled
    value = low = high = None
    while (finer_mw := max(_SHARE_OF_INTERVAL * spread_mw, tolerance_mw)) < width_mw / 2:
        width_mw, sides = finer_mw, ("value", "high", "low")
        brackets = [search.narrow(side, width_mw) for side in sides]
        value, low, high = (search.point(*each, width_mw) for each in zip(sides, brackets, strict=True))
        spread_mw = spread_mw if low is None or high is None else high - low
    assert value is not None
    low, high = (None if end is None else outer(end, value) for end, outer in ((low, min), (high, max)))
    stderr = 0.0 if not is_sampled else None if low is None or high is None else (high - low) / (2 * Z_95)
    return Crossing(Estimate(value, stderr, low, high, "MW"), search.gaps)
