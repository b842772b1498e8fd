"""The zone of a fault is all that is dead because no open device separates it from the fault.

At first the zone is all that the fault reaches without crossing an open switch, a breaker, a recloser, or a fuse from
its line's side. Each other device becomes a boundary once it is due, so that the zone shrinks to the nearest ones. A
stuck fuse, breaker or recloser does not trip, but is opened when it is due. A stuck disconnector stays closed.

These are the rules of the failure modes and effects analysis in Billinton and Allan, Reliability Evaluation of Power
Systems, chapter 7, applied to any number of faults at once.
"""

from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.restoration.switchgear import (
    BACKBONE,
    BREAKER,
    DISCONNECTOR,
    FUSE,
    IN_ZONE,
    PERMANENT,
    RECLOSER,
    TEMPORARY,
    Switching,
    cut_off_below,
    end_at,
    far_node,
    has_come,
    is_due,
    is_stuck,
)


@inlined
def _stops_fault(switching: Switching, outage: int, end: int, from_line: bool) -> bool:
    gear = switching.gear
    for device in range(gear.first_device[end], gear.first_device[end + 1]):
        if gear.device_is_open[device] or switching.opened_in[end] == switching.evaluation:
            return True
        kind = gear.device_kind[device]
        trips = kind >= BREAKER or (kind == FUSE and from_line and not switching.outage_saves_fuses[outage])
        if trips and not is_stuck(switching, outage, device):
            return True
        is_isolated = gear.state_kind[switching.outage_state[outage]] != TEMPORARY and is_due(switching, outage, device)
        if is_isolated and (kind != DISCONNECTOR or not is_stuck(switching, outage, device)):
            switching.opened_in[end] = switching.evaluation
            return True
    return False


@inlined
def _reach(switching: Switching, system: System, node: int, count: int) -> int:
    """A bus that is out for maintenance or repair is isolated, so that a fault does not pass through it."""
    if node == NONE or switching.node_seen_in[node] == switching.search:
        return count
    if switching.element_isolations[system.node_element[node]] > 0:
        return count
    switching.node_seen_in[node], switching.queue[count] = switching.search, node
    return count + 1


@inlined
def _start_of_zone(switching: Switching, system: System, outage: int) -> int:
    """A line or a bus is isolated by the switches around it. Anything else has disconnectors of its own."""
    gear, element, state = switching.gear, switching.outage_element[outage], switching.outage_state[outage]
    line, count = gear.element_line[element], 0
    isolates_itself = line == NONE and not system.element_is_bus[element] and gear.state_kind[state] == PERMANENT
    if isolates_itself and has_come(switching, switching.outage_began_hour[outage] + gear.state_hours[state]):
        return 0
    for side in range(2):
        if line == NONE or not _stops_fault(switching, outage, 2 * line + side, True):
            count = _reach(switching, system, system.element_nodes[element, side], count)
    return count


@kernel
def find_zone(switching: Switching, system: System, outage: int) -> int:
    """Lists the nodes of a fault's zone in `switching.queue`, and returns their number. It opens what is due."""
    switching.search += 1
    count, position = _start_of_zone(switching, system, outage), 0
    while position < count:
        node = switching.queue[position]
        position += 1
        if switching.gear.node_sector[node] == BACKBONE:
            switching.reaches_backbone = True
        for branch in system.link_branch[system.first_link[node] : system.first_link[node + 1]]:
            far, end = far_node(system, branch, node), end_at(system, branch, node)
            if switching.node_seen_in[far] == switching.search:
                continue
            if switching.element_isolations[system.branch_element[branch]] > 0:
                continue
            if not (_stops_fault(switching, outage, end, False) or _stops_fault(switching, outage, end ^ 1, True)):
                count = _reach(switching, system, far, count)
    return count


@inlined
def put_in_zone(switching: Switching, node: int, outage: int) -> None:
    """A node in several zones is put down to the first, which is the oldest."""
    if switching.condition[node] != IN_ZONE:
        cut_off_below(switching, node)
        switching.condition[node], switching.node_outage[node] = IN_ZONE, outage


@kernel
def _protection_at(switching: Switching, outage: int, end: int, from_line: bool) -> int:
    """Returns the highest kind of device at this end that would trip, or DISCONNECTOR if none would."""
    gear, highest = switching.gear, DISCONNECTOR
    for device in range(gear.first_device[end], gear.first_device[end + 1]):
        kind = gear.device_kind[device]
        if kind > highest and (from_line or kind != FUSE) and not is_stuck(switching, outage, device):
            highest = kind
    return highest


@kernel
def clear_temporary_fault(switching: Switching, system: System, outage: int) -> None:
    """Follows the fault current back towards the supply, to find whether a fuse blows or a recloser saves it."""
    gear, element, state = switching.gear, switching.outage_element[outage], switching.outage_state[outage]
    node, branch = gear.element_supply_side[element], gear.element_line[element]
    device, meets_fuse = DISCONNECTOR, False
    while device < BREAKER:
        if branch != NONE:
            device = _protection_at(switching, outage, end_at(system, branch, node), True)
            branch, meets_fuse = NONE, meets_fuse or device == FUSE
        elif gear.feeding_branch[node] != NONE:
            branch = gear.feeding_branch[node]
            device = _protection_at(switching, outage, end_at(system, branch, node), False)
            node = far_node(system, branch, node)
        else:
            break
    switching.outage_saves_fuses[outage] = meets_fuse and device == RECLOSER
    blows_fuse = meets_fuse and device != RECLOSER
    hours = gear.state_hours[state] if blows_fuse else gear.state_temporary_hours[state]
    switching.outage_until_hour[outage] = switching.outage_began_hour[outage] + hours


@kernel
def is_de_energised(switching: Switching, system: System, state: State, element: int) -> bool:
    """Tells whether an element is out already, is joined to a dead node without a switch, or has only dead nodes."""
    gear, has_live_node = switching.gear, False
    if switching.element_outages[element] > 0:
        return True
    for side in range(2):
        node, end = system.element_nodes[element, side], 2 * gear.element_branch[element] + side
        if node == NONE:
            continue
        if not state.dead[node]:
            has_live_node = True
        elif gear.element_branch[element] != NONE and gear.first_device[end] == gear.first_device[end + 1]:
            return True
    return not has_live_node
