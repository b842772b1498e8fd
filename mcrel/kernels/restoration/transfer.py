"""A tie takes over whole sections, and of those the choice with the most load that fits.

Behind the tie, the nodes that are cut off form a tree of sections, which are parted by the switches that can be opened.
The task is to choose a subtree that holds the tie's end and has the greatest load, such that no rating is passed: not
the tie's, not one behind it, and not one on the radial path from the supply to the tie, whose own load comes first.
This is a tree knapsack problem. It is solved by depth-first branch and bound, whose first answer is the greedy one.

A *limit* is named by the node that its branch feeds. A limit of a supply is named by the supply's node.
"""

import numpy as np

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import NONE, WHOLE, State, System, demand_of
from mcrel.kernels.restoration.switchgear import (
    CUT_OFF,
    DISCONNECTOR,
    FUSE,
    SUPPLIED,
    Switching,
    end_at,
    far_node,
    has_come,
    is_due,
    is_passable,
    is_stuck,
)

MOST_TRIALS = 10_000  # after these, the best choice so far is taken
_ROUNDING_MW = 1e-9


class Transfers(Bundle):
    allowance_mw: float  # the most that all ties which are lines may take together
    taken_mw: float  # by those, in this evaluation

    fed_in: Ints  # [node] it lies behind a tie in this evaluation, so that its path is not the normal one
    nearest_limit: Ints  # [node] on that path
    node_mw: Floats
    node_section: Ints
    next_in_section: Ints  # [node] or NONE
    spare_in: Ints  # [limit]
    spare_mw: Floats
    next_limit: Ints  # towards the supply, or NONE
    pending_branch: Ints  # beside `switching.queue`

    section_first_node: Ints  # [section] in preorder
    section_parent: Ints
    section_stop: Ints  # the section after its subtree
    load_from_mw: Floats  # [section + 1] of this section and all later ones
    trial: Ints  # the sections that are taken
    best: Ints


@inlined
def _rating_mw(system: System, state: State, branch: int, from_node: int) -> float:
    side = end_at(system, branch, from_node) & 1
    factor = system.factors[state.weather_year, state.step, system.branch_series[branch, side]]
    return system.branch_mw[branch, side] * factor * (1 - state.derating[system.branch_element[branch]] / WHOLE)


@inlined
def _supply_mw(switching: Switching, system: System, state: State, node: int) -> float:
    gear, quanta = switching.gear, 0.0
    for group in gear.groups[gear.first_group[node] : gear.first_group[node + 1]]:
        factor = system.factors[state.weather_year, state.step, system.group_series[group]]
        quanta += (system.group_quanta[group] - state.lost_quanta[group]) * factor
    return quanta * system.quantum_mw


@inlined
def _load_mw(switching: Switching, system: System, state: State, node: int) -> float:
    gear, total_mw = switching.gear, 0.0
    for load in gear.loads[gear.first_load[node] : gear.first_load[node + 1]]:
        total_mw += demand_of(system, state, load)
    return total_mw


@kernel
def _own_load_mw(transfers: Transfers, switching: Switching, system: System, state: State, nodes: Ints) -> float:
    """Returns the load of those of these nodes that still have their normal supply."""
    total_mw = 0.0
    for node in nodes:
        if switching.condition[node] == SUPPLIED and transfers.fed_in[node] != switching.evaluation:
            total_mw += _load_mw(switching, system, state, node)
    return total_mw


@inlined
def _nearest_limit(transfers: Transfers, switching: Switching, node: int) -> int:
    is_fed = transfers.fed_in[node] == switching.evaluation
    return transfers.nearest_limit[node] if is_fed else switching.gear.nearest_limit[node]


