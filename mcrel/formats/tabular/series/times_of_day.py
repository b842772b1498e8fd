"""This module finds the time of day of each row, from a clock, from hours and minutes, or from the
number of a period.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcrel.formats.tabular.series.keys import TimeOptions
from mcrel.formats.tabular.series.table import Flags, Floats, Ints, SeriesTable
from mcrel.formats.tabular.series.time_columns import (
    DAY,
    HOUR,
    Stamps,
    commonest,
    read_counts,
    read_stamps,
    whole_seconds,
)
from mcrel.formats.tabular.series.titles import Role, marks_end, unit_seconds

PERIODS_OF_A_DAY = (24, 48, 96, 144, 288, 1440)


class TimeOfDay(NamedTuple):
    columns: tuple[int, ...]
    seconds: Ints
    offsets: Floats  # from UTC, in seconds; NaN where a row has none
    unreadable: Flags
    is_ending: bool | None
    is_numbered: bool = False


def from_stamps(table: SeriesTable, index: int, stamps: Stamps, needs_clock: bool) -> TimeOfDay:
    # Spreadsheets write midnight as a bare date.
    is_blank = np.isnan(stamps.seconds) & (stamps.dates[0][:, 1] == 0)
    is_ending = False if stamps.is_interval else marks_end(table.titles[index])
    unreadable = stamps.unreadable | (is_blank & needs_clock)
    return TimeOfDay((index,), whole_seconds(stamps.seconds), stamps.offsets, unreadable, is_ending)


def times_of_day(
    table: SeriesTable, roles: dict[int, Role], options: TimeOptions, date_column: int, days: Ints
) -> Iterator[TimeOfDay]:
    """`days` numbers the day of each row. The clocks to the right of the date come first."""
    for index in sorted(roles, key=lambda index: index < date_column):
        if roles[index] is Role.CLOCK or (roles[index] is Role.STAMP and _has_no_real_date(table, index, date_column)):
            yield from_stamps(table, index, read_stamps(table.cells(index), False), True)
    for role in (Role.HOUR, Role.PERIOD, Role.TIME):
        for index in (index for index in roles if roles[index] is role and index != date_column):
            numbers = read_counts(table, index)
            if not np.isfinite(numbers).any() or np.nanmin(numbers) < 0:
                continue
            if days[-1] > days[0] and np.nanmax(numbers) > 25 and not (np.diff(numbers) < 0).any():
                continue  # it counts through all the days, as an hour of the year does
            if (clock := _numeric_clock(table, index, numbers, role)) is not None:
                yield clock
                continue
            counted = _counted(table, index, numbers, role, options, days)
            if role is Role.HOUR:
                yield from _with_minutes(table, roles, counted)
            yield counted


def _has_no_real_date(table: SeriesTable, index: int, date_column: int) -> bool:
    """A spreadsheet gives a time of day the date of its epoch when the time reaches 24:00, or always."""
    years = {str(cell)[:4] for cell in table.sample[index] if len(str(cell)) > 10}
    return index != date_column and years <= {"1899", "1900"}


def _no_offsets(numbers: Floats) -> Floats:
    return np.full(len(numbers), np.nan)


def _numeric_clock(table: SeriesTable, index: int, numbers: Floats, role: Role) -> TimeOfDay | None:
    """Read 1330 as 13:30, a fraction of a day, or the seconds or minutes since midnight."""
    known = np.where(np.isfinite(numbers), numbers, 0).clip(max=1e9)
    if role is Role.TIME and (unit := unit_seconds(table.titles[index])):
        seconds = known * unit
    elif 100 <= known.max() <= 2400 and (known % 100 < 60).all() and not (known % 1).any():
        seconds = known // 100 * HOUR + known % 100 * 60
    elif known.max() <= 1 and (known % 1).any() and role is Role.TIME:
        seconds = np.rint(known * 1440) * 60
    else:
        return None
    is_ending = marks_end(table.titles[index])
    return TimeOfDay((index,), whole_seconds(seconds), _no_offsets(numbers), ~np.isfinite(numbers), is_ending)


def period_seconds(numbers: Floats, role: Role, days: Ints, step_hours: float | None) -> float:
    """Return the length of a period, from how many there are in a day."""
    if role is not Role.HOUR and step_hours:
        return step_hours * HOUR
    highest = np.zeros(days.max() + 1)
    np.maximum.at(highest, days, numbers - min(numbers.min(), 1) + 1)
    per_day = highest[np.unique(days)]
    usual = commonest(per_day) if np.count_nonzero(per_day == commonest(per_day)) > 1 else per_day.max()
    for periods in PERIODS_OF_A_DAY:
        is_near = abs(usual - periods) in (0, periods / 24)
        if is_near or (role is not Role.HOUR and 24 < usual < periods):
            return DAY / periods
    is_blocks = role is not Role.HOUR and len(per_day) > 2 and (per_day == usual).all() and 24 % usual == 0
    return DAY / usual if is_blocks else HOUR


def _counted(
    table: SeriesTable, index: int, numbers: Floats, role: Role, options: TimeOptions, days: Ints
) -> TimeOfDay:
    """Hours run from 0 to 23 or from 1 to 24, and periods from 0 or from 1."""
    readable = np.isfinite(numbers) & (numbers < 1e8)
    known = numbers[readable] if readable.any() else np.zeros(1)
    length = period_seconds(known, role, days[readable] if readable.any() else days[:1], options.step_hours)
    is_ending = marks_end(table.titles[index]) if options.hour_ending is None else options.hour_ending
    if is_ending is None or role is not Role.HOUR:
        first = int(known.min() >= 1 and (known.max() != 23 or role is Role.PERIOD))
    elif (known % 1).any():
        return TimeOfDay((index,), whole_seconds(numbers * HOUR), _no_offsets(numbers), ~readable, is_ending)
    else:
        first = int(is_ending or (options.hour_ending is None and known.min() >= 1 and known.max() > 23))
    return TimeOfDay((index,), whole_seconds((numbers - first) * length), _no_offsets(numbers), ~readable, False, True)


def _with_minutes(table: SeriesTable, roles: dict[int, Role], hours: TimeOfDay) -> Iterator[TimeOfDay]:
    """Add the minutes, or the number of the interval within the hour."""
    for index, role in roles.items():
        if role not in (Role.MINUTE, Role.PERIOD):
            continue
        numbers = read_counts(table, index)
        known = np.where(np.isfinite(numbers), numbers, 0)
        both = hours._replace(columns=(*hours.columns, index), unreadable=hours.unreadable | ~np.isfinite(numbers))
        if role is Role.MINUTE:  # a minute 60 ends its step
            yield both._replace(seconds=hours.seconds + whole_seconds(known * 60), is_ending=bool(known.max() == 60))
        elif known.max() in (2, 4, 6, 12) and known.min() >= 0:
            yield both._replace(seconds=hours.seconds + whole_seconds((known - 1) * HOUR / known.max()))
