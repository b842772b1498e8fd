"""This feeds the nodes that have lost their normal supply: at once over closed branches, and otherwise through ties.

An *area* here is a connected set of such nodes outside every zone. Its cause is the outage that bounds it on the side
of a supply, or the last of several to be isolated. A tie closes at its time after that outage began, if neither end is
in a zone and one end has no supply. Where several could, the one with the most headroom closes first.
"""

import numpy as np

from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.restoration.switchgear import (
    CUT_OFF,
    IN_ZONE,
    SPARE,
    SUPPLIED,
    Switching,
    cut_off_below,
    far_node,
    is_due,
    is_passable,
    is_stuck,
    switch_element,
)
from mcrel.kernels.restoration.transfer import Transfers, headroom_mw, take_what_fits


@inlined
def _isolated_hour(switching: Switching, outage: int) -> float:
    return switching.outage_began_hour[outage] + switching.gear.state_hours[switching.outage_state[outage]]


@inlined
def _later_of(switching: Switching, outage: int, other: int) -> int:
    if outage == NONE or other == NONE:
        return max(outage, other)
    return other if _isolated_hour(switching, other) > _isolated_hour(switching, outage) else outage


@kernel
def _explore_area(switching: Switching, system: System, first_node: int) -> None:
    """Supplies the area if a closed branch leads to a supply. Otherwise it notes the area's cause and its ties."""
    gear, queue, first_tie = switching.gear, switching.queue, switching.tie_count
    switching.node_seen_in[first_node], queue[0] = switching.search, first_node
    count, position, cause, is_supplied = 1, 0, NONE, False
    while position < count:
        node = queue[position]
        position, cause = position + 1, _later_of(switching, cause, switching.node_outage[node])
        for branch in system.link_branch[system.first_link[node] : system.first_link[node + 1]]:
            far, outage = far_node(system, branch, node), switching.element_outage[system.branch_element[branch]]
            if gear.branch_is_tie[branch]:
                if outage == NONE:
                    switching.tie_branch[switching.tie_count], switching.tie_node[switching.tie_count] = branch, node
                    switching.tie_count += 1
            elif outage != NONE or switching.condition[far] == IN_ZONE:
                if branch == gear.feeding_branch[node] or gear.branch_is_meshed[branch]:
                    cause = _later_of(switching, cause, switching.node_outage[far] if outage == NONE else outage)
            elif switching.condition[far] == SUPPLIED:
                is_supplied = True
            elif switching.node_seen_in[far] != switching.search:
                if switching.condition[far] == SPARE:
                    cut_off_below(switching, far)
                switching.node_seen_in[far], queue[count] = switching.search, far
                count += 1
    for node in queue[:count]:
        switching.condition[node], switching.node_outage[node] = SUPPLIED if is_supplied else CUT_OFF, cause
    if is_supplied or cause == NONE:
        switching.tie_count = first_tie
    for tie in range(first_tie, switching.tie_count):
        far = far_node(system, switching.tie_branch[tie], switching.tie_node[tie])
        if switching.condition[far] == SPARE:  # a transfer bus is energised for the sake of this area
            cut_off_below(switching, far)
            switching.node_outage[far] = cause


@inlined
def _can_close(switching: Switching, tie: int, outage: int) -> bool:
    gear = switching.gear
    for device in range(gear.first_device[2 * tie], gear.first_device[2 * tie + 2]):
        if gear.device_is_open[device] and (
            not is_due(switching, outage, device) or is_stuck(switching, outage, device)
        ):
            return False
    return True


@kernel
def spread_condition(switching: Switching, system: System, first_node: int, condition: int) -> None:
    """Gives this condition to a node that is cut off, and to all such nodes that closed branches join to it."""
    switching.condition[first_node], switching.queue[0], pending = condition, first_node, 1
    while pending:
        pending -= 1
        node = switching.queue[pending]
        for branch in system.link_branch[system.first_link[node] : system.first_link[node + 1]]:
            far = far_node(system, branch, node)
            if switching.condition[far] == CUT_OFF and is_passable(switching, system, branch):
                switching.condition[far], switching.queue[pending] = condition, far
                pending += 1


@kernel
def _best_tie(switching: Switching, transfers: Transfers, system: System, state: State) -> int:
    """Returns the place in the list of the tie to close next, or NONE."""
    best, most_mw = NONE, -np.inf
    for position in range(switching.tie_count):
        tie, node = switching.tie_branch[position], switching.tie_node[position]
        if tie == NONE or switching.condition[node] != CUT_OFF:
            continue
        helper = far_node(system, tie, node)
        if switching.condition[helper] == SUPPLIED and _can_close(switching, tie, switching.node_outage[node]):
            if not switching.gear.has_limits:
                return position
            spare_mw = headroom_mw(transfers, switching, system, state, tie, helper)
            if spare_mw > most_mw or (spare_mw == most_mw and tie < switching.tie_branch[best]):
                best, most_mw = position, spare_mw
    return best


@kernel
def restore_supply(switching: Switching, transfers: Transfers, system: System, state: State) -> None:
    switching.search += 1
    switching.tie_count, position = 0, 0
    while position < switching.orphan_count:  # the list grows as spare nodes are reached
        node = switching.orphans[position]
        if switching.condition[node] == CUT_OFF and switching.node_seen_in[node] != switching.search:
            _explore_area(switching, system, node)
        position += 1
    while switching.tie_count:
        best = _best_tie(switching, transfers, system, state)
        if best == NONE:
            return
        tie, node = switching.tie_branch[best], switching.tie_node[best]
        switching.tie_branch[best] = NONE
        if not switching.gear.has_limits:
            spread_condition(switching, system, node, SUPPLIED)
        elif not take_what_fits(transfers, switching, system, state, tie, node):
            continue
        switch_element(switching, system, state, system.branch_element[tie], -1, switching.gear.node_sector[node])
