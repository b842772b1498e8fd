"""This lists the present outages with their ages, and the sectors that must be evaluated because of their changes."""

import numpy as np

from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.rng import Word
from mcrel.kernels.core.system import DERATED, NONE, State, System
from mcrel.kernels.restoration.switchgear import (
    AFTER_SWITCHING,
    BACKBONE,
    LONG_AGO_HOUR,
    MAINTENANCE,
    PERMANENT,
    SWITCHING_STATE,
    TEMPORARY,
    Switching,
)
from mcrel.kernels.restoration.zones import clear_temporary_fault, is_de_energised


@inlined
def add_to_cluster(switching: Switching, sector: int) -> None:
    if switching.cluster_in[sector] != switching.evaluation:
        switching.cluster_in[sector], switching.cluster[switching.cluster_count] = switching.evaluation, sector
        switching.cluster_count += 1


@inlined
def _move_outage(switching: Switching, source: int, target: int) -> None:
    switching.outage_state[target] = switching.outage_state[source]
    switching.outage_element[target] = switching.outage_element[source]
    switching.outage_began_hour[target] = switching.outage_began_hour[source]
    switching.outage_keys[target] = switching.outage_keys[source]
    switching.outage_until_hour[target] = switching.outage_until_hour[source]
    switching.outage_saves_fuses[target] = switching.outage_saves_fuses[source]
    switching.outage_review_hour[target] = switching.outage_review_hour[source]


@inlined
def _count_outage(switching: Switching, system: System, outage: int, sign: int) -> None:
    gear, element = switching.gear, switching.outage_element[outage]
    was_in_service = switching.element_outages[element] == 0
    switching.element_outages[element] += sign
    if gear.element_is_supply[element] and (was_in_service or switching.element_outages[element] == 0):
        switching.node_supplies[system.element_nodes[element, 0]] -= sign
    if gear.state_kind[switching.outage_state[outage]] < SWITCHING_STATE:
        switching.element_isolations[element] += sign
    switching.sector_outages[gear.element_sector[element]] += sign
    add_to_cluster(switching, gear.element_sector[element])


@kernel
def _add_outage(switching: Switching, system: System, process_state: int, element: int) -> None:
    began_hour, outage = switching.state_began_hour[process_state], switching.outages
    while outage > 0 and switching.outage_began_hour[outage - 1] > began_hour:
        _move_outage(switching, outage - 1, outage)
        outage -= 1
    switching.outages += 1
    switching.outage_state[outage], switching.outage_element[outage] = process_state, element
    switching.outage_began_hour[outage] = began_hour
    switching.outage_keys[outage] = switching.state_fault_keys[process_state]
    switching.outage_until_hour[outage], switching.outage_saves_fuses[outage] = np.inf, False
    switching.outage_review_hour[outage] = np.inf
    _count_outage(switching, system, outage, 1)
    if switching.gear.state_kind[process_state] == TEMPORARY:
        clear_temporary_fault(switching, system, outage)
        switching.review_hour = min(switching.review_hour, switching.outage_until_hour[outage])


@kernel
def remove_outage(switching: Switching, system: System, outage: int) -> None:
    _count_outage(switching, system, outage, -1)
    switching.outages -= 1
    for later in range(outage, switching.outages):
        _move_outage(switching, later + 1, later)


@inlined
def _note_beginning(switching: Switching, process_state: int, fault_key: Word) -> None:
    """The repair after a switching state has the age and the stuck devices of the fault that it follows."""
    gear, hour, kind = switching.gear, switching.event_hour, switching.gear.state_kind[process_state]
    if kind == MAINTENANCE:
        hour = switching.hour if switching.hour > 0 else -gear.state_hours_before_start[process_state]
    elif kind == AFTER_SWITCHING and hour > 0:
        hour, fault_key = switching.state_began_hour[process_state - 1], switching.state_fault_keys[process_state - 1]
    elif kind < PERMANENT and hour == 0:
        hour = LONG_AGO_HOUR
    switching.state_began_hour[process_state], switching.state_fault_keys[process_state] = hour, fault_key


@kernel
def list_change(
    switching: Switching, system: System, state: State, process_state: int, sign: int, fault_key: Word
) -> None:
    """A temporary fault is left out if it meets dead equipment, and stays listed until its own time is up."""
    gear, is_temporary = switching.gear, switching.gear.state_kind[process_state] == TEMPORARY
    if sign > 0:
        _note_beginning(switching, process_state, fault_key)
    for effect in range(system.first_effect[process_state], system.first_effect[process_state + 1]):
        element = system.effects[effect, 0]
        if system.effects[effect, 1] == DERATED or gear.element_sector[element] == NONE:
            if gear.has_limits and switching.outages:  # another rating or load may change what a tie takes
                add_to_cluster(switching, BACKBONE)
        elif sign > 0:
            if not (is_temporary and is_de_energised(switching, system, state, element)):
                _add_outage(switching, system, process_state, element)
        elif not is_temporary:
            for outage in range(switching.outages):
                if switching.outage_state[outage] == process_state and switching.outage_element[outage] == element:
                    remove_outage(switching, system, outage)
                    break


@kernel
def review_outages(switching: Switching, system: System, hour: float) -> None:
    """Ends the temporary faults that are over by this hour, and calls for evaluating whatever is due by then."""
    for outage in range(switching.outages - 1, -1, -1):
        is_temporary = switching.gear.state_kind[switching.outage_state[outage]] == TEMPORARY
        if is_temporary and switching.outage_until_hour[outage] <= hour:
            remove_outage(switching, system, outage)
        elif switching.outage_review_hour[outage] <= hour:
            add_to_cluster(switching, switching.gear.element_sector[switching.outage_element[outage]])
