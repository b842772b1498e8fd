"""The curtailment of given states, for the exact solvers and for tests."""

from mcrel.kernels.bundle import Floats3, Ints
from mcrel.kernels.compiler import kernel, unsigned
from mcrel.kernels.solver import Solver, curtail, split
from mcrel.kernels.system import State, System, change, set_step
from mcrel.kernels.topology import find_dead_nodes
from mcrel.model.limits import LOSS_TOLERANCE_MW


@kernel
def curtail_step(solver: Solver, system: System, state: State, step: int, by_load: bool) -> float:
    """The loss without storage, 0 if within the tolerance. `by_load` also fills `state.curtailed_mw`."""
    find_dead_nodes(system, state)
    set_step(system, state, step)
    lost_mw = curtail(solver, system, state)
    if lost_mw <= LOSS_TOLERANCE_MW:
        lost_mw = 0.0
    if by_load and lost_mw > 0 and len(state.curtailed_mw) > 1:
        split(solver, system, state)
    elif by_load:
        for load in range(len(state.curtailed_mw)):
            state.curtailed_mw[load] = lost_mw
    return lost_mw


@kernel
def curtail_everywhere(solver: Solver, system: System, state: State, active: Ints, curtailed_mw: Floats3) -> None:
    """Fills [level, step, load] for the system with these states of its processes active."""
    for process_state in active:
        change(system, state, process_state, 1, unsigned(0))
    for level in range(curtailed_mw.shape[0]):
        state.level = level
        for step in range(curtailed_mw.shape[1]):
            curtail_step(solver, system, state, step, True)
            for load in range(curtailed_mw.shape[2]):
                curtailed_mw[level, step, load] = state.curtailed_mw[load]
    for process_state in active:
        change(system, state, process_state, -1, unsigned(0))