@kernel
def _measure_path(transfers: Transfers, switching: Switching, system: System, state: State, node: int) -> None:
    """Finds the spare capacity of each limit between a supplied node and its supply."""
    gear, limit = switching.gear, _nearest_limit(transfers, switching, node)
    first = stop = gear.node_position[limit]
    carried_mw = 0.0
    while limit != NONE and transfers.spare_in[limit] != switching.evaluation:
        before, after = gear.preorder[gear.node_position[limit] : first], gear.preorder[stop : gear.subtree_stop[limit]]
        carried_mw += _own_load_mw(transfers, switching, system, state, before)
        carried_mw += _own_load_mw(transfers, switching, system, state, after)
        first, stop, branch = gear.node_position[limit], gear.subtree_stop[limit], gear.feeding_branch[limit]
        if branch == NONE:
            capacity_mw, next_limit = _supply_mw(switching, system, state, limit), NONE
        else:
            parent = far_node(system, branch, limit)
            capacity_mw, next_limit = _rating_mw(system, state, branch, parent), gear.nearest_limit[parent]
        transfers.spare_in[limit], transfers.spare_mw[limit] = switching.evaluation, capacity_mw - carried_mw
        transfers.next_limit[limit] = next_limit
        limit = next_limit


@kernel
def headroom_mw(
    transfers: Transfers, switching: Switching, system: System, state: State, tie: int, helper: int
) -> float:
    """Returns what a tie could carry away from its supplied end."""
    _measure_path(transfers, switching, system, state, helper)
    least_mw = _rating_mw(system, state, tie, helper) if switching.gear.branch_is_limiting[tie] else np.inf
    limit = _nearest_limit(transfers, switching, helper)
    while limit != NONE:
        least_mw, limit = min(least_mw, transfers.spare_mw[limit]), transfers.next_limit[limit]
    return least_mw


@inlined
def _can_be_opened(switching: Switching, outage: int, branch: int) -> bool:
    """A fused lateral goes with the section that it hangs on."""
    gear = switching.gear
    for device in range(gear.first_device[2 * branch], gear.first_device[2 * branch + 2]):
        kind = gear.device_kind[device]
        is_ready = kind != FUSE and is_due(switching, outage, device)
        if is_ready and (kind != DISCONNECTOR or not is_stuck(switching, outage, device)):
            return True
    return False


@inlined
def _feed_through(
    transfers: Transfers, switching: Switching, system: System, state: State, branch: int, node: int
) -> None:
    parent = far_node(system, branch, node)
    limit = _nearest_limit(transfers, switching, parent)
    if switching.gear.branch_is_limiting[branch]:
        transfers.spare_in[node], transfers.next_limit[node] = switching.evaluation, limit
        transfers.spare_mw[node], limit = _rating_mw(system, state, branch, parent), node
    transfers.fed_in[node], transfers.nearest_limit[node] = switching.evaluation, limit
    transfers.node_mw[node] = _load_mw(switching, system, state, node)
    may_be_limited = limit != NONE or switching.gear.has_meshed_limits
    if may_be_limited and system.factors.shape[1] > 1:  # what fits is decided anew in each step
        has_come(switching, (state.step + 1) * system.step_hours)


