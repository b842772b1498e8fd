"""In a daily-peak load model, each day rises to its peak once and falls to a low load."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mcrel.model.limits import HOURS_PER_DAY, MAX_STATES
from mcrel.model.problems import Problem
from mcrel.model.record import Count, Megawatts, NonNegative, Positive, Record, Share

Array = NDArray[np.float64]
_MAX_MOVES = 250_000
_NEGLIGIBLE_DAYS = 1e-12


class LoadChain(NamedTuple):
    """This is a load model in the form of a Markov chain."""

    levels: list[float]
    transitions: list[tuple[int, int, float]]  # from, to, rate per hour


class Exposure(Record):
    """An exposure is the mean time of a day for which the load is at or above a share of that day's peak."""

    share_of_peak: Share
    days: NonNegative = Field(lt=1)


class DailyPeak(Record):
    """`exposure_days` gives the single exposure factor, `exposure` the MLEF model, and with `continuous` the CVEF."""

    daily_peaks: tuple[Megawatts, ...] = Field(min_length=1, max_length=MAX_STATES - 1)
    days: tuple[Positive, ...] | None = None
    exposure_days: Positive | None = Field(None, lt=1)
    exposure: tuple[Exposure, ...] = Field((), max_length=MAX_STATES)
    continuous: bool = False
    curve_steps: Count = 40  # of the staircase that stands for a continuous curve in `chain`
    low: Megawatts = 0
    daily_lows: tuple[Megawatts, ...] | None = None  # each follows its peak
    sequence: Literal["random", "given"] = "random"

    @property
    def peak(self) -> float:
        return max(*self.daily_peaks, self.low)

    @property
    def day_shares(self) -> Array:
        days = np.array(self.days or (1.0,) * len(self.daily_peaks))
        return days / days.sum()

    @property
    def lows(self) -> tuple[float, ...]:
        return self.daily_lows or (self.low,) * len(self.daily_peaks)

    def curve(self) -> tuple[Array, Array]:
        """Return falling shares of the daily peak, and the days spent at or above each."""
        points = [(point.share_of_peak, point.days) for point in self.exposure] or [(1.0, self.exposure_days or 0.0)]
        shares, days = np.array(points).T
        return shares, days

    def area_above(self, shares: Array) -> Array:
        """Return the area of a continuous curve above each share, in days × the peak. Below its end, the curve drops
        straight.
        """
        knots, days = self.curve()
        depth, knot_depth = np.maximum(1 - shares, 0.0), 1 - knots
        areas = np.r_[0.0, np.cumsum(np.diff(knot_depth) * (days[1:] + days[:-1]) / 2)]
        knot = np.searchsorted(knot_depth, depth, side="right") - 1
        return areas[knot] + (depth - knot_depth[knot]) * (days[knot] + np.interp(depth, knot_depth, days)) / 2

    def staircase(self) -> list[tuple[float, float]]:
        """Return each share of the peak that a day holds, and for how many days. A curve keeps its
        peak and its area.
        """
        shares, days = self.curve()
        if self.continuous:
            shares = np.linspace(1.0, shares[-1], self.curve_steps + 1)
            days = np.r_[np.diff(self.area_above(shares)) / -np.diff(shares), days[-1]]
        stays = zip(shares.tolist(), np.diff(days, prepend=0.0).tolist(), strict=True)
        return [(share, stay) for share, stay in stays if stay > _NEGLIGIBLE_DAYS]

    def chain(self) -> LoadChain:
        """Return the Markov chain. A day jumps to its peak and steps down. Only the time at each level and the one rise
        affect the indices.
        """
        steps, low_hours = self.staircase(), (1 - self.curve()[1][-1]) * HOURS_PER_DAY
        days = list(zip(self.daily_peaks, self.lows, strict=True))
        if self.sequence == "given":
            days = [day for number, day in enumerate(days) for _ in range(round(self.days[number] if self.days else 1))]
            levels = [low for _, low in days]
            nights = list(range(len(days)))
        else:
            levels = list(dict.fromkeys(self.lows))
            nights = [levels.index(low) for _, low in days]
        low_states, peak_states, falls = range(len(levels)), [], []
        for (peak, low), night in zip(days, nights, strict=True):
            states = range(len(levels), len(levels) + len(steps))
            peak_states.append(states[0])
            levels += [max(share * peak, low) for share, _ in steps]
            for (source, target), (_, stay) in zip(pairwise([*states, night]), steps, strict=True):
                falls.append((source, target, 1 / (stay * HOURS_PER_DAY)))
        if self.sequence == "given":
            rises = [(night, peak_states[(night + 1) % len(days)], 1 / low_hours) for night in low_states]
        else:
            mornings = list(zip(peak_states, (self.day_shares / low_hours).tolist(), strict=True))
            rises = [(night, peak_state, rate) for night in low_states for peak_state, rate in mornings]
        return LoadChain(levels, rises + falls)

    def problems(self) -> Iterator[Problem]:
        found = [*self._day_problems(), *self._exposure_problems()]
        yield from found
        if found:
            return
        steps = self.curve_steps + 1 if self.continuous else len(self.curve()[0])
        if self.sequence == "given":
            moves = sum(self.days or (len(self.daily_peaks),)) * (steps + 1)
        else:
            moves = len(self.daily_peaks) * (steps + len(set(self.lows)))
        if moves > _MAX_MOVES:
            reason = f"make a chain of {moves:,.0f} transitions, past the limit of {_MAX_MOVES:,}"
            yield Problem(reason, "Use fewer days, levels or different lows", key="daily_peaks")

    def _day_problems(self) -> Iterator[Problem]:
        for key in ("days", "daily_lows"):
            if (entries := getattr(self, key)) is not None and len(entries) != len(self.daily_peaks):
                reason = f"has {len(entries)} entries for {len(self.daily_peaks)} peaks"
                yield Problem(reason, "Give one for each peak", key=key)
        if self.daily_lows is not None and self.low:
            yield Problem("cannot be combined with daily_lows", "Keep one of the two", key="low", value=self.low)
        if above := [low for peak, low in zip(self.daily_peaks, self.lows, strict=False) if low > peak]:
            key = "daily_lows" if self.daily_lows else "low"
            yield Problem("is above a daily peak", "Use the units of daily_peaks", key=key, value=above[0])
        if self.sequence == "given" and any(count != round(count) for count in self.days or ()):
            yield Problem("must be whole numbers in a given sequence", "Round them", key="days", value=self.days)

    def _exposure_problems(self) -> Iterator[Problem]:
        if self.exposure_days is None and not self.exposure:
            yield Problem("is missing", "Add exposure_days, or exposure for several levels", key="exposure_days")
            return
        if self.exposure_days is not None and self.exposure:
            yield Problem("cannot be combined with exposure", "Keep one of the two", key="exposure_days")
            return
        shares, days = self.curve()
        if self.continuous and len(shares) < 2:
            yield Problem("needs a curve", "Give exposure with two or more points", key="continuous", value=True)
        elif shares[0] != 1 or (np.diff(shares) >= 0).any():
            yield Problem("must start at the peak and fall", "List it from share_of_peak = 1 downwards", key="exposure")
        elif (np.diff(days) < 0).any():
            yield Problem("has less time at a lower level", "Count the days at or above each share", key="exposure")
        elif days[int(self.continuous)] <= _NEGLIGIBLE_DAYS:
            yield Problem("never reaches the peak", "Give the highest level some time", key="exposure")
        if not self.continuous and self.curve_steps != DailyPeak.model_fields["curve_steps"].default:
            yield Problem(
                "applies only to a continuous curve", "Remove it, or add continuous = true", key="curve_steps"
            )
