"""This is the load-shedding policy as lexicographic objectives.

The total curtailment is least; then that of each priority class, highest first; and then the shares within each class
are as even as the network allows. In a transport network each bus first serves itself.
"""

from mcrel.jit.bundle import Floats
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.dc.curtailment_lp import (
    EVEN,
    LEAST,
    add_column,
    add_objective,
    answer_mw,
    outside,
)
from mcrel.kernels.networks.dc.least_curtailment import (
    Curtailment,
    list_cut_off_mw,
    open_least_curtailment,
    open_moment,
)
from mcrel.kernels.networks.dc.lexicographic import solve
from mcrel.kernels.networks.transport.load_shedding import copy_into


@kernel
def _open_own_claims(solver: Curtailment, system: System, state: State, supply_mw: Floats) -> None:
    """Gives each priority class columns for the part of each load that its own bus can serve, and for the rest."""
    program, own_mw, class_mw = solver.program, solver.own_mw, solver.class_mw
    open_moment(solver, system, state, supply_mw)
    copy_into(own_mw, supply_mw)
    for priority_class in range(len(system.first_in_priority_class) - 1):
        first, last = system.first_in_priority_class[priority_class], system.first_in_priority_class[priority_class + 1]
        for load in range(first, last):
            class_mw[system.load_node[load]] = 0.0
        for load in range(first, last):
            class_mw[system.load_node[load]] += state.load_mw[load]
        for imports in range(2):
            for load in range(first, last):
                node = system.load_node[load]
                own = own_mw[node] / class_mw[node] if class_mw[node] > own_mw[node] else 1.0
                add_column(program, node, outside(program), state.load_mw[load] * (1 - own if imports else own))
        for load in range(first, last):
            own_mw[system.load_node[load]] = max(own_mw[system.load_node[load]] - state.load_mw[load], 0.0)
    add_objective(program, LEAST, program.first_added, program.columns)


@kernel
def apply_policy(solver: Curtailment, system: System, state: State, supply_mw: Floats, curtailed_mw: Floats) -> None:
    """Shares the least curtailment with this supply among the loads."""
    if solver.is_only_cut_off:
        list_cut_off_mw(solver, system, state, curtailed_mw)
        return
    program, starts, parts = solver.program, system.first_in_priority_class, 1 + solver.serves_itself_first
    if solver.serves_itself_first:
        _open_own_claims(solver, system, state, supply_mw)
    elif not solver.holds_least_curtailment:  # or else going on gives the very bits that starting again would
        open_least_curtailment(solver, system, state, supply_mw)
    solver.holds_least_curtailment, program.may_trip_shifters, added = False, False, program.first_added
    for rank in range(len(starts) - 2):
        add_objective(program, LEAST, added + parts * starts[rank], added + parts * starts[rank + 1])
    for rank in range(len(starts) - 1):
        first, count = added + parts * starts[rank], starts[rank + 1] - starts[rank]
        if solver.serves_itself_first:
            add_objective(program, LEAST, first, first + count)
        for part in range(parts):
            add_objective(program, EVEN, first + part * count, first + (part + 1) * count)
    solve(program, solver.bases, system)
    for rank in range(len(starts) - 1):
        for load in range(starts[rank], starts[rank + 1]):
            curtailed_mw[load] = 0.0
            for part in range(parts):
                curtailed_mw[load] += answer_mw(program, added + load + (parts - 1) * starts[rank + part])
