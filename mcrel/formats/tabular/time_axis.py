"""What the time columns of a series file say: its step, its start, and whether a row is missing."""

import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import Grid
from mcrel.formats.tabular.headers import slug
from mcrel.formats.tabular.spacing import Spacing, find_spacing
from mcrel.formats.tabular.stamps import at_clock, from_number, is_date, to_stamp
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem

_STAMP_TITLE = re.compile(r"(utc_|local_)?(date|time|date_?time|time_?stamp|snapshots?|datum|zeit)(_utc|_local)?")
_HOUR_TITLE = re.compile(r"(hours?|hr|he)(_ending|_beginning|_of_year|_of_day)?|time_(h|hours)")
_COUNTER_TITLE = re.compile(r"period|step|time_?step|interval|index|t|")
_CALENDAR_TITLES = ("year", "month", "day", "minute")


class TimeAxis(NamedTuple):
    step_hours: float | None = None
    start: datetime | None = None
    is_reversed: bool = False
    is_checked: bool = False  # a missing row would have been noticed
    clock_changes: tuple[dict[str, float], ...] = ()


class TimeOptions(NamedTuple):
    day_first: bool | None
    time_zone: ZoneInfo | None
    hour_ending: bool | None


def is_time_title(title: Any) -> bool:
    words = slug(title)
    return words in _CALENDAR_TITLES or any(p.fullmatch(words) for p in (_STAMP_TITLE, _HOUR_TITLE, _COUNTER_TITLE))


def read_time_axis(
    grid: Grid, columns: dict[int, str], rows: slice, options: TimeOptions, notices: list[str]
) -> TimeAxis:
    """`columns` holds the titles of the columns that may tell the time."""
    cells = {index: grid.column(index)[rows] for index in columns}
    titles = {index: slug(title) for index, title in columns.items()}
    places = range(len(grid))[rows]

    def first(fits: Callable[[int], Any]) -> int | None:
        return next(filter(fits, cells), None)

    def numbers(index: int | None) -> list[float] | None:
        if index is None or not all(map(numerals.is_number, cells[index])):
            return None
        mark = numerals.decimal_mark(grid, cells[index]) or "."
        return [numerals.to_number(cell, grid, mark) for cell in cells[index]]

    dated = first(lambda index: any(map(is_date, cells[index][:3])))
    serial = numbers(first(lambda index: _STAMP_TITLE.fullmatch(titles[index])))
    hour = first(lambda index: index != dated and _HOUR_TITLE.fullmatch(titles[index]))
    counter = first(lambda index: index != dated and titles[index] and _COUNTER_TITLE.fullmatch(titles[index]))
    clock = first(
        lambda index: index != dated and isinstance(cells[index][0], str | time) and ":" in str(cells[index][0])
    )
    positions = {title: index for index, title in titles.items()}
    year, month, day, minute = (numbers(positions.get(title)) for title in _CALENDAR_TITLES)
    if dated is not None:
        shown = cells[dated]
        orders = (False, True) if options.day_first is None else (options.day_first,)
        if len(orders) == 2 and re.match(r"\s*\d\d?\.", str(shown[0])):
            orders = (True,)  # dates with points are written day first everywhere
        readings = [[to_stamp(cell, order) for cell in shown] for order in orders]
    elif year and month and day:
        shown = [f"{y:.0f}-{m:02.0f}-{d:02.0f}" for y, m, d in zip(year, month, day, strict=True)]
        readings = [[to_stamp(cell, False) for cell in shown]]
    elif serial and from_number(serial[0]):
        shown, readings = serial, [[from_number(value) for value in serial]]
    elif clock is not None:
        return _from_clock(grid, places, cells[clock])
    else:
        return _from_counter(grid, places, numbers(hour) or serial or numbers(counter), hour is not None)

    ending = any(
        re.search(r"(^|_)(he|end|ending)($|_)", titles[index]) for index in (dated, hour, clock) if index is not None
    )
    if len(shown) > 1 and all(stamp is None or stamp.time() == time() for stamp in readings[0]):
        if clock is not None:
            readings = [[d and at_clock(d, c) for d, c in zip(days, cells[clock], strict=True)] for days in readings]
            shown = [f"{date} {cell}" for date, cell in zip(shown, cells[clock], strict=True)]
        elif len(set(shown)) < len(shown) and (within := numbers(hour) or numbers(counter) or serial):
            offsets = _hours_of_day(within, minute)
            readings = [[d and d + timedelta(hours=h) for d, h in zip(days, offsets, strict=True)] for days in readings]
            # The offsets already mark the beginning of each step.
            return _from_stamps(grid, places, shown, readings, options._replace(hour_ending=False), notices)
    if options.hour_ending is None and ending:
        options = options._replace(hour_ending=True)
    return _from_stamps(grid, places, shown, readings, options, notices)


def _hours_of_day(within: list[float], minutes: list[float] | None) -> list[float]:
    """Hours 0 to 23 or 1 to 24, or the periods of a day counted from 1."""
    periods = max(within) - min(min(within), 1) + 1
    per_hour = periods / 24 if periods in (48, 96, 144, 288, 1440) else 1
    first = 1 if min(within) >= 1 and max(within) != 23 else 0
    return [
        min(max((value - first) / per_hour + minute / 60, -48), 48)
        for value, minute in zip(within, minutes or [0] * len(within), strict=True)
    ]


