"""This module chooses among the readings of a table's time columns, and gives each row with a value its step."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcrel.formats.tabular.series.counters import undated_readings
from mcrel.formats.tabular.series.keys import TimeOptions
from mcrel.formats.tabular.series.local_clock import LocalClock, find_local_clock, zone_of_columns
from mcrel.formats.tabular.series.readings import Reading, dated_readings, spread_evenly
from mcrel.formats.tabular.series.several import series_columns, several_series
from mcrel.formats.tabular.series.spacing import Spacing, find_spacing
from mcrel.formats.tabular.series.table import Flags, Ints, SeriesTable
from mcrel.formats.tabular.series.time_columns import DAY, HOUR
from mcrel.formats.tabular.series.titles import Role
from mcrel.formats.tabular.stamps import as_text
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, listed

_ORDER_HINT = "Give --day-first or --month-first, or day_first = true or false beside the file"
_LONGEST_DAY_CYCLE = 300  # steps; a count that starts again less often runs over a year or a like period


@dataclass(frozen=True)
class TimeAxis:
    rows: Ints  # those that have a value, in the order of time
    positions: Ints  # the step of each; a step that none has is a gap
    step_hours: float | None = None  # None if the file does not tell it
    spacing: Spacing | None = None
    clock: LocalClock | None = None  # None without dates
    remarks: tuple[str, ...] = ()


def time_axis(table: SeriesTable, index: int, has_value: Flags, options: TimeOptions) -> TimeAxis:
    """Return the axis of the values in column `index`. Columns with the same blanks share it."""
    question = (index if index in table.roles else None, options, has_value.tobytes())
    if question not in table.memo:
        roles = {column: role for column, role in table.roles.items() if column != index}
        table.memo[question] = _find_axis(table, roles, has_value, options)
    return table.memo[question]


def _find_axis(table: SeriesTable, roles: dict[int, Role], has_value: Flags, options: TimeOptions) -> TimeAxis:
    readings = _readings(table, roles, options)
    spacings = _best_spacings(table, readings, has_value, options)
    if not spacings:
        return _axis_without_time(table, roles, has_value, options)
    spacing = _with_series_checked(table, spacings[0], has_value, options)
    if len(spacing.unreadable):
        hint = "Write it like 2024-01-31 13:00, and check day_first" if spacing.reading.has_year else "Correct it"
        reason = f"is not a {'date' if spacing.reading.has_year else 'time'} like the others"
        raise CaseError(
            Problem(reason, hint, table.place(row), "time", shown_time(table, spacing.reading, row))
            for row in spacing.unreadable[:SHOWN_STEPS]
        )
    if (spacing.moves != spacing.step).any() and (options.consecutive_rows or _only_changes_clock(spacing)):
        spacing = _as_consecutive(spacing, has_value)
    elif (misfits := np.flatnonzero((spacing.moves == 0) | (spacing.moves % spacing.step != 0))).size:
        raise CaseError(break_problem(table, spacing, at) for at in misfits[:SHOWN_STEPS])
    reading = spacing.reading
    remarks = [*reading.remarks, *spacing.remarks]
    is_dated = reading.has_year and not _order_is_open(table, spacings, remarks)
    has_step = reading.has_unit and bool(np.ptp(reading.times))
    clock = None
    if is_dated:
        others = (each for variants in _readings(table, roles, options) for each in variants)
        clock = find_local_clock(table, spacing, others if _has_other_stamps(roles, reading) else (), options, remarks)
    if not has_step and not options.step_hours and not _counts_rows(table, reading):
        remarks.append("the time columns give no step, so each row is taken as 1 h; see step_hours")
    positions = np.r_[0, np.cumsum(spacing.moves // spacing.step)]
    return TimeAxis(spacing.rows, positions, spacing.step / HOUR if has_step else None, spacing, clock, tuple(remarks))


def _readings(table: SeriesTable, roles: dict[int, Role], options: TimeOptions) -> Iterator[list[Reading]]:
    """A count or a clock alone is used only where there is no date, so that it cannot hide a missing day."""
    chosen = None if options.time_column is None else table.find(options.time_column, "time_column")
    if chosen is not None:
        roles = roles | {chosen: Role.TIME if roles.get(chosen, Role.OTHER) is Role.OTHER else roles[chosen]}
    for some in [roles] if chosen is None else [{chosen: roles[chosen]}, roles]:
        has_dates = False
        for variants in dated_readings(table, some, options):
            has_dates = True
            if chosen is None or chosen in variants[0].columns:
                yield variants
        if not has_dates:
            yield from (each for each in undated_readings(table, some, options) if chosen in (None, *each[0].columns))


def _best_spacings(
    table: SeriesTable, readings: Iterable[list[Reading]], has_value: Flags, options: TimeOptions
) -> list[Spacing]:
    """Return the first reading without a fault, or else the one with the fewest, in each order that fits as well."""
    best: list[Spacing] = []
    for variants in readings:
        zone = zone_of_columns(table, variants[0].columns)
        spacings = sorted((find_spacing(each, has_value, options, zone) for each in variants), key=lambda s: s.faults)
        if not best or spacings[0].faults[0] < best[0].faults[0]:
            best = [spacing for spacing in spacings if spacing.faults == spacings[0].faults]
        if not best[0].faults[0]:
            break
    return best


def _with_series_checked(table: SeriesTable, spacing: Spacing, has_value: Flags, options: TimeOptions) -> Spacing:
    """Refuse rows that share their times because they belong to several series, or else try to spread them."""
    reading = spacing.reading
    if (spacing.moves == 0).any():
        if columns := series_columns(table, reading.times, spacing.rows, reading.columns):
            raise several_series(table, columns)
        unused = {role for index, role in table.roles.items() if index not in reading.columns}
        if not unused & {Role.CLOCK, Role.UNREADABLE} and (spread := spread_evenly(reading, options.step_hours)):
            return min(spacing, find_spacing(spread, has_value, options, None), key=lambda each: each.faults)
        return spacing
    if reading.labels is None or options.consecutive_rows:
        return spacing
    if not (columns := series_columns(table, reading.labels, spacing.rows, reading.columns)):
        return spacing
    if len(np.unique(reading.labels)) > _LONGEST_DAY_CYCLE:
        raise several_series(table, columns)
    names = listed([repr(table.label(index)) for index in columns])
    remark = f"the time starts again for each {names}, and all the rows are taken as one series; see where"
    return replace(spacing, remarks=(*spacing.remarks, remark))


def _only_changes_clock(spacing: Spacing) -> bool:
    """Return whether hours without dates skip one and repeat one in each year, as a local clock does."""
    errors = spacing.moves - spacing.step
    years = int(np.ptp(spacing.instants)) // (365 * DAY) + 1
    is_few = np.count_nonzero(errors > 0) <= years and len(errors) * spacing.step > 150 * DAY
    return bool(not spacing.reading.has_year and is_few and errors.sum() == 0 and errors.max() == HOUR)


def _as_consecutive(spacing: Spacing, has_value: Flags) -> Spacing:
    """Close every gap in the times. A row without a value is still a step."""
    breaks, step = int(np.count_nonzero(spacing.moves != spacing.step)), spacing.step
    times = spacing.reading.times
    order = np.argsort(spacing.rows) if (spacing.moves == 0).any() else np.arange(len(spacing.rows))
    rows, instants = spacing.rows[order], spacing.instants[order]
    blanks = np.unique(times[~has_value & ~spacing.reading.unreadable])
    between = np.searchsorted(blanks, times[rows[1:]]) - np.searchsorted(blanks, times[rows[:-1]], side="right")
    steps = np.minimum(np.diff(instants) // step, between + 1).clip(min=1)
    remark = f"the rows are taken as consecutive, although their times jump in {breaks} places"
    remarks = [each for each in spacing.remarks if "sorted" not in each or (np.diff(rows) < 0).any()]
    return replace(spacing, rows=rows, instants=instants, moves=steps * step, remarks=(*remarks, remark))


def _order_is_open(table: SeriesTable, spacings: list[Spacing], remarks: list[str]) -> bool:
    """Return whether day first and month first fit equally well. It is an error if they give different series."""
    if len(spacings) == 1:
        return False
    first, second = spacings
    shown = shown_time(table, first.reading, 0)
    if first.step != second.step or not np.array_equal(first.rows, second.rows):
        raise CaseError(Problem("could be day first or month first", _ORDER_HINT, table.place(0), "time", shown))
    remarks.append(f"{shown!r} could be day first or month first, so no date is kept. {_ORDER_HINT}")
    return True


def _has_other_stamps(roles: dict[int, Role], reading: Reading) -> bool:
    return any(role is Role.STAMP and index not in reading.columns for index, role in roles.items())


def _counts_rows(table: SeriesTable, reading: Reading) -> bool:
    """Return whether the only time column is 1, 2, 3 and so on, for which steps of 1 h need no notice."""
    numbers = [as_text(cell).strip().removesuffix(".0") for cell in table.cells(reading.columns[0])[:2]]
    if len(numbers) < 2:
        return True
    return reading.labels is None and all(map(str.isdecimal, numbers)) and int(numbers[1]) == int(numbers[0]) + 1


def _axis_without_time(table: SeriesTable, roles: dict[int, Role], has_value: Flags, options: TimeOptions) -> TimeAxis:
    remarks: list[str] = []
    if unreadable := [index for index, role in roles.items() if role is Role.UNREADABLE]:
        if not (options.consecutive_rows or options.step_hours):
            hint = "Write it like 2024-01-31 13:00; or, if no row is missing, give step_hours beside the file"
            title, cell = table.label(unreadable[0]), table.cells(unreadable[0])[0]
            raise CaseError(Problem("looks like a time, but cannot be read", hint, table.place(0), title, cell))
        remarks.append(f"the times of {table.label(unreadable[0])!r} cannot be read, so no missing row is noticed")
    if roles and not options.step_hours:
        remarks.append("the time columns give no step, so each row is taken as 1 h; see step_hours")
    rows = np.flatnonzero(has_value)
    lines = table.row_numbers - (table.header_number or table.row_numbers[0] - 1) - 1
    blank_lines = table.grid.blank_lines(int(table.row_numbers[0] - lines[0]), int(table.row_numbers[-1]))
    if not blank_lines:
        return TimeAxis(rows, rows, remarks=tuple(remarks))
    # In a single column a blank row is an empty cell, unless the values make whole days only without it.
    is_spacing = len(table) % 24 == 0 and len(blank_lines) % 24 != 0
    if len(table.value_columns()) == 1 and not roles and not is_spacing:
        return TimeAxis(rows, rows + np.searchsorted(blank_lines, table.row_numbers[rows]), remarks=tuple(remarks))
    remarks.append(Information(f"blank rows are passed over, the first at row {blank_lines[0]}"))
    return TimeAxis(rows, rows, remarks=tuple(remarks))


def shown_time(table: SeriesTable, reading: Reading, row: int) -> str:
    """Return the time of a row as the file has it."""
    return " ".join(as_text(table.cells(index)[row]).strip() for index in reading.columns).strip()


def break_problem(table: SeriesTable, spacing: Spacing, at: int, hint: str = "") -> Problem:
    """Describe the row that does not follow number `at` of the sorted rows by one step."""
    reading, before, row = spacing.reading, spacing.rows[at], spacing.rows[at + 1]
    step = f"the step is {spacing.step / HOUR:g} h" if reading.has_unit else "that is not one step"
    reason = f"follows {shown_time(table, reading, before)!r}, but {step}"
    if spacing.moves[at] == 0:
        reason = f"is the time of row {table.row_numbers[before]} again"
        hint = "Remove the repeated rows, or give consecutive_rows = true to keep them all"
        sharing = len(spacing.rows) / (np.count_nonzero(spacing.moves) + 1)
        if sharing > 1.9:
            hours = spacing.step / HOUR / round(sharing)
            hint = f"Remove the repeated rows, or pick some with where; if each is a step, give step_hours = {hours:g}"
    hint = hint or "Give all the rows one step"
    if reading.has_year and spacing.zone is None and spacing.moves[at] in (0, spacing.step + HOUR):
        hint += "; if the clocks changed, give time_zone beside the file"
    return Problem(reason, hint, table.place(row), "time", shown_time(table, reading, row))
