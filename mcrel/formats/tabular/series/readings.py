"""This module lists the ways in which the columns of a table could tell the time of each row, the likeliest first.

A reading is a source of dates, which may be absent, with a source of the time of day.
"""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcrel.formats.tabular.series import time_columns
from mcrel.formats.tabular.series.keys import TimeOptions
from mcrel.formats.tabular.series.table import Flags, Floats, Ints, SeriesTable
from mcrel.formats.tabular.series.time_columns import DAY, Stamps, filled_down, read_counts, read_stamps
from mcrel.formats.tabular.series.times_of_day import TimeOfDay, from_stamps, times_of_day
from mcrel.formats.tabular.series.titles import Role, marks_end
from mcrel.formats.tabular.stamps import NO_YEAR, as_text, parse_clock
from mcrel.model.notices import Information

_COMMON_YEAR, _LEAP_YEAR = 2001, 2000


@dataclass(frozen=True)
class Reading:
    columns: tuple[int, ...]
    midnights: Ints  # of each row's date, in seconds since 1970
    seconds: Ints  # since then
    unreadable: Flags
    offsets: Ints | None = None  # from UTC, in seconds, if every row has one
    has_year: bool = False
    is_ending: bool | None = False  # whether a time marks the end of its step; None if nothing says
    is_numbered: bool = False  # the steps of a day are counted, so that the count may run on through a clock change
    has_unit: bool = True  # False for a count of steps of unknown length
    labels: Ints | None = None  # the times as written, if they start again and the rows are taken to go on
    remarks: tuple[str, ...] = ()

    @property
    def times(self) -> Ints:
        return self.midnights + self.seconds


def dated_readings(table: SeriesTable, roles: dict[int, Role], options: TimeOptions) -> Iterator[list[Reading]]:
    """Yield each reading for every order of day and month that is in question."""
    for columns, stamps in _date_sources(table, roles, options):
        has_clock = bool(np.nan_to_num(stamps.seconds).any())
        own = from_stamps(table, columns[0], stamps, has_clock)
        dates = [filled_down(each, each[:, 1] == 0) for each in stamps.dates]
        is_new_day = np.r_[True, np.diff(dates[0], axis=0).any(axis=1)]
        parts = [] if has_clock else times_of_day(table, roles, options, columns[0], np.cumsum(is_new_day))
        repeats = len(np.unique(dates[0] @ (512, 32, 1))) < len(table)
        for part in parts:
            if repeats or not part.is_numbered:
                both = part._replace(offsets=stamps.offsets if np.isnan(part.offsets).all() else part.offsets)
                both = both._replace(unreadable=part.unreadable | stamps.unreadable)
                yield [_joined(table, roles, columns, each, both) for each in dates]
        yield [_joined(table, roles, columns, each, own) for each in dates]


def _date_sources(
    table: SeriesTable, roles: dict[int, Role], options: TimeOptions
) -> Iterator[tuple[tuple[int, ...], Stamps]]:
    for index, role in roles.items():
        if role is Role.STAMP:
            yield (index,), read_stamps(table.cells(index), options.day_first)
    first = {role: index for index, role in reversed(roles.items())}
    if Role.DAY in first and (found := _calendar_columns(table, first)):
        yield found
    for index, role in roles.items():
        if role is Role.TIME and (stamps := time_columns.stamps_from_numbers(read_counts(table, index))):
            yield (index,), stamps


def _calendar_columns(table: SeriesTable, first: dict[Role, int]) -> tuple[tuple[int, ...], Stamps] | None:
    """Read a day with its month or its year, or both. A day without either is a count, and no date."""
    columns = tuple(first[role] for role in (Role.YEAR, Role.MONTH, Role.DAY) if role in first)
    if len(columns) == 1:
        return None
    parts = {role: read_counts(table, first[role]) for role in (Role.YEAR, Role.MONTH, Role.DAY) if role in first}
    parts = {role: filled_down(numbers, np.isnan(numbers)) for role, numbers in parts.items()}
    year, month = parts.get(Role.YEAR, np.zeros(len(table))), parts.get(Role.MONTH, np.ones(len(table)))
    if not np.nanmax(np.nan_to_num(year, posinf=0), initial=0) >= 1000:  # the years are counted, or absent
        year = np.zeros(len(table))
    dates = np.nan_to_num(np.column_stack([year, month, parts[Role.DAY]]), nan=-1).clip(-1, 10_000).astype(np.int64)
    in_leap_year = np.where(dates == (NO_YEAR, -2, -2), _LEAP_YEAR, dates)
    checked = time_columns.dates_of(time_columns.midnights_of(in_leap_year))
    if Role.MONTH in first:
        fits = (checked == in_leap_year).all(axis=1)
    elif year.any():
        dates, fits = checked, checked[:, 0] == dates[:, 0]
    else:
        return None
    fits &= (dates[:, 0] >= 0) & (dates[:, 0] <= 9999)
    if not year.any() and _are_sample_days(in_leap_year[fits]):
        return None
    nothing = np.full(len(table), np.nan)
    return columns, Stamps([np.where(fits[:, None], dates, time_columns.UNREADABLE)], nothing, nothing, ~fits)


def _are_sample_days(dates: Ints) -> bool:
    """Return whether the days stand for their months or seasons, and are not meant to follow each other."""
    days = np.unique(time_columns.midnights_of(dates))
    jumps = int(np.count_nonzero(np.diff(days) > DAY))
    return jumps > 1 and 2 * len(days) * DAY < int(np.ptp(days))


