"""Power flows wherever ratings allow."""

from mcrel.kernels.bundle import Bundle, Flags, Floats, Ints, Ints2, Keys
from mcrel.kernels.compiler import implements, inlined, kernel, unsigned
from mcrel.kernels.flows import NEGLIGIBLE_MW, PULL, PUSH, Flows, reopen, route
from mcrel.kernels.margins import Margins, scenario_of, whole_horizon
from mcrel.kernels.sharing import Sharing, share_out
from mcrel.kernels.solver import (
    LOST_UNIT_MW,
    SAFE_MW,
    Offers,
    charge,
    curtail,
    discharge,
    first_doubtful_step,
    mark_binding,
    next_window,
    split,
)
from mcrel.kernels.streams import random_word
from mcrel.kernels.system import NONE, State, System, is_repeatable
from mcrel.kernels.topology import branch_share


class Transport(Bundle):
    """Parallel branches are merged into one edge."""

    branch_arc: Ints  # [branch] the arc in its forward direction
    limited_arcs: Ints2  # [limit, (arc, series)] from interfaces
    limit_mw: Floats
    branch_row: Ints  # [branch] in the screen, or NONE if it never fails
    screen_rows: int
    margins: Margins
    flows: Flows
    sharing: Sharing
    shares: Floats  # [branch]
    spare_mw: Floats  # [node]
    short_mw: Floats
    verdicts: Keys  # a direct-mapped cache of proofs: a state's hash, with "safe" in the lowest bit


@kernel
def _set_ratings(solver: Transport, system: System, factors: Floats) -> None:
    residual_mw = solver.flows.residual_mw
    for arc in range(len(residual_mw)):
        residual_mw[arc] = 0.0
    for branch in range(len(solver.branch_arc)):
        if solver.shares[branch] > 0:
            for side in range(2):
                rating_mw = system.branch_mw[branch, side] * factors[system.branch_series[branch, side]]
                residual_mw[solver.branch_arc[branch] ^ side] += solver.shares[branch] * rating_mw
    for limit in range(len(solver.limit_mw)):
        arc, series = solver.limited_arcs[limit, 0], solver.limited_arcs[limit, 1]
        residual_mw[arc] = min(residual_mw[arc], solver.limit_mw[limit] * factors[series])


@kernel
def _take_shares(solver: Transport, system: System, state: State) -> None:
    for branch in range(len(solver.shares)):
        solver.shares[branch] = branch_share(system, state, branch)


@kernel
def _balance(solver: Transport, give_up: bool) -> float:
    """Routes the surpluses in `spare_mw` to its deficits, and returns what stays short."""
    spare_mw, short_mw = solver.spare_mw, solver.short_mw
    for node in range(len(spare_mw)):
        short_mw[node], spare_mw[node] = max(-spare_mw[node], 0.0), max(spare_mw[node], 0.0)
    reopen(solver.flows)
    total_mw = 0.0
    for node in range(len(spare_mw)):
        if short_mw[node] > 0:
            short_mw[node] = route(solver.flows, node, short_mw[node], spare_mw, PULL)
            total_mw += short_mw[node]
            if give_up and total_mw > SAFE_MW:
                break
    return total_mw


@implements(curtail, Transport)
def _curtail(solver: Transport, system: System, state: State) -> float:
    _take_shares(solver, system, state)
    _set_ratings(solver, system, system.factors[state.weather_year, state.step])
    for node in range(len(solver.spare_mw)):
        solver.spare_mw[node] = state.supply_mw[node] - state.demand_mw[node]
    return _balance(solver, False)


@kernel
def _route_offers(flows: Flows, offers: Offers, pool_mw: Floats, direction: int) -> None:
    reopen(flows)
    for offer in range(offers.count):
        node, limit_mw = offers.node[offer], offers.limit_mw[offer]
        offers.taken_mw[offer] = (
            0.0 if flows.closed[node] else limit_mw - route(flows, node, limit_mw, pool_mw, direction)
        )


@implements(discharge, Transport)
def _discharge(solver: Transport, system: System, state: State, offers: Offers) -> float:
    _route_offers(solver.flows, offers, solver.short_mw, PUSH)
    total_mw = 0.0
    for short_mw in solver.short_mw:
        total_mw += short_mw
    return total_mw


@implements(charge, Transport)
def _charge(solver: Transport, system: System, state: State, offers: Offers) -> None:
    _route_offers(solver.flows, offers, solver.spare_mw, PULL)