def _from_clock(grid: Grid, places: range, cells: list[Any]) -> TimeAxis:
    """Times of day without a date."""
    stamps = [at_clock(datetime.min, cell) for cell in cells]
    minutes = [stamp.hour * 60 + stamp.minute for stamp in stamps if stamp]
    if len(minutes) < max(len(cells), 2):
        return TimeAxis()
    elapsed_hours = [0.0]
    for before, after in pairwise(minutes):
        elapsed_hours.append(elapsed_hours[-1] + (after - before) % 1440 / 60)
    return _from_counter(grid, places, elapsed_hours, True)


def _from_counter(grid: Grid, places: range, counts: list[float] | None, in_hours: bool) -> TimeAxis:
    gaps = [after - before for before, after in pairwise(counts or [])]
    if not counts or not gaps or min(gaps) < 0 or not (step := sorted(gaps)[(len(gaps) - 1) // 2]):
        return TimeAxis()  # none, or one that starts again each day
    if uneven := [position for position, gap in enumerate(gaps, 1) if abs(gap - step) > step / 4]:
        hint = "Add the missing rows, or remove the repeated ones"
        raise CaseError(
            Problem(
                f"follows {counts[at - 1]:g}, but the step is {step:g}",
                hint,
                grid.place(places[at]),
                "time",
                counts[at],
            )
            for at in uneven[:SHOWN_STEPS]
        )
    step_seconds = round((counts[-1] - counts[0]) / len(gaps) * 3600)
    return TimeAxis(step_seconds / 3600 if in_hours else None, is_checked=in_hours or step == 1)


def _from_stamps(
    grid: Grid, places: range, shown: list[Any], readings: list[list[Any]], options: TimeOptions, notices: list[str]
) -> TimeAxis:
    whole = [stamps for stamps in readings if all(stamps) and len({stamp.tzinfo is None for stamp in stamps}) == 1]
    if not whole:
        stamps = min(readings, key=lambda stamps: stamps.count(None))
        bad = [at for at, stamp in enumerate(stamps) if stamp is None]
        bad = bad or [at for at, stamp in enumerate(stamps) if (stamp.tzinfo is None) != (stamps[0].tzinfo is None)]
        hint = "Write it like 2024-01-31 13:00, and check day_first"
        raise CaseError(
            Problem("is not a date like the others", hint, grid.place(places[at]), "time", shown[at])
            for at in bad[:SHOWN_STEPS]
        )
    if len(whole) == 2 and whole[0] == whole[1]:
        whole.pop()
    if len(shown) == 1:
        return TimeAxis(start=whole[0][0] if len(whole) == 1 else None)
    ranked = sorted(
        ((find_spacing(stamps, options.time_zone), stamps) for stamps in whole), key=lambda pair: len(pair[0].breaks)
    )
    spacing, stamps = ranked[0]
    if spacing.breaks:
        raise CaseError(
            _break_problem(grid.place(places[at]), stamps, at, spacing) for at in spacing.breaks[:SHOWN_STEPS]
        )
    notices.extend(f"{grid.source}: {remark}." for remark in spacing.remarks)
    axis = TimeAxis(spacing.step / timedelta(hours=1), None, spacing.is_reversed, True)
    if len(ranked) == 2 and not ranked[1][0].breaks:
        hint = "Give --day-first or --month-first, or day_first = true or false beside the file"
        if ranked[1][0][::3] != spacing[::3]:
            raise CaseError(Problem("could be day first or month first", hint, grid.place(places[0]), "time", shown[0]))
        notices.append(f"{grid.source}: {shown[0]!r} could be day first or month first, so no date is kept. {hint}.")
        return axis
    start, end = min(stamps), max(stamps)
    ending = options.hour_ending
    if ending is None and spacing.step < timedelta(days=1) and (start - spacing.step).time() == end.time() == time():
        notices.append(
            f"{grid.source}: the stamps run from {start:%H:%M} to midnight, so each is taken to end its step."
        )
        ending = True
    local_times = np.array([stamp.replace(tzinfo=None) for stamp in stamps], "datetime64[s]")
    changes = find_clock_changes(local_times[::-1] if spacing.is_reversed else local_times, axis.step_hours or 1)
    return axis._replace(start=start - spacing.step if ending else start, clock_changes=tuple(changes))


def find_clock_changes(local_times: Any, step_hours: float) -> list[dict[str, float]]:
    shifts_hours = np.diff(local_times) / np.timedelta64(1, "h") - step_hours
    return [
        {"hour": (step + 1) * step_hours, "shift_hours": round(float(shifts_hours[step]) * 3600) / 3600}
        for step in np.flatnonzero(np.abs(shifts_hours) > 1 / 3600).tolist()
    ]


def _break_problem(place: str, stamps: list[datetime], at: int, spacing: Spacing) -> Problem:
    reason = f"follows {stamps[at - 1]}, but the step is {spacing.step / timedelta(hours=1):g} h"
    hint = "Add the missing rows or remove the repeated ones; if the clocks changed, give time_zone beside the file"
    return Problem(reason, hint, place, "time", str(stamps[at]))
