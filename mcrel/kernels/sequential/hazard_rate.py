"""This finds the rate at which a state of the system leads straight into loss of load."""

from mcrel.jit.bundle import Bundle, Floats, Ints, Ints2, Keys
from mcrel.jit.compiler import kernel, unsigned
from mcrel.kernels.contingencies.evaluate import curtail_step
from mcrel.kernels.core.rng import mix
from mcrel.kernels.core.system import State, System, change
from mcrel.kernels.networks.interface import Solver


class Exits(Bundle):
    """These are the transitions out of every state. The states are numbered through all processes."""

    process: Ints  # [state]
    resting: Ints  # [process] its one state without effects
    first_move: Ints  # [state]
    target: Ints  # [move]
    rate_per_hour: Floats
    now: Ints  # [process]
    known_keys: Keys  # a cache
    known_rates: Floats


@kernel
def _rate_into_loss(solver: Solver, system: System, state: State, exits: Exits) -> float:
    total = 0.0
    for source in exits.now:
        for move in range(exits.first_move[source], exits.first_move[source + 1]):
            change(system, state, source, -1, unsigned(0))
            change(system, state, exits.target[move], 1, unsigned(0))
            if curtail_step(solver, system, state, 0, False) > 0:
                total += exits.rate_per_hour[move]
            change(system, state, exits.target[move], -1, unsigned(0))
            change(system, state, source, 1, unsigned(0))
    return total


@kernel
def rates_into_loss(
    solver: Solver, system: System, state: State, exits: Exits, queries: Ints2, active: Ints, rates: Floats
) -> None:
    """Fills `rates`. Each query is (level, first, last), where `active[first:last]` are its active states."""
    for query in range(len(queries)):
        state.level, first, last = queries[query, 0], queries[query, 1], queries[query, 2]
        for own in active[first:last]:
            change(system, state, own, 1, unsigned(0))
            exits.now[exits.process[own]] = own
        key = mix(state.key ^ mix(unsigned(state.level + 1))) | unsigned(1)
        slot = (key >> unsigned(1)) % unsigned(len(exits.known_keys))
        if exits.known_keys[slot] != key:
            exits.known_keys[slot], exits.known_rates[slot] = key, _rate_into_loss(solver, system, state, exits)
        rates[query] = exits.known_rates[slot]
        for own in active[first:last]:
            change(system, state, own, -1, unsigned(0))
            exits.now[exits.process[own]] = exits.resting[exits.process[own]]
