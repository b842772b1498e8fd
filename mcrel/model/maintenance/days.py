"""This module finds the days on which maintenance may begin, and the net load and capacity that it meets."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.model.case_data import CaseData
from mcrel.model.components import Branch, Bus, CommonMode, Generator, terminals
from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR
from mcrel.model.outages import Fallible
from mcrel.model.problems import Problem

Floats = NDArray[np.float64]

_FEWEST_DAYS = 14  # a shorter period is levelled step by step


def block_hours(case: CaseData, row: Fallible) -> float:
    """Return the length of a maintenance block. The stepped clock needs whole steps."""
    hours = (row.maintenance_days_per_year or 0.0) * HOURS_PER_DAY
    return max(round(hours / case.step_hours), 1) * case.step_hours if case.study.clock == "stepped" else hours


class Days:
    """This divides the period into years, and into the days on which the reserve is levelled."""

    def __init__(self, case: CaseData) -> None:
        self._case = case
        step_hours, period_hours = case.step_hours, case.period_hours
        self.years = max(round(period_hours / HOURS_PER_YEAR), 1)
        is_short = period_hours < _FEWEST_DAYS * HOURS_PER_DAY
        self._day_steps = 1 if is_short else max(round(HOURS_PER_DAY / step_hours), 1)
        self.day_hours = self._day_steps * step_hours
        self.count = math.ceil(period_hours / self.day_hours - 1e-9)
        self._starts: dict[tuple[Any, ...], Floats] = {}

    def touched(self, start_hour: Any, hours: float) -> tuple[Any, Any]:
        """Return the first day that a block touches, and the one after its last."""
        first, after = start_hour / self.day_hours, (start_hour + hours) / self.day_hours
        return np.floor(first + 1e-9).astype(int), np.ceil(after - 1e-9).astype(int)

    def daily(self, values: Any, reduce: np.ufunc = np.maximum) -> Floats:
        """Return the highest, or with `np.minimum` the lowest, of each day's steps."""
        if np.ndim(values) == 0:
            return np.full(self.count, float(values))
        return reduce.reduceat(values, np.arange(0, len(values), self._day_steps))

    def _allowed_spans(self, profile: str | None) -> Floats:
        """Return the [span, (start hour, end hour)] in which the profile is above 0 in every weather year."""
        case = self._case
        if profile is None:
            return np.array([[0.0, case.period_hours]])
        allowed = np.all([case.profile_values(profile, year) > 0 for year in case.weather_year_names], axis=0)
        return np.flatnonzero(np.diff(np.r_[False, allowed, False])).reshape(-1, 2) * np.float64(case.step_hours)

    def possible_starts(self, row: Fallible, year: int) -> Floats:
        """Return the hours at which a block may begin: with a day, or at either end of its allowed time."""
        case, hours = self._case, block_hours(self._case, row)
        key = (row.maintenance_profile, hours, year)
        if key not in self._starts:
            edges = np.round(np.linspace(0, self.count, self.years + 1)) * self.day_hours
            spans = self._allowed_spans(row.maintenance_profile).clip(edges[year], edges[year + 1])
            day_starts, found = np.arange(self.count) * self.day_hours, [np.zeros(0)]
            for first, last in spans[spans[:, 1] - spans[:, 0] >= hours - 1e-9 * case.step_hours] - [0.0, hours]:
                within = day_starts[(day_starts >= first) & (day_starts <= last)]
                found += [np.array([first, max(first, last)]), within]
            self._starts[key] = np.unique(np.concatenate(found))
        return self._starts[key]


def schedule_problems(case: CaseData) -> Iterator[Problem]:
    rows = [row for row in case.fallible if row.maintenance_days_per_year]
    days = Days(case)
    for row in rows:
        if not all(len(days.possible_starts(row, year)) for year in range(days.years)):
            room = "the hours in which maintenance_profile is above 0" if row.maintenance_profile else "the period"
            hint = "Shorten it, allow a longer unbroken time, or give the windows in `maintenance`"
            reason = f"does not fit as one block of {block_hours(case, row):g} h into {room}"
            yield Problem(reason, hint, case.place_of(row), "maintenance_days_per_year", row.maintenance_days_per_year)


def expected_net_load_mw(case: CaseData, days: Days, buses: set[str | None] | None = None) -> Floats:
    """Return each day's peak of the load less the units that follow a profile, averaged over the weather years."""
    loads = [load for load in case.loads if buses is None or load.bus in buses]
    rated_mw: dict[str, float] = defaultdict(float)
    for unit in case.generators:
        if unit.profile and (buses is None or unit.bus in buses):
            rated_mw[unit.profile] += unit.count * unit.capacity_mw
    peaks_mw = [
        days.daily(
            case.total_load_mw(year, sorted(loads, key=lambda load: load.name))
            - sum(mw * case.profile_values(name, year) for name, mw in sorted(rated_mw.items()))
        )
        for year in sorted(case.weather_year_names)
    ]
    return np.average(peaks_mw, axis=0, weights=_weather_weights(case))


def _weather_weights(case: CaseData) -> list[float]:
    return [year.weight for year in sorted(case.weather_years, key=lambda year: year.name)] or [1.0]


class CapacityTaken:
    """This is what one copy of a row takes from the reserve on each day of its maintenance."""

    def __init__(self, case: CaseData, days: Days) -> None:
        self._case, self._days = case, days
        self._rows = {row.name: row for row in case.fallible}
        self._shares: dict[str | None, Floats] = {}

    def __call__(self, row: Fallible) -> Floats:
        if isinstance(row, CommonMode):
            members = (self._rows[name] for name in sorted(row.members))
            return sum((getattr(each, "count", 1) * self(each) for each in members), np.zeros(self._days.count))
        if isinstance(row, Branch | Bus):
            return np.zeros(self._days.count)
        return (row.full_capacity_mw or 0.0) * self._daily_share(row.profile if isinstance(row, Generator) else None)

    def _daily_share(self, profile: str | None) -> Floats:
        if profile not in self._shares:
            years = sorted(self._case.weather_year_names)
            peaks = [self._days.daily(self._case.profile_values(profile, year)) for year in years]
            self._shares[profile] = np.average(peaks, axis=0, weights=_weather_weights(self._case))
        return self._shares[profile]

    def network_buses(self, row: Fallible) -> set[str]:
        """Return the buses at which the row takes something out of the network."""
        if isinstance(row, CommonMode):
            return {bus for name in row.members for bus in self.network_buses(self._rows[name])}
        return {row.name} if isinstance(row, Bus) else set(terminals(row)) if isinstance(row, Branch) else set()
