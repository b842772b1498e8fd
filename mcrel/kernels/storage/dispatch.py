"""The dispatch takes the policy's offers to the network, and the outcome to the state of charge.

A surplus is *ample* where every device has all that it asks for. A store that fills up then changes nothing for the
others, and neither does an outage after which it is still ample, so that one dispatch can last the whole tick.
"""

import math

import numpy as np

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Ints
from mcrel.jit.compiler import implements, inlined, kernel, unsigned
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.networks.interface import Solver, charge, curtail, discharge, recharge, still_charges
from mcrel.kernels.outages.spells import Outages
from mcrel.kernels.storage import interface
from mcrel.kernels.storage.budgets import Budgets, expire_budgets, renew_budgets
from mcrel.kernels.storage.demand_response import (
    Debts,
    add_defaults_to_loads,
    move_debts,
    settle_debts,
    take_off_deferred_load,
)
from mcrel.kernels.storage.emergency_steps import (
    EmergencySteps,
    count_use,
    find_available_steps,
    first_limit_hour,
    reset_steps,
)
from mcrel.kernels.storage.greedy_policy import (
    DeviceOffers,
    GreedyPolicy,
    divide_inflow,
    offer_charge,
    offer_discharge,
    offer_recharge,
    offer_trial,
    rank_devices,
)
from mcrel.kernels.storage.idle_inflow import IdleInflow, gather_inflow, list_forced_outages
from mcrel.kernels.storage.periods import SAME_HOUR
from mcrel.kernels.storage.ratings import SIZE_MWH, is_rated, rate
from mcrel.kernels.storage.state_of_charge import (
    StateOfCharge,
    hours_to_first_bound,
    is_moving,
    move_energy,
    open_dispatch,
    set_net_rates,
)
from mcrel.kernels.storage.trace import EnergyTrace, add_point, add_samples
from mcrel.model.limits import LOSS_TOLERANCE_MW

_UNMET_MW = 1e-9


class Stores(Bundle):
    charge: StateOfCharge
    policy: GreedyPolicy
    inflow: IdleInflow
    budgets: Budgets
    debts: Debts
    steps: EmergencySteps
    offered: DeviceOffers
    sources: DeviceOffers  # for recharging
    trace: EnergyTrace
    first_step_slot: int  # in the extras of a tally
    any_recharges: bool
    may_be_ample: bool  # time is continuous, and charging that stops can overload nothing
    can_rest: bool  # once full, the stores stay so while generation suffices
    refilled: Ints  # the stores that must be followed until they are full
    keeps_level_while_out: Flags  # [device]

    initial_mwh: Floats2  # [weather year, device]
    # Python may give these three a row for each pass over a year of the next block, or leave them empty.
    starting_mwh: Floats2  # [pass, device] takes the place of `initial_mwh` where it is not NaN
    first_hour: Floats  # [pass] the start of the window at which the pass begins
    final_mwh: Floats2  # [pass, device] is filled in

    may_rest: bool  # in this pass
    at_rest: bool
    is_called_on: bool  # generation alone falls short at this moment
    dispatch_hour: float
    energy_hour: float  # at which the energies were last worked out
    ample_until_hour: float  # -inf where the surplus is not ample
    is_behind: bool  # an ample dispatch goes on, and the energies are still those of its start


@kernel
def _is_resting(stores: Stores, state: State, leaves_out_failed: bool) -> bool:
    """Tells whether nothing is owed, and no store will charge while generation suffices."""
    devices, energy_mwh = stores.charge.devices, stores.charge.energy_mwh
    for device in stores.refilled:
        if energy_mwh[device] < devices.rated[SIZE_MWH, device] and not (
            leaves_out_failed and state.share[devices.element[device]] == 0 and stores.keeps_level_while_out[device]
        ):
            return False
    for device in range(devices.first_response, len(energy_mwh)):
        if energy_mwh[device] > 0:
            return False
    return stores.may_rest


@inlined
def _is_traced(stores: Stores, state: State) -> bool:
    return stores.trace.enabled and stores.trace.level == state.level


@implements(interface.reset, Stores)
def _reset(stores: Stores, state: State, outages: Outages, lane: int, number: int) -> float:
    energy_mwh, debts = stores.charge.energy_mwh, stores.debts
    for device in range(len(energy_mwh)):
        energy_mwh[device], debts.due_hour[device] = stores.initial_mwh[state.weather_year, device], math.inf
        if number < len(stores.starting_mwh) and not np.isnan(stores.starting_mwh[number, device]):
            energy_mwh[device] = stores.starting_mwh[number, device]
    stores.may_rest = stores.can_rest and list_forced_outages(stores.inflow, outages, lane)
    expire_budgets(stores.budgets)
    reset_steps(stores.steps)
    stores.charge.devices.rated_step, debts.last_tick_hour = NONE, debts.last_tick_hours[state.weather_year]
    stores.at_rest, stores.is_behind = _is_resting(stores, state, False), False
    stores.energy_hour = stores.first_hour[number] if number < len(stores.first_hour) else 0.0
    if _is_traced(stores, state):
        stores.trace.count = 0
        add_point(stores.trace, stores.energy_hour, energy_mwh)
    return stores.energy_hour


