"""This bounds the flows of a window of half a day at once, where no load is cut off and no unit is pinned.

It is the test of `flow_bounds` with each quantity at its worst of the window: the least allowance, the highest loading,
and for each open line the largest flow that it would have carried, in either direction. Capacity that is out and
follows a profile counts at that profile's peak.
"""

import math

from mcrel.jit.bundle import Bundle, Floats, Floats2, Ints
from mcrel.jit.compiler import inlined, kernel, unsigned, vectorised
from mcrel.jit.vectors import WIDTH, Singles, Singles2, bits_above, larger, load
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.dc.screening.distribution_factors import DOWN, UP, slot_of
from mcrel.kernels.networks.dc.screening.flow_bounds import FlowBounds, use_by_firm_outages
from mcrel.kernels.networks.dc.screening.intact_flows import solve_step
from mcrel.kernels.networks.dc.screening.islanding import Islanding
from mcrel.kernels.networks.margin_bounds import scenario_of


class WindowBounds(Bundle):
    """Each entry describes one window of the intact system."""

    window_steps: int
    windows_per_year: int
    most_capacity_flow_mw: Singles  # [row] the size of G, in any step
    most_factor: Floats  # [series]
    tags: Ints  # [entry] a direct-mapped cache, by scenario and window
    allowances: Singles2  # [entry, block]
    most_flow_mw: Singles2  # [entry, row]
    most_loading: Floats2  # [entry, island]
    least_supply_mw: Floats2

    lost_mw: Floats  # [island] this and the rest are scratch
    term_count: int  # capacity that is lost besides the firm outages
    term_slot: Ints
    term_mw: Singles
    open_flow_mw: Floats
    transfer_mw: Singles


@vectorised
def _add_step(windows: WindowBounds, entry: int, is_first: bool, step_allowances: Singles, flow_mw: Singles) -> None:
    allowances, most_flow_mw = windows.allowances[entry], windows.most_flow_mw[entry]
    for block in range(len(allowances)):
        allowances[block] = step_allowances[block] if is_first else min(allowances[block], step_allowances[block])
    for row in range(len(most_flow_mw)):
        most_flow_mw[row] = abs(flow_mw[row]) if is_first else max(most_flow_mw[row], abs(flow_mw[row]))


@kernel
def _find_window(
    windows: WindowBounds, bounds: FlowBounds, system: System, state: State, first: int, entry: int
) -> None:
    dispatch, most_loading, least_supply_mw = (
        bounds.dispatch,
        windows.most_loading[entry],
        windows.least_supply_mw[entry],
    )
    for island in range(len(most_loading)):
        most_loading[island], least_supply_mw[island] = 0.0, math.inf
    for step in range(first, min(first + windows.window_steps, system.factors.shape[1])):
        step_entry = solve_step(bounds.intact, bounds.factors, dispatch, system, state, step)
        _add_step(windows, entry, step == first, bounds.intact.allowances[step_entry], bounds.intact.flow_mw)
        for island in range(len(most_loading)):
            supply_mw = dispatch.intact_supply_mw[state.weather_year, step, island]
            is_short = dispatch.intact_demand_mw[scenario_of(system, state), step, island] > supply_mw
            most_loading[island] = max(most_loading[island], math.inf if is_short else bounds.intact.loading[island])
            least_supply_mw[island] = min(least_supply_mw[island], supply_mw)


@kernel
def _add_lost_capacity(windows: WindowBounds, bounds: FlowBounds, system: System, group: int, quanta: int) -> None:
    node, term = system.group_node[group], windows.term_count
    mw = quanta * system.quantum_mw * windows.most_factor[system.group_series[group]]
    windows.term_slot[term] = slot_of(bounds.factors, system, bounds.factors.node_column[node])
    windows.term_mw[term], windows.term_count = mw, term + 1
    windows.lost_mw[bounds.dispatch.node_island[node]] += mw


