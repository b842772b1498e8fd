"""From one sampled state that loses load, the pilot works out which limit it broke."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import NONE
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.simulation.importance.capacity_proposals import Limit
from mcrel.simulation.importance.nominal import Nominal
from mcrel.simulation.importance.samplers import Prober

States = NDArray[np.int64]

_HELP_SHARE = 0.01  # of the loss: small enough to stay on the same limit


def without_needless(prober: Prober, cell: int, active: States, may_go: NDArray[np.bool_]) -> tuple[States, float]:
    """Drop, one by one, the states that may go and add nothing to the loss. Return the rest, and their loss."""
    active, lost_mw = active.copy(), float(prober.lost_mw(cell, [active])[0])
    for position in np.flatnonzero(may_go[active]) if lost_mw else ():
        state, active[position] = active[position], NONE
        without_mw = float(prober.lost_mw(cell, [active])[0])
        if without_mw < max(lost_mw * (1 - _HELP_SHARE), LOSS_TOLERANCE_MW):
            active[position] = state
        else:
            lost_mw = without_mw
    return np.sort(active[active != NONE]), lost_mw


def described(nominal: Nominal, states: Sequence[int]) -> str:
    return " + ".join(process.label(own) for process, own in map(nominal.packed.process_of, states))


def broken_limit(nominal: Nominal, prober: Prober, cell: int, active: States) -> Limit | None:
    """Each node weighs as much as more supply there would help. The network's outages that matter are forced."""
    system, (active, lost_mw) = nominal.system, without_needless(prober, cell, active, nominal.touches_network)
    if not lost_mw:  # it took a stuck breaker
        return None
    nodes, help_mw = np.union1d(system.group_node, system.load_node), _HELP_SHARE * lost_mw
    helped_mw = prober.lost_mw(cell, np.tile(active, (len(nodes), 1)), nodes, help_mw)
    node_supply = np.zeros(nominal.packed.nodes)
    node_supply[nodes] = np.round(np.maximum(lost_mw - helped_mw, 0.0) / help_mw, 2)
    node_demand = np.where(prober.workspace.state.dead, 1.0, node_supply)
    state_mw = nominal.by_state(nominal.element_mw(node_supply, node_demand, cell))
    margin_mw = nominal.by_cell(node_supply, node_demand)[cell] - nominal.planned_by_cell(state_mw)[cell]
    forced = active[nominal.touches_network[active]].tolist()
    name = f"limit with {described(nominal, forced)} out" if forced else "limit of the network"
    import_mw = state_mw[active].sum() - margin_mw - lost_mw
    return Limit(name, node_supply, node_demand, import_mw, forced=tuple(forced))
