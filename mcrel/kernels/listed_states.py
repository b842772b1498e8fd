"""Puts the system into one of a list of states, stuck breakers included."""

from mcrel.kernels.bundle import Bundle, Floats, Ints, Shorts2
from mcrel.kernels.compiler import kernel, signed, unsigned
from mcrel.kernels.system import State, System, change
from mcrel.kernels.topology import clear_fault as clear_fault


class Listing(Bundle):
    """A combination gives each factor one of its own states. Those are numbered through all factors as options."""

    own_states: Shorts2  # [combination, factor]
    probability: Floats  # [combination]
    first_option: Ints  # [factor]
    first_active: Ints  # [option + 1]
    active: Ints  # the system's process states
    first_stuck: Ints  # [option + 1]
    stuck: Ints  # branches
    first_planned: Ints  # [epoch + 1]
    planned: Ints  # the process states of the planned outages


@kernel
def change_combination(listing: Listing, system: System, state: State, combination: int, sign: int) -> None:
    """Each fault takes its option's number as its key."""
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
