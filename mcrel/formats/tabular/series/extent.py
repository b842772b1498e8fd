"""This module finds where the table lies in a file of series: its header, its first row of data, and its last."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import Any, NamedTuple

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.headers import TOTAL, is_unit, slug
from mcrel.formats.tabular.series.titles import is_time_title
from mcrel.formats.tabular.series.units import is_unit_text, without_unit
from mcrel.formats.tabular.stamps import as_text, is_clock, is_date
from mcrel.model.problems import CaseError, Problem

_SHAPE_COLUMNS = 60  # the first cells of a row tell what kind of row it is
_SUMMARY = re.compile(r"(average|mean|avg|min(imum)?|max(imum)?|peak):?", re.IGNORECASE)
_YEAR = re.compile(r"(19|20|21)\d\d")
_DIGIT = re.compile(r"\d")


class Kind(Enum):
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


Shape = dict[int, Kind]  # the kind of each cell that holds something


class Heading(NamedTuple):
    header: int | None
    first_row: int


def kind_of(cell: Any) -> Kind | None:
    if is_empty(cell) or numerals.is_gap(cell):
        return None
    if numerals.is_number(cell):
        return Kind.NUMBER
    return Kind.TIME if is_date(cell) or is_clock(cell) else Kind.TEXT


def shape_of(row: Sequence[Any]) -> Shape:
    return {index: kind for index, cell in enumerate(row[:_SHAPE_COLUMNS]) if (kind := kind_of(cell))}


def is_called(title: Any, wanted: str) -> bool:
    """`Load (MW)` answers to "load"."""
    text, asked = as_text(title).strip(), slug(wanted)
    return text == wanted or (bool(asked) and asked in (slug(text), slug(without_unit(text))))


def is_units_row(row: Sequence[Any]) -> bool:
    filled = [cell for cell in row if not is_empty(cell)]
    if len(row) == 1 and numerals.is_gap(row[0]):
        return False
    return all(isinstance(cell, str) and not numerals.is_number(cell) and is_unit(cell) for cell in filled)


def _data_columns(shape: Shape) -> list[int]:
    return [index for index, kind in shape.items() if kind is not Kind.TEXT]


def _agrees(shape: Shape, other: Shape) -> bool:
    return all(other.get(index, kind) is kind for index, kind in shape.items())


class Head:
    """These are the first rows of a file, in which the header is looked for."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.rows = grid, grid.head
        self.shapes = [shape_of(row) for row in self.rows]

    def heading(self, wanted: str | None) -> Heading:
        """`wanted` is the header or the number of a column that should be there."""
        if wanted is not None and not numerals.is_number(wanted) and (header := self._row_that_names(wanted)) != -1:
            return Heading(header, self._first_below(header))
        first = self._first_of_data()
        if first < len(self.rows) and self._has_numbered_titles(first, wanted):
            return Heading(first, self._first_below(first))
        header = first - 1
        while header > 0 and self._gives_units(header):
            header -= 1
        is_adjacent = header > 0 and self.grid.row_numbers[header] == self.grid.row_numbers[header - 1] + 1
        if wanted is None and self.grid.width == 1 and is_adjacent:
            reason = "could be the header, or a first value that is not a number"
            hint = "Correct it, or name the column"
            raise CaseError(Problem(reason, hint, self.grid.place(header), "", self.rows[header][0]))
        return Heading(header if header >= 0 else None, first)

    def _row_that_names(self, wanted: str) -> int:
        """Of the rows with such a cell, return the one with the most numbers right below it, or -1."""
        named: dict[int, int] = {}
        for row, cells in enumerate(self.rows):
            column = next((index for index, cell in enumerate(cells) if is_called(cell, wanted)), None)
            if column is not None and (not _data_columns(self.shapes[row]) or self._heads_next_row(row)):
                named[row] = column
        scores: dict[int, int] = {}
        for row, column in named.items():
            if any(self.rows[row] == self.rows[other] for other in scores):
                continue  # files that were joined repeat their header
            below = range(row + 1, min((other for other in named if other > row), default=len(self.rows)))
            numbers = [at for at in below if any(map(numerals.is_number, self.rows[at][column : column + 1]))]
            filled = sum(not is_empty(cell) for cell in self.rows[row])
            if numbers and 2 * filled >= len(self.shapes[numbers[0]]):
                scores[row] = len(numbers)
        return max(scores, key=lambda row: scores[row], default=-1)

    def _heads_next_row(self, row: int) -> bool:
        """Return whether a row has words where the next has numbers or times."""
        below = self.shapes[row + 1] if row + 1 < len(self.rows) else {}
        return any(self.shapes[row].get(index) is Kind.TEXT for index in _data_columns(below))

    def _first_below(self, header: int) -> int:
        """Pass over further lines of the header, such as a row of units."""
        row = header + 1
        while row < len(self.rows) and not _data_columns(self.shapes[row]):
            if len(self.shapes[row]) < 2 and not is_units_row(self.rows[row]) and not self._gives_units(row):
                break
            row += 1
        return row

    def _gives_units(self, row: int) -> bool:
        cells, above = self.rows[row], self.shapes[row - 1]
        if _data_columns(self.shapes[row]):
            return False
        if is_units_row(cells):
            return True
        last = max(self.shapes[row], default=0)
        return bool(self.shapes[row]) and set(self.shapes[row]) <= set(above) and is_unit_text(cells[last])

    def _first_of_data(self) -> int:
        """Find the run of like rows with the most numbers, and follow it up through damaged rows."""
        runs: list[tuple[int, Shape, list[int]]] = []  # the first row, the joint shape, and each row's count of data
        for row, shape in enumerate(self.shapes):
            if not _data_columns(shape):
                continue
            if not runs or runs[-1][0] + len(runs[-1][2]) != row or not _agrees(shape, runs[-1][1]):
                runs.append((row, {}, []))
            runs[-1][1].update(shape)
            runs[-1][2].append(len(_data_columns(shape)))
        if not runs:
            return min(len(self.rows), 1)
        first, joint, _ = max(runs, key=lambda run: sum(run[2]))
        first = min(row for row, shape, _ in runs if row == first or shape == joint)
        while first > 0 and self._is_damaged_data(first - 1, joint):
            first -= 1
        return first

    def _is_damaged_data(self, row: int, joint: Shape) -> bool:
        shape, columns = self.shapes[row], _data_columns(joint)
        if not shape or (str(self.rows[row][0]).startswith("#") and len(shape) == self.grid.width == 1):
            return not is_units_row(self.rows[row])  # a row of "n/a", or a spreadsheet's error
        if self._has_numbered_titles(row, None) or len(self.rows[row]) < max(columns) // 2 + 1:
            return False
        agreeing = [index for index in columns if shape.get(index) is joint[index]]
        return 2 * len(agreeing) >= len(columns) or any(joint[index] is Kind.TIME for index in agreeing)

    def _has_numbered_titles(self, row: int, wanted: str | None) -> bool:
        """Return whether a row with numbers is a header, as "Date, 1, 2, 3" and "1982, 1983" are."""
        cells, shape = self.rows[row], self.shapes[row]
        below = self.shapes[row + 1] if row + 1 < len(self.rows) else {}
        words = [index for index, kind in shape.items() if kind is Kind.TEXT and below.get(index) is not Kind.TEXT]
        if any(is_time_title(cells[index]) for index in words):
            return True
        texts = [as_text(cells[index]).strip() for index, kind in shape.items() if kind is Kind.NUMBER]
        if wanted in texts and not 1 <= float(texts[0] if not wanted.isdecimal() else wanted) <= self.grid.width:
            return True
        if words and sum(kind is Kind.TIME for kind in shape.values()) > 20:  # a column for each hour of the day
            return True
        if not texts or not all(text.isdecimal() and len(text) < 9 for text in texts) or Kind.TIME in shape.values():
            return False
        numbers = [int(text) for text in texts]
        if any(after <= before for before, after in pairwise(numbers)):
            return False
        has_corner = bool(words) or (0 not in shape and 0 in below)
        are_years = all(map(_YEAR.fullmatch, texts))
        if not words and below and all(_YEAR.fullmatch(as_text(cell).strip()) for cell in self.rows[row + 1]):
            return False  # values that happen to be near 2000
        counts_up = len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1
        if has_corner:
            return are_years or counts_up or wanted in texts
        return (counts_up and (are_years or (numbers[0] <= 1 and len(numbers) > 2))) or (are_years and wanted in texts)