def _joined(
    table: SeriesTable, roles: dict[int, Role], columns: tuple[int, ...], dates: Ints, part: TimeOfDay
) -> Reading:
    unreadable = part.unreadable | (dates[:, 1] <= 0)
    has_year = bool(2 * np.count_nonzero(dates[~unreadable, 0]) > np.count_nonzero(~unreadable))
    unreadable |= (dates[:, 0] != NO_YEAR) != has_year
    dates = dates[np.argmin(unreadable)] * unreadable[:, None] + dates * ~unreadable[:, None]
    dates = filled_down(dates, unreadable)
    is_typical = has_year and _is_typical_year(dates)
    labels = None if has_year else dates @ (0, 31 * DAY, DAY) + part.seconds
    midnights = time_columns.midnights_of(dates if has_year and not is_typical else _in_one_year(dates))
    offsets = _zone_offsets(table, roles) if np.isnan(part.offsets).all() else part.offsets
    used = tuple(dict.fromkeys((*columns, *part.columns)))
    remarks = (Information("the months come from different years, and are read as one typical year"),) * is_typical
    return Reading(
        used,
        midnights,
        _past_midnight(midnights, part.seconds),
        unreadable,
        None if np.isnan(offsets[~unreadable]).any() else np.nan_to_num(offsets).astype(np.int64),
        has_year,
        marks_end(table.titles[columns[0]]) if part.is_ending is None else part.is_ending,
        part.is_numbered,
        labels=labels,
        remarks=remarks,
    )


def _is_typical_year(dates: Ints) -> bool:
    """Return whether the months follow each other once, while the year jumps between some of them."""
    months = dates[np.r_[True, np.diff(dates[:, :2], axis=0).any(axis=1)], :2]
    years, steps = np.diff(months[:, 0]), np.diff(months[:, 1])
    return len(months) <= 13 and bool((steps % 12 == 1).all() and years[steps == 1].any())


def _in_one_year(dates: Ints) -> Ints:
    """Give the dates the year of the first, or one that fits them, and let it go on from December to January."""
    has_leap_day = bool(((dates[:, 1] == 2) & (dates[:, 2] == 29)).any())
    new_years = np.r_[0, np.cumsum(np.diff(dates[:, 1]) == -11)]
    year = int(dates[0, 0])
    if year == NO_YEAR or (has_leap_day and not calendar.isleap(year)):
        year = _LEAP_YEAR if has_leap_day else _COMMON_YEAR
        year -= int(has_leap_day and new_years[(dates[:, 1] == 2) & (dates[:, 2] == 29)][0])
    return np.column_stack([year + new_years, dates[:, 1:]])


def _past_midnight(midnights: Ints, seconds: Ints) -> Ints:
    """Correct rows that keep their date past midnight, as when the last hour of each day ends at "00:00"."""
    same_day, moves = np.r_[False, np.diff(midnights) == 0], np.r_[0, np.diff(seconds)]
    if np.count_nonzero(moves[same_day] < 0) > np.count_nonzero(moves[same_day] > 0):
        return _past_midnight(midnights[::-1], seconds[::-1])[::-1]
    wraps = same_day & (moves < -DAY // 2)
    if 2 * np.count_nonzero(wraps) < np.count_nonzero(~same_day):
        return seconds
    so_far = np.cumsum(wraps)
    mended = seconds + DAY * (so_far - filled_down(so_far, same_day))
    is_within_a_day = (mended - filled_down(mended, same_day)).max() < DAY
    is_in_order = np.diff(mended)[same_day[1:]].min() >= -time_columns.HOUR  # the repeated hour of autumn goes back
    return mended if is_within_a_day and is_in_order else seconds


def _zone_offsets(table: SeriesTable, roles: dict[int, Role]) -> Floats:
    index = next((index for index, role in roles.items() if role is Role.ZONE), None)
    if index is None:
        return np.full(len(table), np.nan)
    cells = table.cells(index)
    clocks = {cell: parse_clock(f"00:00 {as_text(cell).strip().lower()}") for cell in set(cells)}
    offsets = {cell: clock.offset_seconds if clock else None for cell, clock in clocks.items()}
    found = np.array([offsets[cell] for cell in cells], np.float64)
    return np.where(np.abs(found) <= 14 * time_columns.HOUR, found, np.nan)


def spread_evenly(reading: Reading, step_hours: float | None) -> Reading | None:
    """Spread rows that share a date over its day, or rows that share an hour over it if `step_hours` says so."""
    times = reading.times
    starts = np.flatnonzero(np.r_[True, np.diff(times) != 0])
    lengths = np.diff(np.r_[starts, len(times)])
    rows = time_columns.commonest(lengths)
    span = time_columns.HOUR if reading.seconds.any() else DAY
    is_stated = step_hours is not None and abs(step_hours * time_columns.HOUR * rows - span) < rows
    if rows == 1 or not (is_stated or (span == DAY and rows in (24, 48, 96, 288))):
        return None
    rank = np.arange(len(times)) - np.repeat(starts, lengths)
    remark = f"{rows} rows share each {'date' if span == DAY else 'hour'}, and are taken as its steps in their order"
    seconds = reading.seconds + rank * (span // rows)
    remarks = (*reading.remarks, Information(remark) if is_stated else remark)
    return replace(reading, seconds=seconds, is_numbered=True, is_ending=False, labels=None, remarks=remarks)
