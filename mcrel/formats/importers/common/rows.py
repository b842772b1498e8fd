"""This module reads the rows of another tool's tables, with checked access to their cells."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mcrel.formats.limits import MAX_TABLE_BYTES
from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import Grid
from mcrel.formats.tabular.opening import FileKeys, open_grid
from mcrel.model.limits import MAX_COMPONENTS
from mcrel.model.problems import CaseError, Problem
from mcrel.model.record import as_name
from mcrel.model.tables import Folder

_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class Row:
    """This is one row of a table. A cell that is absent, empty or NaN takes the default, and without one it is a
    problem.
    """

    def __init__(self, place: str, cells: Mapping[str, Any], to_number: Callable[[Any], float] = float) -> None:
        self.place, self.cells, self._to_number = place, cells, to_number

    def with_cells(self, cells: Mapping[str, Any]) -> "Row":
        return Row(self.place, cells, self._to_number)

    def has(self, key: str) -> bool:
        cell = self.cells.get(key)
        if isinstance(cell, float):
            return not math.isnan(cell)
        return cell != "" if isinstance(cell, str) else cell is not None

    def problem(self, key: str, reason: str, hint: str) -> CaseError:
        return CaseError(Problem(reason, hint, self.place, key, self.cells.get(key)))

    def _cell(self, key: str, default: Any) -> Any:
        if not self.has(key) and default is None:
            raise self.problem(key, "is missing", "Give it a value")
        return self.cells[key] if self.has(key) else default

    def text(self, key: str, default: str | None = None) -> str:
        return str(as_name(self._cell(key, default)))

    def number(self, key: str, default: float | None = None) -> float:
        cell = self._cell(key, default)
        try:
            return float(cell if str(cell).lower().lstrip("-") == "inf" else self._to_number(cell))
        except (TypeError, ValueError, OverflowError):
            raise self.problem(key, "is not a number, or not clearly one", "Write a plain number") from None

    def positive(self, key: str, default: float | None = None) -> float:
        if not 1e-30 < (value := self.number(key, default)) < 1e30:
            raise self.problem(key, "is not a positive number of a usual size", "Correct it")
        return value

    def flag(self, key: str, default: bool) -> bool:
        if (word := self.text(key, str(default)).lower()) not in _FLAGS:
            raise self.problem(key, "is neither true nor false", "Correct it")
        return _FLAGS[word]


def csv_grid(path: Path, folder: Folder, notices: list[str], limit_bytes: int = MAX_TABLE_BYTES) -> Grid:
    beside = Folder(path.parent, folder.encoding, folder.decimal, opened=folder.opened)
    return open_grid(FileKeys(file=path.name), beside, limit_bytes, str(path.parent), "", notices)


def csv_rows(path: Path, folder: Folder, notices: list[str], limit_rows: int = MAX_COMPONENTS) -> list[Row]:
    """Return the rows of a file whose first line is its header."""
    grid = csv_grid(path, folder, notices)
    if len(grid) > limit_rows:
        raise CaseError(Problem(f"has more than the limit of {limit_rows:,} rows", "Merge some", grid.source))
    if not len(grid):
        return []
    grid.check_widths(0, notices)
    mark = numerals.decimal_mark(grid, (cell for row in grid.head for cell in row))
    titles, *body = zip(*map(grid.column, range(grid.width)), strict=True)
    return [
        Row(
            grid.place(number),
            {title.strip(): cell.strip() for title, cell in zip(titles, cells, strict=True)},
            lambda cell: numerals.to_number(cell, grid, mark),
        )
        for number, cells in enumerate(body, 1)
    ]


def frame_records(frame: Any) -> list[tuple[Any, dict[str, Any]]]:
    """Return a DataFrame's index with its rows, in which every kind of missing value is None."""
    plain = frame.astype(object).where(frame.notna(), None)
    return list(zip(frame.index, plain.to_dict("records"), strict=True))
