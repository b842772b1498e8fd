"""The series table holds the chronologies of a case side by side, on its steps and for each weather year."""

import math

import numpy as np
from numpy.typing import NDArray

from mcrel.model.case import Case
from mcrel.model.limits import MAX_PROFILE_VALUES, MAX_STEPS
from mcrel.model.problems import CaseError, Problem
from mcrel.model.profiles import ByWeatherYear, Chronology


class SeriesTable:
    """The table collects series as they are asked for. Series 0 is the constant 1."""

    def __init__(self, case: Case, horizon_hours: float) -> None:
        self.case = case
        self.horizon_hours = horizon_hours
        years = sorted(case.weather_years, key=lambda year: year.name)
        self.weather_years = [year.name for year in years] or [""]
        weights = np.array([year.weight for year in years] or [1.0])
        self.weather_weights = weights / weights.sum()
        self.year_hours = np.full(len(self.weather_years), horizon_hours)  # where each weather year ends
        if case.timeline.has_unequal_years:
            self.year_hours = np.array([case.timeline.calendar(year).hours for year in self.weather_years])
        self._numbers: dict[str, int] = {}
        self._load_numbers: dict[str | None, int] = {}
        self._columns: list[NDArray[np.float64]] = []  # each [weather year or 1, step]

    def _values(self, name: str) -> NDArray[np.float64] | None:
        profile, on_steps = self.case.profile(name), self.case.timeline.on_steps
        if isinstance(profile, ByWeatherYear):
            return np.array([on_steps(profile.by_weather_year[year]) for year in self.weather_years])
        return on_steps(profile)[None] if isinstance(profile, Chronology) else None

    def values(self, name: str) -> NDArray[np.float64]:
        """Return a chronology as [weather year, step], with one row where it is the same in all."""
        return np.asarray(self._values(name))

    def number(self, name: str | None) -> int:
        """Return the series of a profile. It is 0 for none, and for a load model, which is no chronology."""
        if name is None:
            return 0
        if name not in self._numbers:
            values = self._values(name)
            self._numbers[name] = 0 if values is None else self._add(values)
        return self._numbers[name]

    def load_number(self, name: str | None) -> int:
        """Return the series of a load's profile. Its values are 0 after the end of a short weather year."""
        if not self.case.timeline.has_unequal_years:
            return self.number(name)
        values = None if name is None else self._values(name)
        key = None if values is None else name
        if key not in self._load_numbers:
            is_within = np.arange(self.case.timeline.steps) <= self.last_steps[:, None]
            self._load_numbers[key] = self._add(np.where(is_within, 1.0 if values is None else values, 0.0))
        return self._load_numbers[key]

    @property
    def last_steps(self) -> NDArray[np.int64]:
        """Return the last step of each weather year."""
        if not self.case.timeline.has_chronology:
            return np.zeros(len(self.weather_years), np.int64)
        return np.ceil(self.year_hours / self.case.step_hours - 1e-9).astype(np.int64).clip(min=1) - 1

    def mean_hours(self, year_weights: NDArray[np.float64] | None = None) -> float:
        """Return the mean length of the weather years, with their own weights unless others are given."""
        if not self.case.timeline.has_unequal_years:
            return self.horizon_hours
        return float(self.year_hours @ (self.weather_weights if year_weights is None else year_weights))

    def weighted_sum(self, weights: dict[str, float]) -> int:
        """Add a series that stands for several chronologies together."""
        total = np.zeros((1, 1))
        for name, weight in weights.items():
            total = total + weight * self.values(name)
        return self._add(total)

    def _add(self, values: NDArray[np.float64]) -> int:
        self._columns.append(values)
        return len(self._columns)

    def factors(self) -> tuple[NDArray[np.float64], float]:
        """Return [weather year, step, series] and the hours of a step. Past the period, the chronology repeats."""
        if not self.case.timeline.has_chronology:
            return np.ones((len(self.weather_years), 1, 1)), self.horizon_hours
        steps = max(math.ceil(self.horizon_hours / self.case.step_hours - 1e-9), 1)
        shape = (len(self.weather_years), steps, len(self._columns) + 1)
        if steps > MAX_STEPS or math.prod(shape) > 2 * MAX_PROFILE_VALUES:
            reason = f"{self.horizon_hours:g} h of this chronology pass the limit of {MAX_STEPS:,} steps or its size"
            raise CaseError(Problem(reason, "Study a shorter time, or use longer steps", self.case.source))
        factors, by_series = np.empty(shape), np.ones((shape[2], steps))
        within_period = (
            np.arange(steps) % self.case.timeline.steps if steps > self.case.timeline.steps else slice(steps)
        )
        for year, turned in enumerate(factors):  # a year at a time, which the processor's cache can hold
            for number, column in enumerate(self._columns, 1):
                by_series[number] = column[year % len(column), within_period]
            turned[:] = by_series.T
        return factors, self.case.step_hours
