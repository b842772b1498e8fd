"""The header and the columns of a file of time series."""

from collections import Counter
from collections.abc import Sequence
from datetime import time
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.headers import ENERGY_UNITS, POWER_UNITS, TOTAL, is_unit, slug
from mcrel.formats.tabular.stamps import is_date
from mcrel.formats.tabular.time_axis import is_time_title
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, problem_from, suggest

_UNITS: dict[str, Fraction | int] = POWER_UNITS | {"percent": numerals.PERCENT, "pu": 1, "mwh": 1}


class SeriesTable:
    """A grid with its header found. `wanted` is the title of a column that is known to be there."""

    def __init__(self, grid: Grid, wanted: str | None, notices: list[str]) -> None:
        self.grid, self._notices = grid, notices
        header = _header_row(grid, wanted)
        first = 0 if header is None else header + 1
        titles = [] if header is None else [_title(cell) for cell in grid.head[header]]
        self.titles = titles + [""] * (grid.width - len(titles))
        self._units = [""] * grid.width
        if header is not None:
            grid.note_title(header, notices)
            grid.check_widths(header, notices)
            if first < len(grid.head) and _is_units_row(grid.head[first]):
                self._units[: len(grid.head[first])] = map(slug, grid.head[first])
                first += 1
        end = len(grid)
        if end - first > 1 and grid.width > 1 and TOTAL.fullmatch(str(grid.column(0)[-1]).strip()):
            notices.append(f"{grid.place(-1)}: passed over as a row of totals.")
            end -= 1
        if first >= end:
            raise CaseError(Problem("has no values", "Give one row for each step", grid.source))
        self.rows = slice(first, end)
        self._has_header = header is not None
        self._positions: dict[str, list[int]] = {}
        for index, title in enumerate(self.titles):
            self._positions.setdefault(title, []).append(index)
        self._head_mark = numerals.decimal_mark(grid, (cell for row in grid.head[first:] for cell in row[:50]))
        self.time_columns = {index: title for index, title in enumerate(self.titles) if self._tells_time(index)}

    def _opening(self, index: int) -> list[Any]:
        return [row[index] for row in self.grid.head[self.rows][:5] if index < len(row) and not is_empty(row[index])]

    def _tells_time(self, index: int) -> bool:
        cells = self._opening(index)
        if any(is_date(cell) or isinstance(cell, time) for cell in cells):
            return True
        if not self.titles[index]:  # the index that pandas writes
            return self._has_header and index == 0 and self.grid.width > 1 and bool(cells)
        return self.grid.width > 1 and is_time_title(self.titles[index])

    def value_columns(self) -> list[int]:
        return [
            index
            for index in range(self.grid.width)
            if index not in self.time_columns and any(map(numerals.is_number, self._opening(index)))
        ]

    def find(self, wanted: str | None, key: str = "column") -> int:
        if wanted is None:
            found = self.value_columns()
            found = found or [
                index for index, title in enumerate(self.titles) if title and index not in self.time_columns
            ]
        else:
            found = self._positions.get(wanted) or [
                i for i, title in enumerate(self.titles) if _is_called(title, wanted)
            ]
        if len(found) == 1:
            return found[0]
        titles = [title for title in self.titles if title]
        if not titles:
            hint = 'Add a header row; or, if the comma is a decimal mark, give decimal = ","'
            raise CaseError(Problem(f"has {self.grid.width} columns and no header", hint, self.grid.source))
        if wanted is None:
            hint = f"Add column, one of {', '.join(titles[:12])}"
            raise CaseError(Problem(f"has {len(found)} columns of values", hint, self.grid.source))
        if found:
            raise CaseError(Problem("fits several columns", "Give each its own header", self.grid.source, key, wanted))
        raise CaseError(Problem("is not a column", suggest(wanted, titles), self.grid.source, key, wanted))

    def factor(self, index: int) -> Fraction | int:
        return unit_factor(self._units[index] or slug(self.titles[index]))

    def unit_doubt(self, index: int, step_hours: float) -> str | None:
        """A unit that the header states, and that `factor` does not convert."""
        words = (self._units[index] or slug(self.titles[index])).split("_")
        if self.factor(index) != 1 or words[-1] == "mw":
            return None
        to_mw = {word: size / step_hours for word, size in ENERGY_UNITS.items()} | POWER_UNITS
        unit = next((word for word in words if word in to_mw), None)
        if unit is None or to_mw[unit] == 1 or "per" in words:
            return None
        return (
            f"{self.grid.source}: the values of {self.titles[index]!r} are taken as they stand. "
            f"To turn them into MW, multiply them by {float(to_mw[unit]):g} with peak_mw or capacity_mw."
        )

    def values(self, index: int, *, factor: Fraction | int = 1, signed: bool = False) -> NDArray[np.float64]:
        cells = self.grid.column(index)[self.rows]
        if self.grid.is_text and self._head_mark == "." and factor == 1:
            try:
                plain = np.array(cells, dtype=np.float64)
                if np.isfinite(plain).all() and (signed or plain.min() >= 0):
                    return plain
            except ValueError:
                pass
        beside = (cell for row in self.grid.head[self.rows] for cell in row[:50])
        mark = numerals.decimal_mark(self.grid, [*cells, *beside], self._notices)
        values, problems = [], []
        for row, cell in enumerate(cells, self.rows.start):
            try:
                if is_empty(cell) or _is_gap(cell):
                    raise ValueError("is a missing value. Give a number for every step")
                values.append(numerals.scaled(numerals.to_number(cell, self.grid, mark), factor))
                if values[-1] < 0 and not signed:
                    raise ValueError("is negative. Give 0 or more; model an injection as a generator")
            except ValueError as error:
                problems.append(problem_from(error, self.grid.place(row), self.titles[index], cell))
        if len(problems) > SHOWN_STEPS:
            more = Problem(
                f"has {len(problems) - SHOWN_STEPS} more such rows",
                "Mend them too",
                self.grid.source,
                self.titles[index],
            )
            problems[SHOWN_STEPS:] = [more]
        if problems:
            raise CaseError(problems)
        return np.array(values, dtype=np.float64)

    def blank_rows(self) -> list[int]:
        """The numbers of the blank rows between the header and the last value."""
        numbers = self.grid.row_numbers[max(self.rows.start - 1, 0) : self.rows.stop]
        return [blank for before, after in pairwise(numbers) for blank in range(before + 1, after)]


