"""This screens a transport network for the whole horizon, for a window, or for a step.

The model is monotone: more supply, less load or a higher rating never adds to the curtailment. So one maximum flow,
with each node's margin and each rating at its worst of a window, is a feasibility certificate for all its steps.
"""

from mcrel.jit.bundle import Bundle, Ints, Keys
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.core.rng import random_word
from mcrel.kernels.core.system import NONE, State, System, is_repeatable
from mcrel.kernels.networks.interface import (
    LOST_UNIT_MW,
    SAFE_MW,
)
from mcrel.kernels.networks.margin_bounds import Margins, scenario_of, whole_horizon
from mcrel.kernels.networks.transport.graph import Corridors, balance, set_ratings, take_shares
from mcrel.kernels.networks.transport.warm_start import FeasibleFlow, serves

_FEW_STEPS = 3  # it is quicker to examine them than to prove their window


class FlowScreening(Bundle):
    corridors: Corridors
    margins: Margins
    branch_row: Ints  # [branch] in the screen, or NONE if it never fails
    screen_rows: int
    states_recur: bool  # the system is small enough for a cache of its states to pay
    verdicts: Keys  # that cache, direct-mapped: a state's hash, with "safe" in the lowest bit
    feasible: FeasibleFlow


@kernel
def _is_feasible(screening: FlowScreening, system: System, state: State, window: int) -> bool:
    """Tells whether this state is safe at each node's worst margin and each line's worst rating of the window."""
    margins, scenario = screening.margins, scenario_of(system, state)
    for node in range(len(state.supply_mw)):
        screening.corridors.spare_mw[node] = margins.least_mw[scenario, window, node]
    for group in range(len(system.group_node)):
        node = system.group_node[group]
        quanta = system.group_quanta[group] if state.dead[node] else state.lost_quanta[group]
        most = margins.most_factor[state.weather_year, window, system.group_series[group]]
        screening.corridors.spare_mw[node] -= quanta * system.quantum_mw * most
    take_shares(screening.corridors, system, state)
    set_ratings(
        screening.corridors,
        system,
        margins.least_factor[state.weather_year, window],
        screening.corridors.flows.residual_mw,
    )
    return balance(screening.corridors, True) <= SAFE_MW


@kernel
def _is_safe(screening: FlowScreening, system: System, state: State, window: int) -> bool:
    if not is_repeatable(system, state):
        return _is_feasible(screening, system, state, window)
    one = unsigned(1)
    tag = random_word(state.key, scenario_of(system, state) * screening.margins.least_mw.shape[1] + window) | one
    slot = (tag >> unsigned(32)) & unsigned(len(screening.verdicts) - 1)
    if screening.verdicts[slot] | one != tag:
        screening.verdicts[slot] = tag if _is_feasible(screening, system, state, window) else tag ^ one
    return screening.verdicts[slot] == tag


@inlined
def first_critical_by_flow(screening: FlowScreening, system: System, state: State, first: int, last: int) -> int:
    whole, window_steps = whole_horizon(screening.margins), screening.margins.window_steps
    if (
        screening.states_recur
        and (whole == 0 or last - first > window_steps)
        and _is_safe(screening, system, state, whole)
    ):
        return last
    while first < last:
        stop = min((first // window_steps + 1) * window_steps, last)
        if stop - first <= _FEW_STEPS or not _is_safe(screening, system, state, first // window_steps):
            for step in range(first, stop):
                if not serves(screening.feasible, screening.corridors, system, state, step, system.standing_mw):
                    return step
        first = stop
    return last


@inlined
def _is_safe_window(screening: FlowScreening, system: System, state: State, window: int, lost: Ints) -> bool:
    """The rows are the nodes, then one for outages that always make a window critical, then the fallible branches."""
    margins, nodes = screening.margins, len(state.supply_mw)
    window, scenario = min(window, whole_horizon(margins)), scenario_of(system, state)
    if lost[nodes] > 0:
        return False
    least_mw, total_mw = 0.0, 0.0
    for node in range(nodes):
        screening.corridors.spare_mw[node] = margins.least_mw[scenario, window, node] - lost[node] * LOST_UNIT_MW
        least_mw = min(least_mw, screening.corridors.spare_mw[node])
        total_mw += screening.corridors.spare_mw[node]
    if least_mw == 0 or total_mw < 0:
        return least_mw == 0
    for branch in range(len(screening.corridors.shares)):
        screening.corridors.shares[branch] = (
            screening.branch_row[branch] == NONE or lost[screening.branch_row[branch]] == 0
        )
    set_ratings(
        screening.corridors,
        system,
        margins.least_factor[state.weather_year, window],
        screening.corridors.flows.residual_mw,
    )
    return balance(screening.corridors, True) <= SAFE_MW


@inlined
def scan_windows(screening: FlowScreening, system: System, state: State, lost: Ints, window: int, safe: bool) -> int:
    rows = screening.screen_rows
    while (window + 1) * rows < len(lost) and _is_safe_window(
        screening, system, state, window, lost[window * rows :]
    ) != safe:
        window += 1
    return window
