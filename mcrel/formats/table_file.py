"""A table of a case from a CSV file, a sheet or a DataFrame."""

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
from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.cells import to_list
from mcrel.formats.tabular.columns import find_layout
from mcrel.formats.tabular.grid import Grid, Percent, Uncalculated, frame_grid, is_empty
from mcrel.formats.tabular.headers import TOTAL, Meaning, is_share, meaning
from mcrel.formats.tabular.opening import FileKeys, open_grid
from mcrel.model.components import TABLES
from mcrel.model.limits import MAX_COMPONENTS
from mcrel.model.problems import CaseError, Problem, join_places, problem_from
from mcrel.model.record import Record, parse
from mcrel.model.tables import Folder, SourceTable

_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")


def read_table(
    table: str, data: Any, source: str, folder: Folder, notices: list[str], needed: Collection[str]
) -> SourceTable:
    """`data` is a path, `{file, sheet, encoding, decimal}` or a DataFrame."""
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
        rows = _rows(kind, frame_grid(_with_names(data), place), needed, notices)
        return SourceTable(rows.rows, source, rows.row_numbers, rows.unreadable)
    problems: list[Problem] = []
    keys = parse(FileKeys, {"file": data} if isinstance(data, str | os.PathLike) else data, place, problems)
    if keys is None:
        raise CaseError(problems)
    return _rows(kind, open_grid(keys, folder, MAX_TABLE_BYTES, place, table, notices), needed, notices)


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
    """float, tuple or str for each key."""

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


def _rows(kind: type[Record], grid: Grid, needed: Collection[str], notices: list[str]) -> SourceTable:
    if len(grid) > MAX_COMPONENTS:
        raise CaseError(Problem(f"has more than the limit of {MAX_COMPONENTS:,} rows", "Merge some", grid.source))
    types = key_types(kind)
    required = [key for key, field in kind.model_fields.items() if field.is_required()]
    first_row, columns = find_layout(grid, types, {*required, *needed}, notices)
    cells = {column: grid.column(index)[first_row:] for index, column in columns.items()}
    numeric = [column for column in cells if types[column.key] is float]
    mark = numerals.decimal_mark(grid, (cell for column in numeric for cell in cells[column]), notices)
    numbers = grid.row_numbers[first_row:]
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
    if not rows:
        notices.append(f"{grid.source}: has a header but no rows.")
    if _ends_in_totals(rows, [column.key for column in numeric], grid.column(0)[-1]):
        notices.append(f"{grid.place(-1)}: passed over as a row of totals.")
        rows, numbers = rows[:-1], numbers[:-1]
    for number, row in zip(numbers, rows, strict=True):
        if len(rows) > 1 and grid.row_numbers[0] and TOTAL.fullmatch(str(row.get("name"))):
            reason = "looks like a row of totals, but is not the sum of the rows above"
            unreadable.setdefault(number, []).append(Problem(reason, "Delete or rename it", "", "name", row["name"]))
    return SourceTable(rows, grid.source, numbers, unreadable)


def _look_like_shares(cells: list[Any], values: list[Any]) -> bool:
    """Such as 0.86 under "Efficiency (%)". A cell with its own percent sign leaves no doubt."""
    has_signs = any(isinstance(cell, Percent) or "%" in str(cell) for cell in cells)
    return not has_signs and 0 < max(filter(None, values), default=0) < numerals.PERCENT


def _markers(key: str, kind: type) -> frozenset[str]:
    """What stands for "not given" in a column. "NA" may be a name."""
    if kind is not str:
        return numerals.NOT_APPLICABLE
    return frozenset(("-", "–", "—", "n/a") if key.endswith(("profile", "distribution")) else ())


def cell_value(cell: Any, column: Meaning, kind: type, grid: Grid, mark: str | None) -> Any:
    if kind is float:
        value = numerals.to_number(cell, grid, mark)
        if isinstance(value, Percent) and not is_share(column.key):
            raise ValueError("is a percentage, but this key is not a share. Write it in the key's unit")
        return float(numerals.scaled(value, column.factor))
    if isinstance(cell, Uncalculated):
        raise ValueError(numerals.UNCALCULATED)
    if isinstance(cell, date | time):
        raise ValueError("has been turned into a date. Format the cell as text and type it again")
    if not isinstance(cell, str):
        return [cell] if kind is tuple and isinstance(cell, int | float) else cell
    text = tidy(cell).strip()
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is a spreadsheet error. Mend its formula")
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
