"""The nominal distribution of the components that follow a `forced_outage_rate_profile` depends on the cell.

Each is out with the probability q of the cell, whatever came before. Run backwards, its history is one of the same
kind under the reversed profile. `kernels.outages.rate_following` describes that history.
"""

import math

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats3, Ints
from mcrel.jit.compiler import inlined, kernel


class VaryingRates(Bundle):
    rates: Floats3  # [weather year, segment, profile]
    levels: int
    down_states: Ints  # [component]; the state before each is up
    state_profile: Ints  # [state] NONE for the states of other processes
    is_down: Flags  # [state]
    repairs_per_hour: Floats  # [state]


@inlined
def year_and_segment(varying: VaryingRates, cell: int) -> tuple[int, int]:
    scenario, segment = divmod(cell, varying.rates.shape[1])
    return scenario // varying.levels, segment


@inlined
def proposed_rate(rate: float, factor: float) -> float:
    """Returns the chance of being out where a proposal multiplies the odds by this factor."""
    return rate * factor / (1 - rate + rate * factor)


@kernel
def jumped(varying: VaryingRates, state: int, weather_year: int, segment: int) -> float:
    """Returns the chance that a component which is in this state entered it at the very start of the segment."""
    profile = varying.state_profile[state]
    before, now = varying.rates[weather_year, segment - 1, profile], varying.rates[weather_year, segment, profile]
    if not varying.is_down[state]:
        before, now = 1 - before, 1 - now
    return (now - before) / now if now > before else 0.0


@kernel
def rate_of_entry(varying: VaryingRates, state: int, weather_year: int, segment: int, tick_hours: float) -> float:
    """Returns how often in an hour a component has just entered its state. On the stepped clock, jumps count too."""
    is_down, repairs = varying.is_down[state], varying.repairs_per_hour[state]
    rate = varying.rates[weather_year, segment - (tick_hours > 0), varying.state_profile[state]]
    if tick_hours == 0:
        return 0.0 if rate == 1 else repairs if is_down else repairs * rate / (1 - rate)
    memory = math.exp(-repairs * tick_hours / (1 - rate)) if rate < 1 else 0.0
    other_share = 1 - rate if is_down else rate
    return (other_share + (jumped(varying, state, weather_year, segment) - other_share) * memory) / tick_hours
