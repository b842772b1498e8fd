"""This module cuts a case to a lead time, with its standby units called at hour 0."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.model.case import Case
from mcrel.model.components import TABLES, Generator, profile_references
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem
from mcrel.model.profiles import ByWeatherYear, Chronology, Profile
from mcrel.model.record import Record
from mcrel.model.unequal_years import refuse_unequal_years
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.elements import Elements
from mcrel.packing.outages.processes import Process, find_processes
from mcrel.studies.operating_reserve.standby_units import called, standby_units

MAX_LEAD_STEPS = 10_000
_EVEN_POINTS = 16  # of the security function, beside the hours at which something changes
_SAME_HOUR = 1e-7  # of the lead time


def cut_to_lead_time(case: Case, start_hour: float, lead_hours: float) -> Case:
    """Hour 0 of the copy is `start_hour`. A standby unit is on planned outage until its own lead time is over."""
    timeline = case.timeline
    first_step, steps = start_hour / case.step_hours, max(math.ceil(lead_hours / case.step_hours - 1e-9), 1)
    in_steps = timeline.has_chronology or case.study.clock == "stepped"
    if start_hour + lead_hours > timeline.shortest_year_hours:
        refuse_unequal_years(case, f"a lead time past hour {timeline.shortest_year_hours:g}")
    problems = []
    if start_hour >= case.period_hours:
        reason = f"is past the period of {case.period_hours:g} h"
        problems.append(Problem(reason, "Count the hours from 0", "options", "start_hour", start_hour))
    elif in_steps and abs(first_step - round(first_step)) > 1e-6:
        hint = f"Use a multiple of {case.step_hours:g} h"
        problems.append(Problem("falls within a step", hint, "options", "start_hour", start_hour))
    if (steps if in_steps else lead_hours / case.period_hours) > MAX_LEAD_STEPS:
        reason = f"covers more than the limit of {MAX_LEAD_STEPS:,} steps or periods"
        problems.append(Problem(reason, "Shorten it, or use `mcrel run`", "options", "lead_hours", lead_hours))
    for unit in standby_units(case) if case.study.clock == "stepped" else ():
        if abs(math.remainder(unit.lead_hours or 0.0, case.step_hours)) > 1e-6 * case.step_hours:
            hint = f"Use a multiple of {case.step_hours:g} h, or --clock continuous"
            problems.append(Problem("falls within a step", hint, case.place_of(unit), "lead_hours", unit.lead_hours))
    if problems:
        raise CaseError(problems)
    period_hours = steps * case.step_hours if in_steps else lead_hours

    def cut(profile: Profile) -> Any:
        if isinstance(profile, ByWeatherYear):
            return ByWeatherYear(by_weather_year={year: cut(one) for year, one in profile.by_weather_year.items()})
        if not isinstance(profile, Chronology):
            return profile
        values = timeline.on_steps(profile).take(round(first_step) + np.arange(steps), mode="wrap")
        return Chronology(values=values, step_hours=case.step_hours)

    def renamed(name: str) -> str:
        return name if name in case.profiles else f"{name} (built in)"

    def moved(row: Record) -> dict[str, Any]:
        keys: dict[str, Any] = {key: renamed(name) for key, name in profile_references(row).items()}
        if isinstance(row, Fallible):
            keys["maintenance"] = _planned_outages(case, row, start_hour, period_hours)
            keys |= {"maintenance_days_per_year": None, "maintenance_profile": None}
        if isinstance(row, Generator) and row.has_budget:  # `pack_lead_time` takes the periods from the whole case
            keys |= {"budget_mwh": max(row.budgets_mwh), "budget_period": period_hours}
        return row.given() | keys

    tables: dict[str, Any] = {table: [moved(row) for row in getattr(case, table)] for table in TABLES}
    return case.replace(
        **tables,
        profiles={renamed(name): cut(profile) for name, profile in case.used_profiles.items()},
        study=case.study.overridden(period_hours=period_hours, step_hours=case.step_hours, time_grid=()),
    )


def _planned_outages(case: Case, row: Fallible, start_hour: float, hours: float) -> list[dict[str, Any]]:
    spans: list[tuple[float, float, int | None]] = [(0.0, getattr(row, "lead_hours", None) or 0.0, None)]
    for window in case.maintenance_of(row):
        for period in range(math.ceil((start_hour + hours) / case.period_hours)):
            start = window.start_hour + period * case.period_hours - start_hour
            spans.append((max(start, 0.0), start + window.hours, window.copy_number))
    return [
        {"start_hour": start, "hours": min(end, hours) - start, "copy_number": copy_number}
        for start, end, copy_number in spans
        if min(end, hours) > start
    ]


def pack_lead_time(cut: Case, lead_hours: float, whole_case: Case, start_hour: float) -> PackedCase:
    """Pack what `cut_to_lead_time` made of the whole case."""
    elements, standby = Elements.of(cut), {unit.name for unit in standby_units(cut)}
    if tied := [mode for mode in cut.common_modes if mode.model == "traditional" and standby & set(mode.members)]:
        reason = "cannot have a standby unit as a member"
        raise CaseError(Problem(reason, 'Use "individual"', cut.place_of(mode), "model", mode.model) for mode in tied)
    processes: dict[Any, Process | None] = {
        process.identity: process for process in find_processes(cut, elements, stationary=False)
    }
    for element in elements.components:
        if element.row.name in standby and isinstance(element.row, Generator):
            identity = ("outages", element.row.name, element.copy)
            processes[identity] = called(cut, element, processes.get(identity))
    kept = tuple(process for process in processes.values() if process and process.begin_hour < lead_hours)
    return PackedCase(
        cut, horizon_hours=lead_hours, stationary=False, processes=kept, whole_case=whole_case, start_hour=start_hour
    )


def security_hours(packed: PackedCase) -> NDArray[np.float64]:
    """Return 0, the lead time, and each hour between at which a profile, a planned outage or the
    stepped clock moves.
    """
    case, lead_hours = packed.case, packed.horizon_hours
    changes = [hour for process in packed.processes for window in process.planned_hours for hour in window]
    if case.timeline.has_chronology or case.study.clock == "stepped":
        changes += (np.arange(case.timeline.steps) * case.step_hours).tolist()
    hours, gap = [0.0], _SAME_HOUR * lead_hours
    for hour in sorted(changes):
        if hours[-1] + gap < hour < lead_hours - gap:
            hours.append(hour)
    spacing = 2.0 ** round(math.log2(lead_hours / _EVEN_POINTS))
    even = np.arange(1, math.ceil(lead_hours / spacing)) * spacing
    fixed = np.r_[hours, lead_hours]
    return np.union1d(fixed, even[np.abs(even[:, None] - fixed).min(axis=1) > spacing / 100])
