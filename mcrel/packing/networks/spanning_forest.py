"""This finds a spanning forest of the intact network, with the labels by which `islanding` recognises cuts."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order, minimum_spanning_tree

from mcrel.kernels.core.system import NONE, System


def components(ends: NDArray[np.int64], nodes: int) -> NDArray[np.int64]:
    """Numbers the sets of nodes that these branches join."""
    graph = sparse.coo_matrix((np.ones(len(ends)), ends.T), (nodes, nodes))
    return connected_components(graph, directed=False)[1].astype(np.int64)


class SpanningForest:
    """It prefers low reactances, so that nodes close in `order` are electrically close. Links are left out."""

    def __init__(self, system: System, nodes: int) -> None:
        self.is_link = np.isnan(system.branch_reactance_pu) & ~system.branch_is_breaker
        self._ends, branches = system.branch_nodes, np.flatnonzero(~self.is_link)
        self.island = components(self._ends[branches], nodes)
        by_degree = np.argsort(-np.bincount(self._ends[branches].ravel(), minlength=nodes), kind="stable")
        self.roots = by_degree[np.unique(self.island[by_degree], return_index=True)[1]]
        branches = branches[np.argsort(np.abs(np.nan_to_num(system.branch_reactance_pu[branches])), kind="stable")]
        pairs, places = np.unique(np.sort(self._ends[branches]), axis=0, return_index=True)
        tree = minimum_spanning_tree(sparse.coo_matrix((places + 1.0, pairs.T), (nodes, nodes)))
        self.parent, orders = np.full(nodes, NONE), []
        for root in self.roots:
            order, parents = depth_first_order(tree, root, directed=False)
            self.parent[order[1:]] = parents[order[1:]]
            orders.append(order)
        self.order = np.concatenate(orders)  # each node comes before those beyond it
        in_tree = branches[tree.data.astype(np.int64) - 1]
        start, end = self._ends[in_tree].T
        self.far_node = np.full(len(self._ends), NONE)
        self.far_node[in_tree] = np.where(self.parent[end] == start, end, start)
        self.cycle_label = self._cycle_labels()

    def over_subtrees(self, combine: np.ufunc, values: NDArray[np.generic]) -> NDArray[np.generic]:
        """Combines each node's value with those of all the nodes beyond it."""
        totals, parents = list(values), self.parent.tolist()
        for node in self.order[::-1].tolist():
            if parents[node] != NONE:
                totals[parents[node]] = combine(totals[parents[node]], totals[node])
        return np.array(totals)

    def _cycle_labels(self) -> NDArray[np.uint64]:
        labels = np.random.default_rng(0).integers(1, 2**64, len(self._ends), np.uint64)
        in_tree = self.far_node != NONE
        labels[in_tree | self.is_link] = 0
        at_node = np.zeros(len(self.parent), np.uint64)
        np.bitwise_xor.at(at_node, self._ends, labels[:, None])
        labels[in_tree] = self.over_subtrees(np.bitwise_xor, at_node)[self.far_node[in_tree]]
        return labels
