"""A chronology from a column of a CSV file or sheet."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.tabular.grid import Grid
from mcrel.formats.tabular.opening import FileKeys, open_grid
from mcrel.formats.tabular.series import SeriesTable
from mcrel.formats.tabular.time_axis import TimeAxis, TimeOptions, read_time_axis
from mcrel.model.clock_changes import ClockChange
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import Name, Number, Positive, parse
from mcrel.model.tables import Folder


class ProfileFileKeys(FileKeys):
    column: Name | None = None
    step_hours: Positive | None = None
    start: datetime | None = None
    utc_offset_hours: Number | None = None
    clock_changes: tuple[ClockChange, ...] = ()
    time_column: Name | None = None
    day_first: bool | None = None
    time_zone: ZoneInfo | None = None
    hour_ending: bool | None = None


def read_profile(
    data: Mapping[str, Any], place: str, folder: Folder, notices: list[str], *, signed: bool = False
) -> dict[str, Any]:
    """The keys of a `Chronology`. With `signed` it is the input of a curve, and may be negative."""
    problems: list[Problem] = []
    keys = parse(ProfileFileKeys, data, place, problems)
    if keys is None:
        raise CaseError(problems)
    grid = open_grid(keys, folder, MAX_SERIES_BYTES, place, "profiles", notices)
    table = series_table(grid, keys.column, notices)
    index = table.find(keys.column)
    try:
        values = table.values(index, factor=table.factor(index), signed=signed)
    except CaseError as error:
        problems += error.problems
    try:
        axis = _time_axis(table, index, keys, folder, notices)
    except CaseError as error:
        problems += error.problems
    if problems:
        raise CaseError(problems)
    if table.factor(index) != 1:
        notices.append(f"{grid.source}: {table.titles[index]!r} is multiplied by {table.factor(index)} for its unit.")
    if keys.step_hours and axis.step_hours and not math.isclose(keys.step_hours, axis.step_hours, rel_tol=1e-3):
        reason = f"disagrees with the step of {axis.step_hours:g} h in {grid.source}"
        raise CaseError(Problem(reason, "Remove it", place, "step_hours", keys.step_hours))
    step_hours = axis.step_hours or keys.step_hours or 1.0
    if doubt := table.unit_doubt(index, step_hours):
        notices.append(doubt)
    return {
        "values": values[::-1] if axis.is_reversed else values,
        "step_hours": step_hours,
        "start": keys.start or axis.start,
        "utc_offset_hours": keys.utc_offset_hours,
        "clock_changes": keys.clock_changes or (() if keys.start else axis.clock_changes),
    }


def series_table(grid: Grid, wanted: str | None, notices: list[str]) -> SeriesTable:
    known = grid.memo.get(SeriesTable)
    if known is None or (wanted is not None and wanted not in known.titles):
        grid.memo.clear()
        grid.memo[SeriesTable] = SeriesTable(grid, wanted, notices)
    return grid.memo[SeriesTable]


def _time_axis(table: SeriesTable, index: int, keys: ProfileFileKeys, folder: Folder, notices: list[str]) -> TimeAxis:
    grid = table.grid
    columns = {column: title for column, title in table.time_columns.items() if column != index}
    if keys.time_column is not None:
        chosen = table.find(keys.time_column, "time_column")
        columns = {chosen: columns.get(chosen) or "time"}
    options = TimeOptions(
        folder.day_first if keys.day_first is None else keys.day_first, keys.time_zone, keys.hour_ending
    )
    question = (tuple(columns), options)
    if question not in grid.memo:
        axis = read_time_axis(grid, columns, table.rows, options, notices)
        if not axis.is_checked and (blanks := table.blank_rows()):
            # In a single column a blank row is an empty cell, unless the values make whole days only without it.
            steps = table.rows.stop - table.rows.start
            is_spacing = steps % 24 == 0 and len(blanks) % 24 != 0
            if len(table.value_columns()) == 1 and not columns and not is_spacing:
                hint = "Give a number for every step, or delete the row if it is not a step"
                raise CaseError(
                    Problem("is blank, so a value is missing", hint, join_places(grid.source, f"row {number}"))
                    for number in blanks[:SHOWN_STEPS]
                )
            notices.append(f"{grid.source}: blank rows are passed over, the first at row {blanks[0]}.")
        if columns and not axis.is_checked and not keys.step_hours:
            notices.append(
                f"{grid.source}: the time columns give no step, so each row is taken as 1 h; see step_hours."
            )
        grid.memo[question] = axis
    return grid.memo[question]
