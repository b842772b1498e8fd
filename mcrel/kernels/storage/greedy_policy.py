"""The dispatch of stores and demand response, without foresight.

A shortage is met from inflow, then from stores with the longest time-to-go, then from demand response. A surplus
pays debts back, then charges the stores with the shortest time-to-go.

A surplus is *ample* where every device has all that it asks for. A store that fills up then changes nothing for the
others, and neither does an outage after which it is still ample, so that one dispatch can last the whole tick.
"""

import math

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import implements, inlined, kernel, unsigned, vectorised
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.interface import Offers, Solver, charge, discharge, still_charges
from mcrel.kernels.storage.interface import (
    advance,
    charge_stores,
    defaulted_mw,
    discharge_stores,
    is_idle,
    lasting_hour,
    reset,
)
from mcrel.kernels.storage.state_of_charge import (
    ENERGY,
    GIVE,
    INFLOW,
    NEGLIGIBLE_MWH,
    SAME_HOUR,
    TAKE,
    Stock,
    decay_within_step,
    end_of_tick,
    fill_initially,
    hours_to_first_bound,
    is_moving,
    is_rated,
    move_energy,
    rate,
    set_rates,
    settling_hour,
    take_stock,
)
from mcrel.model.limits import LOSS_TOLERANCE_MW

_UNMET_MW = 1e-9


class Stores(Bundle):
    stock: Stock
    has_inflow: bool
    may_be_ample: bool  # time is continuous, and charging that stops can overload nothing

    at_rest: bool
    is_called_on: bool  # generation alone falls short at this moment
    dispatch_hour: float
    ample_until_hour: float  # -inf where the surplus is not ample
    is_behind: bool  # an ample dispatch goes on, and the energies are still those of its start
    limit_mw: Floats  # [device] scratch
    offers: Offers
    offer_device: Ints


@kernel
def _is_resting(stock: Stock, state: State, leaves_out_failed: bool) -> bool:
    """Whether nothing is owed, and every store is full and will stay so."""
    for device in range(stock.storing):
        is_full = stock.energy_mwh[device] >= stock.ratings[ENERGY, device]
        if not is_full and not (leaves_out_failed and state.share[stock.element[device]] == 0):
            return False
    for device in range(stock.storing, len(stock.node)):
        if stock.energy_mwh[device] > 0:
            return False
    return stock.can_rest


@implements(reset, Stores)
def _reset(stores: Stores, system: System, state: State) -> None:
    fill_initially(stores.stock, system, state)
    stores.at_rest, stores.is_behind = _is_resting(stores.stock, state, False), False


@implements(is_idle, Stores)
def _is_idle(stores: Stores, state: State) -> bool:
    stock = stores.stock
    for device in stock.leaky:
        if state.share[stock.element[device]] < 1:
            return False
    return stores.at_rest or (not stores.is_behind and _is_resting(stock, state, True))


@implements(lasting_hour, Stores)
def _lasting_hour(stores: Stores, solver: Solver, system: System, state: State, step: int, hour: float) -> float:
    if not stores.is_behind or not is_rated(stores.stock, system, state, step):
        return hour
    return stores.ample_until_hour if still_charges(solver, system, state, step, stores.offers) else hour


@kernel
def _offer_in_order(stores: Stores, first: int, stride: int) -> None:
    """Adds each device that has a `limit_mw`, from this position of the order on."""
    stock, offers, count = stores.stock, stores.offers, unsigned(stores.offers.count)
    for turn in range(len(stock.order)):
        device = unsigned(stock.order[unsigned(first + stride * turn)])
        stores.offer_device[count], offers.node[count] = device, stock.node[device]
        limit_mw = offers.limit_mw[count] = stores.limit_mw[device]
        count += unsigned(limit_mw > 0)
    offers.count = count


@inlined
def _sustainable_mw(energy_mwh: float, step_hours: float) -> float:
    """Power is held for a whole step. Continuous time has steps of 0 h: any energy allows full power while it lasts."""
    most_mw = energy_mwh / step_hours
    return most_mw if energy_mwh > NEGLIGIBLE_MWH else 0.0


@inlined
def _inflow_mw(stock: Stock, device: int) -> float:
    return min(stock.now[INFLOW, device] * stock.give_efficiency[device], stock.now[GIVE, device])


@inlined
def _discharge_limit_mw(stock: Stock, device: int, usable_mwh: float, step_hours: float) -> float:
    limit_mw = _sustainable_mw(usable_mwh, step_hours) * stock.give_efficiency[device]
    return min(limit_mw, stock.now[GIVE, device] - _inflow_mw(stock, device))


