"""This finds a maximum flow by shortest augmenting paths (Edmonds and Karp, 1972).

Each search runs outward from the node in need, so that the work stays local.
"""

from mcrel.jit.bundle import Bundle, Flags, Floats, Ints
from mcrel.jit.compiler import inlined, kernel, unsigned

PUSH, PULL = 0, 1
NEGLIGIBLE_MW = 1e-10


class Flows(Bundle):
    """Edge e has the arcs 2e (forward) and 2e + 1."""

    first_arc: Ints  # [node + 1]
    arcs: Ints  # those that leave each node
    arc_head: Ints
    residual_mw: Floats  # [arc]
    closed: Flags  # [node] known to reach nothing more of the pool
    search: int
    seen_in: Ints  # [node] the last search that reached it
    reached_by: Ints  # [node] arc
    queue: Ints  # [node + 1]
    queued_by: Ints  # the arc to each in the queue


@inlined
def reopen(flows: Flows) -> None:
    """Forgets which nodes are closed. This is needed whenever the pool or the direction changes."""
    for node in range(len(flows.closed)):
        flows.closed[node] = False


@inlined
def send(flows: Flows, arc: int, mw: float) -> None:
    flows.residual_mw[unsigned(arc)] -= mw
    flows.residual_mw[unsigned(arc ^ 1)] += mw


@inlined
def _augment(flows: Flows, origin: int, node: int, most_mw: float, direction: int) -> float:
    walker = node
    while walker != origin:
        arc = flows.reached_by[unsigned(walker)]
        most_mw = min(most_mw, flows.residual_mw[unsigned(arc ^ direction)])
        walker = flows.arc_head[unsigned(arc ^ 1)]
    while node != origin:
        arc = flows.reached_by[unsigned(node)]
        send(flows, arc ^ direction, most_mw)
        node = flows.arc_head[unsigned(arc ^ 1)]
    return most_mw


@kernel
def route(flows: Flows, origin: int, wanted_mw: float, pool_mw: Floats, direction: int) -> float:
    """Pulls power to `origin` from a pool of supply, or pushes it to a pool of demand. Returns what is left over."""
    while wanted_mw > NEGLIGIBLE_MW and not flows.closed[origin]:
        flows.search += 1
        search = flows.search
        flows.seen_in[origin], flows.queue[0] = search, origin
        position, reached, blocked = 0, 1, False
        while position < reached:
            node = flows.queue[unsigned(position)]
            position += 1
            if pool_mw[unsigned(node)] > NEGLIGIBLE_MW:
                moved_mw = _augment(flows, origin, node, min(wanted_mw, pool_mw[node]), direction)
                pool_mw[node] -= moved_mw
                wanted_mw -= moved_mw
                blocked = pool_mw[node] > NEGLIGIBLE_MW
                if blocked or wanted_mw <= NEGLIGIBLE_MW:
                    break
            for slot in range(unsigned(flows.first_arc[unsigned(node)]), unsigned(flows.first_arc[unsigned(node + 1)])):
                arc = flows.arcs[slot]
                head = unsigned(flows.arc_head[unsigned(arc)])
                # Without branches, which would be mispredicted half the time.
                has_room = flows.residual_mw[unsigned(arc ^ direction)] > NEGLIGIBLE_MW
                is_new = (flows.seen_in[head] != search) & has_room & ~flows.closed[head]
                flows.queue[unsigned(reached)], flows.queued_by[unsigned(reached)] = head, arc
                flows.seen_in[head] += (search - flows.seen_in[head]) * is_new
                reached += is_new
            if position < reached:
                flows.reached_by[unsigned(flows.queue[unsigned(position)])] = flows.queued_by[unsigned(position)]
        if not blocked and wanted_mw > NEGLIGIBLE_MW:
            for position in range(reached):
                flows.closed[flows.queue[position]] = True
    return wanted_mw
