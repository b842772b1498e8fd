"""This module turns local times into instants across the clock changes of a time zone.

Publishers label the steps of those two days in three ways, and some use one in spring and another in autumn:

- by the clock at the start of each step, or at its end, so that an hour is skipped and another is repeated;
- by the clock at the start plus one step, which is the usual "hour ending", with the same effect one row later;
- by counting on, so that the day has 23 or 25 hours, or 46 or 50 half hours.

Each change takes the way that leaves the fewest faults in the two days around it.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from mcrel.formats.tabular.series.table import Flags, Ints
from mcrel.formats.tabular.series.time_columns import DAY, HOUR
from mcrel.model.clock_changes import clock_changes_of_zone

# There is one zone for each common rule of daylight saving.
_USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "America/Sao_Paulo"),
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR = 365 * DAY
_KNOWN_TIMES = (-80 * _YEAR, 300 * _YEAR)
_WINDOW = DAY + 2 * HOUR


class Rules(NamedTuple):
    """These are the offsets of a zone from UTC, in seconds. There is one more offset than there are
    instants of change.
    """

    instants: Ints
    offsets: Ints

    def offsets_at(self, instants: Ints) -> Ints:
        return self.offsets[np.searchsorted(self.instants, instants, side="right")]


class ZoneFit(NamedTuple):
    zone: ZoneInfo
    offsets: Ints  # what each row's time is ahead of UTC
    added_faults: float  # compared with a clock that never changes


def named_zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def usual_zones() -> list[ZoneInfo]:
    return [zone for zone in map(named_zone, _USUAL_ZONES) if zone]


def rules_of(zone: ZoneInfo, times: Ints) -> Rules:
    """Return the rules for the years around these times."""
    first, last = np.clip([times.min() - 2 * DAY, times.max() + 2 * DAY], *_KNOWN_TIMES) // _YEAR
    return _rules(zone, int(first) * _YEAR, int(last + 1) * _YEAR)


@lru_cache(maxsize=64)
def _rules(zone: ZoneInfo, first: int, last: int) -> Rules:
    start = (_EPOCH + timedelta(seconds=first)).astimezone(zone)
    changes = clock_changes_of_zone(start, (last - first) / HOUR)
    shifts = [(start.utcoffset() or timedelta()).total_seconds(), *(change.shift_hours * HOUR for change in changes)]
    instants = np.array([first + change.hour * HOUR for change in changes])
    return Rules(np.rint(instants).astype(np.int64), np.rint(np.cumsum(shifts)).astype(np.int64))


def best_fit(zones: Iterable[ZoneInfo], times: Ints, midnights: Ints | None, step: int) -> ZoneFit | None:
    """Return the zone that explains the most, or None if none explains as much as it spoils.

    `times` are sorted. `midnights` are those of the rows' dates, where the steps of a day are numbered.
    """
    fits = [fit for zone in zones if (fit := _fit(zone, times, midnights, step)) and fit.added_faults < 0.5]
    return min(fits, key=lambda fit: fit.added_faults, default=None)


def _fit(zone: ZoneInfo, times: Ints, midnights: Ints | None, step: int) -> ZoneFit | None:
    rules = rules_of(zone, times)
    jumps = np.zeros(len(times) + 1, np.int64)  # their running sum is each row's offset
    within = np.zeros(len(times), np.int64)
    added_faults, explains_any = 0.0, False
    for instant, before, after in zip(rules.instants, rules.offsets, rules.offsets[1:], strict=False):
        clock, shift = instant + before, after - before
        first, end = np.searchsorted(times, (clock - _WINDOW, clock + _WINDOW))
        near = times[first:end]
        ways = [_by_clock(near, clock, shift), _by_clock(near, clock + step, shift)]
        if midnights is not None:
            ways.append(midnights[first:end] > min(clock, clock + shift))
        faults = [_faults(near - shift * is_after, step) for is_after in ways]
        best, unchanged = int(np.argmin(faults)), _faults(near, step)
        explains_any |= faults[best] < unchanged
        added_faults += faults[best] - unchanged + 1e-4 * (best == 1)  # on a tie, stamps are taken to start their step
        within[first:end] += shift * ways[best]
        jumps[end] += shift
    return ZoneFit(zone, rules.offsets[0] + np.cumsum(jumps[:-1]) + within, added_faults) if explains_any else None


def _by_clock(times: Ints, clock: int, shift: int) -> Flags:
    """Return which rows come after a change that happens when the clock reads `clock`."""
    if shift > 0:
        return times >= clock + shift
    is_repeat = np.r_[False, times[1:] == times[:-1]][: len(times)]
    return (times >= clock) | ((times >= clock + shift) & is_repeat)


def _faults(instants: Ints, step: int) -> int:
    return int(np.count_nonzero(np.diff(np.sort(instants)) != step))
