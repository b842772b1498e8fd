"""Stores and demand response at one moment: their ratings, their energy and their order.

Demand response is a store turned over: its energy is the debt, which rises as it relieves the system. Loops over the
stores are kept plain, so that they become vector code; leaks and debts have loops of their own.
"""

import math

from mcrel.kernels.bundle import Bundle, Floats, Floats2, Ints, Ints2
from mcrel.kernels.compiler import inlined, kernel, signed, unsigned, vectorised
from mcrel.kernels.system import NONE, State, System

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
