"""A warm start shows that a transport network is no obstacle to a dispatch, by augmenting the flows of the last one."""

from mcrel.jit.bundle import Bundle, Floats, Ints, Key
from mcrel.jit.compiler import inlined, kernel, unsigned, vectorised
from mcrel.kernels.core.rng import random_word
from mcrel.kernels.core.system import NONE, State, System, is_repeatable, set_step
from mcrel.kernels.networks.interface import SAFE_MW
from mcrel.kernels.networks.margin_bounds import scenario_of
from mcrel.kernels.networks.transport.graph import Corridors, set_present_ratings
from mcrel.kernels.networks.transport.max_flow import NEGLIGIBLE_MW, PULL, PUSH, Flows, reopen, route, send

_USES = 200


class FeasibleFlow(Bundle):
    """Only the verdicts reach a result, so that this may hold any flows from before."""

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
def _even_out(feasible: FeasibleFlow) -> None:
    """Where surpluses and deficits must cancel exactly, one pass over a tree spares most of the searches."""
    flows, spare_mw = feasible.flows, feasible.spare_mw
    for arc in feasible.tree_arcs:
        child, parent = unsigned(flows.arc_head[unsigned(arc ^ 1)]), unsigned(flows.arc_head[unsigned(arc)])
        mw = max(min(spare_mw[child], flows.residual_mw[unsigned(arc)]), -flows.residual_mw[unsigned(arc ^ 1)])
        send(flows, arc, mw)
        spare_mw[child] -= mw
        spare_mw[parent] += mw


@kernel
def is_uncongested(
    feasible: FeasibleFlow, corridors: Corridors, system: System, state: State, margin_mw: Floats, total_mw: float
) -> bool:
    """Tells whether the surpluses can meet the deficits until one or the other is used up, as on a copper plate."""
    flows, spare_mw = feasible.flows, feasible.spare_mw
    moment = state.step * len(system.factors) + state.weather_year
    # Whether a fault trips its bus depends on the other outages of its component, which `network_key` leaves out.
    key = random_word(state.key if state.faults else state.network_key, moment * feasible.ratings_vary)
    if key != feasible.key or feasible.uses_left == 0 or not is_repeatable(system, state):
        set_present_ratings(corridors, system, state, flows.residual_mw)
        for node in range(len(spare_mw)):
            feasible.margin_mw[node] = spare_mw[node] = 0.0
        feasible.key, feasible.uses_left = key, _USES if is_repeatable(system, state) else 1
    feasible.uses_left, feasible.is_served = feasible.uses_left - 1, False
    for node in range(len(spare_mw)):
        spare_mw[node] += margin_mw[node] - feasible.margin_mw[node]
        feasible.margin_mw[node] = margin_mw[node]
    if total_mw == 0:
        _even_out(feasible)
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
def _only_changed_group(feasible: FeasibleFlow, state: State) -> int:
    """Returns the group whose outages differ from those last served, or NONE if there is not just one."""
    changes, position_sum = 0, 0
    for group in range(len(state.lost_quanta)):
        has_changed = state.lost_quanta[group] != feasible.served_quanta[group]
        changes, position_sum = changes + has_changed, position_sum + group * has_changed
    return position_sum if changes == 1 else NONE


@inlined
def _follow_group(feasible: FeasibleFlow, system: System, state: State, group: int) -> bool:
    spare_mw, node = feasible.spare_mw, system.group_node[group]
    factor = system.factors[state.weather_year, state.step, system.group_series[group]]
    gained_mw = (feasible.served_quanta[group] - state.lost_quanta[group]) * system.quantum_mw * factor
    feasible.served_quanta[group], feasible.uses_left = state.lost_quanta[group], feasible.uses_left - 1
    feasible.margin_mw[node] += gained_mw
    spare_mw[node] += gained_mw
    if spare_mw[node] < -NEGLIGIBLE_MW:
        reopen(feasible.flows)
        spare_mw[node] = -route(feasible.flows, node, -spare_mw[node], spare_mw, PULL)
    feasible.is_served = spare_mw[node] >= -NEGLIGIBLE_MW
    return feasible.is_served


@kernel
def serves(
    feasible: FeasibleFlow, corridors: Corridors, system: System, state: State, step: int, draw_mw: Floats
) -> bool:
    """Tells whether generation serves this step's load and each node's draw, which must not change while `is_served`.

    In a large system most moments differ from the last by one unit, and then only its node needs a look.
    """
    key = random_word(state.network_key, scenario_of(system, state) * system.factors.shape[1] + step)
    if feasible.is_served and key == feasible.served_key and feasible.uses_left and not state.any_dead:
        state.step, group = step, _only_changed_group(feasible, state)
        if group != NONE:
            return _follow_group(feasible, system, state, group)
    set_step(system, state, step)
    margin_mw, total_mw = corridors.spare_mw, 0.0
    for node in range(len(state.supply_mw)):
        margin_mw[node] = state.supply_mw[node] - state.demand_mw[node] - draw_mw[node]
        total_mw += margin_mw[node]
    if total_mw < -SAFE_MW or not is_uncongested(feasible, corridors, system, state, margin_mw, max(total_mw, 0.0)):
        return False
    feasible.is_served, feasible.served_key = feasible.loads_follow_steps and not state.any_dead, key
    for each in range(len(state.lost_quanta)):
        feasible.served_quanta[each] = state.lost_quanta[each]
    return True
