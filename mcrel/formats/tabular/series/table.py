"""This module reads the rows of data in a file of series, under their headers."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import HEAD_ROWS, Grid, is_empty
from mcrel.formats.tabular.selecting import matching_rows
from mcrel.formats.tabular.series import extent, metadata
from mcrel.formats.tabular.series.roles import find_roles
from mcrel.formats.tabular.series.titles import Role
from mcrel.formats.tabular.series.units import is_unit_text
from mcrel.formats.tabular.stamps import as_text
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places, suggest

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
_KEPT_COLUMNS = 12  # a column that was split into cells is kept for the next weather year or zone
_SHOWN_TITLES = 12


@dataclass(frozen=True, eq=False)
class SeriesTable:
    grid: Grid
    titles: list[str]  # "" where a column has none
    units: list[str]  # from the row below the header
    cells: Callable[[int], list[Any]]  # those of one column
    row_numbers: Ints  # as an editor shows them
    sample: list[list[Any]]  # the first cells of each column
    notes: list[list[Any]]  # the rows above and below the table
    header_number: int = 0  # the number of the last row above the data
    is_from_day_rows: bool = False
    memo: dict[Any, Any] = field(default_factory=dict)  # what has been worked out, for the next column

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def source(self) -> str:
        return self.grid.source

    def place(self, row: int) -> str:
        return join_places(self.source, f"row {self.row_numbers[row]}")

    def label(self, index: int) -> str:
        """Return the header of a column, or its number from 1 if it has none."""
        return self.titles[index] or str(index + 1)

    @cached_property
    def roles(self) -> dict[int, Role]:
        """Return the columns that tell the time."""
        return find_roles(self.titles, self.sample)

    def value_columns(self) -> list[int]:
        return [
            index
            for index, cells in enumerate(self.sample)
            if index not in self.roles and any(map(numerals.is_number, cells))
        ]

    def find(self, wanted: str | None, key: str = "column") -> int:
        """Return the column with this header or this number from 1, or the only column of values."""
        if wanted is None:
            return self._only_column()
        found = [index for index, title in enumerate(self.titles) if title == wanted]
        found = found or [index for index, title in enumerate(self.titles) if extent.is_called(title, wanted)]
        if not found and re.fullmatch(r"[1-9]\d{0,6}", wanted) and int(wanted) <= len(self.titles):
            return int(wanted) - 1
        if len(found) == 1:
            return found[0]
        if found:
            choices = ", ".join(f"{index + 1} for {self.titles[index]!r}" for index in found[:_SHOWN_TITLES])
            raise CaseError(Problem("fits several columns", f"Give its number: {choices}", self.source, key, wanted))
        titles = [title for title in self.titles if title]
        hint = suggest(wanted, titles) if titles else f"The file has no header, so give 1 to {len(self.titles)}"
        raise CaseError(Problem("is not a column", hint, self.source, key, wanted))

    def _only_column(self) -> int:
        found = self.value_columns()
        found = found or [index for index, title in enumerate(self.titles) if title and index not in self.roles]
        if len(found) == 1:
            return found[0]
        labels = [self.label(index) for index in found or range(len(self.titles))]
        hint = f"Add column, one of {', '.join(labels[:_SHOWN_TITLES])}{', …' * (len(labels) > _SHOWN_TITLES)}"
        if all(label.isdecimal() for label in labels):
            hint += '; or weather_years_in = "columns", if each is a weather year'
        if any(self.titles):
            raise CaseError(Problem(f"has {len(found)} columns of values", hint, self.source))
        hint += '; or, if the comma is a decimal mark, decimal = ","'
        raise CaseError(Problem(f"has {len(self.titles)} columns and no header", hint, self.source))

    def subset(self, rows: Ints) -> "SeriesTable":
        """Return the table of these rows."""
        chosen = rows.tolist()

        def cells(index: int) -> list[Any]:
            return list(map(self.cells(index).__getitem__, chosen))

        table = replace(self, cells=cells, row_numbers=self.row_numbers[rows], memo={})
        vars(table)["roles"] = self.roles
        return table

    def where(self, conditions: Mapping[str, Any]) -> "SeriesTable":
        """Return the rows that have these values under these headers."""
        if not conditions:
            return self
        question = repr(conditions)
        if question not in self.memo:
            columns = {title: self.cells(self.find(title, "where")) for title in conditions}
            self.memo[question] = self.subset(np.array(matching_rows(columns, conditions, self.source)))
        return self.memo[question]


def series_table(grid: Grid, wanted: str | None, notices: list[str]) -> SeriesTable:
    """Find the table in a grid. `wanted` is the header of a column that should be in it."""
    known = grid.memo.get(SeriesTable)
    if known is None or (wanted is not None and wanted not in known.titles):
        grid.memo[SeriesTable] = _find_table(grid, wanted, notices)
    return grid.memo[SeriesTable]


def _find_table(grid: Grid, wanted: str | None, notices: list[str]) -> SeriesTable:
    head = extent.Head(grid)
    fixed_titles = metadata.fixed_titles(grid.head)
    heading = extent.Heading(None, fixed_titles.first_row) if fixed_titles else head.heading(wanted)
    header, first = heading
    if first >= len(grid):
        raise CaseError(Problem("has no values", "Give one row for each step", grid.source))
    body = extent.find_body(head, heading)
    rows = np.delete(np.arange(first, body.end_row), np.array(body.repeated_headers, np.int64) - first)
    grid.note_title(first if header is None else header, notices)
    if header is not None:
        grid.check_widths(header, notices, range(first, body.end_row))
    notices.extend(_passed_over(grid, heading, body))

    @lru_cache(maxsize=_KEPT_COLUMNS)
    def cells(index: int) -> list[Any]:
        column = grid.column(index)
        return [column[row] for row in rows.tolist()] if body.repeated_headers else column[first : body.end_row]

    titles = fixed_titles.titles if fixed_titles else [] if header is None else list(grid.head[header])
    width = (
        max(grid.widths[first : body.end_row]) if fixed_titles else max(len(titles), *grid.widths[first : body.end_row])
    )
    opening = [grid.row(row) for row in rows[:HEAD_ROWS]]
    below_header = [] if header is None else grid.head[header + 1 : first]
    around = [*range(first if header is None else header), *range(body.end_row, len(grid))[:HEAD_ROWS]]
    return SeriesTable(
        grid,
        [as_text(title).strip() for title in (*titles, *[""] * width)[:width]],
        [_unit_in(below_header, index) for index in range(width)],
        cells,
        np.array(grid.row_numbers)[rows],
        [[row[index] if index < len(row) else "" for row in opening] for index in range(width)],
        [*([comment] for comment in grid.comments), *map(grid.row, around)],
        grid.row_numbers[first - 1] if first else 0,
    )


def _unit_in(rows: list[Any], index: int) -> str:
    return next((row[index].strip() for row in rows if index < len(row) and is_unit_text(row[index])), "")


def _passed_over(grid: Grid, heading: extent.Heading, body: extent.Body) -> list[str]:
    notices: list[str] = []
    header, first = heading
    if header is not None and not all(map(extent.is_units_row, grid.head[header + 1 : first])):
        notices.append(Information(f"{grid.source}: the header is taken to end at row {grid.row_numbers[first - 1]}."))
    if body.repeated_headers:
        notices.append(Information(f"{grid.place(body.repeated_headers[0])}: repeats the header, and is passed over."))
    if body.is_followed_by_table:
        notices.append(f"{grid.place(body.end_row)}: another table follows, so the rows from here on are passed over.")
    elif body.end_row < len(grid):
        label = next(cell for cell in grid.row(body.end_row) if not is_empty(cell))
        kind = "totals" if extent.is_summary(label) else "notes"
        notices.append(Information(f"{grid.place(body.end_row)}: the rows from here on are passed over as {kind}."))
    return notices
