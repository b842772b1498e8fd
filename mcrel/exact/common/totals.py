"""An exact method adds its indices up here, with their bounds, and makes its result from them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, VALUE, Floats, bounded
from mcrel.exact.common.segments import Timetable
from mcrel.packing.case import PackedCase
from mcrel.results.calendar_risk import HourlyRisk, MonthAndHourRisk, sum_by_month_and_hour
from mcrel.results.details import StepRisk
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.result import Indices, Result, system_minutes, with_derived_indices, worst_loads

_LEAST_ENTRIES_PER_HOUR = 1e-14  # of loss: fewer are the rounding of a difference, where a loss never ends


class Totals:
    """A part is the system (part 0), an area, or a load. A single load is the system, and has no part of its own."""

    def __init__(self, packed: PackedCase, timetable: Timetable) -> None:
        self.packed, self.timetable = packed, timetable
        loads, load_areas = packed.loads, packed.case.load_areas
        areas, is_split = sorted(set(load_areas.values())), len(loads) > 1
        self.area_parts = {area: part * is_split for part, area in enumerate(areas, 1)}
        self.load_parts = {load.name: part * is_split for part, load in enumerate(loads, 1 + len(areas))}
        self.members = np.zeros((1 + is_split * (len(areas) + len(loads)), len(loads)), bool)  # [part, load]
        for number, load in enumerate(loads):
            area = self.area_parts.get(load_areas.get(load.name, ""), 0)
            self.members[[0, area, self.load_parts[load.name]], number] = number >= len(packed.reserves)
        self.demand_mwh = packed.demand_mwh() @ self.members.T  # [weather year, part]
        self.eens, self.lole, self.lolf = np.zeros((3, 3, *self.demand_mwh.shape))  # [bound, weather year, part]
        years, segments = len(self.demand_mwh), len(timetable.hours)
        self.lolp = np.zeros((3, years, len(packed.levels.weights), segments))  # of the system, by bound and level
        self.lost_mw = np.zeros((years, segments))

    def allow_for(self, probability: float) -> None:
        """Widen the bounds by a share of the time in which the system might be in any state."""
        self.lose_all(LOW, -probability)
        self.lose_all(HIGH, probability)

    def lose_all(self, bound: int, probability: float) -> None:
        """Add to one bound a share of the time in which all load is lost."""
        self.eens[bound] += probability * (self.demand_mwh if bound == VALUE else self.peak_demand_mwh)
        self.lole[bound] += probability * self.packed.series.year_hours[:, None]
        self.lolp[bound] += probability
        if bound == VALUE:
            system, levels = self.packed.system, self.packed.levels
            shapes = system.factors[:, self.timetable.step][:, :, system.load_series]
            load_mw = shapes @ (system.load_mw * (levels.weights @ levels.factors)[system.load_shape] * self.members[0])
            self.lost_mw += probability * load_mw * self.demand_mwh[:, :1] / self.peak_demand_mwh[:, :1].clip(1e-300)

    @cached_property
    def peak_demand_mwh(self) -> Floats:
        """Return the energy of each [weather year, part] if the random loads were always at their peak."""
        system, levels = self.packed.system, self.packed.levels
        level = (levels.weights @ levels.factors)[system.load_shape]
        hours = system.factors.sum(axis=1)[:, system.load_series] * system.step_hours
        return hours * system.load_mw * level @ self.members.T

    @cached_property
    def _daily_peak_lole(self) -> Floats | None:
        by_level = self.timetable.daily_peaks(np.clip(self.lolp, 0.0, 1.0))
        return None if by_level is None or self.packed.elements.load_models else by_level @ self.packed.levels.weights

    @cached_property
    def _cost_per_mwh(self) -> Floats | None:
        costs = [load.cost_per_mwh for load in self.packed.loads]
        return np.array([cost or 0.0 for cost in costs]) if any(cost is not None for cost in costs) else None

    @cached_property
    def _load_eens(self) -> Floats:
        return self.eens[:, :, list(self.load_parts.values())]

    def _indices(self, part: int, year_weights: Floats) -> Indices:
        eens, lole, lolf = (values[:, :, part] @ year_weights for values in (self.eens, self.lole, self.lolf))
        lolf = lolf * (lolf > _LEAST_ENTRIES_PER_HOUR * lole[VALUE])
        demand_mwh = float(year_weights @ self.demand_mwh[:, part])
        period_hours = self.packed.series.mean_hours(year_weights)
        indices = {
            "eens": bounded(np.minimum(eens, demand_mwh), UNITS["eens"]),
            "lole": bounded(np.minimum(lole, period_hours), UNITS["lole"]),
            "lolf": bounded(lolf, UNITS["lolf"]),
            "lold": Estimate(None, 0.0, None, None, UNITS["lold"]),
        }
        if lolf[VALUE] > 0:
            longest = lole[HIGH] / lolf[LOW] if lolf[LOW] > 0 else math.inf
            indices["lold"] = bounded((lole[VALUE] / lolf[VALUE], lole[LOW] / lolf[HIGH], longest), UNITS["lold"])
        if part == 0 and self._daily_peak_lole is not None:
            indices["lole_daily_peak"] = bounded(self._daily_peak_lole @ year_weights, UNITS["lole_daily_peak"])
        if self._cost_per_mwh is not None:
            prices = self._cost_per_mwh * self.members[part]
            indices["cost"] = bounded(self._load_eens @ prices @ year_weights, UNITS["cost"])
        return with_derived_indices(indices, period_hours, demand_mwh)

    def _step_risk(self) -> StepRisk | None:
        timeline, by_step = self.packed.case.timeline, self.timetable.by_step
        if not timeline.has_chronology:
            return None
        years, start = self.packed.series.weather_weights, timeline.start.isoformat() if timeline.start else None
        lolp = by_step(years @ (self.packed.levels.weights @ self.lolp[VALUE])) / timeline.step_hours
        return StepRisk(timeline.step_hours, start, lolp.tolist(), by_step(years @ self.lost_mw).tolist())

    def _month_and_hour_risk(self) -> MonthAndHourRisk | None:
        """The exact methods follow only the system through time, so that this has no areas."""
        timeline, series = self.packed.case.timeline, self.packed.series
        if not timeline.has_chronology:
            return None
        calendars = [timeline.calendar(name) for name in series.weather_years]
        rates = np.stack([self.packed.levels.weights @ self.lolp[VALUE], self.lost_mw], axis=1)
        by_year = [
            sum_by_month_and_hour(each, self.timetable.hours, at) for each, at in zip(calendars, rates, strict=True)
        ]
        system = HourlyRisk.of(*np.tensordot(series.weather_weights, by_year, 1))
        return MonthAndHourRisk(all(each.is_known for each in calendars), system, {})

    def result(self, method: str, notices: list[str], **diagnostics: Any) -> Result:
        case, series = self.packed.case, self.packed.series
        by_part = [self._indices(part, series.weather_weights) for part in range(len(self.members))]
        years = zip(series.weather_years, np.eye(len(series.weather_years)), strict=True)
        loads = {load.name: by_part[self.load_parts[load.name]] for load in case.loads}
        return Result(
            case_name=case.name,
            case_hash=case.fingerprint,
            method=method,
            period_hours=case.mean_period_hours,
            indices=by_part[0] | system_minutes(by_part[0], case.peak_mw),
            areas={area: by_part[part] for area, part in self.area_parts.items()},
            loads=loads,
            worst_loads=worst_loads(loads),
            weather_years={name: self._indices(0, alone) for name, alone in years if case.weather_years},
            diagnostics=diagnostics,
            by_step=self._step_risk(),
            by_month_and_hour=self._month_and_hour_risk(),
            notices=tuple(notices),
        )
