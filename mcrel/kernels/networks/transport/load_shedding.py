"""The one split of a shortage among the loads of a transport network."""

from mcrel.jit.bundle import Bundle, Flags, Floats
from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.transport.max_flow import NEGLIGIBLE_MW, PULL, Flows, reopen, route


class Sharing(Bundle):
    serves_itself_first: bool
    pool_mw: Floats  # [node] generation not yet given out
    own_mw: Floats  # generation not claimed by the node's loads of higher priority
    tier_mw: Floats
    claim_mw: Floats
    unserved_mw: Floats
    tight: Flags
    saved_pool_mw: Floats
    saved_residual_mw: Floats  # [arc]


@inlined
def copy_into(target: Floats, source: Floats) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@kernel
def _serve_share(sharing: Sharing, flows: Flows, share: float, tight_only: bool) -> float:
    """Starts again from the saved flows, offers each claim this share, and returns the total that fell short."""
    copy_into(flows.residual_mw, sharing.saved_residual_mw)
    copy_into(sharing.pool_mw, sharing.saved_pool_mw)
    reopen(flows)
    short_mw = 0.0
    for node in range(len(sharing.claim_mw)):
        if sharing.claim_mw[node] > 0 and (sharing.tight[node] or not tight_only):
            left_mw = route(flows, node, share * sharing.claim_mw[node], sharing.pool_mw, PULL)
            short_mw += left_mw if left_mw > NEGLIGIBLE_MW else 0.0
    return short_mw


@kernel
def _serve_evenly(sharing: Sharing, flows: Flows) -> None:
    """Raises the served share of all claims together, and stops each group where its supply runs out.

    The share at which the first group stops is found by Dinkelbach's iteration on the minimum cut.
    """
    claim_mw, tight = sharing.claim_mw, sharing.tight
    while True:
        copy_into(sharing.saved_residual_mw, flows.residual_mw)
        copy_into(sharing.saved_pool_mw, sharing.pool_mw)
        claimed_mw = pooled_mw = 0.0
        for node in range(len(claim_mw)):
            claimed_mw, pooled_mw = claimed_mw + claim_mw[node], pooled_mw + sharing.pool_mw[node]
        share = pooled_mw / claimed_mw if pooled_mw < claimed_mw else 1.0  # as on a copper plate, and no more
        short_mw = _serve_share(sharing, flows, share, False)
        if short_mw == 0:
            for node in range(len(claim_mw)):
                sharing.unserved_mw[node] += (1 - share) * claim_mw[node]
            return
        while short_mw > 0:
            tight_mw = 0.0
            for node in range(len(claim_mw)):
                tight[node] = flows.closed[node]
                tight_mw += claim_mw[node] * tight[node]
            share, step = max(share - short_mw / tight_mw, 0.0), short_mw / tight_mw
            short_mw = _serve_share(sharing, flows, share, False) if step > 1e-14 else 0.0
        _serve_share(sharing, flows, share, True)
        for node in range(len(claim_mw)):
            if tight[node]:
                sharing.unserved_mw[node] += (1 - share) * claim_mw[node]
                claim_mw[node] = 0.0


@kernel
def share_out(sharing: Sharing, flows: Flows, system: System, state: State) -> None:
    """`flows` must hold the full ratings."""
    nodes = len(sharing.pool_mw)
    copy_into(sharing.pool_mw, state.supply_mw)
    copy_into(sharing.own_mw, state.supply_mw)
    for priority_class in range(len(system.first_in_priority_class) - 1):
        first, last = system.first_in_priority_class[priority_class], system.first_in_priority_class[priority_class + 1]
        for node in range(nodes):
            sharing.tier_mw[node] = sharing.unserved_mw[node] = 0.0
        for load in range(first, last):
            sharing.tier_mw[system.load_node[load]] += state.load_mw[load]
        for imports in range(2):
            for node in range(nodes):
                own_mw = min(sharing.own_mw[node], sharing.tier_mw[node]) * sharing.serves_itself_first
                sharing.claim_mw[node] = sharing.tier_mw[node] - own_mw if imports else own_mw
                sharing.own_mw[node] -= own_mw * imports
            _serve_evenly(sharing, flows)
        for load in range(first, last):
            node = system.load_node[load]
            unserved = sharing.unserved_mw[node] / sharing.tier_mw[node] if sharing.tier_mw[node] > 0 else 0.0
            state.curtailed_mw[load] = state.load_mw[load] * unserved
