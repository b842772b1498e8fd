"""Stores and demand response: their data, and how their energy moves.

Demand response is a store turned over: its energy is the debt, which rises as it relieves the system.
"""

import math

from mcrel.kernels.bundle import Bundle, Floats, Floats2, Ints, Ints2
from mcrel.kernels.compiler import inlined
from mcrel.kernels.solver import Offers

GIVE, TAKE, ENERGY, INFLOW = 0, 1, 2, 3  # columns of `ratings` and `series`
NEGLIGIBLE_MWH = 1e-9


class NoStores(Bundle):
    """Stands in where a case has none, so that no dispatch is compiled for it."""

    at_rest: bool


class Stores(Bundle):
    stepped: bool
    tick_hours: float  # the stores are ranked anew at least this often
    can_rest: bool  # once full, they stay so while generation suffices
    storing: int  # the stores come first, then demand response
    element: Ints  # [device]
    node: Ints
    ratings: Floats2  # [device, (GIVE MW, TAKE MW, ENERGY MWh, INFLOW MW)]
    series: Ints2
    efficiency: Floats2  # [device, (GIVE, TAKE)]
    decay_per_hour: Floats  # of the stored energy; negative for interest on a debt
    initial_charge: Floats
    payback_hours: Floats
    leaky: Ints  # the stores that lose energy while idle

    at_rest: bool
    energy_mwh: Floats
    due_hour: Floats
    order: Ints  # longest time-to-go first; stores, then demand response

    now: Floats2  # [device, column] the ratings at this moment
    hours_to_go: Floats
    held_mwh: Floats  # the energy that this dispatch starts from
    given_mw: Floats
    taken_mw: Floats
    defaulted_mw: Floats  # debt that falls due unpaid
    total_defaulted_mw: float
    net_mw: Floats  # the rate at which the energy rises, before decay
    offers: Offers
    offer_device: Ints


@inlined
def energy_after(energy_mwh: float, net_mw: float, decay_per_hour: float, hours: float) -> float:
    if decay_per_hour == 0:
        return energy_mwh + net_mw * hours
    return energy_mwh - (net_mw / decay_per_hour - energy_mwh) * math.expm1(-decay_per_hour * hours)


@inlined
def hours_until(target_mwh: float, energy_mwh: float, net_mw: float, decay_per_hour: float) -> float:
    """Infinite where the energy moves away from the target, or levels off before it."""
    gap_mwh, rate_mw = target_mwh - energy_mwh, net_mw - decay_per_hour * energy_mwh
    if abs(gap_mwh) <= NEGLIGIBLE_MWH or gap_mwh * rate_mw <= 0:
        return math.inf
    if decay_per_hour == 0:
        return gap_mwh / rate_mw
    part = decay_per_hour * gap_mwh / rate_mw
    return -math.log1p(-part) / decay_per_hour if part < 1 else math.inf
