"""This module reads the series that the keys of one profile ask for."""

import calendar
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from mcrel.formats.tabular.selecting import label_of
from mcrel.formats.tabular.series import day_rows, metadata
from mcrel.formats.tabular.series.gaps import Steps, on_every_step
from mcrel.formats.tabular.series.keys import SeriesKeys
from mcrel.formats.tabular.series.table import SeriesTable
from mcrel.formats.tabular.series.time_axis import TimeAxis, time_axis
from mcrel.formats.tabular.series.time_columns import dates_of, midnights_of
from mcrel.formats.tabular.series.units import Unit, parse_unit, titled_unit
from mcrel.formats.tabular.series.values import read_numbers, scaled, without_negatives
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, listed


@dataclass(frozen=True)
class Series:
    """This is one chronology, in MW or as shares, with how it was read."""

    steps: Steps
    step_hours: float
    unit: Unit | None  # as the file has it
    time_titles: tuple[str, ...]

    def chronology(self) -> dict[str, Any]:
        """Return the keys of a `Chronology`."""
        timing = self.steps.clock.timing(self.step_hours) if self.steps.clock else {}
        return {"values": self.steps.values, "step_hours": self.step_hours, **timing}


@dataclass(frozen=True)
class SeriesReader:
    keys: SeriesKeys
    place: str  # of the profile in its case
    notices: list[str]
    day_first: bool | None = None  # the option for all the files of the case
    signed: bool = False  # the series is the input of a curve, and may be negative

    def read(self, table: SeriesTable) -> dict[str, Series]:
        """Return the series by weather year, or the only one under the name ""."""
        keys = self.keys
        if keys.weather_years_in == "columns":
            table = table.where(keys.where)
            return {name: self._read_column(table, index) for name, index in self._year_columns(table).items()}
        table = self._by_step(table).where(keys.where)
        year_column = keys.weather_year_column and table.find(keys.weather_year_column, "weather_year_column")
        index = self._value_column(table, year_column)
        if isinstance(year_column, int):
            return {name: self._read_column(part, index) for name, part in _parts(table, year_column)}
        series = self._read_column(table, index)
        return self._calendar_years(table, series) if keys.weather_years_in else {"": series}

    def _by_step(self, table: SeriesTable) -> SeriesTable:
        if "hours" not in table.memo:
            table.memo["hours"] = day_rows.hour_columns(table)
        hours = table.memo["hours"]
        if hours is None:
            return table
        first, *_, last = (repr(table.label(index)) for index in hours.labels)
        if self.keys.column is not None:
            if table.find(self.keys.column) in hours.labels:
                self.notices.append(
                    f"{table.source}: the columns {first} to {last} look like the hours of a day, but only "
                    f"{self.keys.column!r} is read. Leave out column to read them all as one series."
                )
            return table
        self.notices.append(
            Information(f"{table.source}: each row is read as a day, and the columns {first} to {last} as its steps.")
        )
        if "by step" not in table.memo:
            table.memo["by step"] = day_rows.by_step(table, hours)
        return table.memo["by step"]

    def _value_column(self, table: SeriesTable, year_column: Any) -> int:
        if table.is_from_day_rows:
            return len(table.titles) - 1
        labels = {year_column, *(table.find(title, "where") for title in self.keys.where)}
        others = [index for index in table.value_columns() if index not in labels] if not self.keys.column else []
        return others[0] if len(others) == 1 else table.find(self.keys.column)

    def _year_columns(self, table: SeriesTable) -> dict[str, int]:
        labels = {table.find(title, "where") for title in self.keys.where}
        columns = [index for index in table.value_columns() if index not in labels]
        named = {label_of(table.titles[index] or number): index for number, index in enumerate(columns, 1)}
        if len(named) < len(columns) or not columns:
            reason = "needs columns of values, each with its own header"
            raise CaseError(Problem(reason, "Head each with its weather year", table.source, "weather_years_in"))
        self.notices.append(Information(f"{table.source}: the weather years are {listed(list(named))}."))
        return named

    def _read_column(self, table: SeriesTable, index: int) -> Series:
        keys = self.keys
        numbers = read_numbers(table, index, self.notices)
        axis = time_axis(table, index, ~np.isnan(numbers.values), keys.time_options(self.day_first))
        self.notices.extend(type(remark)(f"{table.source}: {remark}.") for remark in axis.remarks)
        step_hours = self._step_hours(table, axis)
        unit = self._unit(table, index)
        factor = unit.factor(step_hours) if unit else Fraction(1)
        if unit and factor != 1:
            each_step = f" in each step of {step_hours:g} h" if unit.is_energy else ""
            self.notices.append(
                Information(
                    f"{table.source}: {table.label(index)!r} is in {unit.name}{each_step}, and is multiplied by "
                    f"{float(factor):g}."
                )
            )
        values = scaled(numbers, factor)
        if not self.signed or keys.negatives:
            values = without_negatives(table, index, values, keys.negatives is not None, self.notices)
        steps = on_every_step(table, index, values, axis, keys, self.notices)
        used = axis.spacing.reading.columns if axis.spacing else ()
        return Series(steps, step_hours, unit, tuple(map(table.label, used)))

    def _step_hours(self, table: SeriesTable, axis: TimeAxis) -> float:
        stated = self.keys.step_hours
        if stated and axis.step_hours and not math.isclose(stated, axis.step_hours, rel_tol=1e-3):
            reason = f"disagrees with the step of {axis.step_hours:g} h in {table.source}"
            raise CaseError(Problem(reason, "Remove it", self.place, "step_hours", stated))
        return axis.step_hours or stated or 1.0

    def _unit(self, table: SeriesTable, index: int) -> Unit | None:
        """The key wins over the row of units, and that over the header. What is not sure is asked about."""
        title = table.titles[index]
        if stated := self.keys.unit or table.units[index]:
            return parse_unit(stated)
        titled = titled_unit(title)
        if titled.rivals:
            reason = f"names the units {' and '.join(titled.rivals)}"
            hint = f'Say which the values are in, such as unit = "{titled.rivals[0]}"'
            raise CaseError(Problem(reason, hint, table.source, "column", title))
        if titled.unit is None:
            unsure = titled.unsure or parse_unit(metadata.noted_unit(table.notes, title) or "")
            if unsure and (unsure.size != 1 or unsure.is_energy) and not self.signed:
                self.notices.append(
                    f"{table.source}: the values of {title!r} are taken as they stand, although they may be in "
                    f'{unsure.name}. Give unit = "{unsure.name}" to convert them, or "pu" if they are shares.'
                )
        return titled.unit

    def _calendar_years(self, table: SeriesTable, series: Series) -> dict[str, Series]:
        """Split a record at each new year. If any year is whole, the parts of years are left out."""
        clock, step = series.steps.clock, round(series.step_hours * 3600)
        if clock is None:
            hint = 'Give the file its dates, or use weather_years_in = "columns"'
            raise CaseError(Problem("needs dates with their years", hint, self.place, "weather_years_in"))
        splits = [_years(times, step) for times in (clock.local, clock.stamped)]
        years = max(splits, key=lambda years: sum(is_whole for _, is_whole in years.values()))
        if any(is_whole for _, is_whole in years.values()):
            if parts := [year for year, (_, is_whole) in years.items() if not is_whole]:
                self.notices.append(f"{table.source}: these years are not whole, and are left out: {listed(parts)}.")
            years = {year: entry for year, entry in years.items() if entry[1]}
        return {
            year: replace(series, steps=replace(series.steps, values=series.steps.values[span], clock=clock.at(span)))
            for year, (span, _) in years.items()
        }


