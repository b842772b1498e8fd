"""This orders the nodes so that the factor of the susceptance matrix stays sparse, whichever breakers are closed."""

import heapq

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import System


def _stations(system: System, nodes: int) -> list[int]:
    """Returns for each node the lowest of those that breakers can join it to."""
    parent = list(range(nodes))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for ends in system.branch_nodes[system.branch_is_breaker].tolist():
        low, high = sorted(map(root, ends))
        parent[high] = low
    return [root(node) for node in range(nodes)]


def elimination_order(system: System, nodes: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns each node's rank by minimum degree on whole stations, and the most entries of each rank's column."""
    station = _stations(system, nodes)
    members: dict[int, list[int]] = {}
    for node in range(nodes):
        members.setdefault(station[node], []).append(node)
    neighbours: dict[int, set[int]] = {each: set() for each in members}
    for start, end in system.branch_nodes[~np.isnan(system.branch_reactance_pu)].tolist():
        if station[start] != station[end]:
            neighbours[station[start]].add(station[end])
            neighbours[station[end]].add(station[start])
    queue = sorted((len(others), each) for each, others in neighbours.items())
    order: list[int] = []
    room: list[int] = []
    while queue:
        degree, each = heapq.heappop(queue)
        if each not in neighbours or degree != len(neighbours[each]):
            continue
        others = neighbours.pop(each)
        for other in others:
            neighbours[other] |= others
            neighbours[other] -= {each, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
        beyond = sum(len(members[other]) for other in others)
        order += members[each]
        room += [beyond + later for later in reversed(range(len(members[each])))]
    return np.argsort(order), np.array(room, np.int64)
