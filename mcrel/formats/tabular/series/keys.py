"""This module defines the keys of a profile that is read from a file."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import Field

from mcrel.formats.tabular.opening import RowKeys
from mcrel.formats.tabular.series.units import parse_unit
from mcrel.model.clock_changes import ClockChange
from mcrel.model.limits import MAX_PERIOD_HOURS, MAX_STEPS
from mcrel.model.problems import Problem
from mcrel.model.record import Name, Number, Positive


class TimeOptions(NamedTuple):
    """These keys decide how the time columns are read."""

    time_column: str | None = None
    day_first: bool | None = None
    time_zone: ZoneInfo | None = None
    hour_ending: bool | None = None
    step_hours: float | None = None
    consecutive_rows: bool = False
    skips_years: bool = False


class SeriesKeys(RowKeys):
    column: Name | None = None
    unit: Name | None = None
    negatives: Literal["zero"] | None = None
    fill: Literal["linear"] | None = None
    max_fill_steps: int = Field(default=3, ge=1, le=MAX_STEPS)
    weather_year_column: Name | None = None
    weather_years_in: Literal["columns", "calendar-years"] | None = None

    step_hours: Positive | None = Field(default=None, le=MAX_PERIOD_HOURS)
    start: datetime | None = None
    utc_offset_hours: Number | None = None
    clock_changes: tuple[ClockChange, ...] = ()
    time_column: Name | None = None
    day_first: bool | None = None
    time_zone: ZoneInfo | None = None
    hour_ending: bool | None = None
    consecutive_rows: bool = False

    def time_options(self, day_first: bool | None) -> TimeOptions:
        """`day_first` is the option for all the files of the case."""
        return TimeOptions(
            self.time_column,
            day_first if self.day_first is None else self.day_first,
            self.time_zone,
            self.hour_ending,
            self.step_hours,
            self.consecutive_rows,
            self.weather_years_in == "calendar-years",
        )

    def problems(self) -> Iterator[Problem]:
        if self.unit is not None and parse_unit(self.unit) is None:
            hint = 'Use one such as "MW", "kW", "MWh" (for each step), "%", "pu" or "kW/kWp"'
            yield Problem("is not a known unit", hint, key="unit", value=self.unit)
        if "max_fill_steps" in self.model_fields_set and self.fill is None:
            yield Problem("has no effect without fill", 'Add fill = "linear"', key="max_fill_steps")
        if self.weather_year_column and self.weather_years_in:
            yield Problem("cannot be combined with weather_year_column", "Keep one", key="weather_years_in")
        if self.weather_years_in == "columns" and self.column:
            yield Problem('cannot be combined with weather_years_in = "columns"', "Keep one", key="column")
        if self.weather_years_in == "calendar-years" and self.clock_changes:
            yield Problem("cannot be combined with calendar years", "Give time_zone instead", key="clock_changes")