@kernel
def _find_sections(transfers: Transfers, switching: Switching, system: System, state: State, tie: int, top: int) -> int:
    """Lays out the tree behind a tie, and returns the number of its sections."""
    outage, sections, pending = switching.node_outage[top], 0, 1
    switching.search += 1
    switching.node_seen_in[top], switching.queue[0], transfers.pending_branch[0] = switching.search, top, tie
    while pending:
        pending -= 1
        node, branch = switching.queue[pending], transfers.pending_branch[pending]
        _feed_through(transfers, switching, system, state, branch, node)
        section = transfers.node_section[far_node(system, branch, node)]
        if branch == tie or _can_be_opened(switching, outage, branch):
            transfers.section_parent[sections], transfers.section_stop[sections] = section, sections + 1
            transfers.section_first_node[sections], transfers.load_from_mw[sections] = NONE, 0.0
            section, sections = sections, sections + 1
        transfers.node_section[node], transfers.next_in_section[node] = section, transfers.section_first_node[section]
        transfers.section_first_node[section] = node
        transfers.load_from_mw[section] += transfers.node_mw[node]
        for onward in system.link_branch[system.first_link[node] : system.first_link[node + 1]]:
            far = far_node(system, onward, node)
            is_new = switching.condition[far] == CUT_OFF and switching.node_seen_in[far] != switching.search
            if is_new and is_passable(switching, system, onward):
                switching.node_seen_in[far], switching.queue[pending] = switching.search, far
                transfers.pending_branch[pending] = onward
                pending += 1
    transfers.load_from_mw[sections] = 0.0
    for section in range(sections - 1, -1, -1):
        transfers.load_from_mw[section] += transfers.load_from_mw[section + 1]
        if section > 0:
            parent = transfers.section_parent[section]
            transfers.section_stop[parent] = max(transfers.section_stop[parent], transfers.section_stop[section])
    return sections


@kernel
def _carry(transfers: Transfers, section: int, sign: int) -> bool:
    """Puts a section's load on its limits (+1) or takes it off (−1), and tells whether all of them then hold."""
    node, fits = transfers.section_first_node[section], True
    while node != NONE:
        limit = transfers.nearest_limit[node] if transfers.node_mw[node] > 0 else NONE
        while limit != NONE:
            transfers.spare_mw[limit] -= sign * transfers.node_mw[node]
            fits &= transfers.spare_mw[limit] >= -_ROUNDING_MW
            limit = transfers.next_limit[limit]
        node = transfers.next_in_section[node]
    return fits


@kernel
def _choose_sections(transfers: Transfers, sections: int) -> int:
    """Lists the best choice in `transfers.best`, and returns its length."""
    load_from_mw, section, depth, trials = transfers.load_from_mw, 0, 0, 0
    taken_mw, best_mw, best_depth = 0.0, -1.0, 0
    allowed_mw = max(transfers.allowance_mw - transfers.taken_mw, 0.0) + _ROUNDING_MW
    while True:
        could_be_better = taken_mw + load_from_mw[section] > best_mw + _ROUNDING_MW
        if could_be_better and section == sections:
            best_mw, best_depth = taken_mw, depth
            for position in range(depth):
                transfers.best[position] = transfers.trial[position]
        elif could_be_better and trials < MOST_TRIALS + sections:
            trials += 1
            with_section_mw = taken_mw + load_from_mw[section] - load_from_mw[section + 1]
            if _carry(transfers, section, 1) and with_section_mw <= allowed_mw:
                transfers.trial[depth], taken_mw = section, with_section_mw
                section, depth = section + 1, depth + 1
            else:
                _carry(transfers, section, -1)
                section = transfers.section_stop[section]
            continue
        if depth == 0:
            transfers.taken_mw += best_mw if best_mw > _ROUNDING_MW else 0.0
            return best_depth
        depth -= 1
        last = transfers.trial[depth]
        _carry(transfers, last, -1)
        taken_mw -= load_from_mw[last] - load_from_mw[last + 1]
        section = transfers.section_stop[last]


@kernel
def take_what_fits(
    transfers: Transfers, switching: Switching, system: System, state: State, tie: int, top: int
) -> bool:
    """Supplies sections through a tie whose headroom was measured, and tells whether it takes any.

    A tie that is a breaker takes everything, and leaves it to the network model to share out any shortage.
    """
    chosen = sections = _find_sections(transfers, switching, system, state, tie, top)
    if system.branch_is_breaker[tie]:
        for section in range(sections):
            transfers.best[section] = section
    else:
        chosen = _choose_sections(transfers, sections)
    for section in transfers.best[:chosen]:
        _carry(transfers, section, 1)
        node = transfers.section_first_node[section]
        while node != NONE:
            switching.condition[node], node = SUPPLIED, transfers.next_in_section[node]
    return chosen > 0