@vectorised
def _offer_to_give(stores: Stores, system: System, hour: float) -> None:
    stock, limit_mw = stores.stock, stores.limit_mw
    step_hours, stores.offers.count = stock.tick_hours * stock.stepped, 0
    if stores.has_inflow:
        for device in range(len(limit_mw)):
            limit_mw[device] = _inflow_mw(stock, device)
        _offer_in_order(stores, 0, 1)
    for device in range(stock.storing):
        limit_mw[device] = _discharge_limit_mw(stock, device, stock.held_mwh[device], step_hours)
    for device in range(stock.storing, len(limit_mw)):
        may_borrow = hour < settling_hour(stock, system, device) - SAME_HOUR
        usable_mwh = (stock.now[ENERGY, device] - stock.held_mwh[device]) * may_borrow
        limit_mw[device] = _discharge_limit_mw(stock, device, usable_mwh, step_hours)
    _offer_in_order(stores, 0, 1)


@vectorised
def _offer_to_take(stores: Stores) -> None:
    """Only those that give nothing."""
    stock, limit_mw = stores.stock, stores.limit_mw
    step_hours, stores.offers.count = stock.tick_hours * stock.stepped, 0
    for device in range(stock.storing):
        room_mwh = stock.now[ENERGY, device] - stock.held_mwh[device]
        limit_mw[device] = _sustainable_mw(room_mwh, step_hours) - stock.now[INFLOW, device]
    for device in stock.leaky:
        limit_mw[device] += decay_within_step(stock, device) * stock.held_mwh[device]
    for device in range(stock.storing, len(limit_mw)):
        limit_mw[device] = _sustainable_mw(stock.held_mwh[device], step_hours)
    for device in range(len(limit_mw)):
        wanted_mw = min(limit_mw[device] / stock.take_efficiency[device], stock.now[TAKE, device])
        limit_mw[device] = wanted_mw if stock.given_mw[device] == 0 else 0.0
    _offer_in_order(stores, len(limit_mw) - 1, -1)


@implements(discharge_stores, Stores)
def _discharge(stores: Stores, solver: Solver, system: System, state: State, short_mw: float, hour: float) -> float:
    stock, offers = stores.stock, stores.offers
    if stores.is_behind:
        move_energy(stock, stores.dispatch_hour, hour)
    if not is_rated(stock, system, state, state.step):
        rate(stock, system, state)
    take_stock(stock)
    stores.dispatch_hour, stores.is_behind, stores.is_called_on = hour, False, short_mw > LOSS_TOLERANCE_MW
    if not stores.is_called_on:
        return short_mw
    _offer_to_give(stores, system, hour)
    if offers.count == 0:
        return short_mw
    short_mw = discharge(solver, system, state, offers)
    for offer in range(offers.count):
        stock.given_mw[unsigned(stores.offer_device[offer])] += offers.taken_mw[offer]
    return short_mw


@implements(charge_stores, Stores)
def _charge(stores: Stores, solver: Solver, system: System, state: State, hour: float, until_hour: float) -> float:
    stock, offers = stores.stock, stores.offers
    _offer_to_take(stores)
    charge(solver, system, state, offers)
    is_ample = stores.may_be_ample and not stores.is_called_on
    for offer in range(offers.count):
        stock.taken_mw[unsigned(stores.offer_device[offer])] = offers.taken_mw[offer]
        is_ample &= offers.taken_mw[offer] >= offers.limit_mw[offer] - _UNMET_MW
    for device in range(len(stock.node) * stores.is_called_on):
        state.supply_mw[unsigned(stock.node[device])] += stock.given_mw[device]
    last_hour = set_rates(stock, system, hour)
    is_ample &= stock.total_defaulted_mw == 0
    if is_ample or system.step_hours <= stock.tick_hours or is_moving(stock):  # or else the next tick is the same
        last_hour = min(last_hour, end_of_tick(stock, hour))
    stores.ample_until_hour = last_hour if is_ample else -math.inf
    if not is_ample and not stock.stepped:
        last_hour = min(last_hour, hour + hours_to_first_bound(stock))
    return min(until_hour, last_hour)


@implements(defaulted_mw, Stores)
def _defaulted_mw(stores: Stores, system: System, state: State) -> float:
    stock = stores.stock
    if stock.total_defaulted_mw == 0:
        return 0.0
    for device in range(stock.storing, len(stock.node)):
        node, loads_here = stock.node[device], 0
        for load in range(len(system.load_node)):
            loads_here += system.load_node[load] == node
        for load in range(len(system.load_node)):
            if system.load_node[load] == node:
                part = state.load_mw[load] / state.demand_mw[node] if state.demand_mw[node] > 0 else 1 / loads_here
                state.curtailed_mw[load] += part * stock.defaulted_mw[device]
    return stock.total_defaulted_mw


@implements(advance, Stores)
def _advance(stores: Stores, state: State, until_hour: float) -> None:
    stores.is_behind = until_hour < stores.ample_until_hour
    if not stores.is_behind:
        move_energy(stores.stock, stores.dispatch_hour, until_hour)
    stores.at_rest = not stores.is_behind and _is_resting(stores.stock, state, False)
