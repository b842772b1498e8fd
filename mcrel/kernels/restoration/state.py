"""The state of a network with switches is a function of the present outages and their ages.

Only a *cluster* is evaluated at a time: the sectors in which something has changed, with the disturbed sectors that
neighbour them. Everything else keeps its condition, so that a fault costs what its feeder costs.
"""

import numpy as np

from mcrel.jit.compiler import implements, inlined, kernel, unsigned
from mcrel.kernels.core.rng import Word, mix
from mcrel.kernels.core.system import NONE, State, System, note_change
from mcrel.kernels.core.topology import update_topology
from mcrel.kernels.restoration.islands import form_islands
from mcrel.kernels.restoration.outage_list import add_to_cluster, list_change, review_outages
from mcrel.kernels.restoration.supply import restore_supply
from mcrel.kernels.restoration.switchgear import (
    BACKBONE,
    CUT_OFF,
    ISLANDED,
    SUPPLIED,
    SWITCHING_STATE,
    TEMPORARY,
    Switching,
    cut_off_below,
    hold_out,
    is_in_cluster,
    switch_element,
)
from mcrel.kernels.restoration.transfer import Transfers
from mcrel.kernels.restoration.zones import find_zone, put_in_zone


class SwitchedState(State):
    switching: Switching
    transfers: Transfers


@inlined
def _is_evaluated(switching: Switching, outage: int) -> bool:
    return is_in_cluster(switching, switching.gear.element_sector[switching.outage_element[outage]])


@inlined
def _has_zone(switching: Switching, outage: int) -> bool:
    """What is isolated already, for maintenance or repair, trips nothing."""
    is_fault = switching.gear.state_kind[switching.outage_state[outage]] >= SWITCHING_STATE
    return is_fault and switching.element_isolations[switching.outage_element[outage]] == 0


@inlined
def _set_dead(state: State, node: int, is_dead: bool) -> None:
    if state.dead[node] != is_dead:
        key = mix(unsigned(2 * node + 2))
        state.key ^= key
        state.network_key ^= key
        state.dead[node] = is_dead


@kernel
def _gather_cluster(switching: Switching) -> None:
    gear, position = switching.gear, 0
    is_changed = switching.cluster_in[BACKBONE] == switching.evaluation
    switching.covers_all = switching.reaches_backbone or is_changed or switching.sector_outages[BACKBONE] > 0
    while position < switching.cluster_count and not switching.covers_all:
        sector = switching.cluster[position]
        for neighbour in gear.neighbours[gear.first_neighbour[sector] : gear.first_neighbour[sector + 1]]:
            if switching.sector_outages[neighbour] > 0:
                add_to_cluster(switching, neighbour)
        position += 1


@kernel
def _open_due_switches(switching: Switching, system: System) -> None:
    """A switch that one fault has opened bounds the zones of all. This also shows whether a zone leaves its feeder."""
    faults, may_spread = 0, switching.gear.can_stick
    for outage in range(switching.outages):
        if _is_evaluated(switching, outage) and _has_zone(switching, outage):
            faults, may_spread = faults + 1, may_spread or switching.outage_saves_fuses[outage]
    if faults > 1 or may_spread:
        for outage in range(switching.outages):
            if _is_evaluated(switching, outage) and _has_zone(switching, outage):
                find_zone(switching, system, outage)


@kernel
def _return_to_normal(switching: Switching, system: System, state: State) -> None:
    gear, kept = switching.gear, 0
    for node in switching.changed_nodes[: switching.changed_count]:
        if not is_in_cluster(switching, gear.node_sector[node]):
            switching.changed_nodes[kept] = node
            kept += 1
            continue
        for source in range(gear.first_source[node], gear.first_source[node + 1]):
            switching.source_cut_off_in[source] = switching.evaluation
        switching.condition[node], switching.node_cause[node] = gear.normal_condition[node], NONE
        _set_dead(state, node, False)
    switching.changed_count, kept = kept, 0
    for position in range(switching.held_count):
        element, sign, sector = (
            switching.held_element[position],
            switching.held_sign[position],
            switching.held_sector[position],
        )
        if is_in_cluster(switching, sector):
            hold_out(system, state, element, -sign)
        else:
            switching.held_element[kept], switching.held_sign[kept], switching.held_sector[kept] = element, sign, sector
            kept += 1
    switching.held_count = kept


