"""A transport network is a graph, in which parallel branches are one edge, called a corridor.

After the system's own nodes come the hubs of interfaces, which have neither supply nor load.
"""

import math

from mcrel.jit.bundle import Bundle, Floats, Ints, Ints2
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.system import State, System
from mcrel.kernels.core.topology import branch_share
from mcrel.kernels.networks.interface import (
    SAFE_MW,
)
from mcrel.kernels.networks.transport.max_flow import PULL, Flows, reopen, route


class Corridors(Bundle):
    branch_arc: Ints  # [branch] the arc in its forward direction
    first_hub_arc: int  # the arcs from here on join hubs to their buses
    limited_arcs: Ints2  # [limit, (arc, series)] from interfaces
    limit_mw: Floats
    flows: Flows
    shares: Floats  # [branch]
    spare_mw: Floats  # [node]
    short_mw: Floats


@kernel
def set_ratings(corridors: Corridors, system: System, factors: Floats, residual_mw: Floats) -> None:
    for arc in range(len(residual_mw)):
        residual_mw[arc] = 0.0 if arc < corridors.first_hub_arc else math.inf
    for branch in range(len(corridors.branch_arc)):
        if corridors.shares[branch] > 0:
            for side in range(2):
                rating_mw = system.branch_mw[branch, side] * factors[system.branch_series[branch, side]]
                residual_mw[corridors.branch_arc[branch] ^ side] += corridors.shares[branch] * rating_mw
    for limit in range(len(corridors.limit_mw)):
        arc, series = corridors.limited_arcs[limit, 0], corridors.limited_arcs[limit, 1]
        residual_mw[arc] = min(residual_mw[arc], corridors.limit_mw[limit] * factors[series])


@kernel
def take_shares(corridors: Corridors, system: System, state: State) -> None:
    for branch in range(len(corridors.shares)):
        corridors.shares[branch] = branch_share(system, state, branch)


@kernel
def set_present_ratings(corridors: Corridors, system: System, state: State, residual_mw: Floats) -> None:
    """Sets the ratings of the state's branches at its step."""
    take_shares(corridors, system, state)
    set_ratings(corridors, system, system.factors[state.weather_year, state.step], residual_mw)


@kernel
def balance(corridors: Corridors, give_up: bool) -> float:
    """Routes the surpluses in `spare_mw` to its deficits, and returns what stays short."""
    spare_mw, short_mw = corridors.spare_mw, corridors.short_mw
    for node in range(len(spare_mw)):
        short_mw[node], spare_mw[node] = max(-spare_mw[node], 0.0), max(spare_mw[node], 0.0)
    reopen(corridors.flows)
    total_mw = 0.0
    for node in range(len(spare_mw)):
        if short_mw[node] > 0:
            short_mw[node] = route(corridors.flows, node, short_mw[node], spare_mw, PULL)
            total_mw += short_mw[node]
            if give_up and total_mw > SAFE_MW:
                break
    return total_mw
