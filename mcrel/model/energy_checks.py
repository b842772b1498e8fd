"""This module holds checks and warnings on budgets, stores and emergency steps that need the rest of the case."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from mcrel.model.budget_periods import period_ends_hours
from mcrel.model.case_data import CaseData
from mcrel.model.components import EmergencyStep, Generator, Store
from mcrel.model.limits import MAX_STEPS
from mcrel.model.notices import Information
from mcrel.model.problems import Problem, listed
from mcrel.model.profiles import chronologies
from mcrel.model.record import Record

_USE_CONTINUOUS = 'or use clock = "continuous"'


def energy_problems(case: CaseData, rows: list[tuple[Record, str]]) -> Iterator[Problem]:
    @cache
    def ends_hours(period: str | float) -> list[np.ndarray]:
        return [period_ends_hours(case.timeline.calendar(year), period) for year in case.weather_year_names]

    for row, place in rows:
        if isinstance(row, Generator) and (period := row.budget_period) is not None:
            if not isinstance(period, str) and case.period_hours / period > MAX_STEPS:
                reason = f"makes more than the limit of {MAX_STEPS:,} periods"
                yield Problem(reason, "Use a longer period", place, "budget_period", period)
            else:
                yield from _budget_problems(case, row, place, ends_hours(period))
        elif isinstance(row, Store):
            yield from _store_problems(case, row, place)
        elif isinstance(row, EmergencyStep) and case.study.clock == "stepped":
            yield from _step_problems(case, row, place, ends_hours("day") if row.max_hours_per_day else [])


def _falls_between_steps(case: CaseData, hours: ArrayLike) -> bool:
    steps = np.asarray(hours) / case.step_hours
    return case.study.clock == "stepped" and not np.allclose(steps, np.rint(steps), rtol=0, atol=1e-6)


def _budget_problems(case: CaseData, unit: Generator, place: str, ends_hours: list[np.ndarray]) -> Iterator[Problem]:
    periods = max(map(len, ends_hours))
    if isinstance(unit.budget_mwh, tuple) and len(unit.budget_mwh) != periods:
        name = (
            f"{unit.budget_period}s" if isinstance(unit.budget_period, str) else f"periods of {unit.budget_period:g} h"
        )
        reason = f"has {len(unit.budget_mwh)} values, but the case's {case.period_hours:g} h touch {periods} {name}"
        yield Problem(reason, "Give one value for each in turn, or one for all", place, "budget_mwh")
    if _falls_between_steps(case, np.concatenate(ends_hours)):
        hint = f"Use a multiple of {case.step_hours:g} h, {_USE_CONTINUOUS}"
        yield Problem("ends between the clock's steps", hint, place, "budget_period", unit.budget_period)


def _store_problems(case: CaseData, store: Store, place: str) -> Iterator[Problem]:
    years = {year.name for year in case.weather_years}
    if isinstance(store.initial_charge, dict) and (set(store.initial_charge) != years or not years):
        hint = f"Give one share for each row of weather_years ({', '.join(sorted(years)) or 'there are none'})"
        yield Problem("does not match the weather years", hint, place, "initial_charge", list(store.initial_charge))
    name = store.min_energy_profile
    if name and case.has_profile(name) and chronologies(case.profile(name)) and (peak := case.profile(name).peak) > 1:
        hint = "Give shares of energy_mwh, which are at most 1"
        yield Problem(f"is a share of the energy, but reaches {peak:g}", hint, place, "min_energy_profile", name)


def _step_problems(case: CaseData, step: EmergencyStep, place: str, day_ends: list[np.ndarray]) -> Iterator[Problem]:
    for key in ("max_hours_per_call", "max_hours_per_day"):
        if (hours := getattr(step, key)) and _falls_between_steps(case, hours):
            hint = f"Use a multiple of {case.step_hours:g} h, {_USE_CONTINUOUS}"
            yield Problem("ends between the clock's steps", hint, place, key, hours)
    if day_ends and _falls_between_steps(case, np.concatenate(day_ends)):
        reason = "needs days that begin on the clock's steps"
        yield Problem(
            reason, f"Use shorter steps, {_USE_CONTINUOUS}", place, "max_hours_per_day", step.max_hours_per_day
        )


def energy_warnings(case: CaseData) -> Iterator[str]:
    if any(unit.budget_period == "month" for unit in case.generators) and not case.timeline.calendar().is_known:
        yield Information("The case has no dates, so the months of its budgets are counted from 1 January.")
    reservoirs = [
        repr(store.name)
        for store in case.storage
        if store.charge_power_mw == 0 and store.energy_mwh and store.power_mw and store.recharges_others is None
        if not cannot_run_out(case, store)
    ]
    if reservoirs and any(store.charge_power_mw != 0 and store.power_mw for store in case.storage):
        yield (
            f"These reservoirs do not refill the other stores, which can overstate the risk: {listed(reservoirs)}. "
            "Set recharges_others to true if they do, or to false to confirm that they do not."
        )


def cannot_run_out(case: CaseData, store: Store) -> bool:
    """Return whether a store never charges, and starts with enough energy for full power all through the period."""
    has_limits = store.self_discharge_per_hour or store.energy_profile or store.min_energy_profile
    if store.charge_power_mw != 0 or has_limits or isinstance(store.initial_charge, str):
        return False
    shares = store.initial_charge.values() if isinstance(store.initial_charge, dict) else [store.initial_charge]
    most_mw = store.power_mw * (case.profile(store.power_profile).peak if store.power_profile else 1.0)
    return 0 < most_mw * case.period_hours <= min(shares) * store.energy_mwh * store.discharge_efficiency
