"""Stores and demand response at one moment: their ratings, their energy and their order.

Demand response is a store turned over: its energy is the debt, which rises as it relieves the system. Loops over the
stores are kept plain, so that they become vector code; leaks and debts have loops of their own.

How the energy of stores and the debt of demand response move under one dispatch.
"""

import math

import numpy as np

from mcrel.jit.bundle import Bundle, Floats, Floats2, Ints, Ints2
from mcrel.jit.compiler import inlined, kernel, signed, unsigned, vectorised
from mcrel.kernels.core.rng import bits_of_float, float_of_bits
from mcrel.kernels.core.system import NONE, State, System

GIVE, TAKE, ENERGY, INFLOW = 0, 1, 2, 3  # rows of `ratings` and `series`
NEGLIGIBLE_MWH = 1e-9


class Stock(Bundle):
    stepped: bool
    tick_hours: float  # the stores are ranked anew at least this often
    can_rest: bool  # once full, they stay so while generation suffices
    ratings_vary: bool
    storing: int  # the stores come first, then demand response
    element: Ints  # [device]
    node: Ints
    ratings: Floats2  # [(GIVE MW, TAKE MW, ENERGY MWh, INFLOW MW), device]
    series: Ints2
    give_efficiency: Floats  # [device]
    take_efficiency: Floats
    decay_per_hour: Floats  # of the stored energy; negative for interest on a debt
    initial_charge: Floats
    payback_hours: Floats
    leaky: Ints  # the stores that lose energy while idle

    energy_mwh: Floats
    due_hour: Floats

    rated_step: int  # through all weather years. With `shares`, what `now` was worked out for
    shares: Floats
    now: Floats2  # the ratings at this moment
    held_mwh: Floats  # the energy that this dispatch starts from
    hours_to_go: Floats
    order: Ints  # longest time-to-go first; stores, then demand response
    ranked_hours: Floats  # [position] scratch
    given_mw: Floats  # [device]
    taken_mw: Floats
    defaulted_mw: Floats  # debt that falls due unpaid
    total_defaulted_mw: float
    net_mw: Floats  # the rate at which the energy rises, before decay


@kernel
def fill_initially(stock: Stock, system: System, state: State) -> None:
    stock.rated_step = NONE
    for device in range(len(stock.node)):
        factor = system.factors[state.weather_year, 0, stock.series[ENERGY, device]]
        stock.energy_mwh[device] = stock.initial_charge[device] * stock.ratings[ENERGY, device] * factor
        stock.due_hour[device] = math.inf


@inlined
def _rated_step(stock: Stock, system: System, state: State, step: int) -> int:
    return (state.weather_year * system.factors.shape[1] + step) * stock.ratings_vary


@vectorised
def is_rated(stock: Stock, system: System, state: State, step: int) -> bool:
    """Whether `now` is known to hold still."""
    changes = signed(state.any_dead or stock.rated_step != _rated_step(stock, system, state, step))
    for device in range(len(stock.node)):
        changes += stock.shares[device] != state.share[unsigned(stock.element[device])]
    return changes == 0


@kernel
def rate(stock: Stock, system: System, state: State) -> None:
    factors, now = system.factors[state.weather_year, state.step], stock.now
    stock.rated_step = _rated_step(stock, system, state, state.step)
    for device in range(len(stock.node)):
        share = stock.shares[device] = 0.0 if state.dead[stock.node[device]] else state.share[stock.element[device]]
        for row in range(len(now)):
            now[row, device] = stock.ratings[row, device] * factors[unsigned(stock.series[row, device])]
        now[GIVE, device] *= share
        now[TAKE, device] *= share
        now[INFLOW, device] *= share > 0


