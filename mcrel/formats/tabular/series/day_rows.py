"""A table with a row for each day and a column for each hour is turned into a row for each step."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import HEAD_ROWS, is_empty
from mcrel.formats.tabular.series.table import SeriesTable
from mcrel.formats.tabular.series.times_of_day import PERIODS_OF_A_DAY
from mcrel.formats.tabular.series.titles import Role, marks_end
from mcrel.formats.tabular.series.units import titled_unit, without_unit
from mcrel.formats.tabular.stamps import is_clock

_NUMBERED = re.compile(r"(\D*?)[ _]?(\d{1,3})(?:\.0)? ?(?:[*abx]|dst|h|時|시)?", re.IGNORECASE)
_DAYS_OF_A_YEAR = (365, 366)


class HourColumns(NamedTuple):
    labels: dict[int, str]  # the clock or the number of each
    title: str  # for a column of these labels
    role: Role
    spare: set[int]  # the columns for the extra steps of the long day of daylight saving


def hour_columns(table: SeriesTable) -> HourColumns | None:
    """Return the columns for the steps of a day, if the table has them and its rows can be days."""
    if len(table.titles) < 23 or {Role.CLOCK, Role.MINUTE} & set(table.roles.values()) or _has_hourly_rows(table):
        return None
    stems = {index: without_unit(title) for index, title in enumerate(table.titles)}
    clocks = {index: stem for index, stem in stems.items() if is_clock(stem)}
    if len(clocks) >= 23:
        return HourColumns(clocks, "time", Role.CLOCK, set())
    has_days = bool({Role.STAMP, Role.DAY} & set(table.roles.values()))
    if not has_days and len(table) not in _DAYS_OF_A_YEAR:
        return None
    if not any(table.titles):
        stems = {index: str(number) for number, index in enumerate(table.value_columns(), 1)}
    matches = [(index, _NUMBERED.fullmatch(stem)) for index, stem in stems.items()]
    for prefix, run in groupby(matches, lambda pair: pair[1] and pair[1][1].lower()):
        numbers = {index: int(match[2]) for index, match in run if match}
        if prefix is not None and (found := _numbered_steps(numbers, prefix)):
            return found
    return None


def _has_hourly_rows(table: SeriesTable) -> bool:
    """Return whether a column tells the time of day. The columns of the hours themselves do not count."""
    for index, role in table.roles.items():
        if role in (Role.HOUR, Role.PERIOD) and not re.search(r"\d", table.titles[index]):
            return True
        clocks = {"".join(re.findall(r"\d\d?:\d\d", str(cell))[:1]) for cell in table.sample[index]}
        if role is Role.STAMP and len(clocks - {""}) > 2:
            return True
    return False


def _numbered_steps(numbers: dict[int, int], prefix: str) -> HourColumns | None:
    distinct = sorted(set(numbers.values()))
    if not distinct or distinct[0] > 1 or any(after != before + 1 for before, after in pairwise(distinct)):
        return None
    periods = next((each for each in PERIODS_OF_A_DAY if len(distinct) in (each, each + each // 24)), None)
    if periods is None:
        return None
    firsts = {number: index for index, number in reversed(numbers.items())}
    spare = {index for index, number in numbers.items() if number >= distinct[0] + periods or firsts[number] != index}
    title = "hour ending" if marks_end(prefix) else "hour" if periods == 24 else "period"
    labels = {index: str(number) for index, number in numbers.items()}
    return HourColumns(labels, title, Role.HOUR if periods == 24 else Role.PERIOD, spare)


def by_step(table: SeriesTable, hours: HourColumns) -> SeriesTable:
    """Return the table with two columns in place of those of the hours: the time of day, and the value."""
    kept = [index for index in range(len(table.titles)) if index not in hours.labels]
    labels, first = list(hours.labels.values()), next(iter(hours.labels))
    values = [cell for day in zip(*map(table.cells, hours.labels), strict=True) for cell in day]
    is_spare = [index in hours.spare for index in hours.labels] * len(table)
    steps = [step for step, cell in enumerate(values) if not (is_spare[step] and _is_unused(cell))]
    days, columns = (each.tolist() for each in np.divmod(steps, len(labels)))

    @lru_cache(maxsize=8)
    def cells(index: int) -> list[Any]:
        if index < len(kept):
            return list(map(table.cells(kept[index]).__getitem__, days))
        return [labels[column] for column in columns] if index == len(kept) else [values[step] for step in steps]

    unit = titled_unit(table.titles[first]).unit
    long = replace(
        table,
        titles=[*(table.titles[index] for index in kept), hours.title, "value"],
        units=[*[""] * (len(kept) + 1), table.units[first] or (unit.name if unit else "")],
        cells=cells,
        row_numbers=table.row_numbers[days],
        sample=[cells(index)[:HEAD_ROWS] for index in range(len(kept) + 2)],
        is_from_day_rows=True,
        memo={},
    )
    roles = {new: table.roles[old] for new, old in enumerate(kept) if old in table.roles}
    vars(long)["roles"] = roles | {len(kept): hours.role}
    return long


def _is_unused(cell: Any) -> bool:
    return is_empty(cell) or numerals.is_gap(cell) or not str(cell).strip("0., ")
