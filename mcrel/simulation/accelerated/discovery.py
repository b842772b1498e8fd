"""Works out, from one moment of loss, the limit that it broke."""

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.system import NONE
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.simulation.accelerated.law import Law
from mcrel.simulation.accelerated.samplers import Prober
from mcrel.simulation.accelerated.shortages import Limit

_HELP_SHARE = 0.01  # of the loss: small enough to stay on the same limit


def broken_limit(law: Law, prober: Prober, cell: int, active: NDArray[np.int64]) -> Limit | None:
    """Each node weighs as much as more supply there would help. The network's outages that matter are forced."""
    system, active = law.system, active.copy()
    lost_mw = float(prober.lost_mw(cell, [active])[0])
    if not lost_mw:  # it took a stuck breaker
        return None
    for position in np.flatnonzero(law.touches_network[active]):
        state, active[position] = active[position], NONE
        without_mw = float(prober.lost_mw(cell, [active])[0])
        if without_mw < max(lost_mw * (1 - _HELP_SHARE), LOSS_TOLERANCE_MW):
            active[position] = state
        else:
            lost_mw = without_mw
    active = active[active != NONE]
    nodes, help_mw = np.union1d(system.group_node, system.load_node), _HELP_SHARE * lost_mw
    helped_mw = prober.lost_mw(cell, np.tile(active, (len(nodes), 1)), nodes, help_mw)
    node_supply = np.zeros(law.packed.nodes)
    node_supply[nodes] = np.round(np.maximum(lost_mw - helped_mw, 0.0) / help_mw, 2)
    node_demand = np.where(prober.scene.state.dead, 1.0, node_supply)
    state_mw = law.by_state(law.element_mw(node_supply, node_demand, cell))
    margin_mw = law.by_cell(node_supply, node_demand)[cell] - law.planned_by_cell(state_mw)[cell]
    forced = np.sort(active[law.touches_network[active]]).tolist()
    labels = [process.label(own) for process, own in map(law.packed.process_of, forced)]
    name = f"limit with {' + '.join(labels)} out" if labels else "limit of the network"
    import_mw = state_mw[active].sum() - margin_mw - lost_mw
    return Limit(name, node_supply, node_demand, import_mw, forced=tuple(forced))
