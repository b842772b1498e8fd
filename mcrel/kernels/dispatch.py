"""The dispatch of stores and demand response, without foresight.

A shortage is met from inflow, then from stores with the longest time-to-go, then from demand response. A surplus
pays debts back, then charges the stores with the shortest time-to-go.
"""

import math
from typing import Any

import numpy as np

from mcrel.kernels.compiler import implements, inlined, kernel
from mcrel.kernels.solver import Solver, charge, discharge
from mcrel.kernels.stores import ENERGY, GIVE, INFLOW, NEGLIGIBLE_MWH, TAKE, NoStores, Stores, energy_after, hours_until
from mcrel.kernels.system import State, System
from mcrel.model.limits import LOSS_TOLERANCE_MW

AnyStores = Any
_SAME_HOUR = 1e-9


def reset(stores: AnyStores, system: System, state: State) -> None:
    """To the charge at hour 0."""
    raise NotImplementedError


def is_idle(stores: AnyStores, state: State) -> bool:
    """Whether the stores may be ignored for as long as generation suffices."""
    raise NotImplementedError


def relieve(stores: AnyStores, solver: Solver, system: System, state: State, short_mw: float, hour: float) -> float:
    """Discharges against a shortage, and returns what is left of it."""
    raise NotImplementedError


def refill(stores: AnyStores, solver: Solver, system: System, state: State, hour: float, until_hour: float) -> float:
    """Charges from the surplus, and returns the hour up to which this dispatch holds."""
    raise NotImplementedError


def defaulted_mw(stores: AnyStores, system: System, state: State) -> float:
    """Adds unpaid debt to the curtailment of the loads at its node, and returns the total."""
    raise NotImplementedError


def advance(stores: AnyStores, hour: float, until_hour: float) -> None:
    raise NotImplementedError


@implements(reset, NoStores)
def _reset_nothing(stores: NoStores, system: System, state: State) -> None:
    pass


@implements(is_idle, NoStores)
def _always_idle(stores: NoStores, state: State) -> bool:
    return True


@implements(relieve, NoStores)
def _relieve_nothing(
    stores: NoStores, solver: Solver, system: System, state: State, short_mw: float, hour: float
) -> float:
    return short_mw


@implements(refill, NoStores)
def _refill_nothing(
    stores: NoStores, solver: Solver, system: System, state: State, hour: float, until_hour: float
) -> float:
    return until_hour


@implements(defaulted_mw, NoStores)
def _no_default(stores: NoStores, system: System, state: State) -> float:
    return 0.0


@implements(advance, NoStores)
def _advance_nothing(stores: NoStores, hour: float, until_hour: float) -> None:
    pass


@implements(reset, Stores)
def _reset(stores: Stores, system: System, state: State) -> None:
    stores.at_rest = stores.can_rest
    for device in range(len(stores.node)):
        factor = system.factors[state.weather_year, 0, stores.series[device, ENERGY]]
        stores.energy_mwh[device] = stores.initial_charge[device] * stores.ratings[device, ENERGY] * factor
        stores.due_hour[device] = math.inf
        if device < stores.storing and stores.energy_mwh[device] < stores.ratings[device, ENERGY]:
            stores.at_rest = False


@implements(is_idle, Stores)
def _is_idle(stores: Stores, state: State) -> bool:
    for device in stores.leaky:
        if state.share[stores.element[device]] < 1:
            return False
    return stores.at_rest


