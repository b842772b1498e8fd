"""The supply tree is the spanning forest of the closed branches that grows from the buses with a supply."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.jit.bundle import Flags, Floats, Ints
from mcrel.kernels.core.system import NONE, System


class SupplyTree:
    """A node that no supply reaches is spare, and stands alone after all the trees in `preorder`."""

    def __init__(self, system: System, supply_nodes: list[int], is_tie: Flags) -> None:
        self.branch_nodes, self.is_tie, nodes = system.branch_nodes, is_tie, len(system.node_element)
        parent, feeding_branch, children = self._grow(system, supply_nodes)
        self.parent, self.feeding_branch = np.array(parent, np.int64), np.array(feeding_branch, np.int64)
        order, pending = [], supply_nodes[::-1]
        while pending:
            order.append(node := pending.pop())
            pending += children[node]
        self.is_spare = np.ones(nodes, bool)
        self.is_spare[order] = False
        self.preorder = np.r_[np.array(order, np.int64), np.flatnonzero(self.is_spare)]
        self.position = np.argsort(self.preorder)
        self.subtree_stop = self.position + self._fold(np.ones(nodes, np.int64), operator.add)
        self.child = np.full(len(is_tie), NONE)
        fed = np.flatnonzero(self.feeding_branch != NONE)
        self.child[self.feeding_branch[fed]] = fed
        self._find_loops()

    def _grow(self, system: System, supply_nodes: list[int]) -> tuple[list[int], list[int], list[list[int]]]:
        first_link, link_branch = system.first_link.tolist(), system.link_branch.tolist()
        node_sums, is_tie, nodes = system.branch_nodes.sum(axis=1).tolist(), self.is_tie.tolist(), len(first_link) - 1
        parent, feeding_branch = [NONE] * nodes, [NONE] * nodes
        children: list[list[int]] = [[] for _ in range(nodes)]
        queue, reached = list(supply_nodes), set(supply_nodes)
        for node in queue:  # the list grows as nodes are reached
            for branch in link_branch[first_link[node] : first_link[node + 1]]:
                if not is_tie[branch] and (far := node_sums[branch] - node) not in reached:
                    parent[far], feeding_branch[far] = node, branch
                    reached.add(far)
                    children[node].append(far)
                    queue.append(far)
        return parent, feeding_branch, children

    def _fold(self, values: Ints, combine: Callable[[int, int], int]) -> Ints:
        """Combines the values of each node's subtree."""
        folded, parent = values.tolist(), self.parent.tolist()
        for node in self.preorder[::-1].tolist():
            if parent[node] != NONE:
                folded[parent[node]] = combine(folded[parent[node]], folded[node])
        return np.array(folded, np.int64)

    def _find_loops(self) -> None:
        """The feed of a node is meshed if a closed branch outside the tree leaves its subtree, as in Tarjan's test."""
        is_chord = ~self.is_tie & (self.child == NONE)
        ends = np.r_[self.branch_nodes[is_chord], self.branch_nodes[is_chord][:, ::-1]]
        lowest, highest = self.position.copy(), self.position.copy()
        np.minimum.at(lowest, ends[:, 0], self.position[ends[:, 1]])
        np.maximum.at(highest, ends[:, 0], self.position[ends[:, 1]])
        self.is_feed_meshed = (self._fold(lowest, min) < self.position) | (
            self._fold(highest, max) >= self.subtree_stop
        )
        self.is_meshed = is_chord | ((self.child != NONE) & self.is_feed_meshed[self.child])

    def subtree_sums(self, values: NDArray[Any]) -> Floats:
        running = np.r_[0.0, np.cumsum(values[self.preorder])]
        return running[self.subtree_stop] - running[self.position]

    def nearest_marked(self, is_marked: Flags) -> Ints:
        """Returns for each node the nearest marked node at or above it, or NONE."""
        nearest, parent = np.where(is_marked, np.arange(len(is_marked)), NONE).tolist(), self.parent.tolist()
        for node in self.preorder.tolist():
            if nearest[node] == NONE and parent[node] != NONE:
                nearest[node] = nearest[parent[node]]
        return np.array(nearest, np.int64)

    def highest_marked(self, is_marked: Flags) -> Ints:
        """Returns for each node the marked node at or above it that is nearest to the supply, or NONE."""
        has_marked_above = (self.parent != NONE) & (self.nearest_marked(is_marked)[self.parent] != NONE)
        return self.nearest_marked(is_marked & ~has_marked_above)
