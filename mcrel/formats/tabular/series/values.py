"""This module reads the numbers of one column of a series."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import Percent, is_empty
from mcrel.formats.tabular.series.table import Flags, Floats, SeriesTable
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, problem_from

_PLAIN = {
    ".": re.compile(r"-?(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d+)?|nan", re.ASCII),
    ",": re.compile(r"-?(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?|nan", re.ASCII),
}
_TO_FLOAT = {".": str.maketrans("", "", ","), ",": str.maketrans(",", ".", ".")}
_SEARCHED_COLUMNS = 50
_OWN_USE = 0.02  # of its peak: what a plant may draw while it stands still


class Numbers(NamedTuple):
    values: Floats  # NaN where the row has none
    have_percent_signs: Flags | None = None  # these are shares already


def read_numbers(table: SeriesTable, index: int, notices: list[str]) -> Numbers:
    cells = table.cells(index)
    values = _read_at_once(table, cells, notices) if table.grid.is_text else None
    numbers = _read_one_by_one(table, index, notices) if values is None else Numbers(values)
    if np.isnan(numbers.values).all():
        raise CaseError(
            Problem("has no values", "Name a column of numbers", table.source, "column", table.label(index))
        )
    return numbers


def _beside(table: SeriesTable) -> list[Any]:
    return [cell for index in table.value_columns()[:_SEARCHED_COLUMNS] for cell in table.sample[index]]


def _read_at_once(table: SeriesTable, cells: list[str], notices: list[str]) -> Floats | None:
    """Convert a column of plain numbers quickly, or return None."""
    if "sample mark" not in table.memo:
        table.memo["sample mark"] = numerals.decimal_mark(table.grid, _beside(table))
    if table.memo["sample mark"] == ".":
        try:
            values = np.array(cells, np.float64)
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
    texts = ["nan" if not cell[-1:].isdigit() and (is_empty(cell) or numerals.is_gap(cell)) else cell for cell in cells]
    marks = [mark for mark in table.grid.decimal or ".," if all(map(_PLAIN[mark].fullmatch, texts))]
    if len(marks) == 2:
        marked = [text for text in texts if "." in text or "," in text][:1000]
        marks = list(_decimal_mark(table, marked, notices) or "") if marked else marks
    if not marks:
        return None
    values = np.array("\0".join(texts).translate(_TO_FLOAT[marks[0]]).split("\0"), np.float64)
    return None if np.isinf(values).any() else values


def _decimal_mark(table: SeriesTable, cells: list[Any], notices: list[str]) -> str | None:
    """Return the mark that these cells or the other columns prove, or None."""
    mark = numerals.decimal_mark(table.grid, [*cells, *_beside(table)], notices)
    for index in () if mark else table.value_columns()[:_SEARCHED_COLUMNS]:
        distinct = list(dict.fromkeys(table.cells(index)[:20_000]))
        if mark := numerals.decimal_mark(table.grid, distinct) or numerals.mark_by_grouping(distinct):
            break
    return mark


def _read_one_by_one(table: SeriesTable, index: int, notices: list[str]) -> Numbers:
    cells = table.cells(index)
    mark = _decimal_mark(table, list(dict.fromkeys(cells)), notices)
    values, problems, faulty = [], [], 0
    for row, cell in enumerate(cells):
        try:
            is_missing = is_empty(cell) or numerals.is_gap(cell)
            values.append(np.nan if is_missing else numerals.to_number(cell, table.grid, mark))
        except ValueError as error:
            faulty += 1
            if faulty <= SHOWN_STEPS:
                problems.append(problem_from(error, table.place(row), table.label(index), cell))
    if problems:
        raise CaseError(problems + _more_rows(table, index, faulty))
    return Numbers(np.array(values, np.float64), np.array([isinstance(value, Percent) for value in values]))


def _more_rows(table: SeriesTable, index: int, faulty: int) -> list[Problem]:
    reason = f"has {faulty - SHOWN_STEPS} more such rows"
    return [Problem(reason, "Mend them too", table.source, table.label(index))] if faulty > SHOWN_STEPS else []


def scaled(numbers: Numbers, factor: Fraction) -> Floats:
    """Multiply in decimal arithmetic, so that 2.1 % is the very number that 0.021 is."""
    if factor == 1:
        return numbers.values
    distinct, positions = np.unique(numbers.values, return_inverse=True)
    values = np.array([numerals.scaled(value, factor) for value in distinct.tolist()])[positions]
    if factor == numerals.PERCENT and numbers.have_percent_signs is not None:
        return np.where(numbers.have_percent_signs, numbers.values, values)
    return values


def without_negatives(table: SeriesTable, index: int, values: Floats, is_asked: bool, notices: list[str]) -> Floats:
    """Set negative values to 0 if that is asked for, or if they are what a plant draws while it stands still."""
    rows = np.flatnonzero(values < 0)
    if not len(rows):
        return values
    least, peak = np.nanmin(values), np.nanmax(values)
    is_own_use = least >= -_OWN_USE * peak and np.nanquantile(values, 0.1) <= 5 * _OWN_USE * peak
    if not is_asked and not is_own_use:
        hint = 'Only the input of a curve may be; give negatives = "zero", or model what flows back as a load or a unit'
        cells = table.cells(index)
        problems = [
            Problem("is negative", hint, table.place(row), table.label(index), cells[row]) for row in rows[:SHOWN_STEPS]
        ]
        raise CaseError(problems + _more_rows(table, index, len(rows)))
    notices.append(
        f"{table.source}: {len(rows)} negative values of {table.label(index)!r}, down to {least:g}, are taken as 0."
    )
    return np.where(values < 0, 0.0, values)
