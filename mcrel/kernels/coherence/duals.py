"""This kernel reads from the duals of the DC curtailment program how the loss moves with each line.

Let a phase shift add s MW to the flow of a line, at given angles. With the price μ of each binding limit, let w be the
sum of μ over the limits that a line counts in, and let φ be the angles that the injections w·b at the ends of those
lines give, where b is a line's susceptance. The least curtailment then rises with s at the rate

    σ = w − (φ at from_bus − φ at to_bus),

so that one power flow gives σ for all lines. The product of σ and the flow ranks the lines for switching as in Fuller,
Ramasra and Cha, "Fast Heuristics for Transmission-Line Switching" (IEEE Transactions on Power Systems, 2012).
"""

import math

from mcrel.jit.bundle import Bundle, Flags2, Floats, Floats2, Ints
from mcrel.jit.compiler import kernel
from mcrel.kernels.coherence.state_lists import STEP, StateList, change_listed
from mcrel.kernels.coherence.variants import set_supply_and_load
from mcrel.kernels.core.system import State, System
from mcrel.kernels.core.topology import find_dead_nodes
from mcrel.kernels.networks.dc.model import DcFlow
from mcrel.kernels.networks.dc.power_flow import solve_angles
from mcrel.kernels.networks.interface import curtail


class LinePrices(Bundle):
    numbers: Ints  # of the states to solve
    extra_supply_mw: Floats  # [node]
    price: Floats2  # [position in numbers, branch] σ; NaN where HiGHS had to solve the state, and left no duals
    flow_mw: Floats2
    is_out: Flags2


@kernel
def _price_lines(solver: DcFlow, system: System, price: Floats) -> None:
    grid, bases, ends = solver.program.grid, solver.bases, system.branch_nodes
    kept = 1 - bases.start
    for position in range(bases.limit_count[kept]):
        limit = bases.limits[kept, position]
        for member in range(grid.first_member[limit], grid.first_member[limit + 1]):
            price[grid.member_branch[member]] += bases.sides[kept, position] * grid.member_weight[member]
    for rank in range(len(grid.angle)):
        grid.angle[rank] = 0.0
    for branch in range(len(price)):
        grid.angle[grid.bus[ends[branch, 0]]] += price[branch] * grid.susceptance[branch]
        grid.angle[grid.bus[ends[branch, 1]]] -= price[branch] * grid.susceptance[branch]
    solve_angles(grid)
    for branch in range(len(price)):
        if solver.program.tableau.steps_left < 0:
            price[branch] = math.nan
        elif grid.susceptance[branch] == 0:
            price[branch] = 0.0
        else:
            price[branch] -= grid.angle[grid.bus[ends[branch, 0]]] - grid.angle[grid.bus[ends[branch, 1]]]


@kernel
def find_line_prices(solver: DcFlow, system: System, state: State, states: StateList, prices: LinePrices) -> None:
    grid = solver.program.grid
    for position in range(len(prices.numbers)):
        number = prices.numbers[position]
        change_listed(system, state, states, number, 1)
        find_dead_nodes(system, state)
        set_supply_and_load(system, state, states.conditions[number, STEP], prices.extra_supply_mw)
        curtail(solver, system, state)
        for branch in range(len(grid.shares)):
            prices.flow_mw[position, branch] = grid.flow_mw[branch]
            prices.is_out[position, branch] = grid.shares[branch] == 0
        _price_lines(solver, system, prices.price[position])
        change_listed(system, state, states, number, -1)