def unit_factor(words: str) -> Fraction | int:
    """From the unit that ends a header to MW, or to a share."""
    return _UNITS.get(words.rpartition("_")[2], 1)


def _title(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _is_called(title: Any, wanted: str) -> bool:
    """`Load (MW)` answers to "load"."""
    words, asked = slug(title), slug(wanted)
    stem, _, unit = words.rpartition("_")
    return _title(title) == wanted or (bool(asked) and (words == asked or (stem == asked and unit in _UNITS)))


def _is_gap(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in {*numerals.NOT_APPLICABLE, "nan", "#n/a"}


def _is_units_row(row: Sequence[Any]) -> bool:
    filled = [cell for cell in row if not is_empty(cell)]
    if len(row) == 1 and _is_gap(row[0]):
        return False
    return all(isinstance(cell, str) and is_unit(cell) and not numerals.is_number(cell) for cell in filled)


def _header_row(grid: Grid, wanted: str | None) -> int | None:
    filled = [[cell for cell in row[:50] if not is_empty(cell)] for row in grid.head]
    usual = Counter(map(len, reversed(filled))).most_common(1)[0][0] if filled else 0

    def is_data(cells: list[Any]) -> bool:
        fits = [
            numerals.is_number(cell) or is_date(cell) or _is_gap(cell) or str(cell).startswith("#") for cell in cells
        ]
        if any(isinstance(cell, str) and slug(cell) and is_time_title(cell) for cell in cells):
            return False
        return any(fits) and (len(cells) >= usual or (all(fits) and any(map(is_date, cells))))

    first_data = next(
        (row for row, cells in enumerate(filled) if is_data(cells) and not _is_units_row(grid.head[row])), len(filled)
    )
    if wanted is not None:
        # A title line may look like data, and a header of numbers does.
        reach = len(filled) if not numerals.is_number(wanted) else first_data + 1
        named = [row for row, cells in enumerate(grid.head[:reach]) if any(_is_called(cell, wanted) for cell in cells)]
        if named and numerals.is_number(wanted):
            return named[0]
        if named:
            return max(named, key=lambda row: (len(filled[row]), row))
    above = [row for row in range(first_data) if row == 0 or not _is_units_row(grid.head[row])]
    is_adjacent = len(above) > 1 and grid.row_numbers[above[-1]] == grid.row_numbers[above[-2]] + 1
    if wanted is None and usual == 1 and is_adjacent:
        reason = "could be the header, or a first value that is not a number"
        raise CaseError(
            Problem(reason, "Correct it, or name the column", grid.place(above[-1]), "", filled[above[-1]][0])
        )
    return above[-1] if above else None
