"""This module defines the tables and settings of a case, and what follows from them. `Case` adds reading, checking and
variants.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mcrel.model.components import (
    TABLES,
    Breaker,
    Bus,
    CommonMode,
    DemandResponse,
    EmergencyStep,
    Generator,
    Interface,
    Line,
    Load,
    Store,
    WeatherYear,
    profile_references,
    terminals,
)
from mcrel.model.curves import Curve
from mcrel.model.network_models import NETWORK_MODELS, NetworkModel, default_network_model
from mcrel.model.outages import Fallible
from mcrel.model.profiles import (
    BUILT_IN_PROFILES,
    ByWeatherYear,
    Chronology,
    Profile,
    built_in_profile,
    mapped,
    without_clock,
)
from mcrel.model.record import Record
from mcrel.model.settings import Study, Weather
from mcrel.model.switchgear import DamageFunction, Switch
from mcrel.model.switching_features import switching_keys
from mcrel.model.timeline import Timeline


class CaseData:
    name: str
    generators: tuple[Generator, ...]
    loads: tuple[Load, ...]
    lines: tuple[Line, ...]
    breakers: tuple[Breaker, ...]
    switches: tuple[Switch, ...]
    storage: tuple[Store, ...]
    demand_response: tuple[DemandResponse, ...]
    emergency_steps: tuple[EmergencyStep, ...]
    buses: tuple[Bus, ...]
    common_modes: tuple[CommonMode, ...]
    interfaces: tuple[Interface, ...]
    weather_years: tuple[WeatherYear, ...]
    profiles: Mapping[str, Profile | Curve]
    damage_functions: Mapping[str, DamageFunction]
    weather: Weather | None
    study: Study
    timeline: Timeline
    source: str
    notices: tuple[str, ...]

    @property
    def period_hours(self) -> float:
        return self.timeline.period_hours

    @cached_property
    def mean_period_hours(self) -> float:
        """Return the period, or the mean length of the weather years if common and leap years are mixed."""
        if not self.timeline.has_unequal_years:
            return self.period_hours
        hours = [self.timeline.calendar(year.name).hours for year in self.weather_years]
        return float(np.average(hours, weights=[year.weight for year in self.weather_years]))

    @property
    def step_hours(self) -> float:
        return self.timeline.step_hours

    @property
    def network(self) -> str:
        """Return the name of the network model."""
        return self.network_model.name

    @cached_property
    def network_model(self) -> NetworkModel:
        if self.study.network:
            return NETWORK_MODELS[self.study.network]
        has_reactances = any(line.reactance_pu is not None for line in self.lines)
        return default_network_model(has_branches=bool(self.lines or self.breakers), has_reactances=has_reactances)

    @property
    def fallible(self) -> tuple[Fallible, ...]:
        """Return every row that may carry outage data."""
        stores = (*self.storage, *self.demand_response)
        return (*self.generators, *self.lines, *self.breakers, *stores, *self.buses, *self.common_modes)

    @cached_property
    def energy_limited(self) -> tuple[Generator | Store | DemandResponse | EmergencyStep, ...]:
        """Return the rows whose output depends on their past output, which only a chronological study can take."""
        budgeted = (unit for unit in self.generators if unit.has_budget)
        return (*self.storage, *self.demand_response, *budgeted, *self.emergency_steps)

    @cached_property
    def bus_names(self) -> tuple[str, ...]:
        named = {bus for row in (*self.fallible, *self.loads, *self.emergency_steps) for bus in terminals(row)}
        return tuple(sorted(named | {bus.name for bus in self.buses}))

    @cached_property
    def load_areas(self) -> dict[str, str]:
        """Return the area of each load that has one."""
        areas = {bus.name: bus.area for bus in self.buses if bus.area is not None}
        return {load.name: areas[load.bus] for load in self.loads if load.bus in areas}

    @cached_property
    def used_profiles(self) -> dict[str, Profile]:
        rows = (*self.loads, *self.fallible, *self.interfaces, *self.emergency_steps)
        names = dict.fromkeys(name for row in rows for name in profile_references(row).values())
        return {name: self.profile(name) for name in names if self.has_profile(name)}

    @cached_property
    def peak_mw(self) -> float:
        """Return the highest total load of any step, level and weather year, without forecast uncertainty."""
        return max(float(np.max(self.total_load_mw(year))) for year in self.weather_year_names)

    @property
    def weather_year_names(self) -> list[str]:
        """A case without weather years has one, which has no name."""
        return [year.name for year in self.weather_years] or [""]

    def total_load_mw(self, weather_year: str, loads: Iterable[Load] | None = None) -> Any:
        """Return the sum of all loads, or of these, in each step. It is one number where none follows a chronology."""
        scale_mw: dict[str | None, float] = {}
        for load in self.loads if loads is None else loads:
            scale_mw[load.profile] = scale_mw.get(load.profile, 0.0) + load.scale_mw
        return sum((scale * self.profile_values(name, weather_year) for name, scale in scale_mw.items()), 0.0)

    def mean_of_profile(self, name: str) -> float:
        """Return a chronology's mean over the period and the weather years."""
        known = vars(self).setdefault("_profile_means", {})
        if name not in known:
            years = (
                sorted(self.weather_years, key=lambda year: year.name)
                if isinstance(self.profile(name), ByWeatherYear)
                else []
            )
            means = [self.profile_values(name, year.name).mean() for year in years] or [
                self.profile_values(name, "").mean()
            ]
            known[name] = float(np.average(means, weights=[year.weight for year in years] or None))
        return known[name]

    def profile_values(self, name: str | None, weather_year: str) -> Any:
        """Return a chronology's value in each step, a load model's peak, or 1 where there is no profile."""
        profile = None if name is None else self.profile(name)
        profile = profile.by_weather_year[weather_year] if isinstance(profile, ByWeatherYear) else profile
        if isinstance(profile, Chronology):
            return self.timeline.on_steps(profile)
        return 1.0 if profile is None else profile.peak

    @cached_property
    def phase_shifters(self) -> tuple[Line, ...]:
        """Return the lines whose phase shift acts on the flows."""
        lines = self.lines if self.network_model.follows_reactances else ()
        return tuple(line for line in lines if any(line.phase_shift_range_degrees))

    @property
    def has_forced_phase_shift(self) -> bool:
        """Return whether some shift cannot be zero. Power then circulates, and less load can be harder to serve."""
        ranges = (line.phase_shift_range_degrees for line in self.phase_shifters)
        return any(not least <= 0 <= most for least, most in ranges)

    @cached_property
    def _switching_keys(self) -> dict[str, bool]:
        return switching_keys(self.fallible, self.switches) if self.network_model.has_branches else {}

    @property
    def has_switching(self) -> bool:
        """Return whether anything but a breaker's trip changes the network after an outage."""
        return bool(self._switching_keys)

    @property
    def has_timed_switching(self) -> bool:
        """Return whether the network depends on more than which outages there are, such as on their ages."""
        return any(self._switching_keys.values())

    @property
    def switching_key(self) -> str:
        """Return a key that calls for switching, to be named in messages. It is a timed one if there is any."""
        return max(self._switching_keys, key=self._switching_keys.__getitem__, default="")

    @cached_property
    def has_customers(self) -> bool:
        return any(load.customers for load in self.loads)

    @cached_property
    def used_damage_functions(self) -> dict[str, DamageFunction]:
        names = sorted({load.damage_function for load in self.loads if load.damage_function is not None})
        return {name: self.damage_functions[name] for name in names}

    @property
    def counts_interruptions(self) -> bool:
        """Return whether some index depends on the length of each single interruption."""
        return self.has_customers or bool(self.used_damage_functions)

    @property
    def has_costs(self) -> bool:
        return any(load.cost_per_mwh is not None or load.damage_function is not None for load in self.loads)

    def _data_hash(self) -> str:
        data: dict[str, Any] = {
            table: sorted((row.given() for row in getattr(self, table)), key=lambda row: row["name"])
            for table in TABLES
        }
        data["profiles"] = {name: without_clock(profile) for name, profile in self.used_profiles.items()}
        data["weather"] = self.weather and self.weather.given()
        data["study"] = [self.network, self.study.clock, float(self.study.load_uncertainty)]
        if self.phase_shifters:
            data["base_mva"] = float(self.study.base_mva)
        for table in ("switches", "emergency_steps"):  # a case of version 0.1.0 keeps its fingerprint
            if not data[table]:
                del data[table]
        if self.counts_interruptions:
            functions = {name: function.given() for name, function in self.used_damage_functions.items()}
            data["interruptions"] = [float(self.study.momentary_minutes), self.study.customer_limits, functions]
        data["timeline"] = [float(self.period_hours), float(self.step_hours)]

        def plain(value: Any) -> str:
            return hashlib.sha256(value.tobytes()).hexdigest() if isinstance(value, np.ndarray) else str(value)

        return hashlib.sha256(json.dumps(data, sort_keys=True, default=plain).encode()).hexdigest()

    def has_profile(self, name: str) -> bool:
        return name in self.profiles or name in BUILT_IN_PROFILES

    def profile(self, name: str) -> Profile:
        """Return the named profile. A curve is returned as the chronology that it makes."""
        given = self.profiles[name] if name in self.profiles else built_in_profile(name)
        if not isinstance(given, Curve):
            return given
        made = vars(self).setdefault("_curves", {})
        if name not in made:
            made[name] = mapped(self.profile(given.of), given)
        return made[name]

    def place_of(self, row: Record) -> str:
        """Return where a row stands, for messages."""
        return vars(self)["_places"].get((type(row), row.__dict__["name"]), self.source)
