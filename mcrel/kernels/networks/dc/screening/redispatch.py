"""This relieves an overload of the trial dispatch by pinning the few units that act on it most.

This is only a guess, by generation shift factors in the present topology. The flows are checked again afterwards.
"""

from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.networks.dc.screening.distribution_factors import DOWN, UP, clear_injections, find_node_angles
from mcrel.kernels.networks.dc.screening.flow_bounds import FlowBounds
from mcrel.kernels.networks.dc.screening.islanding import Islanding
from mcrel.kernels.networks.dc.screening.trial_dispatch import NOT_PINNED, available_mw

_EXTRA_RELIEF = 0.1  # of the rating, so that the same pins serve the next hours too
_LEAST_SHIFT_FACTOR = 0.005
_MOST_UNITS_AT_ONCE = 8


@kernel
def _add_row(bounds: FlowBounds, system: System, row: int, weight: float) -> None:
    grid, limit = bounds.factors.grid, bounds.factors.row_limit[row]
    for member in range(grid.first_member[limit], grid.first_member[limit + 1]):
        branch = grid.member_branch[member]
        value = weight * grid.member_weight[member] * grid.susceptance[branch]
        grid.angle[grid.bus[system.branch_nodes[branch, 0]]] += value
        grid.angle[grid.bus[system.branch_nodes[branch, 1]]] -= value


@kernel
def _find_shift_factors(bounds: FlowBounds, system: System) -> None:
    """Leaves in `node_angle` how much an injection at each node worsens the overload, with the open lines out."""
    factors, sign = bounds.factors, 1.0 if bounds.overload_mw > 0 else -1.0
    clear_injections(factors, system)
    _add_row(bounds, system, bounds.worst_row, sign)
    for line in range(bounds.open_count):
        weight = 0.0
        for other in range(bounds.open_count):
            weight += factors.table[bounds.open_slots[other], bounds.worst_row] * bounds.inverse[other, line]
        _add_row(bounds, system, bounds.open_rows[line], sign * weight)
    find_node_angles(factors)


@inlined
def _is_in_island(bounds: FlowBounds, islanding: Islanding, node: int, island: int) -> bool:
    return bounds.dispatch.node_island[node] == island and not islanding.is_cut_off[node]


@kernel
def _mean_shift_factor(
    bounds: FlowBounds, islanding: Islanding, system: System, state: State, step: int, island: int
) -> float:
    """Returns the shift factor of the units that follow the loading, and so make up for any that is pinned."""
    total = 0.0
    for group in range(len(system.group_node)):
        node = system.group_node[group]
        if bounds.dispatch.pinned_share[group] == NOT_PINNED and _is_in_island(bounds, islanding, node, island):
            total += available_mw(system, state, step, group) * bounds.factors.node_angle[node]
    return total / bounds.dispatch.supply_mw[island]


@kernel
def relieve(bounds: FlowBounds, islanding: Islanding, system: System, state: State, step: int) -> bool:
    """Acts on `bounds.worst_row`, and returns whether its overload is expected to be gone."""
    dispatch, grid, row = bounds.dispatch, bounds.factors.grid, bounds.worst_row
    _find_shift_factors(bounds, system)
    branch = grid.member_branch[grid.first_member[bounds.factors.row_limit[row]]]
    island = dispatch.node_island[system.branch_nodes[branch, 0]]
    mean = _mean_shift_factor(bounds, islanding, system, state, step, island)
    extra_mw = _EXTRA_RELIEF * bounds.intact.rating_mw[UP if bounds.overload_mw > 0 else DOWN, row]
    wanted_mw = abs(bounds.overload_mw) + extra_mw
    for _ in range(_MOST_UNITS_AT_ONCE):
        best, best_merit, best_share, best_relief_mw = NONE, 0.0, 0.0, 0.0
        for group in range(len(system.group_node)):
            node = system.group_node[group]
            factor = bounds.factors.node_angle[node] - mean
            if abs(factor) > _LEAST_SHIFT_FACTOR and _is_in_island(bounds, islanding, node, island):
                share, effect_mw = dispatch.pinned_share[group], factor * available_mw(system, state, step, group)
                share = dispatch.loading[island] if share == NOT_PINNED else share
                relief_mw = min(effect_mw * (share if factor > 0 else share - 1), wanted_mw)
                if relief_mw * abs(factor) > best_merit:
                    best, best_merit, best_relief_mw = group, relief_mw * abs(factor), relief_mw
                    best_share = min(max(share - relief_mw / effect_mw, 0.0), 1.0)
        if best == NONE or dispatch.pinned_count == len(dispatch.pinned):
            break
        if dispatch.pinned_share[best] == NOT_PINNED:
            dispatch.pinned[dispatch.pinned_count] = best
            dispatch.pinned_count += 1
        dispatch.pinned_share[best] = best_share
        wanted_mw -= best_relief_mw
        if wanted_mw <= extra_mw / 2:
            return True
    return wanted_mw < extra_mw or (best != NONE and dispatch.pinned_count < len(dispatch.pinned))
