"""This is the linear program of least load curtailment under a DC power flow.

With generation g, curtailment c, demand d and the controlled flows x of links and phase shifters, it is

    minimise Σ c
    subject to  Σ (g + c − d + x) = 0 in each island,
                lowest ≤ PTDF (g + c − d + x) + shift ≤ highest for each line and interface,
                0 ≤ g ≤ available,  0 ≤ c ≤ d,  and x within its range.

That is the usual model of composite reliability (Billinton and Li, Reliability Assessment of Electric Power Systems
Using Monte Carlo Methods, 1994). Stores add columns, and further objectives choose among the optimal solutions.

The rows are generated as needed: a limit gets one only once a power flow has shown it broken. Most programs therefore
have a few rows or none, however large the network is.
"""

from mcrel.jit.bundle import Bundle, Flags, Floats, Ints, Ints2
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.networks.dc.power_flow import Grid, first_balance, set_topology, solve_angles
from mcrel.kernels.networks.dc.simplex import FEASIBLE_MW, Tableau, express

# An objective on a run of columns is the least sum; the most of each in turn; shares of their upper bounds that are
# lexicographically as low as can be; and finding the limits that are reached in every solution that is left.
LEAST, MOST_IN_TURN, EVEN, FIND_BINDING = range(4)
DRIFT_MW = 2e-7
SHEDDING_DRIFT_MW = 1e-5  # negligible entries add up over the rounds of load shedding in a large network
_ROWS_PER_ROUND = 6


class Program(Bundle):
    """The columns are generation, then links and phase shifters, then whatever the question adds."""

    grid: Grid
    tableau: Tableau
    fixed_mw: Floats  # [node] injections that are given
    columns: int
    first_link: int
    first_added: int
    into: Ints  # [column] a node, or the outside
    out_of: Ints
    least_mw: Floats
    most_mw: Floats
    mw: Floats  # [variable] the starting point, and then the answer; the same array as `tableau.value`
    is_warm: bool  # it starts from the basis of the moment before
    objective_count: int
    objectives_met: int  # more may be added to a program that the compiled method has solved
    objectives: Ints2  # [objective, (kind, first column, last column + 1)]
    binding: Flags  # [branch or interface]

    control_column: Ints  # [branch] the flow of a link, or what the shift of a phase shifter adds; else NONE
    limit_variable: Ints  # [limit] a link's column, a row's variable, or NONE
    weights: Floats  # [variable] scratch
    overload_mw: Floats  # [limit] scratch
    level: float  # the upper bound of a rising variable is this share of its `rise_mw`
    rises_whole: bool  # and so is its lower bound
    rise_mw: Floats  # [variable]
    drift_mw: float  # the most by which a power flow may contradict the tableau

    fallback: int  # the address of a function that solves the program by HiGHS, and sets `verdict`
    may_trip_shifters: bool  # where their shifts leave no feasible dispatch; the caller then opens the program again
    verdict: int
    solves: int
    restarts: int
    fallbacks: int


@inlined
def outside(program: Program) -> int:
    return len(program.fixed_mw)


@inlined
def answer_mw(program: Program, column: int) -> float:
    """Returns a column's value without rounding noise, since a store that discharges at all is not charged."""
    mw = min(program.mw[column], program.most_mw[column])
    return mw if mw > FEASIBLE_MW else 0.0


@inlined
def add_column(program: Program, into: int, out_of: int, most_mw: float) -> None:
    column = program.columns
    program.into[column], program.out_of[column] = into, out_of
    program.least_mw[column], program.most_mw[column], program.mw[column] = 0.0, most_mw, 0.0
    program.columns = column + 1


@inlined
def add_objective(program: Program, kind: int, first: int, last: int) -> None:
    objective = program.objective_count
    program.objectives[objective, 0], program.objectives[objective, 1], program.objectives[objective, 2] = (
        kind,
        first,
        last,
    )
    program.objective_count = objective + 1