class Body(NamedTuple):
    end_row: int  # the row after the last one of data
    repeated_headers: list[int]
    is_followed_by_table: bool


def find_body(head: Head, heading: Heading) -> Body:
    """Find where the data end, before any notes, totals or further tables."""
    grid, first = head.grid, heading.first_row
    cells = [(kind, index) for shape in head.shapes[first : first + 10] for index, kind in shape.items()]
    data = [cell for cell in cells if cell[0] is not Kind.TEXT]
    if not data:
        return Body(len(grid), [], False)
    key_kind, key = max(data, key=lambda cell: (cell[0] is Kind.TIME, data.count(cell), -cell[1]))
    keys, end, repeated = grid.column(key), len(grid), []
    header = None if heading.header is None else list(grid.head[heading.header])
    title = header[key] if header and key < len(header) else None
    for row, cell in enumerate(keys[first:], first):
        if cell != title and (not isinstance(cell, str) or not cell or cell[0].isdigit() or _DIGIT.search(cell)):
            continue
        if header and grid.row(row)[: len(header)] == header:
            repeated.append(row)
        elif grid.follows_blank(row) and _begins_table(grid, row):
            end = row
            break
    last = next((row for row in range(end - 1, first, -1) if kind_of(keys[row]) is key_kind), first)
    notes = next((row for row in range(last + 1, end) if _is_note(grid, row)), end)
    return Body(notes, [row for row in repeated if row < notes], end < len(grid))


def _begins_table(grid: Grid, row: int) -> bool:
    shape = shape_of(grid.row(row))
    has_data_below = row + 1 < len(grid) and bool(_data_columns(shape_of(grid.row(row + 1))))
    return len(shape) > 1 and not _data_columns(shape) and has_data_below


def is_summary(cell: Any) -> bool:
    return bool(TOTAL.fullmatch(text := str(cell).strip()) or _SUMMARY.fullmatch(text))


def _is_note(grid: Grid, row: int) -> bool:
    cells = grid.row(row)
    shape = shape_of(cells)
    if Kind.TEXT not in shape.values():
        return False
    label = str(cells[min(shape)]).strip()
    if grid.follows_blank(row) or is_summary(label):
        return True
    return not _data_columns(shape) and (grid.width > 1 or bool(re.search("[ :]", label)))
