"""The parts of a network that may run short behind the branches that feed them."""

from collections.abc import Iterator

import numpy as np

from mcrel.kernels.system import NONE
from mcrel.simulation.accelerated.law import Array, Law
from mcrel.simulation.accelerated.shortages import Limit

_MANY_FEEDERS = 3  # fewer are among the cut sets
_MOST_CLUSTERS = 200


def _clusters(law: Law) -> Iterator[tuple[int, ...]]:
    """The nodes that hang together through branches of at least some rating, for each rating."""
    system, cluster = law.system, np.arange(law.packed.nodes)
    rating_mw = system.branch_mw.max(axis=1)
    for least_mw in np.unique(rating_mw)[::-1]:
        ends = system.branch_nodes[rating_mw == least_mw]
        for start, end in ends.tolist():
            cluster[cluster == cluster[start]] = cluster[end]
        for grown in np.unique(cluster[ends[:, 0]]):
            yield tuple(np.flatnonzero(cluster == grown).tolist())


def _entering_mw(law: Law, inside: Array, ceiling_mw: float) -> Array:
    system = law.system
    entering = inside[system.branch_nodes[:, 1]] - inside[system.branch_nodes[:, 0]]
    rating_mw = np.where(entering > 0, system.branch_mw[:, 0], system.branch_mw[:, 1])
    return np.minimum(rating_mw, ceiling_mw) * (entering != 0)


def regions(law: Law) -> Iterator[Limit]:
    """Each bus with a load, each area and each cluster, if many outages together can leave it short."""
    packed, system = law.packed, law.system
    if packed.case.network == "copper-plate":
        return
    groups = system.element_group[system.effects[:, 0]]
    has_units = np.bincount(system.group_node[groups[groups != NONE]], minlength=packed.nodes) > 0
    fails = np.isin(system.branch_element, system.effects[:, 0])
    peak_mw = system.load_mw * system.factors.max(axis=(0, 1))[system.load_series] * system.level_factors.max()
    areas: dict[str, list[int]] = {}
    for bus in packed.case.buses:
        if bus.area is not None:
            areas.setdefault(bus.area, []).append(packed.node(bus.name))
    clusters = list(dict.fromkeys(_clusters(law)))[-_MOST_CLUSTERS:] if has_units.any() else []
    named = {nodes: f"{len(nodes)} buses around {packed.node_names[nodes[0]]}" for nodes in clusters}
    named |= {(node,): f"bus {packed.node_names[node]}" for node in system.load_node.tolist()}
    named |= {tuple(sorted(nodes)): f"area {area}" for area, nodes in sorted(areas.items())}
    for nodes, name in named.items():
        inside = np.bincount(nodes, minlength=packed.nodes).astype(float)
        demand_mw = float((inside[system.load_node] * peak_mw).sum())
        branch_mw = _entering_mw(law, inside, demand_mw)
        can_dwindle = has_units[list(nodes)].any() or np.count_nonzero(branch_mw * fails) >= _MANY_FEEDERS
        if can_dwindle and len(nodes) < packed.nodes and branch_mw[~fails].sum() < demand_mw:
            yield Limit(f"shortage in {name}", inside, inside, float(branch_mw.sum()), branch_mw)