@kernel
def open_program(
    program: Program, system: System, state: State, supply_mw: Floats, factors: Floats, is_for_screening: bool
) -> None:
    """Starts a program with generation and links against the state's whole demand, and no objective yet."""
    grid = program.grid
    set_topology(grid, system, state, factors, is_for_screening)
    program.columns = program.objective_count = program.objectives_met = 0
    program.drift_mw, program.is_warm, program.may_trip_shifters = DRIFT_MW, False, False
    for node in range(len(supply_mw)):
        program.fixed_mw[node] = -state.demand_mw[node]
        if supply_mw[node] > 0:
            add_column(program, node, outside(program), supply_mw[node])
    program.first_link = program.columns
    for limit in range(len(program.limit_variable)):
        program.limit_variable[limit] = NONE
    for branch in range(len(grid.shares)):
        program.control_column[branch] = NONE
        if grid.shares[branch] > 0 and not system.branch_is_breaker[branch]:
            least_mw, most_mw = grid.shift_range_mw[branch, 0], grid.shift_range_mw[branch, 1]
            is_link = grid.susceptance[branch] == 0
            if is_link:
                least_mw, most_mw = grid.lowest_mw[branch], grid.highest_mw[branch]
                program.limit_variable[branch] = program.columns
            if is_link or least_mw < most_mw:
                column = program.control_column[branch] = program.columns
                add_column(program, system.branch_nodes[branch, 1], system.branch_nodes[branch, 0], most_mw)
                program.least_mw[column] = least_mw
    program.first_added = program.columns


@kernel
def _sum_injections(program: Program, group: Ints, total_mw: Floats, first: int) -> None:
    """Sums the injections by bus or by island into `total_mw[first:]`."""
    for node in range(len(group)):
        total_mw[unsigned(first + node)] = 0.0
    for node in range(len(program.fixed_mw)):
        total_mw[unsigned(first + group[node])] += program.fixed_mw[node]
    for column in range(program.columns):
        mw = program.mw[column]
        if mw != 0:
            total_mw[unsigned(first + group[unsigned(program.into[column])])] += mw
            total_mw[unsigned(first + group[unsigned(program.out_of[column])])] -= mw


@inlined
def find_imbalances(program: Program) -> None:
    """Finds each island's surplus, which is the flow of its balance."""
    grid = program.grid
    _sum_injections(program, grid.island, grid.flow_mw, first_balance(grid))


@inlined
def balance_around(program: Program, system: System, limit: int) -> int:
    """Returns the limit that balances the island of a branch, or of an interface's first branch."""
    grid = program.grid
    return first_balance(grid) + grid.island[system.branch_nodes[grid.member_branch[grid.first_member[limit]], 0]]


@kernel
def find_flows(program: Program, system: System) -> None:
    grid, ends = program.grid, system.branch_nodes
    angle, bus, flow_mw = grid.angle, grid.bus, grid.flow_mw
    _sum_injections(program, bus, angle, 0)
    for branch in grid.shifters:
        if grid.shares[branch] > 0:
            angle[bus[ends[branch, 0]]] -= grid.shift_mw[branch]
            angle[bus[ends[branch, 1]]] += grid.shift_mw[branch]
    solve_angles(grid)
    for branch in range(len(ends)):
        start, end = bus[unsigned(ends[branch, 0])], bus[unsigned(ends[branch, 1])]
        flow_mw[branch] = grid.susceptance[branch] * (angle[unsigned(start)] - angle[unsigned(end)])
        if program.control_column[branch] != NONE:
            flow_mw[branch] += program.mw[program.control_column[branch]]
    for branch in grid.shifters:
        if grid.shares[branch] > 0:
            flow_mw[branch] += grid.shift_mw[branch]
    for limit in range(len(ends), first_balance(grid)):
        flow_mw[limit] = 0.0
        for member in range(grid.first_member[limit], grid.first_member[limit + 1]):
            flow_mw[limit] += grid.member_weight[member] * flow_mw[grid.member_branch[member]]


