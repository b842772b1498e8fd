"""This module finds the columns that tell apart several series whose rows share their times, such as zones or climate
years.
"""

import re
from typing import Any

import numpy as np

from mcrel.formats.tabular.selecting import label_of
from mcrel.formats.tabular.series.table import Ints, SeriesTable
from mcrel.formats.tabular.series.time_columns import distinct
from mcrel.formats.tabular.series.titles import Role
from mcrel.formats.tabular.stamps import as_text
from mcrel.formats.tabular.toml_text import toml_value
from mcrel.model.problems import CaseError, Problem, listed

_MOST_COLUMNS = 60
_YEAR_TITLE = re.compile(r"year|jahr|climat|weather|^[cw]y$", re.IGNORECASE)


class SeveralSeries(CaseError):
    """`keys` are the keys of the profile that would pick one series, or make each a weather year."""

    keys: dict[str, Any]


def series_columns(table: SeriesTable, times: Ints, rows: Ints, used: tuple[int, ...]) -> dict[int, list[str]]:
    """Return the columns that make the times of these rows distinct, with their labels, or nothing if none do."""
    codes = np.unique(times[rows], return_inverse=True)[1]
    repeats = len(rows) - int(codes.max(initial=-1)) - 1
    if not repeats or 4 * repeats < len(rows):
        return {}
    candidates = {
        index: found
        for index in range(min(len(table.titles), _MOST_COLUMNS))
        if index not in used and table.roles.get(index) in (None, Role.OTHER)
        if (found := _labels(table, index, rows, np.bincount(codes)))
    }
    chosen: dict[int, list[str]] = {}
    left = repeats
    while candidates and left > repeats // 20:  # the repeated hours of daylight saving remain
        joint = {index: codes * len(labels) + own for index, (labels, own) in candidates.items()}
        counts = {index: len(distinct(each)) for index, each in joint.items()}
        best = max(counts, key=lambda index: (counts[index], -len(candidates[index][0]), -index))
        if len(rows) - counts[best] == left:
            break
        chosen[best], left = candidates.pop(best)[0], len(rows) - counts[best]
        codes = np.unique(joint[best], return_inverse=True)[1]
    return chosen if left <= repeats // 20 else {}


def _labels(table: SeriesTable, index: int, rows: Ints, rows_by_time: Ints) -> tuple[list[str], Ints] | None:
    """Return a column's labels and each row's label by number, if the column could name the series."""
    if any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", as_text(cell).strip()) for cell in table.sample[index]):
        return None
    cells = table.cells(index)
    numbers: dict[Any, int] = {}
    codes = np.array([numbers.setdefault(cells[row], len(numbers)) for row in rows.tolist()])
    if not 2 <= len(numbers) <= rows_by_time.max() or 5 * np.median(np.bincount(codes)) < len(rows_by_time):
        return None
    return [label_of(cell) for cell in numbers], codes


def several_series(table: SeriesTable, columns: dict[int, list[str]]) -> SeveralSeries:
    def holds_years(index: int) -> bool:
        are_years = all(re.fullmatch(r"(19|20)\d\d", label) for label in columns[index])
        return are_years or bool(_YEAR_TITLE.search(table.titles[index]))

    year = next(filter(holds_years, columns), None)
    where = {table.label(index): labels[0] for index, labels in columns.items()}
    keys: dict[str, Any] = {"where": where}
    hint = f"Pick one with where = {toml_value(where)}"
    if year is not None:
        others = {title: label for title, label in where.items() if title != table.label(year)}
        keys = {"weather_year_column": table.label(year)} | ({"where": others} if others else {})
        lines = " and ".join(f"{key} = {toml_value(value)}" for key, value in keys.items())
        hint = f"Make each a weather year with {lines}, or pick one with where = {toml_value(where)}"
    named = " and ".join(f"{table.label(index)!r} ({listed(labels)})" for index, labels in columns.items())
    error = SeveralSeries(Problem(f"holds several series, by {named}", hint, table.source))
    error.keys = keys
    return error
