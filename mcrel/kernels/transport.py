"""Power flows wherever ratings allow."""

from mcrel.kernels.bundle import Bundle, Flags, Floats, Ints
from mcrel.kernels.compiler import implements, kernel
from mcrel.kernels.corridors import Corridors, balance, set_ratings, take_shares
from mcrel.kernels.flows import NEGLIGIBLE_MW, PULL, PUSH, Flows, reopen, route
from mcrel.kernels.sharing import Sharing, share_out
from mcrel.kernels.solver import (
    Offers,
    charge,
    curtail,
    discharge,
    first_doubtful_step,
    mark_binding,
    next_window,
    split,
)
from mcrel.kernels.system import State, System
from mcrel.kernels.transport_proofs import Proofs, first_unproved_step, scan_windows


class Transport(Bundle):
    corridors: Corridors
    sharing: Sharing
    proofs: Proofs


@implements(curtail, Transport)
def _curtail(solver: Transport, system: System, state: State) -> float:
    take_shares(solver.corridors, system, state)
    set_ratings(
        solver.corridors, system, system.factors[state.weather_year, state.step], solver.corridors.flows.residual_mw
    )
    for node in range(len(solver.corridors.spare_mw)):
        solver.corridors.spare_mw[node] = state.supply_mw[node] - state.demand_mw[node]
    return balance(solver.corridors, False)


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
    _route_offers(solver.corridors.flows, offers, solver.corridors.short_mw, PUSH)
    total_mw = 0.0
    for short_mw in solver.corridors.short_mw:
        total_mw += short_mw
    return total_mw


@implements(charge, Transport)
def _charge(solver: Transport, system: System, state: State, offers: Offers) -> None:
    _route_offers(solver.corridors.flows, offers, solver.corridors.spare_mw, PULL)


@implements(split, Transport)
def _split(solver: Transport, system: System, state: State) -> None:
    set_ratings(
        solver.corridors, system, system.factors[state.weather_year, state.step], solver.corridors.flows.residual_mw
    )
    share_out(solver.sharing, solver.corridors.flows, system, state)


@implements(mark_binding, Transport)
def _mark_binding(solver: Transport, system: System, state: State, binding: Flags) -> None:
    """The branches into the smallest set of nodes that is short: the minimum cut nearest the load."""
    flows, nothing_mw = solver.corridors.flows, solver.sharing.pool_mw
    for node in range(len(nothing_mw)):
        nothing_mw[node] = 0.0
    reopen(flows)
    for node in range(len(nothing_mw)):
        if solver.corridors.short_mw[node] > NEGLIGIBLE_MW:
            route(flows, node, 1.0, nothing_mw, PULL)
    for branch in range(len(binding)):
        crosses = flows.closed[system.branch_nodes[branch, 0]] != flows.closed[system.branch_nodes[branch, 1]]
        binding[branch] = crosses and solver.corridors.shares[branch] > 0


@implements(first_doubtful_step, Transport)
def _first_doubtful_step(solver: Transport, system: System, state: State, first: int, last: int) -> int:
    return first_unproved_step(solver.proofs, system, state, first, last)


@implements(next_window, Transport)
def _next_window(solver: Transport, system: System, state: State, lost: Ints, window: int, safe: bool) -> int:
    return scan_windows(solver.proofs, system, state, lost, window, safe)