@kernel
def _take_stock(stores: Stores, system: System, state: State) -> None:
    """Each device's ratings and time-to-go at this moment, and their order."""
    factors, now, order = system.factors[state.weather_year, state.step], stores.now, stores.order
    for device in range(len(order)):
        share = 0.0 if state.dead[stores.node[device]] else state.share[stores.element[device]]
        for column in range(4):
            now[device, column] = stores.ratings[device, column] * factors[stores.series[device, column]]
        now[device, GIVE] *= share
        now[device, TAKE] *= share
        now[device, INFLOW] *= share > 0
        held_mwh = stores.energy_mwh[device]
        if stores.stepped and stores.decay_per_hour[device] != 0:
            held_mwh *= math.exp(-stores.decay_per_hour[device] * stores.tick_hours)
        if device < stores.storing:
            held_mwh = usable_mwh = min(held_mwh, now[device, ENERGY])
        else:
            usable_mwh = now[device, ENERGY] - held_mwh
        stores.held_mwh[device] = held_mwh
        power_mw = now[device, GIVE]
        stores.hours_to_go[device] = (
            usable_mwh * stores.efficiency[device, GIVE] / power_mw if power_mw > 0 else math.inf
        )
        stores.given_mw[device] = stores.taken_mw[device] = stores.defaulted_mw[device] = 0.0
    for position in range(1, len(order)):  # by insertion, as the order changes little
        device, first = order[position], 0 if position < stores.storing else stores.storing
        hours = stores.hours_to_go[device]
        while position > first:
            ahead = order[position - 1]
            if stores.hours_to_go[ahead] > hours or (stores.hours_to_go[ahead] == hours and ahead < device):
                break
            order[position] = ahead
            position -= 1
        order[position] = device


@inlined
def _offer(stores: Stores, device: int, limit_mw: float) -> None:
    offers = stores.offers
    if limit_mw > 0:
        stores.offer_device[offers.count] = device
        offers.node[offers.count], offers.limit_mw[offers.count] = stores.node[device], limit_mw
        offers.count += 1


@inlined
def _sustainable_mw(stores: Stores, energy_mwh: float) -> float:
    """In continuous time any energy allows full power, until it is gone; a step must be held throughout."""
    if energy_mwh <= NEGLIGIBLE_MWH:
        return 0.0
    return energy_mwh / stores.tick_hours if stores.stepped else math.inf


@inlined
def _settling_hour(stores: Stores, system: System, device: int) -> float:
    return min(stores.due_hour[device], system.horizon_hours - stores.tick_hours)


@inlined
def _inflow_mw(stores: Stores, device: int) -> float:
    return min(stores.now[device, INFLOW] * stores.efficiency[device, GIVE], stores.now[device, GIVE])


@implements(relieve, Stores)
def _relieve(stores: Stores, solver: Solver, system: System, state: State, short_mw: float, hour: float) -> float:
    _take_stock(stores, system, state)
    if short_mw <= LOSS_TOLERANCE_MW:
        return short_mw
    offers, now = stores.offers, stores.now
    offers.count = 0
    for position in range(stores.storing):
        _offer(stores, stores.order[position], _inflow_mw(stores, stores.order[position]))
    for device in stores.order:
        usable_mwh = stores.held_mwh[device]
        if device >= stores.storing:
            may_borrow = hour < _settling_hour(stores, system, device) - _SAME_HOUR
            usable_mwh = (now[device, ENERGY] - usable_mwh) * may_borrow
        limit_mw = _sustainable_mw(stores, usable_mwh) * stores.efficiency[device, GIVE]
        _offer(stores, device, min(limit_mw, now[device, GIVE] - _inflow_mw(stores, device)))
    if offers.count == 0:
        return short_mw
    short_mw = discharge(solver, system, state, offers)
    for offer in range(offers.count):
        stores.given_mw[stores.offer_device[offer]] += offers.taken_mw[offer]
    return short_mw


@inlined
def _charge_limit_mw(stores: Stores, device: int) -> float:
    held_mwh = stores.held_mwh[device]
    if device >= stores.storing:
        wanted_mw = _sustainable_mw(stores, held_mwh)
    else:
        wanted_mw = _sustainable_mw(stores, stores.now[device, ENERGY] - held_mwh) - stores.now[device, INFLOW]
        wanted_mw += 0.0 if stores.stepped else stores.decay_per_hour[device] * held_mwh
    return min(wanted_mw / stores.efficiency[device, TAKE], stores.now[device, TAKE])