def _years(times: Any, step: int) -> dict[str, tuple[slice, bool]]:
    """Return the steps of each calendar year, and whether they cover it, if need be without one day of a leap year."""
    years = dates_of(np.maximum.accumulate(times))[:, 0]
    found = {}
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(years)) + 1).tolist(), len(times)]):
        year = int(years[first])
        new_year = int(midnights_of(np.array([[year, 1, 1]]))[0])
        days = round((end - first) * step / 86_400, 6)
        is_whole = times[first] - new_year < step and days in (365, 365 + calendar.isleap(year))
        found[str(year)] = (slice(first, end), bool(is_whole))
    return found


def _parts(table: SeriesTable, index: int) -> Iterator[tuple[str, SeriesTable]]:
    """Yield the rows of each label in a column."""
    if ("parts", index) not in table.memo:
        labels = {cell: label_of(cell) for cell in set(table.cells(index))}
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(table.cells(index)):
            rows.setdefault(labels[cell], []).append(row)
        if "" in rows:
            hint = "Name the weather year of every row"
            raise CaseError(Problem("is missing", hint, table.place(rows[""][0]), table.label(index)))
        table.memo["parts", index] = {label: table.subset(np.array(each)) for label, each in rows.items()}
    yield from table.memo["parts", index].items()