@implements(split, Transport)
def _split(solver: Transport, system: System, state: State) -> None:
    _set_ratings(solver, system, system.factors[state.weather_year, state.step])
    share_out(solver.sharing, solver.flows, system, state)


@implements(mark_binding, Transport)
def _mark_binding(solver: Transport, system: System, state: State, binding: Flags) -> None:
    """The branches into the smallest set of nodes that is short: the minimum cut nearest the load."""
    flows, nothing_mw = solver.flows, solver.sharing.pool_mw
    for node in range(len(nothing_mw)):
        nothing_mw[node] = 0.0
    reopen(flows)
    for node in range(len(nothing_mw)):
        if solver.short_mw[node] > NEGLIGIBLE_MW:
            route(flows, node, 1.0, nothing_mw, PULL)
    for branch in range(len(binding)):
        crosses = flows.closed[system.branch_nodes[branch, 0]] != flows.closed[system.branch_nodes[branch, 1]]
        binding[branch] = crosses and solver.shares[branch] > 0


@kernel
def _prove(solver: Transport, system: System, state: State, window: int) -> bool:
    """Whether this state is safe at each node's worst margin and each line's worst rating of the window."""
    margins, scenario = solver.margins, scenario_of(system, state)
    for node in range(len(solver.spare_mw)):
        solver.spare_mw[node] = margins.least_mw[scenario, window, node]
    for group in range(len(system.group_node)):
        node = system.group_node[group]
        quanta = system.group_quanta[group] if state.dead[node] else state.lost_quanta[group]
        most = margins.most_factor[state.weather_year, window, system.group_series[group]]
        solver.spare_mw[node] -= quanta * system.quantum_mw * most
    _take_shares(solver, system, state)
    _set_ratings(solver, system, margins.least_factor[state.weather_year, window])
    return _balance(solver, True) <= SAFE_MW


@kernel
def _is_safe(solver: Transport, system: System, state: State, window: int) -> bool:
    if not is_repeatable(system, state):
        return _prove(solver, system, state, window)
    one = unsigned(1)
    tag = random_word(state.key, scenario_of(system, state) * solver.margins.least_mw.shape[1] + window) | one
    slot = (tag >> unsigned(32)) & unsigned(len(solver.verdicts) - 1)
    if solver.verdicts[slot] | one != tag:
        solver.verdicts[slot] = tag if _prove(solver, system, state, window) else tag ^ one
    return solver.verdicts[slot] == tag


@implements(first_doubtful_step, Transport)
def _first_doubtful_step(solver: Transport, system: System, state: State, first: int, last: int) -> int:
    whole, window_steps = whole_horizon(solver.margins), solver.margins.window_steps
    if (whole == 0 or last - first > window_steps) and _is_safe(solver, system, state, whole):
        return last
    # A proof costs as much as a step, so that it pays only for several.
    while whole > 0 and last - first > 1 and _is_safe(solver, system, state, first // window_steps):
        first = min((first // window_steps + 1) * window_steps, last)
    return first


@inlined
def _is_safe_window(solver: Transport, system: System, state: State, window: int, lost: Ints) -> bool:
    """The rows are the nodes, then one that any doubt goes to, then the branches that can fail."""
    margins, nodes = solver.margins, len(solver.spare_mw)
    window, scenario = min(window, whole_horizon(margins)), scenario_of(system, state)
    if lost[nodes] > 0:
        return False
    least_mw = 0.0
    for node in range(nodes):
        solver.spare_mw[node] = margins.least_mw[scenario, window, node] - lost[node] * LOST_UNIT_MW
        least_mw = min(least_mw, solver.spare_mw[node])
    if least_mw == 0:
        return True
    for branch in range(len(solver.shares)):
        solver.shares[branch] = solver.branch_row[branch] == NONE or lost[solver.branch_row[branch]] == 0
    _set_ratings(solver, system, margins.least_factor[state.weather_year, window])
    return _balance(solver, True) <= SAFE_MW


@implements(next_window, Transport)
def _next_window(solver: Transport, system: System, state: State, lost: Ints, window: int, safe: bool) -> int:
    rows = solver.screen_rows
    while (window + 1) * rows < len(lost) and _is_safe_window(
        solver, system, state, window, lost[window * rows :]
    ) != safe:
        window += 1
    return window
