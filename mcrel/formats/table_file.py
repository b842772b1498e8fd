"""This module reads a table of a case from a CSV file, a sheet or a DataFrame."""

import math
import os
import re
import typing
from collections.abc import Collection, Mapping
from datetime import date, time
from functools import cache
from typing import Any

from mcrel.formats.files import tidy
from mcrel.formats.limits import MAX_TABLE_BYTES
from mcrel.formats.tabular import numerals, unit_lists
from mcrel.formats.tabular.cells import MIXED_KEYS, to_list, to_mixed
from mcrel.formats.tabular.columns import Layout, find_layout
from mcrel.formats.tabular.grid import Grid, Percent, Uncalculated, frame_grid, is_empty
from mcrel.formats.tabular.headers import TOTAL, Meaning, is_share, meaning
from mcrel.formats.tabular.opening import open_grid
from mcrel.formats.tabular.selecting import label_of
from mcrel.formats.tabular.table_keys import TableKeys
from mcrel.model.components import TABLES
from mcrel.model.limits import MAX_COMPONENTS
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places, problem_from
from mcrel.model.record import Record, parse
from mcrel.model.tables import Folder, SourceTable

_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")


def read_table(
    table: str, data: Any, source: str, folder: Folder, notices: list[str], needed: Collection[str]
) -> SourceTable:
    """`data` is a path, the keys of `TableKeys`, or a DataFrame."""
    return read_rows(TABLES[table], table, data, source, folder, notices, needed)


def read_rows(
    kind: type[Record],
    table: str,
    data: Any,
    source: str,
    folder: Folder,
    notices: list[str],
    needed: Collection[str] = (),
) -> SourceTable:
    place = join_places(source, table)
    if hasattr(data, "columns"):
        if not len(data):
            return SourceTable([], source)
        rows = rows_of_grid(kind, frame_grid(_with_names(data), place), TableKeys(file=""), needed, notices)
        return SourceTable(rows.rows, source, rows.row_numbers, rows.unreadable)
    problems: list[Problem] = []
    keys = parse(TableKeys, {"file": data} if isinstance(data, str | os.PathLike) else data, place, problems)
    problems += keys.unknown_keys(key_types(kind), place) if keys else ()
    if keys is None or problems:
        raise CaseError(problems)
    return rows_of_grid(kind, open_grid(keys, folder, MAX_TABLE_BYTES, place, table, notices), keys, needed, notices)


def _with_names(frame: Any) -> Any:
    """The index names the rows, unless a column does."""
    if len(frame) > MAX_COMPONENTS:
        raise CaseError(Problem(f"a DataFrame has more than the limit of {MAX_COMPONENTS:,} rows", "Merge some"))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind == "O" and not any(
        meaning(title, ["name", "kind"]) == ("name", 1, False) for title in frame
    ):
        frame = frame.rename_axis("name").reset_index()
    return frame


@cache
def key_types(kind: type[Record]) -> dict[str, type]:
    """Return float, tuple or str for each key."""

    def leaves(annotation: Any) -> set[Any]:
        return {typing.get_origin(annotation) or annotation}.union(*map(leaves, _inner(annotation)))

    types: dict[str, type] = {}
    for key, field in zip(kind.keys_allowed(), kind.model_fields.values(), strict=True):
        found = leaves(field.annotation)
        types[key] = tuple if tuple in found else float if found & {int, float} else str
    return types


def _inner(annotation: Any) -> tuple[Any, ...]:
    arguments = typing.get_args(annotation)
    return arguments[:1] if typing.get_origin(annotation) is typing.Annotated else arguments


def table_layout(
    kind: type[Record], grid: Grid, keys: TableKeys, needed: Collection[str], notices: list[str]
) -> Layout:
    if len(grid) > MAX_COMPONENTS:
        raise CaseError(Problem(f"has more than the limit of {MAX_COMPONENTS:,} rows", "Merge some", grid.source))
    required = [field.alias or key for key, field in kind.model_fields.items() if field.is_required()]
    return find_layout(grid, key_types(kind), {*required, *needed}, keys, notices)


def rows_of_grid(
    kind: type[Record], grid: Grid, keys: TableKeys, needed: Collection[str], notices: list[str]
) -> SourceTable:
    layout = table_layout(kind, grid, keys, needed, notices)
    numbers = [grid.row_numbers[row] for row in layout.rows]
    rows, unreadable = _read_cells(grid, layout, key_types(kind), notices)
    numeric_keys = [key for key in layout.columns if key_types(kind)[key] is float]
    if not rows:
        notices.append(f"{grid.source}: has a header but no rows.")
    elif _ends_in_totals(rows, numeric_keys, grid.row(layout.rows[-1])[0]):
        notices.append(Information(f"{grid.place(layout.rows[-1])}: passed over as a row of totals."))
        rows, numbers = rows[:-1], numbers[:-1]
    for number, row in zip(numbers, rows, strict=True):
        if len(rows) > 1 and grid.row_numbers[0] and TOTAL.fullmatch(str(row.get("name"))):
            reason = "looks like a row of totals, but is not the sum of the rows above"
            unreadable.setdefault(number, []).append(Problem(reason, "Delete or rename it", "", "name", row["name"]))
    table = SourceTable([keys.defaults | row for row in rows], grid.source, numbers, unreadable)
    return unit_lists.as_published(table, kind, layout, notices)


