"""How the energy of stores and the debt of demand response move under one dispatch."""

import math

import numpy as np

from mcrel.kernels.compiler import inlined, kernel, signed, unsigned, vectorised
from mcrel.kernels.stock import ENERGY, INFLOW, NEGLIGIBLE_MWH, Stock
from mcrel.kernels.streams import bits_of_float, float_of_bits
from mcrel.kernels.system import System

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
