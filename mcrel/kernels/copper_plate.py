"""All units and loads on one bus."""

from mcrel.kernels.bundle import Bundle, Flags, Floats, Floats2
from mcrel.kernels.compiler import implements
from mcrel.kernels.margins import Margins, scenario_of, whole_horizon
from mcrel.kernels.solver import (
    SAFE_MW,
    Offers,
    charge,
    curtail,
    discharge,
    first_doubtful_step,
    is_safe_window,
    mark_binding,
    split,
)
from mcrel.kernels.system import State, System


class CopperPlate(Bundle):
    margins: Margins
    step_margin_mw: Floats2  # [scenario, step] with everything up
    spare_mw: float  # negative in a shortage


@implements(curtail, CopperPlate)
def _curtail(solver: CopperPlate, system: System, state: State) -> float:
    solver.spare_mw = state.supply_mw[0] - state.demand_mw[0]
    return max(-solver.spare_mw, 0.0)


@implements(discharge, CopperPlate)
def _discharge(solver: CopperPlate, system: System, state: State, offers: Offers) -> float:
    for offer in range(offers.count):
        offers.taken_mw[offer] = min(offers.limit_mw[offer], -solver.spare_mw)
        solver.spare_mw += offers.taken_mw[offer]
    return -solver.spare_mw


@implements(charge, CopperPlate)
def _charge(solver: CopperPlate, system: System, state: State, offers: Offers) -> None:
    spare_mw = max(solver.spare_mw, 0.0)
    for offer in range(offers.count):
        offers.taken_mw[offer] = min(offers.limit_mw[offer], spare_mw)
        spare_mw -= offers.taken_mw[offer]


@implements(split, CopperPlate)
def _split(solver: CopperPlate, system: System, state: State) -> None:
    left_mw = state.supply_mw[0]
    for tier in range(len(system.first_in_tier) - 1):
        first, last = system.first_in_tier[tier], system.first_in_tier[tier + 1]
        tier_mw = 0.0
        for load in range(first, last):
            tier_mw += state.load_mw[load]
        unserved = (tier_mw - left_mw) / tier_mw if tier_mw > left_mw else 0.0
        for load in range(first, last):
            state.curtailed_mw[load] = state.load_mw[load] * unserved
        left_mw = max(left_mw - tier_mw, 0.0)


@implements(mark_binding, CopperPlate)
def _mark_binding(solver: CopperPlate, system: System, state: State, binding: Flags) -> None:
    pass


@implements(first_doubtful_step, CopperPlate)
def _first_doubtful_step(solver: CopperPlate, system: System, state: State, first: int, last: int) -> int:
    margins, scenario = solver.margins, scenario_of(system, state)
    whole = whole_horizon(margins)
    lost_mw = -SAFE_MW
    for group in range(len(system.group_node)):
        most = margins.most_factor[state.weather_year, whole, system.group_series[group]]
        lost_mw += state.lost_quanta[group] * system.quantum_mw * most
    if lost_mw <= margins.least_mw[scenario, whole, 0]:
        return last
    step_margin_mw, step = solver.step_margin_mw[scenario], first
    while step < last:
        stop = last
        if last - step > margins.window_steps:
            window = step // margins.window_steps
            stop = (window + 1) * margins.window_steps
            if lost_mw <= margins.least_mw[scenario, window, 0]:
                step = stop
        while step < stop:
            if lost_mw > step_margin_mw[step]:
                return step
            step += 1
    return last


@implements(is_safe_window, CopperPlate)
def _is_safe_window(solver: CopperPlate, system: System, state: State, window: int, lost: Floats) -> bool:
    margins = solver.margins
    return lost[0] <= margins.least_mw[scenario_of(system, state), min(window, whole_horizon(margins)), 0] + SAFE_MW