@kernel
def _take_out(switching: Switching, system: System, state: State, outage: int) -> None:
    """Marks the zone of an outage, and everything whose normal supply it takes."""
    gear, element = switching.gear, switching.outage_element[outage]
    node, branch = gear.element_supply_side[element], gear.element_branch[element]
    if switching.element_outage[element] == NONE:
        switching.element_outage[element] = outage
    if _has_zone(switching, outage):
        for reached in switching.queue[: find_zone(switching, system, outage)]:
            put_in_zone(switching, reached, outage)
    if gear.state_kind[switching.outage_state[outage]] == TEMPORARY:  # a blown fuse outlasts the fault's spell
        switch_element(switching, system, state, element, 1, gear.element_sector[element])
    if system.element_is_bus[element]:
        put_in_zone(switching, node, outage)
    elif branch != NONE and gear.branch_child[branch] != NONE:
        cut_off_below(switching, gear.branch_child[branch])
    elif gear.element_is_supply[element] and switching.node_supplies[node] == 0:
        cut_off_below(switching, node)
        if switching.condition[node] == CUT_OFF:
            switching.node_outage[node] = outage


@kernel
def _keep_conditions(switching: Switching, state: State) -> None:
    for node in switching.orphans[: switching.orphan_count]:
        condition, outage = switching.condition[node], switching.node_outage[node]
        if condition == switching.gear.normal_condition[node]:
            continue
        switching.changed_nodes[switching.changed_count] = node
        switching.changed_count += 1
        _set_dead(state, node, condition >= CUT_OFF)
        if condition != SUPPLIED and outage != NONE:
            switching.node_cause[node] = switching.outage_state[outage]
            switching.node_cause_hour[node] = switching.outage_began_hour[outage]
    state.any_dead = switching.changed_count > 0


@kernel
def _list_lost_loads(switching: Switching, state: State) -> None:
    gear, count, needs_dispatch = switching.gear, 0, False
    for node in switching.changed_nodes[: switching.changed_count]:
        needs_dispatch |= switching.condition[node] == ISLANDED
        for source in range(gear.first_source[node], gear.first_source[node + 1]):
            needs_dispatch |= gear.source_is_store[source]
        if state.dead[node]:
            for load in gear.loads[gear.first_load[node] : gear.first_load[node + 1]]:
                switching.lost_loads[count] = load
                count += 1
    switching.lost_count, switching.needs_dispatch = count, needs_dispatch


@kernel
def _close_cluster(switching: Switching) -> None:
    switching.review_hour = np.inf
    for outage in range(switching.outages):
        if _is_evaluated(switching, outage):
            switching.element_outage[switching.outage_element[outage]] = NONE
            switching.outage_review_hour[outage] = switching.cluster_review_hour
        due_hour = min(switching.outage_review_hour[outage], switching.outage_until_hour[outage])
        switching.review_hour = min(switching.review_hour, due_hour)
    switching.evaluation += 1
    switching.cluster_count = 0


@kernel
def _evaluate_cluster(state: SwitchedState, system: System) -> None:
    switching = state.switching
    _gather_cluster(switching)
    switching.reaches_backbone, switching.cluster_review_hour, switching.orphan_count = False, np.inf, 0
    state.transfers.taken_mw = 0.0
    _open_due_switches(switching, system)
    if switching.reaches_backbone and not switching.covers_all:
        switching.covers_all = True
        switching.evaluation += 1
        _open_due_switches(switching, system)
    _return_to_normal(switching, system, state)
    for outage in range(switching.outages):
        if _is_evaluated(switching, outage):
            _take_out(switching, system, state, outage)
    if switching.orphan_count:
        restore_supply(switching, state.transfers, system, state)
        if len(switching.gear.source_element):
            form_islands(switching, system, state)
    _keep_conditions(switching, state)
    _list_lost_loads(switching, state)
    _close_cluster(switching)


@implements(note_change, SwitchedState)
def _note_change(state: SwitchedState, system: System, process_state: int, sign: int, fault_key: Word) -> None:
    list_change(state.switching, system, state, process_state, sign, fault_key)


@implements(update_topology, SwitchedState)
def _update_topology(state: SwitchedState, system: System) -> None:
    switching = state.switching
    if switching.review_hour <= switching.hour:
        review_outages(switching, system, switching.hour)
    if switching.cluster_count:
        _evaluate_cluster(state, system)


@kernel
def end_temporary_faults(state: SwitchedState, system: System) -> None:
    """Returns the network to normal once every other outage has been left."""
    review_outages(state.switching, system, np.inf)
    update_topology(state, system)
    state.switching.hour = 0.0
