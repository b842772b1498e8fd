"""This sets up the program of least curtailment for one moment, and reads its answer."""

from mcrel.jit.bundle import Bundle, Flags, Floats, Ints
from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.dc.curtailment_lp import (
    LEAST,
    Program,
    add_column,
    add_objective,
    answer_mw,
    open_program,
    outside,
)
from mcrel.kernels.networks.dc.warm_start import Bases
from mcrel.kernels.networks.interface import (
    SAFE_MW,
)


class Curtailment(Bundle):
    """This holds the program, and what the calls of one moment have found so far."""

    program: Program
    bases: Bases
    serves_itself_first: bool  # the rule of transport networks
    holds_least_curtailment: bool  # the program is still the one of `curtail`
    lost_mw: float
    is_only_cut_off: bool  # all that is lost is load without any supply
    is_congested: bool  # more than that was lost without the stores
    is_supplied: Flags  # [island]
    given_mw: Floats  # [node] by the stores
    drawn_mw: Floats  # by the stores that charge
    offered_mw: Floats
    supply_mw: Floats  # [node] this and the rest are scratch
    own_mw: Floats
    class_mw: Floats
    island: Ints
    curtailed_mw: Floats  # [load]

    def __reduce__(self) -> str:
        raise TypeError("A solver holds an address in this process. Send the case, and build the solver from it")


@inlined
def open_moment(solver: Curtailment, system: System, state: State, supply_mw: Floats) -> None:
    solver.holds_least_curtailment = False
    open_program(solver.program, system, state, supply_mw, system.factors[state.weather_year, state.step], False)


@kernel
def open_least_curtailment(solver: Curtailment, system: System, state: State, supply_mw: Floats) -> None:
    program = solver.program
    open_moment(solver, system, state, supply_mw)
    for load in range(len(state.load_mw)):
        add_column(program, system.load_node[load], outside(program), state.load_mw[load])
    add_objective(program, LEAST, program.first_added, program.columns)
    program.is_warm = solver.bases.limit_count[solver.bases.start] > 0


@kernel
def _mark_supplied_islands(solver: Curtailment) -> None:
    program, island, is_supplied = solver.program, solver.program.grid.island, solver.is_supplied
    for rank in range(len(is_supplied)):
        is_supplied[rank] = False
    for column in range(program.columns):
        into, out_of = island[program.into[column]], island[program.out_of[column]]
        if into != out_of and not 0 <= column - program.first_added < len(solver.curtailed_mw):
            is_supplied[into] = is_supplied[out_of] = True


@kernel
def list_cut_off_mw(solver: Curtailment, system: System, state: State, curtailed_mw: Floats) -> float:
    """Curtails the loads in islands without any supply and no others, and returns their sum."""
    total_mw = 0.0
    for load in range(len(curtailed_mw)):
        is_supplied = solver.is_supplied[solver.program.grid.island[system.load_node[load]]]
        curtailed_mw[load] = 0.0 if is_supplied else state.load_mw[load]
        total_mw += curtailed_mw[load]
    return total_mw


@kernel
def take_loss(solver: Curtailment, system: System, state: State) -> float:
    """Load that is only cut off is taken without the program's rounding, so that the screening gives the same bits."""
    solver.lost_mw, solver.is_only_cut_off = 0.0, False
    for load in range(len(solver.curtailed_mw)):
        solver.lost_mw += answer_mw(solver.program, solver.program.first_added + load)
    if solver.lost_mw > 0:
        _mark_supplied_islands(solver)
        cut_off_mw = list_cut_off_mw(solver, system, state, solver.curtailed_mw)
        if cut_off_mw > 0 and solver.lost_mw <= cut_off_mw + SAFE_MW:
            solver.lost_mw, solver.is_only_cut_off = cut_off_mw, True
    return solver.lost_mw
