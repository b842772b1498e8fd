"""This packs the energy budgets, the debts of demand response, and the emergency steps."""

import math
from typing import Any

import numpy as np

from mcrel.jit.bundle import blank
from mcrel.kernels.storage.budgets import Budgets
from mcrel.kernels.storage.demand_response import Debts
from mcrel.kernels.storage.emergency_steps import EmergencySteps
from mcrel.kernels.storage.periods import Periods
from mcrel.kernels.storage.ratings import Devices
from mcrel.model.budget_periods import period_ends_hours
from mcrel.model.components import DemandResponse
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.storage.fleet import Fleet, steps_in_order


def _new_periods(packed: PackedCase, divisions: list[str | float]) -> Periods:
    """The last period of a weather year that is shorter than the others runs on to the end of the longest."""
    case = packed.whole_case
    tables = [np.zeros((len(packed.series.weather_years), 0))]
    for division in divisions:
        ends = [period_ends_hours(case.timeline.calendar(year), division) for year in packed.series.weather_years]
        tables.append(np.full((len(ends), max(map(len, ends))), case.period_hours))
        for row, own in zip(tables[-1], ends, strict=True):
            row[: len(own) - 1] = own[:-1]
    return Periods(
        period_hours=case.period_hours,
        start_hour=packed.start_hour,
        first_end=np.cumsum([table.shape[1] for table in tables]),
        end_hours=np.hstack(tables),
    )


def new_budgets(fleet: Fleet) -> Budgets:
    whole = {unit.name: unit for unit in fleet.packed.whole_case.generators}
    units: list[Any] = [whole[row.name] for row in fleet.rows[: fleet.budgets]]
    divisions = list(dict.fromkeys(unit.budget_period for unit in units))
    return Budgets(
        periods=_new_periods(fleet.packed, divisions),
        division=[divisions.index(unit.budget_period) for unit in units],
        first_amount=np.cumsum([0, *(len(unit.budgets_mwh) for unit in units)]),
        amounts_mwh=[mwh for unit in units for mwh in unit.budgets_mwh],
        renewal_hour=np.zeros(len(units)),
    )


def deferred_loads(packed: PackedCase, response: DemandResponse) -> list[int]:
    """Returns the loads on its bus. On a copper plate where no load names that bus, they are all the loads."""
    at_node = np.flatnonzero(packed.system.load_node == packed.node(response.bus)).tolist()
    at_node = [load for load in at_node if load >= len(packed.reserves)]
    return [load for load in at_node if response.bus is not None and packed.loads[load].bus == response.bus] or at_node


def new_debts(fleet: Fleet, devices: Devices) -> Debts:
    packed, case, responses = fleet.packed, fleet.packed.case, fleet.rows[fleet.first_response :]
    loads = [deferred_loads(packed, row) for row in responses]
    if homeless := [row for row, own in zip(responses, loads, strict=True) if not own]:
        hint = "Put it on the bus of the load that it puts off"
        raise CaseError(Problem("has no load", hint, case.place_of(row), "bus", row.bus) for row in homeless)
    payback_hours = np.array([math.inf] * fleet.first_response + [row.payback_hours for row in responses])
    if devices.stepped:
        payback_hours = np.ceil(payback_hours / case.step_hours - 1e-9) * case.step_hours
    return Debts(
        payback_hours=payback_hours,
        first_load=np.cumsum([0] * (fleet.first_response + 1) + list(map(len, loads))),
        loads=[load for own in loads for load in own],
        last_tick_hours=np.where(packed.stationary, packed.system.year_hours - devices.tick_hours, math.inf),
        **blank(len(fleet.rows), "due_hour", "defaulted_mw"),
        left_mw=np.zeros(len(packed.loads)),
    )


def new_emergency_steps(packed: PackedCase) -> EmergencySteps:
    steps, period_hours = steps_in_order(packed), packed.whole_case.period_hours
    has_daily_limit = any(step.max_hours_per_day is not None for step in steps)

    def limits(key: str) -> list[float]:
        return [math.inf if getattr(step, key) is None else getattr(step, key) for step in steps]

    return EmergencySteps(
        periods=_new_periods(packed, [period_hours, "day" if has_daily_limit else period_hours]),
        first_after_storage=sum(step.before_storage for step in steps),
        node=[packed.node(step.bus) for step in steps],
        power_mw=[step.power_mw for step in steps],
        series=[packed.series.number(step.power_profile) for step in steps],
        max_calls=limits("max_calls"),
        max_call_hours=limits("max_hours_per_call"),
        max_day_hours=limits("max_hours_per_day"),
        **blank(len(steps), "calls", "call_hours", "day_hours", "used_until_hour", "spent_until_hour"),
        **blank(len(steps), "is_spent", "available_mw", "relief_mw"),
        use=np.zeros((len(steps), 3)),
    )
