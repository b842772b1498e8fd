"""This keeps transfers within the ratings and supplies of a meshed network, which only its network model can judge.

The ties first take all that fits on their radial paths. If the model then sheds more than it would without them, all
transfers together are allowed that much less, and the ties choose again. Each round takes less, so that this ends.
"""

import numpy as np

from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import System, set_step
from mcrel.kernels.core.topology import find_dead_nodes
from mcrel.kernels.networks.interface import Solver, curtail
from mcrel.kernels.restoration.outage_list import add_to_cluster
from mcrel.kernels.restoration.state import SwitchedState
from mcrel.kernels.restoration.switchgear import BACKBONE
from mcrel.model.limits import LOSS_TOLERANCE_MW


@kernel
def _allow(system: System, state: SwitchedState, allowance_mw: float) -> None:
    state.transfers.allowance_mw = allowance_mw
    add_to_cluster(state.switching, BACKBONE)
    find_dead_nodes(system, state)


@kernel
def _shed_mw(solver: Solver, system: System, state: SwitchedState) -> float:
    """Returns the curtailment of the loads that are connected."""
    set_step(system, state, state.step)
    state.follows_shortage = False
    shed_mw = curtail(solver, system, state)
    for node in state.switching.changed_nodes[: state.switching.changed_count]:
        if state.dead[node]:
            shed_mw -= state.demand_mw[node]
    return shed_mw


@kernel
def _fit_transfers(solver: Solver, system: System, state: SwitchedState) -> None:
    _allow(system, state, np.inf)
    taken_mw = state.transfers.taken_mw
    shed_mw = _shed_mw(solver, system, state) if taken_mw > 0 else 0.0
    if shed_mw <= LOSS_TOLERANCE_MW:
        return
    _allow(system, state, 0.0)
    shed_anyway_mw = _shed_mw(solver, system, state)
    while True:
        _allow(system, state, taken_mw - max(shed_mw - shed_anyway_mw, 0.0))
        taken_mw, shed_mw = state.transfers.taken_mw, _shed_mw(solver, system, state)
        if taken_mw == 0 or shed_mw <= shed_anyway_mw + LOSS_TOLERANCE_MW:
            return


@inlined
def switch_network(solver: Solver, system: System, state: SwitchedState) -> None:
    """Does `find_dead_nodes`, and asks the network model where a transfer may be too much for a mesh."""
    if state.switching.gear.has_meshed_limits and state.switching.outages:
        _fit_transfers(solver, system, state)
    else:
        find_dead_nodes(system, state)
