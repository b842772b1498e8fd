"""Demand response runs up a debt. This finds which load can be put off, when it falls due, and what is unserved.

A debt falls due `payback_hours` after borrowing began. It then has one last tick of T hours in which surplus may pay
it. With a debt D, a net repayment p and a rate of decay k, the constant unserved power that clears it exactly at the
end of that tick is D k / (exp(k T) − 1) − p, which is D / T − p without interest.
"""

import math

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import State, System
from mcrel.kernels.storage.periods import SAME_HOUR
from mcrel.kernels.storage.ratings import decay_within_step
from mcrel.kernels.storage.state_of_charge import NEGLIGIBLE_MWH, StateOfCharge, energy_after, hours_to_bound
from mcrel.model.limits import LOSS_TOLERANCE_MW


class Debts(Bundle):
    """The arrays cover all devices, but only the entries of demand response are used."""

    payback_hours: Floats  # [device]
    first_load: Ints  # [device + 1]
    loads: Ints  # those on its bus
    last_tick_hours: Floats  # [weather year] when the tick begins that settles every debt; infinite if time goes on

    last_tick_hour: float  # of this year
    due_hour: Floats  # [device]
    defaulted_mw: Floats  # the debt that falls due unpaid
    total_defaulted_mw: float
    left_mw: Floats  # [load] what has not been put off


@inlined
def settling_hour(debts: Debts, device: int) -> float:
    """Returns the hour at which a debt's last tick begins."""
    return min(debts.due_hour[device], debts.last_tick_hour)


@inlined
def _sum_over_loads(debts: Debts, device: int, load_mw: Floats) -> float:
    total_mw = 0.0
    for position in range(debts.first_load[device], debts.first_load[device + 1]):
        total_mw += load_mw[debts.loads[position]]
    return total_mw


@inlined
def restore_loads(debts: Debts, state: State) -> None:
    for load in debts.loads:
        debts.left_mw[load] = state.load_mw[load]


@kernel
def put_off(debts: Debts, device: int, wanted_mw: float) -> float:
    """Takes this much from what is left of the loads on its bus, or all of it, and returns what it took."""
    left_mw = _sum_over_loads(debts, device, debts.left_mw)
    kept = 1 - wanted_mw / left_mw if wanted_mw < left_mw else 0.0
    for position in range(debts.first_load[device], debts.first_load[device + 1]):
        debts.left_mw[debts.loads[position]] *= kept
    return min(wanted_mw, left_mw)


@kernel
def take_off_deferred_load(debts: Debts, charge: StateOfCharge, system: System, state: State) -> bool:
    """Tells whether load was shed that had been put off. If so, the relief lowers the load and is no longer supply."""
    first, last = charge.devices.first_response, len(charge.discharge_mw)
    restore_loads(debts, state)
    for device in range(first, last):
        put_off(debts, device, charge.discharge_mw[device])
    is_counted_twice = False
    for device in range(first, last):
        left_mw = _sum_over_loads(debts, device, debts.left_mw)
        is_counted_twice |= _sum_over_loads(debts, device, state.curtailed_mw) > left_mw + LOSS_TOLERANCE_MW
    if is_counted_twice:
        for load in debts.loads:
            node, deferred_mw = system.load_node[load], state.load_mw[load] - debts.left_mw[load]
            state.load_mw[load] = debts.left_mw[load]
            state.demand_mw[node] = max(state.demand_mw[node] - deferred_mw, 0.0)
            state.supply_mw[node] = max(state.supply_mw[node] - deferred_mw, 0.0)
    return is_counted_twice


@inlined
def _settle_debt(debts: Debts, charge: StateOfCharge, device: int, hour: float) -> float:
    devices, last_hour = charge.devices, settling_hour(debts, device)
    debt_mwh, net_mw = charge.opening_mwh[device], -charge.net_mw[device]
    until_hour, defaulted_mw = math.inf, 0.0
    if hour < last_hour - SAME_HOUR:
        until_hour = min(last_hour, hour + debts.payback_hours[device]) if net_mw > 0 else last_hour
    elif debt_mwh > NEGLIGIBLE_MWH:
        hours_left, decay = max(last_hour + devices.tick_hours - hour, SAME_HOUR), decay_within_step(devices, device)
        clearing_hours = hours_left if decay == 0 else math.expm1(decay * hours_left) / decay
        until_hour, defaulted_mw = hour + hours_left, max(debt_mwh / clearing_hours + net_mw, 0.0)
    charge.net_mw[device], debts.defaulted_mw[device] = net_mw - defaulted_mw, defaulted_mw
    debts.total_defaulted_mw += defaulted_mw
    return until_hour if devices.stepped else min(until_hour, hour + max(hours_to_bound(charge, device), SAME_HOUR))


@kernel
def settle_debts(debts: Debts, charge: StateOfCharge, hour: float) -> float:
    """Sets how fast each debt grows and is defaulted on, and returns the first hour at which one changes course."""
    until_hour, debts.total_defaulted_mw = math.inf, 0.0
    for device in range(charge.devices.first_response, len(charge.net_mw)):
        until_hour = min(until_hour, _settle_debt(debts, charge, device, hour))
    return until_hour


@kernel
def move_debts(debts: Debts, charge: StateOfCharge, hour: float, until_hour: float) -> None:
    for device in range(charge.devices.first_response, len(charge.net_mw)):
        debt_mwh = energy_after(charge, device, until_hour - hour)
        # What rounding leaves at the end of the last tick would be defaulted on at once, at a huge power.
        is_settled = until_hour >= settling_hour(debts, device) + charge.devices.tick_hours - SAME_HOUR
        if debt_mwh > NEGLIGIBLE_MWH and not is_settled:
            charge.energy_mwh[device] = debt_mwh
            debts.due_hour[device] = min(debts.due_hour[device], hour + debts.payback_hours[device])
        else:
            charge.energy_mwh[device], debts.due_hour[device] = 0.0, math.inf


@kernel
def add_defaults_to_loads(debts: Debts, charge: StateOfCharge, state: State) -> None:
    """The loads on a bus share its unpaid debt in proportion to their present size."""
    for device in range(charge.devices.first_response, len(charge.net_mw)):
        first, last = debts.first_load[device], debts.first_load[device + 1]
        total_mw = _sum_over_loads(debts, device, state.load_mw)
        for position in range(first, last):
            load = debts.loads[position]
            part = state.load_mw[load] / total_mw if total_mw > 0 else 1 / (last - first)
            state.curtailed_mw[load] += part * debts.defaulted_mw[device]
