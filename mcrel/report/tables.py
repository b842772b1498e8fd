"""This module lays a table out as text that is no wider than the page."""

import dataclasses
import itertools
from dataclasses import dataclass

from mcrel.report.words import MEANINGS, grouped, heading, unit_text
from mcrel.results.estimate import Estimate
from mcrel.results.views import Cell, IndexTable, Table, cell_text

MOST_ROWS = 500
_ALWAYS_OPEN_ROWS = 12
_PAGE_LETTERS, _DENSE_PAGE_LETTERS = 100, 135
_WRAPPED_LETTERS, _REMARK_LETTERS = 26, 70  # longer text wraps, or goes under its row
_NOTES = {"quantile": "not passed in that share of years", "cvar": "mean of the remaining, worst years"}


@dataclass(frozen=True)
class Column:
    title: str
    texts: list[str]
    is_number: bool = False
    unit: str = ""

    @property
    def longest(self) -> int:
        return max(map(len, self.texts))

    @property
    def wraps(self) -> bool:
        return not self.is_number and self.longest > _WRAPPED_LETTERS

    @property
    def look(self) -> str:
        return "number" if self.is_number else "prose" if self.wraps else "name"

    @property
    def letters(self) -> int:
        """Return the column's width with its margins, once the heading and the errors have wrapped."""
        pieces = [piece for text in self.texts for piece in (text.split(" ") if self.is_number else [text])]
        words = f"{self.title} {self.unit}".split()
        return 3 + min(max(map(len, pieces + words)), _WRAPPED_LETTERS)


@dataclass(frozen=True)
class PageTable:
    title: str
    parts: list[list[Column]]  # one under the other, each starting with the first column
    groups: list[str]  # by row: the heading that starts there, if any
    remarks: list[str]  # by row
    all_rows: int
    is_open: bool
    is_dense: bool
    file: str


def _text(cell: Cell, name: str, table: Table) -> str:
    if isinstance(cell, str):
        return heading(cell) if name in ("index", "metric") else cell_text(cell)
    return cell_text(cell) if name in ("year", "seed") else grouped(table.text_of(cell)).replace("± ", "±\u00a0")


def _column(name: str, cells: list[Cell], table: Table, period_hours: float | None) -> Column:
    own_units = [
        unit_text(cell, period_hours) if isinstance(cell, Estimate) and cell.value is not None else "" for cell in cells
    ]
    units, title = set(own_units) - {""}, heading(name)
    texts = [_text(cell, name, table) for cell in cells]
    if len(units) > 1 and "unit" not in table.columns:
        texts = [
            text if text == "none seen" else f"{text} {unit}".strip()
            for text, unit in zip(texts, own_units, strict=True)
        ]
    unit = min(units) if len(units) == 1 and not title.endswith((f"({min(units)})", f" {min(units)}")) else ""
    is_number = any(isinstance(cell, Estimate | int | float) and not isinstance(cell, bool) for cell in cells)
    return Column(title, texts, is_number, unit or _NOTES.get(name, ""))


def _index_columns(table: Table, period_hours: float | None) -> list[Column]:
    indices = {str(row[0]): row[1] for row in table.rows if isinstance(row[1], Estimate)}
    estimates = indices.values()
    sampled = any(each.stderr != 0 for each in estimates)
    columns = [
        Column("Index", [heading(name) for name in indices]),
        Column("Meaning", [MEANINGS.get(name, "") for name in indices]),
        Column("Value", [grouped(each.digits(each.value)) for each in estimates], True),
        Column("Standard error", [grouped(each.digits(each.stderr)) if sampled else "" for each in estimates], True),
        Column("95 % interval" if sampled else "Bounds", [grouped(each.interval_text) for each in estimates], True),
        Column("Unit", [unit_text(each, period_hours) for each in estimates]),
    ]
    return [column for column in columns if any(column.texts)]


def _width(columns: list[Column]) -> int:
    return sum(column.letters for column in columns)


def _take_groups(columns: list[Column]) -> list[str]:
    """Leading columns of long, repeated text become headings."""
    labels = [""] * len(columns[0].texts)
    while len(columns) > 2 and columns[0].wraps and 2 * len([*itertools.groupby(columns[0].texts)]) <= len(labels):
        texts = columns.pop(0).texts
        labels = [f"{label}: {text}" if label else text for label, text in zip(labels, texts, strict=True)]
    return [label if label != above else "" for label, above in zip(labels, ["", *labels], strict=False)]


def _split(columns: list[Column]) -> list[list[Column]]:
    first, others = columns[0], columns[1:]
    count = -(-_width(others) // (_DENSE_PAGE_LETTERS - first.letters)) or 1
    size = -(-len(others) // count) or 1
    return [[first, *others[start : start + size]] for start in range(0, len(others) or 1, size)]


def page_table(
    table: Table, period_hours: float | None = None, file: str = "", most_rows: int = MOST_ROWS
) -> PageTable:
    """`table` must have rows. Its empty columns are left out."""
    shown = dataclasses.replace(table, rows=table.rows[:most_rows])
    if isinstance(table, IndexTable):
        columns = _index_columns(shown, period_hours)
    else:
        cells = dict(enumerate(map(list, zip(*shown.rows, strict=True))))
        filled = [number for number in cells if not number or any(cell not in (None, "") for cell in cells[number])]
        columns = [_column(table.columns[number], cells[number], table, period_hours) for number in filled]
    groups = remarks = [""] * len(columns[0].texts)
    if _width(columns) > _PAGE_LETTERS:
        groups = _take_groups(columns)
        if len(columns) > 2 and columns[-1].wraps and columns[-1].longest > _REMARK_LETTERS:
            remarks = columns.pop().texts
    parts, rows = _split(columns), len(table.rows)
    is_open = rows <= max(table.printed_rows, _ALWAYS_OPEN_ROWS)
    return PageTable(table.title, parts, groups, remarks, rows, is_open, max(map(_width, parts)) > _PAGE_LETTERS, file)
