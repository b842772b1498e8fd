"""This finds the nodes that protection makes dead, and the islands that are left.

A component in its switching state has an active failure. The breakers around it trip, so that every node which it
reaches without crossing a working breaker is dead. After that state it is isolated, and only it is out. This is the
three-state model of Endrenyi, Reliability Modeling in Electric Power Systems, 1978. A case with switches or ties has a
state of its own, which `mcrel.kernels.restoration` evaluates in place of this.
"""

from mcrel.jit.bundle import Ints
from mcrel.jit.compiler import implements, inlined, kernel
from mcrel.kernels.core.rng import Word, uniform
from mcrel.kernels.core.system import NONE, State, System


@inlined
def _reach(system: System, state: State, node: int, reached: int) -> int:
    """A bus under repair is isolated, so that a fault does not pass through it."""
    if node == NONE or state.node_seen[node] or state.out_count[system.node_element[node]] > 0:
        return reached
    state.node_seen[node] = True
    state.node_queue[reached] = node
    return reached + 1


@kernel
def clear_fault(system: System, state: State, element: int, fault_key: Word) -> None:
    """Marks the fault's protection zone as dead. The key decides which breakers stick."""
    reached = _reach(system, state, system.element_nodes[element, 0], 0)
    reached = _reach(system, state, system.element_nodes[element, 1], reached)
    position = 0
    while position < reached:
        node = state.node_queue[position]
        position += 1
        for link in range(system.first_link[node], system.first_link[node + 1]):
            branch = system.link_branch[link]
            if state.out_count[system.branch_element[branch]] > 0:
                continue
            if (
                not system.branch_is_breaker[branch]
                or uniform(fault_key ^ system.branch_keys[branch], 0) < system.branch_stuck_probability[branch]
            ):
                far_node = system.branch_nodes[branch, 0] + system.branch_nodes[branch, 1] - node
                reached = _reach(system, state, far_node, reached)
    for position in range(reached):
        state.node_seen[state.node_queue[position]] = False
        state.dead[state.node_queue[position]] = True


@kernel
def _mark_dead_nodes(system: System, state: State) -> None:
    for node in range(len(state.dead)):
        state.dead[node] = state.out_count[system.node_element[node]] > 0
    for position in range(state.held):
        state.dead[state.held_dead[position]] = True
    for fault in range(state.faults):
        # What is already isolated, for maintenance or a common repair, trips nothing.
        if state.out_count[state.fault_element[fault]] == 0:
            clear_fault(system, state, state.fault_element[fault], state.fault_keys[fault])
    state.any_dead = state.faults + state.buses_out + state.held > 0


def update_topology(state: State, system: System) -> None:
    """Each kind of state has its own version of `find_dead_nodes`."""
    raise NotImplementedError


@implements(update_topology, State)
def _trip_breakers(state: State, system: System) -> None:
    if state.any_dead or state.faults + state.buses_out + state.held > 0:
        _mark_dead_nodes(system, state)


@inlined
def find_dead_nodes(system: System, state: State) -> None:
    """Call this after the changes of one moment, and before the state is evaluated."""
    update_topology(state, system)


@inlined
def branch_share(system: System, state: State, branch: int) -> float:
    """Returns the share of a branch's rating that is left, which is 0 where it carries nothing."""
    if state.dead[system.branch_nodes[branch, 0]] or state.dead[system.branch_nodes[branch, 1]]:
        return 0.0
    return state.share[system.branch_element[branch]]


@kernel
def find_islands(system: System, state: State, island: Ints) -> int:
    """Numbers each node's island, and returns how many there are."""
    for node in range(len(island)):
        island[node] = NONE
    islands = 0
    for root in range(len(island)):
        if island[root] != NONE:
            continue
        island[root], state.node_queue[0] = islands, root
        pending = 1
        while pending:
            pending -= 1
            node = state.node_queue[pending]
            for link in range(system.first_link[node], system.first_link[node + 1]):
                branch = system.link_branch[link]
                far_node = system.branch_nodes[branch, 0] + system.branch_nodes[branch, 1] - node
                if island[far_node] == NONE and branch_share(system, state, branch) > 0:
                    island[far_node], state.node_queue[pending] = islands, far_node
                    pending += 1
        islands += 1
    return islands