@kernel
def _rank(stock: Stock, first: int, last: int) -> None:
    """By insertion, as the order changes little. Ties go by number."""
    order, ranked_hours, one, least_hours = stock.order, stock.ranked_hours, unsigned(1), math.inf
    for turn in range(unsigned(first), unsigned(last)):
        device, position = order[turn], unsigned(turn)
        hours = stock.hours_to_go[unsigned(device)]
        if hours < least_hours:
            least_hours = ranked_hours[position] = hours
            continue
        while position > unsigned(first) and ranked_hours[position - one] <= hours:
            if ranked_hours[position - one] == hours and order[position - one] < device:
                break
            order[position], ranked_hours[position] = order[position - one], ranked_hours[position - one]
            position -= one
        order[position], ranked_hours[position] = device, hours


@inlined
def _hours_to_go(stock: Stock, device: int, usable_mwh: float) -> float:
    power_mw, deliverable_mwh = stock.now[GIVE, device], usable_mwh * stock.give_efficiency[device]
    return deliverable_mwh / power_mw if power_mw > 0 else math.inf


@vectorised
def take_stock(stock: Stock) -> None:
    """Each device's energy and time-to-go, and their order, with nothing given or taken yet."""
    held_mwh, size_mwh = stock.held_mwh, stock.now[ENERGY]
    for device in range(stock.storing):
        held_mwh[device] = min(stock.energy_mwh[device], size_mwh[device])
    for device in stock.leaky[: len(stock.leaky) * stock.stepped]:
        held_mwh[device] = min(stock.energy_mwh[device] * _left_after_step(stock, device), size_mwh[device])
    for device in range(stock.storing):
        stock.hours_to_go[device] = _hours_to_go(stock, device, held_mwh[device])
    for device in range(stock.storing, len(held_mwh)):
        held_mwh[device] = stock.energy_mwh[device] * (_left_after_step(stock, device) if stock.stepped else 1.0)
        stock.hours_to_go[device] = _hours_to_go(stock, device, size_mwh[device] - held_mwh[device])
    for device in range(len(held_mwh)):
        stock.given_mw[device] = stock.taken_mw[device] = 0.0
    _rank(stock, 0, stock.storing)
    _rank(stock, stock.storing, len(held_mwh))


@inlined
def _left_after_step(stock: Stock, device: int) -> float:
    """With the stepped clock, a step's leak or interest comes at its start."""
    return math.exp(-stock.decay_per_hour[device] * stock.tick_hours)


SAME_HOUR = 1e-9


@inlined
def decay_within_step(stock: Stock, device: int) -> float:
    return stock.decay_per_hour[device] * (not stock.stepped)


@inlined
def settling_hour(stock: Stock, system: System, device: int) -> float:
    """When a debt's last tick begins."""
    return min(stock.due_hour[device], system.horizon_hours - stock.tick_hours)


@kernel
def _energy_after(stock: Stock, device: int, hours: float) -> float:
    held_mwh, net_mw, decay = stock.held_mwh[device], stock.net_mw[device], decay_within_step(stock, device)
    if decay == 0:
        return held_mwh + net_mw * hours
    return held_mwh - (net_mw / decay - held_mwh) * math.expm1(-decay * hours)


@kernel
def _hours_to_bound(stock: Stock, device: int) -> float:
    """Infinite where the energy moves away from the bound, or levels off before it."""
    held_mwh, net_mw, decay = stock.held_mwh[device], stock.net_mw[device], stock.decay_per_hour[device]
    gap_mwh, rate_mw = (stock.now[ENERGY, device] if net_mw > 0 else 0.0) - held_mwh, net_mw - decay * held_mwh
    if net_mw == 0 or abs(gap_mwh) <= NEGLIGIBLE_MWH or gap_mwh * rate_mw <= 0:
        return math.inf
    if decay == 0:
        return gap_mwh / rate_mw
    part = decay * gap_mwh / rate_mw
    return -math.log1p(-part) / decay if part < 1 else math.inf


