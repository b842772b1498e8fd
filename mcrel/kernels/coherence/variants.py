"""These kernels evaluate listed states with circuits held open.

A variant of the system is one more process state, whose effect is to take the members of its circuits out. What is
out carries nothing and trips nothing, exactly as if it had been removed from the case.
"""

from mcrel.jit.bundle import Bundle, Flags2, Floats, Floats2, Ints
from mcrel.jit.compiler import kernel, unsigned
from mcrel.kernels.coherence.state_lists import STEP, StateList, change_listed
from mcrel.kernels.core.system import NONE, State, System, change, set_step
from mcrel.kernels.core.topology import find_dead_nodes, find_islands
from mcrel.kernels.networks.interface import Solver, curtail


class Trials(Bundle):
    """A trial is a listed state with one variant. Trials of the same state should follow each other."""

    state: Ints  # [trial]
    variant: Ints  # [trial] the process state that holds the circuits open
    load_shape: int  # the column of `system.level_factors` that takes `loads_mw`, or NONE to keep the state's load
    loads_mw: Floats
    extra_supply_mw: Floats  # [node]
    lost_mw: Floats2  # [trial, load]


@kernel
def set_supply_and_load(system: System, state: State, step: int, extra_supply_mw: Floats) -> None:
    set_step(system, state, step)
    for node in range(len(extra_supply_mw)):
        if not state.dead[node]:
            state.supply_mw[node] += extra_supply_mw[node]


@kernel
def curtail_trials(solver: Solver, system: System, state: State, states: StateList, trials: Trials) -> None:
    """Fill `trials.lost_mw` with the least curtailment. `system` must be this thread's own copy."""
    entered = NONE
    for trial in range(len(trials.state)):
        if trials.state[trial] != entered:
            if entered != NONE:
                change_listed(system, state, states, entered, -1)
            entered = trials.state[trial]
            change_listed(system, state, states, entered, 1)
        change(system, state, trials.variant[trial], 1, unsigned(0))
        find_dead_nodes(system, state)
        for load in range(trials.lost_mw.shape[1]):
            if trials.load_shape != NONE:
                system.level_factors[state.level, trials.load_shape] = trials.loads_mw[load]
            set_supply_and_load(system, state, states.conditions[entered, STEP], trials.extra_supply_mw)
            trials.lost_mw[trial, load] = curtail(solver, system, state)
        change(system, state, trials.variant[trial], -1, unsigned(0))
    if entered != NONE:
        change_listed(system, state, states, entered, -1)


class Islands(Bundle):
    """These are the findings on each listed state that need no dispatch."""

    numbers: Ints  # of the states to look at
    extra_supply_mw: Floats  # [node]
    shortage_mw: Floats  # [position in numbers] what the islands would lose if their branches had no limits
    tripped: Flags2  # [position in numbers, node] dead while a fault lasts; it has no columns where nothing trips
    island: Ints  # [node] this and the next are scratch
    island_mw: Floats


@kernel
def survey_islands(system: System, state: State, states: StateList, islands: Islands) -> None:
    for position in range(len(islands.numbers)):
        number = islands.numbers[position]
        change_listed(system, state, states, number, 1)
        find_dead_nodes(system, state)
        set_supply_and_load(system, state, states.conditions[number, STEP], islands.extra_supply_mw)
        count = find_islands(system, state, islands.island)
        for island in range(count):
            islands.island_mw[island] = 0.0
        for node in range(len(islands.island)):
            islands.island_mw[islands.island[node]] += state.demand_mw[node] - state.supply_mw[node]
        for island in range(count):
            islands.shortage_mw[position] += max(islands.island_mw[island], 0.0)
        for node in range(islands.tripped.shape[1]):
            islands.tripped[position, node] = state.faults > 0 and state.dead[node]
        change_listed(system, state, states, number, -1)
