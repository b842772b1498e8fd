"""Draws moments from a mixture of tilted laws, and says how much likelier the mixture makes them.

A moment is a cell (a weather year, a load level and a segment of the period) with one state of each process. A tilt
has its own law of cells and of each process's state. An item is a tilt with some states forced.
"""

import math

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Ints, Key
from mcrel.jit.compiler import inlined, kernel, unsigned, vectorised
from mcrel.kernels.core.rng import choose, mix, uniform, year_key

_LARGEST_LOG = 500.0


class Mixture(Bundle):
    seed: Key
    strata: int  # so many moments in a row take evenly spaced items
    first_state: Ints  # [process + 1]
    state_process: Ints
    has_effects: Flags  # [state]

    cell_cumulative: Floats2  # [tilt, cell]
    cell_ratio: Floats2  # [cell, tilt] tilted over true probability
    state_cumulative: Floats2  # [tilt, state] within its process
    first_state_share: Floats2  # [tilt, process]
    log_base: Floats  # [tilt] of the ratio where no state has effects
    log_factor: Floats2  # [state, tilt] what a state with effects adds to that

    item_cumulative: Floats
    item_tilt: Ints
    first_forced: Ints  # [item + 1]
    forced: Ints
    item_boost: Floats  # its share over the tilted probability of what it forces
    free_share: Floats  # [tilt] of the items that force nothing
    first_led: Ints  # [state + 1]
    led_items: Ints  # the other items, by the first state that they force


class Moment(Bundle):
    key: Key
    cell: int
    current: Ints  # [process] its state
    count: int
    active: Ints  # the states with effects: the first `count` entries
    is_active: Flags  # [state]
    picks: Floats  # [process]
    moved: Ints
    ratios: Floats  # [tilt] its share of the mixture × tilted over true probability of the states
    shares: Floats


@inlined
def activate(moment: Moment, state: int) -> None:
    moment.active[moment.count], moment.is_active[state] = state, True
    moment.count += 1


@inlined
def deactivate(moment: Moment, state: int) -> None:
    position = moment.count - 1
    while moment.active[position] != state:
        position -= 1
    moment.count -= 1
    moment.active[position], moment.is_active[state] = moment.active[moment.count], False


@inlined
def deactivate_all(moment: Moment) -> None:
    for position in range(moment.count):
        moment.is_active[unsigned(moment.active[position])] = False
    moment.count = 0


@vectorised
def _draw_states(mixture: Mixture, moment: Moment, tilt: int) -> None:
    key, picks, current, first_state = moment.key, moment.picks, moment.current, mixture.first_state
    for process in range(len(picks)):
        picks[process], current[process] = uniform(key, 2 + process), first_state[process]
    moved, first_share, cumulative = 0, mixture.first_state_share[tilt], mixture.state_cumulative[tilt]
    for process in range(len(picks)):
        moment.moved[unsigned(moved)] = process
        moved += picks[process] >= first_share[process]
    for position in range(moved):
        at = unsigned(moment.moved[position])
        current[at] = choose(cumulative, first_state[at] + 1, first_state[at + unsigned(1)], picks[at])


@kernel
def draw_moment(mixture: Mixture, moment: Moment, number: int) -> None:
    deactivate_all(moment)
    key = year_key(mixture.seed, number)
    moment.key = key
    offset = uniform(year_key(mix(mixture.seed), number // mixture.strata), 0)
    items = len(mixture.item_cumulative)
    item = choose(mixture.item_cumulative, 0, items, (number % mixture.strata + offset) / mixture.strata)
    tilt = mixture.item_tilt[item]
    moment.cell = choose(mixture.cell_cumulative[tilt], 0, mixture.cell_cumulative.shape[1], uniform(key, 0))
    _draw_states(mixture, moment, tilt)
    for position in range(mixture.first_forced[item], mixture.first_forced[item + 1]):
        moment.current[mixture.state_process[mixture.forced[position]]] = mixture.forced[position]
    count = 0
    for state in moment.current:
        moment.active[unsigned(count)] = state
        count += mixture.has_effects[unsigned(state)]
    moment.count = count
    for position in range(count):
        moment.is_active[unsigned(moment.active[position])] = True


@kernel
def weigh_states(mixture: Mixture, moment: Moment) -> None:
    """Sets `moment.ratios` for its active states."""
    ratios, shares = moment.ratios, moment.shares
    for tilt in range(len(ratios)):
        ratios[tilt], shares[tilt] = mixture.log_base[tilt], mixture.free_share[tilt]
    for position in range(moment.count):
        state = moment.active[position]
        for tilt in range(len(ratios)):
            ratios[tilt] += mixture.log_factor[unsigned(state), tilt]
        for led in range(mixture.first_led[state], mixture.first_led[state + 1]):
            item, holds = mixture.led_items[led], True
            for member in range(mixture.first_forced[item] + 1, mixture.first_forced[item + 1]):
                holds &= moment.is_active[mixture.forced[member]]
            if holds:
                shares[mixture.item_tilt[item]] += mixture.item_boost[item]
    for tilt in range(len(ratios)):
        ratios[tilt] = shares[tilt] * math.exp(min(ratios[tilt], _LARGEST_LOG)) if shares[tilt] > 0 else 0.0


@inlined
def add_density(mixture: Mixture, moment: Moment, cell: int, share: float, densities: Floats) -> None:
    """Adds each tilt's part of the mixture's probability over the true one, for a share of the period."""
    for tilt in range(len(densities)):
        densities[tilt] += share * moment.ratios[tilt] * mixture.cell_ratio[cell, tilt]