@vectorised
def hours_to_first_bound(stock: Stock) -> float:
    """Until a store is empty or full."""
    least = signed(bits_of_float(math.inf))  # positive floats sort as their bits do, and only integers vectorise
    for device in range(stock.storing):
        net_mw, size_mwh, held_mwh = stock.net_mw[device], stock.now[ENERGY, device], stock.held_mwh[device]
        gap_mwh = abs(size_mwh * (net_mw > 0) - held_mwh)
        is_plain = (gap_mwh > NEGLIGIBLE_MWH) & (stock.decay_per_hour[device] == 0)
        hours = gap_mwh / abs(net_mw)
        least = min(least, signed(bits_of_float(hours if is_plain else math.inf)))
    least_hours = float_of_bits(unsigned(least))
    for device in stock.leaky:
        least_hours = min(least_hours, _hours_to_bound(stock, device))
    return max(least_hours, SAME_HOUR)


@kernel
def _settle_debt(stock: Stock, system: System, device: int, hour: float) -> float:
    """Sets how fast it grows and how fast it is defaulted on, and returns the hour up to which that holds."""
    held_mwh, net_mw, last_hour = stock.held_mwh[device], -stock.net_mw[device], settling_hour(stock, system, device)
    until_hour, defaulted_mw = math.inf, 0.0
    if hour < last_hour - SAME_HOUR:
        until_hour = min(last_hour, hour + stock.payback_hours[device]) if net_mw > 0 else last_hour
    elif held_mwh > NEGLIGIBLE_MWH:
        # The last chance lasts one tick; what the surplus does not cover in it is unserved.
        hours_left = max(last_hour + stock.tick_hours - hour, SAME_HOUR)
        defaulted_mw = max(held_mwh / hours_left - decay_within_step(stock, device) * held_mwh + net_mw, 0.0)
        until_hour = hour + hours_left
    stock.net_mw[device], stock.defaulted_mw[device] = net_mw - defaulted_mw, defaulted_mw
    stock.total_defaulted_mw += defaulted_mw
    return until_hour if stock.stepped else min(until_hour, hour + max(_hours_to_bound(stock, device), SAME_HOUR))


@vectorised
def set_rates(stock: Stock, system: System, hour: float) -> float:
    """How fast each energy moves. Returns the first hour at which a debt changes course."""
    for device in range(len(stock.net_mw)):
        gained_mw = stock.taken_mw[device] * stock.take_efficiency[device] + stock.now[INFLOW, device]
        stock.net_mw[device] = gained_mw - stock.given_mw[device] / stock.give_efficiency[device]
    until_hour, stock.total_defaulted_mw = math.inf, 0.0
    for device in range(stock.storing, len(stock.net_mw)):
        until_hour = min(until_hour, _settle_debt(stock, system, device, hour))
    return until_hour


@inlined
def end_of_tick(stock: Stock, hour: float) -> float:
    return (np.floor(hour / stock.tick_hours + SAME_HOUR) + 1) * stock.tick_hours


@kernel
def is_moving(stock: Stock) -> bool:
    for device in range(len(stock.net_mw)):
        if stock.net_mw[device] != 0 or stock.decay_per_hour[device] * stock.energy_mwh[device] != 0:
            return True
    return False


@inlined
def _within_bounds(energy_mwh: float, size_mwh: float) -> float:
    """What is beyond the size was spilled, or never taken."""
    return size_mwh if energy_mwh >= size_mwh - NEGLIGIBLE_MWH else energy_mwh if energy_mwh > NEGLIGIBLE_MWH else 0.0


@vectorised
def move_energy(stock: Stock, hour: float, until_hour: float) -> None:
    hours, size_mwh = until_hour - hour, stock.now[ENERGY]
    for device in range(stock.storing):
        stock.energy_mwh[device] = _within_bounds(
            stock.held_mwh[device] + stock.net_mw[device] * hours, size_mwh[device]
        )
    for device in stock.leaky:
        stock.energy_mwh[device] = _within_bounds(_energy_after(stock, device, hours), size_mwh[device])
    for device in range(stock.storing, len(size_mwh)):
        debt_mwh = _energy_after(stock, device, hours)
        is_owed = debt_mwh > NEGLIGIBLE_MWH
        stock.energy_mwh[device] = debt_mwh if is_owed else 0.0
        stock.due_hour[device] = (
            min(stock.due_hour[device], hour + stock.payback_hours[device]) if is_owed else math.inf
        )