@implements(interface.is_idle, Stores)
def _is_idle(stores: Stores, state: State) -> bool:
    for device in stores.charge.devices.leaky:
        if state.share[stores.charge.devices.element[device]] < 1:
            return False
    return stores.at_rest or (not stores.is_behind and _is_resting(stores, state, True))


@implements(interface.lasting_hour, Stores)
def _lasting_hour(stores: Stores, solver: Solver, system: System, state: State, step: int, hour: float) -> float:
    if not stores.is_behind or not is_rated(stores.charge.devices, system, state, step):
        return hour
    return stores.ample_until_hour if still_charges(solver, system, state, step, stores.offered.offers) else hour


@kernel
def _follow_dispatch(stores: Stores, until_hour: float) -> None:
    move_energy(stores.charge, until_hour - stores.dispatch_hour)
    move_debts(stores.debts, stores.charge, stores.dispatch_hour, until_hour)
    stores.energy_hour, stores.is_behind = until_hour, False


@kernel
def _catch_up(stores: Stores, system: System, state: State, hour: float) -> None:
    """Brings the energies up to this hour, after an ample dispatch or a time of rest."""
    if stores.is_behind:
        _follow_dispatch(stores, hour)
    elif stores.energy_hour < hour:
        gather_inflow(stores.inflow, stores.charge, system, state.weather_year, stores.energy_hour, hour)
    stores.energy_hour = hour
    renew_budgets(stores.budgets, stores.charge, state.weather_year, hour)


@implements(interface.begin_dispatch, Stores)
def _begin_dispatch(stores: Stores, system: System, state: State, hour: float) -> None:
    policy, devices = stores.policy, stores.charge.devices
    _catch_up(stores, system, state, hour)
    if not is_rated(devices, system, state, state.step):
        rate(devices, system, state, hour)
    open_dispatch(stores.charge)
    rank_devices(policy)
    divide_inflow(policy)
    for device in policy.spilling:
        state.supply_mw[devices.node[device]] += policy.spill_mw[device]
    stores.dispatch_hour = hour


@kernel
def _release_spent_steps(stores: Stores, solver: Solver, system: System, state: State) -> None:
    """A step stays spent only while it could still relieve a shortage, which a trial on the network shows."""
    steps, offers = stores.steps, stores.offered.offers
    for step in range(len(steps.node)):
        if steps.is_spent[step]:
            offer_trial(stores.policy, stores.offered, steps.node[step])
            discharge(solver, system, state, offers)
            steps.is_spent[step] = offers.taken_mw[offers.count - 1] > LOSS_TOLERANCE_MW
            curtail(solver, system, state)


@implements(interface.discharge_stores, Stores)
def _discharge(stores: Stores, solver: Solver, system: System, state: State, short_mw: float) -> float:
    steps, offers, discharge_mw = stores.steps, stores.offered.offers, stores.charge.discharge_mw
    stores.is_called_on = short_mw > LOSS_TOLERANCE_MW
    if not stores.is_called_on:
        return short_mw
    if len(steps.node):
        find_available_steps(steps, system, state, stores.dispatch_hour)
        _release_spent_steps(stores, solver, system, state)
    offer_discharge(stores.policy, stores.offered, stores.debts, steps, state, stores.dispatch_hour)
    if offers.count == 0:
        return short_mw
    short_mw = discharge(solver, system, state, offers)
    for offer in range(offers.count):
        owner = stores.offered.owner[offer]
        if owner < len(discharge_mw):
            discharge_mw[unsigned(owner)] += offers.taken_mw[offer]
        else:
            steps.relief_mw[owner - len(discharge_mw)] = offers.taken_mw[offer]
    return short_mw


@inlined
def _charge_from_surplus(stores: Stores, solver: Solver, system: System, state: State) -> bool:
    """Returns whether every device had all that it asked for."""
    offers, is_enough = stores.offered.offers, True
    offer_charge(stores.policy, stores.offered)
    charge(solver, system, state, offers)
    for offer in range(offers.count):
        stores.charge.charge_mw[unsigned(stores.offered.owner[offer])] = offers.taken_mw[offer]
        is_enough &= offers.taken_mw[offer] >= offers.limit_mw[offer] - _UNMET_MW
    return is_enough


