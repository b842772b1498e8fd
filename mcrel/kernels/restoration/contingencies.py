"""This finds what each load loses with one or two outages of given ages, averaged over the ways devices can stick.

Those ways form a tree. Each device that an evaluation asks about joins a script, in which it works. The next script
lets the last working device stick, and forgets all that came after it.
"""

from mcrel.jit.bundle import Bundle, Floats, Ints, Ints2, Keys
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.contingencies.evaluate import curtail_step
from mcrel.kernels.core.system import NONE, System, change
from mcrel.kernels.core.topology import find_dead_nodes
from mcrel.kernels.networks.interface import Solver
from mcrel.kernels.restoration.meshed_transfers import switch_network
from mcrel.kernels.restoration.state import SwitchedState, end_temporary_faults
from mcrel.kernels.restoration.switchgear import TEMPORARY, Switching
from mcrel.model.limits import LOSS_TOLERANCE_MW

_LEAST_PROBABILITY = 1e-11
_MOST_SCRIPTS = 5000


class PhaseLosses(Bundle):
    """A phase is a state of a process within a range of ages. A part is the system (0), an area or a load."""

    phase_state: Ints  # NONE for the last, in which the process is up
    phase_age_hours: Floats
    phase_keys: Keys  # the same for all phases of a process
    load_parts: Ints2  # [load, (its own part, its area's or NONE)]
    needs_dispatch: bool

    first_entry: Ints  # [phase + 1] these four make a sparse matrix of phases and parts
    entry_part: Ints
    entry_short: Floats  # the probability that the part is short
    entry_share: Floats  # the expected share that a load loses
    entries: int
    unlisted_probability: float  # the most that the scripts of any phase left out

    part_entry: Ints  # [part] its latest entry
    part_seen_in: Ints
    scripts: int


@inlined
def _add_part(losses: PhaseLosses, phase: int, part: int, probability: float, share: float) -> None:
    if part == NONE or losses.part_seen_in[part] == losses.scripts:
        return
    losses.part_seen_in[part] = losses.scripts
    entry = losses.part_entry[part]
    if not losses.first_entry[phase] <= entry < losses.entries or losses.entry_part[entry] != part:
        entry = losses.part_entry[part] = losses.entries
        losses.entry_part[entry], losses.entry_short[entry], losses.entry_share[entry] = part, 0.0, 0.0
        losses.entries += 1
    losses.entry_short[entry] += probability
    losses.entry_share[entry] += probability * share


@kernel
def _add_load(losses: PhaseLosses, phase: int, load: int, probability: float, share: float) -> None:
    _add_part(losses, phase, losses.load_parts[load, 0], probability, share)
    _add_part(losses, phase, losses.load_parts[load, 1], probability, 0.0)
    _add_part(losses, phase, 0, probability, 0.0)


@kernel
def _script_probability(switching: Switching, length: int) -> float:
    probability = 1.0
    for position in range(length):
        sticks = switching.script_probability[position]
        probability *= sticks if switching.script_is_stuck[position] else 1 - sticks
    return probability


@kernel
def _next_script(switching: Switching) -> bool:
    while switching.script_length:
        last = switching.script_length - 1
        if not switching.script_is_stuck[last]:
            switching.script_is_stuck[last] = True
            if _script_probability(switching, last + 1) >= _LEAST_PROBABILITY:
                return True
        switching.script_length = last
    return False


@kernel
def _change_phase(losses: PhaseLosses, system: System, state: SwitchedState, phase: int, sign: int) -> None:
    process_state = losses.phase_state[phase]
    if process_state == NONE:
        return
    if sign > 0 and state.switching.gear.state_kind[process_state] == TEMPORARY:
        find_dead_nodes(system, state)  # it trips nothing where an older outage has taken the supply
    state.switching.event_hour = -losses.phase_age_hours[phase]
    change(system, state, process_state, sign, unsigned(losses.phase_keys[phase]))


@kernel
def _follow_script(
    solver: Solver, losses: PhaseLosses, system: System, state: SwitchedState, phase: int, other: int
) -> float:
    """Adds the losses under the present script to the row of `phase`, and returns the script's probability."""
    switching, is_older = state.switching, losses.phase_age_hours[phase] > losses.phase_age_hours[other]
    _change_phase(losses, system, state, phase if is_older else other, 1)
    _change_phase(losses, system, state, other if is_older else phase, 1)
    switch_network(solver, system, state)
    probability = _script_probability(switching, switching.script_length)
    losses.scripts += 1
    if not losses.needs_dispatch:
        for load in switching.lost_loads[: switching.lost_count]:
            _add_load(losses, phase, load, probability, 1.0)
    elif curtail_step(solver, system, state, 0, True) > 0:
        for load in range(len(state.curtailed_mw)):
            if state.curtailed_mw[load] > LOSS_TOLERANCE_MW:
                _add_load(losses, phase, load, probability, min(state.curtailed_mw[load] / state.load_mw[load], 1.0))
    _change_phase(losses, system, state, phase, -1)
    _change_phase(losses, system, state, other, -1)
    end_temporary_faults(state, system)
    return probability


@kernel
def list_losses(
    solver: Solver, losses: PhaseLosses, system: System, state: SwitchedState, other: int, first: int
) -> int:
    """Fills the rows from `first` on, with phase `other` as well. It returns the row for which room ran out, if any.

    The rows of the other phase's own process stay empty.
    """
    up = len(losses.phase_state) - 1
    for phase in range(first, up + 1):
        losses.first_entry[phase] = losses.entries
        if losses.entries + len(losses.part_entry) > len(losses.entry_part):
            return phase
        if phase != up and losses.phase_keys[phase] == losses.phase_keys[other]:
            continue
        state.switching.script_length, unlisted = 0, 1.0
        for _ in range(_MOST_SCRIPTS):
            unlisted -= _follow_script(solver, losses, system, state, phase, other)
            if not _next_script(state.switching):
                break
        losses.unlisted_probability = max(losses.unlisted_probability, unlisted)
    losses.first_entry[up + 1] = losses.entries
    return NONE
