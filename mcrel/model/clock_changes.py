"""This module defines the jumps of a chronology's local clock: daylight saving, and days or years that the record
leaves out.
"""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
from pydantic import Field

from mcrel.model.limits import MAX_PERIOD_HOURS
from mcrel.model.record import NonNegative, Number, Record

_HOUR = timedelta(hours=1)
_WEEK_HOURS = 168  # no time zone changes its clocks twice within a week
_LAST_INSTANT = datetime(9000, 1, 1, tzinfo=UTC)


class ClockChange(Record):
    """The local clock jumps by `shift_hours` at `hour`, which counts from the start of the chronology.

    A change at hour 0 turns a start that is given in UTC into local time.
    """

    hour: NonNegative
    shift_hours: Number = Field(ge=-MAX_PERIOD_HOURS, le=MAX_PERIOD_HOURS)


def clock_changes_of_zone(start: datetime, hours: float) -> tuple[ClockChange, ...]:
    """Return the changes that the time zone of `start` makes within `hours`. A fixed offset makes none."""
    if start.tzinfo is None or start.tzinfo.utcoffset(None) is not None:
        return ()
    first, changes = start.astimezone(UTC), []

    def offset_hours(hour: float) -> float:
        return ((first + hour * _HOUR).astimezone(start.tzinfo).utcoffset() or timedelta()) / _HOUR

    last_hour = min(hours, (_LAST_INSTANT - first) / _HOUR)
    for begin, end in pairwise([*np.arange(0, last_hour, _WEEK_HOURS).tolist(), last_hour]):
        if shift_hours := offset_hours(end) - offset_hours(begin):
            quarters = np.arange(begin, end + 0.25, 0.25).tolist()
            before = offset_hours(begin)
            hour = quarters[bisect_left(quarters, True, key=lambda hour: offset_hours(hour) != before)]
            if hour < hours:
                changes.append(ClockChange(hour=hour, shift_hours=shift_hours))
    return tuple(changes)


def moved_clock_changes(changes: Iterable[ClockChange], start_hour: float, hours: float) -> tuple[ClockChange, ...]:
    """Return the changes of the `hours` that begin at `start_hour`. Those before it add up to one at hour 0."""
    shifts_hours: dict[float, float] = {}
    for change in changes:
        hour = max(change.hour - start_hour, 0.0) if change.hour else 0.0
        if hour < hours:
            shifts_hours[hour] = shifts_hours.get(hour, 0.0) + change.shift_hours
    return tuple(ClockChange(hour=hour, shift_hours=shift) for hour, shift in shifts_hours.items() if shift)
