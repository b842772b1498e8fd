"""Shows that a transport network is no obstacle to a dispatch, by mending the flows of the last one."""

from mcrel.jit.bundle import Bundle, Floats, Ints, Key
from mcrel.jit.compiler import inlined, kernel, unsigned, vectorised
from mcrel.kernels.core.rng import random_word
from mcrel.kernels.core.system import NONE, State, System, is_repeatable, set_step
from mcrel.kernels.networks.interface import SAFE_MW
from mcrel.kernels.networks.margin_bounds import scenario_of
from mcrel.kernels.networks.transport.graph import Corridors, set_present_ratings
from mcrel.kernels.networks.transport.max_flow import NEGLIGIBLE_MW, PULL, PUSH, Flows, reopen, route, send

_USES = 200


class Witness(Bundle):
    """Only its verdicts reach a result, so that it may hold anything from before."""

    ratings_vary: bool
    loads_follow_steps: bool  # none moves at random
    tree_arcs: Ints  # of a spanning forest, towards its roots and from the leaves inward
    key: Key  # of the network and the ratings that the flows are for
    uses_left: int  # until they are redone all the same, so that rounding cannot build up
    flows: Flows
    margin_mw: Floats  # [node] supply less load
    spare_mw: Floats  # [node] the same, after the flows

    is_served: bool  # no deficit is left, and the next two say for what
    served_key: Key  # the network, the scenario and the step
    served_quanta: Ints  # [group] lost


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
        set_present_ratings(corridors, system, state, flows.residual_mw)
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


@vectorised
def _only_changed_group(witness: Witness, state: State) -> int:
    """The one whose outages differ from those last served, or NONE if there is not just one."""
    changes, position_sum = 0, 0
    for group in range(len(state.lost_quanta)):
        has_changed = state.lost_quanta[group] != witness.served_quanta[group]
        changes, position_sum = changes + has_changed, position_sum + group * has_changed
    return position_sum if changes == 1 else NONE


@inlined
def _follow_group(witness: Witness, system: System, state: State, group: int) -> bool:
    spare_mw, node = witness.spare_mw, system.group_node[group]
    factor = system.factors[state.weather_year, state.step, system.group_series[group]]
    gained_mw = (witness.served_quanta[group] - state.lost_quanta[group]) * system.quantum_mw * factor
    witness.served_quanta[group], witness.uses_left = state.lost_quanta[group], witness.uses_left - 1
    witness.margin_mw[node] += gained_mw
    spare_mw[node] += gained_mw
    if spare_mw[node] < -NEGLIGIBLE_MW:
        reopen(witness.flows)
        spare_mw[node] = -route(witness.flows, node, -spare_mw[node], spare_mw, PULL)
    witness.is_served = spare_mw[node] >= -NEGLIGIBLE_MW
    return witness.is_served


@kernel
def serves(witness: Witness, corridors: Corridors, system: System, state: State, step: int, draw_mw: Floats) -> bool:
    """Whether generation serves this step's load and each node's draw, which must not change while `is_served`.

    In a large system most moments differ from the last by one unit, and then only its node needs a look.
    """
    key = random_word(state.network_key, scenario_of(system, state) * system.factors.shape[1] + step)
    if witness.is_served and key == witness.served_key and witness.uses_left and not state.any_dead:
        state.step, group = step, _only_changed_group(witness, state)
        if group != NONE:
            return _follow_group(witness, system, state, group)
    set_step(system, state, step)
    margin_mw, total_mw = corridors.spare_mw, 0.0
    for node in range(len(state.supply_mw)):
        margin_mw[node] = state.supply_mw[node] - state.demand_mw[node] - draw_mw[node]
        total_mw += margin_mw[node]
    if total_mw < -SAFE_MW or not is_uncongested(witness, corridors, system, state, margin_mw, max(total_mw, 0.0)):
        return False
    witness.is_served, witness.served_key = witness.loads_follow_steps and not state.any_dead, key
    for each in range(len(state.lost_quanta)):
        witness.served_quanta[each] = state.lost_quanta[each]
    return True