@inlined
def _list_lost_capacity(windows: WindowBounds, bounds: FlowBounds, islanding: Islanding, system: System) -> bool:
    """Returns False where a pocket holds load."""
    dispatch, windows.term_count = bounds.dispatch, 0
    for island in range(len(windows.lost_mw)):
        windows.lost_mw[island] = dispatch.firm_lost_quanta[island] * system.quantum_mw
    for position in range(islanding.first_node[islanding.pocket_count]):
        node = islanding.nodes[position]
        if dispatch.first_load[node] < dispatch.first_load[node + 1]:
            return False
        for place in range(dispatch.first_group[node], dispatch.first_group[node + 1]):
            group = dispatch.node_groups[place]
            _add_lost_capacity(windows, bounds, system, group, system.group_quanta[group] - dispatch.lost_quanta[group])
    for position in range(dispatch.derated_count):
        group = dispatch.derated[position]
        _add_lost_capacity(windows, bounds, system, group, dispatch.lost_quanta[group])
    return True


@inlined
def _bound_transfers(windows: WindowBounds, bounds: FlowBounds, entry: int, loading: float, change: float) -> bool:
    """Finds the largest z of each open line, and returns whether those can be trusted."""
    for line in range(bounds.open_count):
        row = unsigned(bounds.open_rows[line])
        outages_mw = abs(bounds.firm_flow_mw[unsigned(bounds.open_island[line]), row])
        for term in range(windows.term_count):
            outages_mw += windows.term_mw[term] * abs(bounds.factors.table[windows.term_slot[term], row])
        added_mw = loading * outages_mw + change * windows.most_capacity_flow_mw[row]
        windows.open_flow_mw[line] = windows.most_flow_mw[entry, row] + added_mw
    is_sound = True
    for line in range(bounds.open_count):
        mw = 0.0
        for other in range(bounds.open_count):
            mw += abs(bounds.inverse[line, other]) * windows.open_flow_mw[other]
        windows.transfer_mw[line], is_sound = mw, is_sound and mw <= bounds.most_transfer_mw
    return is_sound


@inlined
def _is_within_allowances(windows: WindowBounds, bounds: FlowBounds, entry: int, loading: float, change: float) -> bool:
    headroom_use, blocks = bounds.factors.headroom_use, len(bounds.firm_use)
    for vector in range(blocks // WIDTH):
        first = vector * WIDTH
        use = use_by_firm_outages(bounds, first, loading, change)
        for term in range(windows.term_count):
            position = (2 * windows.term_slot[term] + DOWN) * blocks + first
            use += loading * windows.term_mw[term] * load(headroom_use, position)
        for line in range(bounds.open_count):
            position = 2 * bounds.open_slots[line] * blocks + first
            up_use, down_use = load(headroom_use, position + UP * blocks), load(headroom_use, position + DOWN * blocks)
            use += windows.transfer_mw[line] * larger(up_use, down_use)
        if bits_above(use, load(windows.allowances, entry * blocks + first)) != 0:
            return False
    return True


@kernel
def is_safe_window(
    windows: WindowBounds, bounds: FlowBounds, islanding: Islanding, system: System, state: State, window: int
) -> bool:
    if not _list_lost_capacity(windows, bounds, islanding, system):
        return False
    tag = scenario_of(system, state) * windows.windows_per_year + window
    entry = tag & (len(windows.tags) - 1)
    if windows.tags[entry] != tag:
        _find_window(windows, bounds, system, state, window * windows.window_steps, entry)
        windows.tags[entry] = tag
    most_loading = most_change = 0.0
    for island in range(len(windows.lost_mw)):
        loading, lost_mw, change = windows.most_loading[entry, island], windows.lost_mw[island], 0.0
        if lost_mw > 0:
            left_mw = windows.least_supply_mw[entry, island] - lost_mw
            change = loading * lost_mw / left_mw if left_mw > 0 else math.inf
        most_loading, most_change = max(most_loading, loading + change), max(most_change, change)
    if most_loading > 1 or not _bound_transfers(windows, bounds, entry, most_loading, most_change):
        return False
    return _is_within_allowances(windows, bounds, entry, most_loading, most_change)
