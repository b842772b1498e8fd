"""This module reads the time in a table without dates, from clocks or from counts of days, hours or steps."""

from collections.abc import Iterator

import numpy as np

from mcrel.formats.tabular.series.keys import TimeOptions
from mcrel.formats.tabular.series.readings import Reading
from mcrel.formats.tabular.series.table import Flags, Floats, Ints, SeriesTable
from mcrel.formats.tabular.series.time_columns import (
    DAY,
    HOUR,
    commonest,
    distinct,
    filled_down,
    read_counts,
    whole_seconds,
)
from mcrel.formats.tabular.series.times_of_day import PERIODS_OF_A_DAY, times_of_day
from mcrel.formats.tabular.series.titles import Role, unit_seconds


def undated_readings(table: SeriesTable, roles: dict[int, Role], options: TimeOptions) -> Iterator[list[Reading]]:
    counts = {
        index: read_counts(table, index)
        for role in (Role.HOUR, Role.TIME, Role.PERIOD, Role.DAY, Role.MINUTE)
        for index in roles
        if roles[index] is role
    }
    has_minutes = {Role.HOUR, Role.MINUTE} <= set(roles.values())

    def is_daily(index: int) -> bool:
        if index not in counts or (has_minutes and roles[index] in (Role.HOUR, Role.MINUTE)):
            return True
        return _starts_daily(counts[index]) and not (options.step_hours and roles[index] is Role.PERIOD)

    daily = {index: role for index, role in roles.items() if is_daily(index)}
    has_steps_of_days = any(role in (Role.CLOCK, Role.HOUR, Role.PERIOD, Role.TIME) for role in daily.values())
    if has_steps_of_days:
        yield from _days_in_turn(table, daily, options, counts)
    for index, numbers in counts.items():
        role = roles[index]
        if role is Role.DAY and (len(counts) > 1 or has_steps_of_days or options.step_hours):
            continue
        unit = {Role.HOUR: HOUR, Role.DAY: DAY, Role.MINUTE: 60}.get(role) or unit_seconds(table.titles[index])
        if (role is Role.DAY or index not in daily) and (reading := _counter(index, numbers, unit)):
            yield [reading]


def _starts_daily(numbers: Floats) -> bool:
    """Return whether a count starts again after the hours or periods of one day."""
    known = numbers[np.isfinite(numbers)]
    ends = known[:-1][np.diff(known) < 0]
    if not len(ends) or 4 * len(ends) > len(known):
        return False
    count = commonest(ends) - min(known.min(), 1) + 1
    return count in PERIODS_OF_A_DAY or 23 < commonest(ends) < 24 or 2300 <= commonest(ends) <= 2400


def _days_in_turn(
    table: SeriesTable, roles: dict[int, Role], options: TimeOptions, counts: dict[int, Floats]
) -> Iterator[list[Reading]]:
    """A new day begins wherever the time of day goes back."""
    counted = (counts[index] for index, role in roles.items() if index in counts and role is not Role.MINUTE)
    first = next((filled_down(numbers, ~np.isfinite(numbers)) for numbers in counted), None)
    cycles = np.zeros(len(table), np.int64) if first is None else np.r_[0, np.cumsum(first[1:] < first[:-1])]
    for part in times_of_day(table, roles, options, -1, cycles):
        seconds = filled_down(part.seconds, part.unreadable)
        moves = np.diff(seconds)
        if not moves.any():
            continue
        is_reversed = np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0)
        days = np.r_[0, np.cumsum(-1 * (moves > HOUR) if is_reversed else moves < -HOUR)]
        yield [Reading(part.columns, days * DAY, seconds, part.unreadable, labels=seconds if days.any() else None)]


def _counter(index: int, numbers: Floats, unit: int | None) -> Reading | None:
    """Read a count that goes up evenly, or return None if the numbers are no count."""
    unreadable: Flags = ~np.isfinite(numbers) | (np.abs(numbers) > 1e9)
    known = numbers[~unreadable]
    counts = distinct(known)
    if len(counts) < 2:
        return None
    gaps = np.diff(counts)
    step = float(np.sort(gaps)[(len(gaps) - 1) // 2])
    is_even = np.abs(gaps - step) <= step / 4
    moves = np.diff(known)
    is_in_order = 2 * np.count_nonzero(np.abs(np.abs(moves) - step) <= step / 4) >= np.count_nonzero(moves)
    if not (is_in_order or moves.min() >= 0 or (is_even.all() and len(counts) == len(known))):
        return None
    if is_even.all():  # steps such as 0.33 and 0.34 are both a third
        step = float(np.ptp(counts)) / len(gaps)
    step_seconds = max(round(step * unit), 1) if unit else HOUR
    counted = filled_down(np.where(unreadable, known[0], numbers), unreadable) - counts[0]
    steps = np.rint(counted / step)
    seconds = whole_seconds(np.where(np.abs(counted / step - steps) <= 0.25, steps, counted / step) * step_seconds)
    labels, seconds = _through_restarts(seconds, step_seconds)
    return Reading((index,), np.zeros_like(seconds), seconds, unreadable, has_unit=bool(unit), labels=labels)


def _through_restarts(seconds: Ints, step_seconds: int) -> tuple[Ints | None, Ints]:
    """Let a count that starts again, as the hours of several years do, go on. Returns the count as it was, too."""
    moves = np.diff(seconds)
    restarts = (moves < 0) & (seconds[1:] == seconds[0])
    if not restarts.any():
        return None, seconds
    return seconds, seconds[0] + np.r_[0, np.cumsum(np.where(restarts, step_seconds, moves))]
