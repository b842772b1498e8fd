"""Shows that a transport network is no obstacle to a dispatch, by mending the flows of the last one."""

from mcrel.kernels.bundle import Bundle, Floats, Ints, Key
from mcrel.kernels.compiler import inlined, kernel, unsigned
from mcrel.kernels.corridors import Corridors, set_ratings, take_shares
from mcrel.kernels.flows import NEGLIGIBLE_MW, PULL, PUSH, Flows, reopen, route, send
from mcrel.kernels.solver import SAFE_MW
from mcrel.kernels.streams import random_word
from mcrel.kernels.system import State, System, is_repeatable

_USES = 200


class Witness(Bundle):
    """Only its verdicts reach a result, so that it may hold anything from before."""

    ratings_vary: bool
    tree_arcs: Ints  # of a spanning forest, towards its roots and from the leaves inward
    key: Key  # of the network and the ratings that the flows are for
    uses_left: int  # until they are redone all the same, so that rounding cannot build up
    is_served: bool  # its owner vouches that no deficit is left; any other use clears this
    flows: Flows
    margin_mw: Floats  # [node] supply less load
    spare_mw: Floats  # [node] the same, after the flows


@inlined
def _even_out(witness: Witness) -> None:
    """Where surpluses and deficits must cancel exactly, one pass over a tree spares most of the searches."""
    flows, spare_mw = witness.flows, witness.spare_mw
    for arc in witness.tree_arcs:
        child, parent = unsigned(flows.arc_head[unsigned(arc ^ 1)]), unsigned(flows.arc_head[unsigned(arc)])
        mw = max(min(spare_mw[child], flows.residual_mw[unsigned(arc)]), -flows.residual_mw[unsigned(arc ^ 1)])
        send(flows, arc, mw)
        spare_mw[child] -= mw
        spare_mw[parent] += mw


@kernel
def is_uncongested(
    witness: Witness, corridors: Corridors, system: System, state: State, margin_mw: Floats, total_mw: float
) -> bool:
    """Whether the nodes' surpluses can meet their deficits until one or the other is used up, as on a copper plate."""
    flows, spare_mw = witness.flows, witness.spare_mw
    moment = state.step * len(system.factors) + state.weather_year
    # Whether a fault trips its bus depends on the other outages of its component, which `network_key` leaves out.
    key = random_word(state.key if state.faults else state.network_key, moment * witness.ratings_vary)
    if key != witness.key or witness.uses_left == 0 or not is_repeatable(system, state):
        take_shares(corridors, system, state)
        set_ratings(corridors, system, system.factors[state.weather_year, state.step], flows.residual_mw)
        for node in range(len(spare_mw)):
            witness.margin_mw[node] = spare_mw[node] = 0.0
        witness.key, witness.uses_left = key, _USES if is_repeatable(system, state) else 1
    witness.uses_left, witness.is_served = witness.uses_left - 1, False
    for node in range(len(spare_mw)):
        spare_mw[node] += margin_mw[node] - witness.margin_mw[node]
        witness.margin_mw[node] = margin_mw[node]
    if total_mw == 0:
        _even_out(witness)
    # In a shortage the deficits are the pool, and every surplus must reach it.
    direction = PULL if total_mw >= 0 else PUSH
    for node in range(len(spare_mw) * (total_mw < 0)):
        spare_mw[node] = -spare_mw[node]
    reopen(flows)
    stuck_mw = 0.0
    for node in range(len(spare_mw)):
        if spare_mw[node] < -NEGLIGIBLE_MW and stuck_mw <= SAFE_MW:
            spare_mw[node] = -route(flows, node, -spare_mw[node], spare_mw, direction)
            stuck_mw -= spare_mw[node]
    for node in range(len(spare_mw) * (total_mw < 0)):
        spare_mw[node] = -spare_mw[node]
    return stuck_mw <= SAFE_MW


@kernel
def is_still_served(witness: Witness, node: int, gained_mw: float) -> bool:
    """After one node's supply has changed."""
    spare_mw = witness.spare_mw
    witness.margin_mw[node] += gained_mw
    spare_mw[node] += gained_mw
    if spare_mw[node] < -NEGLIGIBLE_MW:
        reopen(witness.flows)
        spare_mw[node] = -route(witness.flows, node, -spare_mw[node], spare_mw, PULL)
    is_served = spare_mw[node] >= -NEGLIGIBLE_MW
    witness.uses_left = max(witness.uses_left - 1, 0)
    witness.is_served = is_served and witness.uses_left > 0
    return is_served
