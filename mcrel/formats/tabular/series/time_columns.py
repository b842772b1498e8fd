"""This module reads whole columns of dates, clocks and counts as arrays. Each distinct date and
clock is parsed once.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.series.roles import COUNT
from mcrel.formats.tabular.series.table import Flags, Floats, Ints, SeriesTable
from mcrel.formats.tabular.stamps import MONTHS, Clock, as_text, parse_clock, parse_date, split_stamp

HOUR, DAY = 3600, 86_400  # in seconds, the unit of all times in this package
BLANK, UNREADABLE = (0, 0, 0), (0, -1, 0)  # in place of a year, a month and a day
_SERIAL_DAYS = (10_000, 110_000)  # 1927 to 2201, counted from 30 December 1899
_SERIAL_DAY_OF_1970 = 25_569
_UNIX_SECONDS = (1e8, 1e10)
_MAX_OFFSET = 14 * HOUR
_JITTER_SECONDS = 5


class Stamps(NamedTuple):
    dates: list[Ints]  # [row, (year, month, day)] for each order of day and month that is in question
    seconds: Floats  # since midnight; NaN where the cell has no clock
    offsets: Floats  # from UTC, in seconds; NaN where the cell has none
    unreadable: Flags  # whether its clock is so
    is_interval: bool = False


class _SplitCells(NamedTuple):
    dates: list[str]  # the distinct ones
    clocks: list[str]
    date_of_row: list[int]
    clock_of_row: list[int]
    intervals: int


def _split_cells(cells: Sequence[Any]) -> _SplitCells:
    """A cell that has the date of the one above and a clock that was seen before is not parsed again."""
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    endings: dict[str, int] = {}  # the clock of each text that has followed a date
    date_of_row, clock_of_row, intervals = [], [], 0
    opening, date_code = "", dates.setdefault("", 0)
    for cell in cells:
        text = cell if isinstance(cell, str) else as_text(cell)
        clock_code = endings.get(text[len(opening) :]) if text.startswith(opening) else None
        if clock_code is None:
            date, clock, is_interval = split_stamp(text)
            date_code, clock_code = dates.setdefault(date, len(dates)), clocks.setdefault(clock, len(clocks))
            intervals += is_interval
            opening = "\0"  # no cell begins so
            if not is_interval and text.lower().endswith(clock):
                opening = text[: len(text) - len(clock)]
                endings[text[len(opening) :]] = clock_code
        date_of_row.append(date_code)
        clock_of_row.append(clock_code)
    return _SplitCells(list(dates), list(clocks), date_of_row, clock_of_row, intervals)


def read_stamps(cells: Sequence[Any], day_first: bool | None) -> Stamps:
    date_texts, clock_texts, date_of, clock_of, intervals = _split_cells(cells)
    clocks = [parse_clock(text) for text in clock_texts]
    has_ends = _suffixes_are_ends([clock for clock in clocks if clock])
    seconds = np.array([clock.seconds if clock else np.nan for clock in clocks])
    offsets = np.array([clock.offset_seconds if clock and not has_ends else None for clock in clocks], np.float64)
    unreadable = np.array([bool(text) for text in clock_texts]) & np.isnan(seconds) | (np.abs(offsets) > _MAX_OFFSET)
    rows = np.array(clock_of)
    dates = [table[date_of] for table in _date_tables(date_texts, day_first)]
    return Stamps(dates, seconds[rows], offsets[rows], unreadable[rows], has_ends or 2 * intervals > len(cells))


def _suffixes_are_ends(clocks: list[Clock]) -> bool:
    """Tell "00:00-01:00" as an interval from the same text as an offset, which would not move with the clock."""
    ends = [(clock.seconds, clock.suffix_seconds) for clock in clocks if clock.suffix_seconds is not None]
    lengths = {(end - start) % DAY for start, end in ends}
    return len({end for _, end in ends}) > len(lengths)


def _date_tables(texts: list[str], day_first: bool | None) -> list[Ints]:
    if day_first is None and re.match(r"\d\d?\.", next(filter(None, texts), "")):
        day_first = True  # dates with points are written day first everywhere
    tables = [
        np.array([(parse_date(text, order) or UNREADABLE) if text else BLANK for text in texts], np.int64)
        for order in ((False, True) if day_first is None else (day_first,))
    ]
    return tables[:1] if np.array_equal(tables[0], tables[-1]) else tables


def read_counts(table: SeriesTable, index: int) -> Floats:
    """Return a column's numbers, also from "HE07" or "March". A blank is NaN, and anything else is infinite."""
    cells = table.cells(index)
    try:
        return np.array(cells, np.float64)
    except (TypeError, ValueError, OverflowError):
        texts = set(cells)
    mark = numerals.decimal_mark(table.grid, texts) or "."

    def number(cell: Any) -> float:
        text = as_text(cell).strip().lower()
        try:
            return numerals.to_number(cell, table.grid, mark) if text else np.nan
        except ValueError:
            return int(count[1]) if (count := COUNT.fullmatch(text)) else MONTHS.get(text.rstrip("."), np.inf)

    numbers = {cell: number(cell) for cell in texts}
    return np.array([numbers[cell] for cell in cells], np.float64)