@kernel
def _weigh_columns(program: Program, system: System, limit: int) -> None:
    """Finds the distribution factors, which say how each column moves the flow that this limit bounds."""
    grid, weights, angle = program.grid, program.weights, program.grid.angle
    for variable in range(program.columns + program.tableau.rows):
        weights[variable] = 0.0
    for rank in range(len(angle)):
        angle[rank] = 0.0
    group = grid.island
    if limit >= first_balance(grid):
        angle[limit - first_balance(grid)] = 1.0
    else:
        group = grid.bus
        for member in range(grid.first_member[limit], grid.first_member[limit + 1]):
            branch, weight = grid.member_branch[member], grid.member_weight[member]
            angle[group[system.branch_nodes[branch, 0]]] += weight * grid.susceptance[branch]
            angle[group[system.branch_nodes[branch, 1]]] -= weight * grid.susceptance[branch]
            if program.control_column[branch] != NONE:
                weights[program.control_column[branch]] = weight
        solve_angles(grid)
    for column in range(program.columns):
        into, out_of = group[unsigned(program.into[column])], group[unsigned(program.out_of[column])]
        weights[column] += angle[unsigned(into)] - angle[unsigned(out_of)]


@kernel
def enforce(program: Program, system: System, limit: int) -> None:
    """Gives a limit its row, unless it has one. `grid.flow_mw` must be up to date."""
    tableau, grid = program.tableau, program.grid
    row, variable = tableau.rows, tableau.columns + tableau.rows
    if program.limit_variable[limit] != NONE:
        return
    if row == len(tableau.basic):
        tableau.steps_left = -1
        return
    _weigh_columns(program, system, limit)
    express(tableau, program.weights, tableau.entries[row])
    tableau.basic[row] = program.limit_variable[limit] = variable
    tableau.lower[variable], tableau.upper[variable] = grid.lowest_mw[limit], grid.highest_mw[limit]
    tableau.value[variable], program.rise_mw[variable] = grid.flow_mw[limit], 0.0
    tableau.rows = row + 1


@kernel
def _find_overloads(program: Program, first: int, last: int) -> float:
    """Returns the worst among the limits that have no row. One that has a row and is broken fails the method."""
    grid, worst_mw = program.grid, 0.0
    for limit in range(unsigned(first), unsigned(last)):
        flow_mw = grid.flow_mw[limit]
        overload_mw = max(flow_mw - grid.highest_mw[limit], grid.lowest_mw[limit] - flow_mw)
        if program.limit_variable[limit] != NONE:
            if not overload_mw <= program.drift_mw:
                program.tableau.steps_left = -1
            overload_mw = 0.0
        program.overload_mw[limit], worst_mw = overload_mw, max(worst_mw, overload_mw)
    return worst_mw


@kernel
def enforce_broken(program: Program, system: System) -> bool:
    """Checks the dispatch by a power flow, and gives the worst broken limits rows. Returns whether there were any."""
    grid = program.grid
    balances = first_balance(grid)
    find_imbalances(program)
    if _find_overloads(program, balances, balances + outside(program)) > FEASIBLE_MW:
        for limit in range(balances, balances + outside(program)):
            if program.overload_mw[limit] > FEASIBLE_MW:
                enforce(program, system, limit)
        return True
    find_flows(program, system)
    worst_mw, added = _find_overloads(program, 0, balances), 0
    if worst_mw <= FEASIBLE_MW:
        return False
    for limit in range(balances):
        overload_mw = program.overload_mw[limit]
        if overload_mw == worst_mw or (overload_mw > worst_mw / 2 and added < _ROWS_PER_ROUND):
            enforce(program, system, balance_around(program, system, limit))
            enforce(program, system, limit)
            added += 1
    return True
