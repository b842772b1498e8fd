"""This puts the system into a given contingency, with its stuck breakers, and finds its least curtailment."""

from mcrel.jit.bundle import Bundle, Floats, Floats3, Ints, Shorts2
from mcrel.jit.compiler import kernel, signed, unsigned
from mcrel.kernels.core.system import State, System, change, set_step
from mcrel.kernels.core.topology import clear_fault, find_dead_nodes
from mcrel.kernels.networks.held_reserve import without_reserves_mw
from mcrel.kernels.networks.interface import Solver, curtail, shed_load
from mcrel.model.limits import LOSS_TOLERANCE_MW


@kernel
def curtail_step(solver: Solver, system: System, state: State, step: int, by_load: bool) -> float:
    """Returns the loss without storage, or 0 within the tolerance. `by_load` also fills `state.curtailed_mw`."""
    find_dead_nodes(system, state)
    set_step(system, state, step)
    lost_mw = curtail(solver, system, state)
    is_shared = lost_mw > LOSS_TOLERANCE_MW and (by_load or system.held_reserves > 0) and len(state.curtailed_mw) > 1
    if is_shared:
        shed_load(solver, system, state)
        lost_mw = without_reserves_mw(system, state, lost_mw)
    if lost_mw <= LOSS_TOLERANCE_MW:
        lost_mw = 0.0
    if by_load and (lost_mw == 0 or not is_shared):
        for load in range(len(state.curtailed_mw)):
            state.curtailed_mw[load] = lost_mw
    return lost_mw


@kernel
def curtail_everywhere(solver: Solver, system: System, state: State, active: Ints, curtailed_mw: Floats3) -> None:
    """Fills [level, step, load] for the system with these states of its processes active."""
    for process_state in active:
        change(system, state, process_state, 1, unsigned(0))
    for level in range(curtailed_mw.shape[0]):
        state.level = level
        for step in range(curtailed_mw.shape[1]):
            curtail_step(solver, system, state, step, True)
            for load in range(curtailed_mw.shape[2]):
                curtailed_mw[level, step, load] = state.curtailed_mw[load]
    for process_state in active:
        change(system, state, process_state, -1, unsigned(0))


class Listing(Bundle):
    """A contingency gives each subsystem one of its own states. These are numbered through all as options."""

    own_states: Shorts2  # [contingency, subsystem]
    probability: Floats  # [contingency]
    first_option: Ints  # [subsystem]
    first_active: Ints  # [option + 1]
    active: Ints  # the system's process states
    first_stuck: Ints  # [option + 1]
    stuck: Ints  # branches
    first_planned: Ints  # [epoch + 1]
    planned: Ints  # the process states of the planned outages


@kernel
def change_combination(listing: Listing, system: System, state: State, combination: int, sign: int) -> None:
    """Enters (sign +1) or leaves (−1) a contingency. Each fault takes its option's number as its key."""
    for factor in range(len(listing.first_option)):
        option = listing.first_option[factor] + listing.own_states[combination, factor]
        for position in range(listing.first_active[option], listing.first_active[option + 1]):
            change(system, state, listing.active[position], sign, unsigned(option))


@kernel
def change_epoch(listing: Listing, system: System, state: State, epoch: int, sign: int) -> None:
    for position in range(listing.first_planned[epoch], listing.first_planned[epoch + 1]):
        change(system, state, listing.planned[position], sign, unsigned(0))


@kernel
def hold_stuck_zones(listing: Listing, system: System, state: State) -> None:
    """Declares dead what each fault reaches through its stuck breakers.

    `system` must be a private copy in which no breaker sticks by chance.
    """
    state.held = 0
    for fault in range(state.faults):
        option, element = signed(state.fault_keys[fault]), state.fault_element[fault]
        first, last = listing.first_stuck[option], listing.first_stuck[option + 1]
        if first == last or state.out_count[element] > 0:
            continue
        for node in range(len(state.dead)):
            state.dead[node] = False
        for position in range(state.held):
            state.dead[state.held_dead[position]] = True
        for position in range(first, last):
            system.branch_stuck_probability[listing.stuck[position]] = 2.0
        clear_fault(system, state, element, unsigned(0))
        for position in range(first, last):
            system.branch_stuck_probability[listing.stuck[position]] = 0.0
        state.held, state.any_dead = 0, True
        for node in range(len(state.dead)):
            if state.dead[node]:
                state.held_dead[state.held] = node
                state.held += 1