def _read_cells(
    grid: Grid, layout: Layout, types: dict[str, type], notices: list[str]
) -> tuple[list[dict[str, Any]], dict[int, list[Problem]]]:
    """Return the rows, and the cells that could not be read by the number of their row."""
    cells = {column.meaning: _joined_cells(grid, layout, column.indices) for column in layout.columns.values()}
    numeric = [column for column in cells if types[column.key] is float or column.key in MIXED_KEYS]
    mark = numerals.decimal_mark(grid, (cell for column in numeric for cell in cells[column]), notices)
    numbers = [grid.row_numbers[row] for row in layout.rows]
    rows: list[dict[str, Any]] = [{} for _ in numbers]
    unreadable: dict[int, list[Problem]] = {}
    for column, values in cells.items():
        skipped = []
        markers = _markers(column.key, types[column.key])
        for number, row, cell in zip(numbers, rows, values, strict=True):
            if is_empty(cell):
                continue
            if str(cell).strip().casefold() in markers:
                skipped.append(f"{cell.strip()!r} in row {number}")
                continue
            try:
                row[column.key] = cell_value(cell, column, types[column.key], grid, mark)
            except ValueError as error:
                unreadable.setdefault(number, []).append(problem_from(error, "", column.key, cell))
        if skipped:
            notices.append(f"{grid.source}: {column.key} is taken as not given in {len(skipped)} rows ({skipped[0]}).")
        if column.factor == numerals.PERCENT and _look_like_shares(values, [row.get(column.key) for row in rows]):
            notices.append(f"{grid.source}: {column.key} is headed as per cent, and all its values are below 1 %.")
    return rows, unreadable


def _joined_cells(grid: Grid, layout: Layout, indices: tuple[int, ...]) -> list[Any]:
    columns = [layout.cells(grid, index) for index in indices]
    if len(columns) == 1:
        return columns[0]
    return [" ".join(filter(None, map(label_of, cells))) for cells in zip(*columns, strict=True)]


def _look_like_shares(cells: list[Any], values: list[Any]) -> bool:
    """Notice values such as 0.86 under "Efficiency (%)". A cell with its own percent sign leaves no doubt."""
    has_signs = any(isinstance(cell, Percent) or "%" in str(cell) for cell in cells)
    return not has_signs and 0 < max(filter(None, values), default=0) < numerals.PERCENT


def _markers(key: str, kind: type) -> frozenset[str]:
    """Return what stands for "not given" in a column. "NA" may be a name."""
    if kind is not str:
        return numerals.NOT_APPLICABLE
    return frozenset(("-", "–", "—", "n/a") if key.endswith(("profile", "distribution")) else ())


def cell_value(cell: Any, column: Meaning, kind: type, grid: Grid, mark: str | None) -> Any:
    def number(cell: Any) -> float:
        value = numerals.to_number(cell, grid, mark)
        if isinstance(value, Percent) and not is_share(column.key):
            raise ValueError("is a percentage, but this key is not a share. Write it in the key's unit")
        return float(numerals.scaled(value, column.factor))

    if column.key == "islanding_hours" and str(cell).strip().lower() == "inf":  # the one key that may be infinite
        return float("inf")
    is_mixed = column.key in MIXED_KEYS
    if numerals.is_number(cell) if is_mixed else kind is float:
        return number(cell)
    if isinstance(cell, Uncalculated):
        raise ValueError(numerals.UNCALCULATED)
    if isinstance(cell, date | time):
        raise ValueError("has been turned into a date. Format the cell as text and type it again")
    if not isinstance(cell, str):
        return [cell] if kind is tuple and isinstance(cell, int | float) else cell
    text = tidy(cell).strip()
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is a spreadsheet error. Mend its formula")
    if is_mixed:
        return to_mixed(column.key, text, number)
    if kind is tuple:
        return to_list(column.key, text, lambda part: numerals.to_number(part, grid, mark))
    return re.sub(r"^(\d+),0+$", r"\1", text) if mark != "." else text


def _ends_in_totals(rows: list[dict[str, Any]], numeric_keys: list[str], first_cell: Any) -> bool:
    if len(rows) < 2 or not any(TOTAL.fullmatch(str(label).strip()) for label in (rows[-1].get("name"), first_cell)):
        return False

    def sums(key: str) -> tuple[float, float]:
        return sum(row.get(key, 0) for row in rows[:-1]), sum(_weighted(row, key) for row in rows[:-1])

    return any(
        math.isclose(rows[-1][key], total, rel_tol=1e-3)
        for key in numeric_keys
        if rows[-1].get(key)
        for total in sums(key)
    )


def _weighted(row: Mapping[str, Any], key: str) -> float:
    return row.get(key, 0) * row.get("count", 1)