@kernel
def _recharge(stores: Stores, solver: Solver, system: System, state: State) -> None:
    sinks, sources = stores.offered.offers, stores.sources.offers
    offer_recharge(stores.policy, stores.offered, stores.sources)
    if sinks.count == 0 or sources.count == 0:
        sources.count = 0
        return
    recharge(solver, system, state, sinks, sources)
    for offer in range(sinks.count):
        stores.charge.charge_mw[stores.offered.owner[offer]] += sinks.taken_mw[offer]


@inlined
def _book_outputs(stores: Stores, state: State) -> None:
    """What serves load becomes supply, for `shed_load`. Only then do spill and recharging join the discharge."""
    node, discharge_mw, steps = stores.charge.devices.node, stores.charge.discharge_mw, stores.steps
    if stores.is_called_on:
        for device in range(len(node)):
            state.supply_mw[unsigned(node[device])] += discharge_mw[device]
        for step in range(len(steps.node)):
            state.supply_mw[steps.node[step]] += steps.relief_mw[step]
    for device in stores.policy.spilling:
        discharge_mw[device] += stores.policy.spill_mw[device]
    for offer in range(stores.sources.offers.count):
        discharge_mw[stores.sources.owner[offer]] += stores.sources.offers.taken_mw[offer]


@inlined
def _last_hour(stores: Stores, system: System, is_ample: bool) -> float:
    """Sets the energies moving, and returns the hour up to which this dispatch holds if nothing else changes."""
    devices, hour = stores.charge.devices, stores.dispatch_hour
    set_net_rates(stores.charge)
    last_hour = min(settle_debts(stores.debts, stores.charge, hour), stores.budgets.first_renewal_hour)
    if stores.is_called_on and len(stores.steps.node):
        last_hour = min(last_hour, first_limit_hour(stores.steps, hour))
    is_ample &= stores.debts.total_defaulted_mw == 0
    if is_ample or system.step_hours <= devices.tick_hours or is_moving(stores.charge):  # or the next tick is the same
        last_hour = min(last_hour, (np.floor(hour / devices.tick_hours + SAME_HOUR) + 1) * devices.tick_hours)
    stores.ample_until_hour = last_hour if is_ample else -math.inf
    if is_ample or devices.stepped:
        return last_hour
    return min(last_hour, hour + hours_to_first_bound(stores.charge))


@implements(interface.charge_stores, Stores)
def _charge(stores: Stores, solver: Solver, system: System, state: State, until_hour: float) -> float:
    is_enough = _charge_from_surplus(stores, solver, system, state)
    stores.sources.offers.count = 0
    if stores.any_recharges and not is_enough:
        _recharge(stores, solver, system, state)
    _book_outputs(stores, state)
    last_hour = _last_hour(stores, system, is_enough and stores.may_be_ample and not stores.is_called_on)
    return until_hour if last_hour > until_hour - SAME_HOUR else last_hour  # rounding must leave no sliver of loss


@implements(interface.has_shed_deferred_load, Stores)
def _has_shed_deferred_load(stores: Stores, system: System, state: State) -> bool:
    return len(stores.debts.loads) > 0 and take_off_deferred_load(stores.debts, stores.charge, system, state)


@implements(interface.defaulted_mw, Stores)
def _defaulted_mw(stores: Stores, state: State) -> float:
    if stores.debts.total_defaulted_mw > 0:
        add_defaults_to_loads(stores.debts, stores.charge, state)
    return stores.debts.total_defaulted_mw


@implements(interface.advance, Stores)
def _advance(stores: Stores, state: State, until_hour: float) -> None:
    if stores.is_called_on:
        count_use(stores.steps, stores.dispatch_hour, until_hour)
    stores.is_behind = until_hour < stores.ample_until_hour
    if _is_traced(stores, state):  # No dispatch is ample then, so that the energies never lag.
        add_samples(stores.trace, state, stores.dispatch_hour, until_hour)
        add_point(stores.trace, stores.dispatch_hour, stores.charge.energy_mwh)
        _follow_dispatch(stores, until_hour)
        add_point(stores.trace, until_hour, stores.charge.energy_mwh)
    elif not stores.is_behind:
        _follow_dispatch(stores, until_hour)
    stores.at_rest = not stores.is_behind and _is_resting(stores, state, False)


@implements(interface.tally_steps, Stores)
def _tally_steps(stores: Stores, extras: Floats, weight: float) -> None:
    use = stores.steps.use
    for step in range(len(use)):
        for column in range(use.shape[1]):
            extras[stores.first_step_slot + step * use.shape[1] + column] += weight * use[step, column]
            use[step, column] = 0.0


@implements(interface.keep_final_charge, Stores)
def _keep_final_charge(stores: Stores, system: System, state: State, number: int) -> None:
    if number < len(stores.final_mwh):
        _catch_up(stores, system, state, system.year_hours[state.weather_year])
        for device in range(len(stores.charge.energy_mwh)):
            stores.final_mwh[number, device] = stores.charge.energy_mwh[device]
