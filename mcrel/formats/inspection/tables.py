"""This module inspects a table of components."""

from typing import Any

from mcrel.formats.inspection.report import Inspection
from mcrel.formats.table_file import rows_of_grid, table_layout
from mcrel.formats.tabular.columns import Layout, MissingColumns
from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.table_keys import TableKeys
from mcrel.model.components import TABLES
from mcrel.model.problems import CaseError, Problem
from mcrel.model.tables import SourceTable, parse_rows

_USUAL_TABLES = ("generators", "lines", "storage", "loads")
_RATINGS = ("capacity_mw", "peak_mw", "power_mw", "energy_mwh")
_SHOWN_PROBLEMS = 10


def _layout(table: str, grid: Grid, given: dict[str, Any]) -> tuple[dict[str, Any], Layout]:
    """Return the keys with the likely columns added where some are missing, and the layout that they give."""
    try:
        return given, table_layout(TABLES[table], grid, TableKeys(**given), (), [])
    except MissingColumns as error:
        given = given | {"columns": error.likely | given.get("columns", {})}
        return given, table_layout(TABLES[table], grid, TableKeys(**given), (), [])


def likely_table(grid: Grid, given: dict[str, Any], *, is_sure: bool = False) -> str | None:
    """Return the table of a case for which the file fills the most keys. With `is_sure`, no header is guessed."""
    scores: dict[str, float] = {}
    for table in dict.fromkeys((*_USUAL_TABLES, *TABLES)):
        try:
            keys, layout = _layout(table, grid, given)
        except CaseError:
            continue
        if is_sure and keys is not given:
            continue
        cells = (layout.cells(grid, column.indices[0]) for column in layout.columns.values())
        filled = sum(2 * sum(map(is_empty, column)) < len(column) for column in cells)
        scores[table] = filled - 0.6 * len(keys.get("columns", {})) - 1.5 * (table not in _USUAL_TABLES)
    return max((table for table in scores if scores[table] > 0), key=lambda table: scores[table], default=None)


def inspect_table(table: str, grid: Grid, given: dict[str, Any], notices: list[str]) -> Inspection:
    """`given` holds the keys of a table from a file, which are valid."""
    try:
        keys, layout = _layout(table, grid, given)
    except MissingColumns as error:
        sections = _sections(table, given | {"columns": error.likely | given.get("columns", {})})
        return Inspection(
            given["file"], table, "not known", problems=tuple(map(str, error.problems)), sections=sections
        )
    if keys is not given:
        notices.append("The columns below are a guess. Check them, and that their units are those of the keys.")
    problems: list[Problem] = []
    try:
        source = rows_of_grid(TABLES[table], grid, TableKeys(**keys), (), notices)
    except CaseError as error:
        source, problems = SourceTable([]), list(error.problems)
    parse_rows(TABLES[table], table, source, problems)
    totals = {
        key: sum(row[key] * row.get("count", 1) for row in source.rows if isinstance(row.get(key), int | float))
        for key in _RATINGS
        if key in layout.columns
    }
    numbers = source.row_numbers or [grid.row_numbers[row] for row in layout.rows] or [0]
    return Inspection(
        given["file"],
        table,
        f"a row for each component, in rows {numbers[0]} to {numbers[-1]}",
        columns={key: layout.title_of(key) for key in layout.columns},
        totals={"rows": len(source.rows or layout.rows), **totals},
        problems=tuple(map(str, problems[:_SHOWN_PROBLEMS])),
        notices=tuple(dict.fromkeys(notices)),
        sections=_sections(table, keys),
    )


def _sections(table: str, keys: dict[str, Any]) -> dict[str, dict[str, Any]]:
    inner = {f"{table}.{key}": value for key, value in keys.items() if isinstance(value, dict) and value}
    return {table: {key: value for key, value in keys.items() if not isinstance(value, dict)}, **inner}