@kernel
def _settle_rates(stores: Stores, system: System, hour: float, until_hour: float) -> float:
    """How fast each energy moves, and the first hour at which one reaches a bound or falls due."""
    tick_hours = stores.tick_hours
    until_hour = min(until_hour, (np.floor(hour / tick_hours + _SAME_HOUR) + 1) * tick_hours)
    stores.total_defaulted_mw = 0.0
    for device in range(len(stores.node)):
        held_mwh, decay = stores.held_mwh[device], 0.0 if stores.stepped else stores.decay_per_hour[device]
        net_mw = stores.taken_mw[device] * stores.efficiency[device, TAKE] + stores.now[device, INFLOW]
        net_mw -= stores.given_mw[device] / stores.efficiency[device, GIVE]
        if device >= stores.storing:
            net_mw = -net_mw
            settling_hour = _settling_hour(stores, system, device)
            if hour < settling_hour - _SAME_HOUR:
                until_hour = min(until_hour, settling_hour)
                if net_mw > 0:
                    until_hour = min(until_hour, hour + stores.payback_hours[device])
            elif held_mwh > NEGLIGIBLE_MWH:
                # The last chance lasts one tick; what the surplus does not cover in it is unserved.
                hours_left = max(settling_hour + tick_hours - hour, _SAME_HOUR)
                stores.defaulted_mw[device] = max(held_mwh / hours_left - decay * held_mwh + net_mw, 0.0)
                stores.total_defaulted_mw += stores.defaulted_mw[device]
                net_mw -= stores.defaulted_mw[device]
                until_hour = min(until_hour, hour + hours_left)
        stores.net_mw[device] = net_mw
        if not stores.stepped and net_mw != 0:
            bound_mwh = stores.now[device, ENERGY] if net_mw > 0 else 0.0
            until_hour = min(until_hour, hour + max(hours_until(bound_mwh, held_mwh, net_mw, decay), _SAME_HOUR))
    return until_hour


@implements(refill, Stores)
def _refill(stores: Stores, solver: Solver, system: System, state: State, hour: float, until_hour: float) -> float:
    offers = stores.offers
    offers.count = 0
    for position in range(len(stores.order) - 1, -1, -1):
        device = stores.order[position]
        if stores.given_mw[device] == 0:
            _offer(stores, device, _charge_limit_mw(stores, device))
    if offers.count:
        charge(solver, system, state, offers)
        for offer in range(offers.count):
            stores.taken_mw[stores.offer_device[offer]] = offers.taken_mw[offer]
    for device in range(len(stores.node)):
        state.supply_mw[stores.node[device]] += stores.given_mw[device]
    return _settle_rates(stores, system, hour, until_hour)


@implements(defaulted_mw, Stores)
def _defaulted_mw(stores: Stores, system: System, state: State) -> float:
    if stores.total_defaulted_mw == 0:
        return 0.0
    for device in range(stores.storing, len(stores.node)):
        node, loads_here = stores.node[device], 0
        for load in range(len(system.load_node)):
            loads_here += system.load_node[load] == node
        for load in range(len(system.load_node)):
            if system.load_node[load] == node:
                part = state.load_mw[load] / state.demand_mw[node] if state.demand_mw[node] > 0 else 1 / loads_here
                state.curtailed_mw[load] += part * stores.defaulted_mw[device]
    return stores.total_defaulted_mw


@implements(advance, Stores)
def _advance(stores: Stores, hour: float, until_hour: float) -> None:
    at_rest = stores.can_rest
    for device in range(len(stores.node)):
        decay = 0.0 if stores.stepped else stores.decay_per_hour[device]
        energy_mwh = energy_after(stores.held_mwh[device], stores.net_mw[device], decay, until_hour - hour)
        if energy_mwh <= NEGLIGIBLE_MWH:
            energy_mwh = 0.0
        if device < stores.storing:
            if energy_mwh >= stores.now[device, ENERGY] - NEGLIGIBLE_MWH:
                energy_mwh = stores.now[device, ENERGY]  # inflow beyond it is spilled
            else:
                at_rest = False
        elif energy_mwh > 0:
            stores.due_hour[device] = min(stores.due_hour[device], hour + stores.payback_hours[device])
            at_rest = False
        else:
            stores.due_hour[device] = math.inf
        stores.energy_mwh[device] = energy_mwh
    stores.at_rest = at_rest