def stamps_from_numbers(numbers: Floats) -> Stamps | None:
    """Read a spreadsheet's serial days, or Unix time in seconds or milliseconds. Other numbers give None."""
    first, offsets = next(iter(numbers[np.isfinite(numbers)]), 0), np.full(len(numbers), np.nan)
    if _SERIAL_DAYS[0] <= first <= _SERIAL_DAYS[1]:
        times = np.rint((np.clip(numbers, 0, 1e7) - _SERIAL_DAY_OF_1970) * 1440) * 60
        fits = (numbers >= _SERIAL_DAYS[0]) & (numbers <= _SERIAL_DAYS[1])
    else:
        times, offsets = numbers / 1000 if first > _UNIX_SECONDS[1] else numbers, np.zeros(len(numbers))
        fits = (times >= _UNIX_SECONDS[0]) & (times <= _UNIX_SECONDS[1])
    if 2 * fits.sum() <= np.isfinite(numbers).sum():
        return None
    days, seconds = np.divmod(np.where(fits, times, 0), DAY)
    dates = np.where(fits[:, None], dates_of(days.astype(np.int64) * DAY), np.array(BLANK))
    return Stamps([dates], np.where(fits, seconds, np.nan), offsets, ~fits & ~np.isnan(numbers))


def dates_of(times: Ints) -> Ints:
    """Return [row, (year, month, day)] of times in seconds since 1970."""
    days = (times // DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    return np.column_stack([years + 1970, month + 1, (days - months).astype(np.int64) + 1])


def midnights_of(dates: Ints) -> Ints:
    """Return the seconds since 1970 at which the dates begin."""
    months = ((dates[:, 0] - 1970) * 12 + dates[:, 1] - 1).astype("datetime64[M]")
    return (months.astype("datetime64[D]").astype(np.int64) + dates[:, 2] - 1) * DAY


def filled_down(values: Any, is_blank: Flags) -> Any:
    """Return the values with each blank replaced by the one above it."""
    return values[np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(values))))]


def whole_seconds(seconds: Floats) -> Ints:
    """Round to seconds, or to minutes if the stamps scatter a little around them, as those of spreadsheets do."""
    seconds = np.nan_to_num(seconds, nan=0.0, posinf=0.0, neginf=0.0).clip(-1e12, 1e12)
    minutes = np.rint(seconds / 60) * 60
    errors = seconds - minutes
    is_jitter = np.ptp(errors) > 0 and np.abs(errors).max() <= _JITTER_SECONDS and np.ptp(minutes) > 0
    return np.rint(minutes if is_jitter else seconds).astype(np.int64)


def commonest(values: Any) -> Any:
    """Return the value that occurs most often, and the least of them on a tie."""
    found, counts = np.unique(values, return_counts=True)
    return found[counts.argmax()].item()


def distinct(values: Any) -> Any:
    """Return the values in order, each once. For times, which are mostly in order, `np.unique` is far slower."""
    ordered = np.sort(values, kind="stable")
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]][: len(ordered)]]
