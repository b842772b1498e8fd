"""This solves a curtailment program by HiGHS, with angles and flows as variables, where the compiled method fails."""

import ctypes
import logging
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import NONE, System
from mcrel.kernels.networks.dc.curtailment_lp import EVEN, LEAST, MOST_IN_TURN, Program
from mcrel.kernels.networks.dc.lexicographic import AT_LIMIT_MW, INTERRUPTED, SHIFTERS_TRIPPED, SOLVED
from mcrel.kernels.networks.dc.simplex import NEGLIGIBLE

_MANY_FALLBACKS = 50
_SLOW_WARNING = (
    "Notice: many power flows need HiGHS, which is about a thousand times slower. Look for a series capacitor that "
    "cancels the other reactances at its bus (merge it with its line), or a tiny reactance (make it a breaker)."
)
_TRIP_WARNING = (
    "Notice: in some states no dispatch keeps the loop flow of a phase shifter within the ratings, so that it is "
    "taken to trip. Check the shifts, or let them be adjusted with min_ and max_phase_shift_degrees."
)
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_OPTIONS = ("solver", "simplex_strategy", "presolve", "primal_feasibility_tolerance", "dual_feasibility_tolerance")
_ATTEMPTS = [
    ("simplex", _DUAL_SIMPLEX, "off", 1e-7, NEGLIGIBLE),
    ("simplex", _DUAL_SIMPLEX, "off", 1e-7, 1e-7),
    ("simplex", _DUAL_SIMPLEX, "on", 1e-6, 1e-7),
    ("simplex", _DUAL_SIMPLEX, "off", 1e-5, 1e-7),
    ("simplex", _PRIMAL_SIMPLEX, "off", 1e-6, 1e-7),
    ("ipm", _DUAL_SIMPLEX, "on", 1e-6, 1e-7),
]
# An objective that was met exactly leaves the later ones no room, so that rounding can make them seem infeasible. Where
# every attempt fails, what the earlier objectives fixed may therefore move by each of these in turn.
_LEEWAYS_MW = (0.0, 1e-7, 1e-5, 1e-3)


class _Model:
    """The variables are the program's columns, the flow of each branch and interface, the angles, and a level."""

    def __init__(self, program: Program, system: System) -> None:
        import highspy

        grid, columns, limits = program.grid, program.columns, len(program.binding)
        self.program, self.flows = program, np.arange(columns, columns + limits)
        self.highs: Any = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        most_angle = np.full(len(grid.rank), np.inf)
        most_angle[grid.island[:-1]] = 0.0
        self.lower = np.r_[program.least_mw[:columns], grid.lowest_mw[:limits], -most_angle, 0.0]
        self.upper = np.r_[program.most_mw[:columns], grid.highest_mw[:limits], most_angle, np.inf]
        self.highs.addVars(len(self.lower), self.lower, self.upper)
        self._add_network(system)
        self.values, self.fixed, self.status = np.zeros(len(self.lower)), np.zeros(0, np.int64), ""

    def _add_row(self, terms: list[tuple[int, float]], lower: float, upper: float) -> None:
        variables, position = np.unique(np.array([each for each, _ in terms], np.int32), return_inverse=True)
        weights = np.bincount(position, [weight for _, weight in terms], len(variables))
        self.highs.addRow(lower, upper, len(variables), variables, weights)

    def _add_network(self, system: System) -> None:
        program, grid, flows = self.program, self.program.grid, self.flows
        first_angle = program.columns + len(flows)
        balances: list[list[tuple[int, float]]] = [[] for _ in grid.bus]
        for column in range(program.columns):
            balances[grid.bus[program.into[column]]].append((column, 1.0))
            balances[grid.bus[program.out_of[column]]].append((column, -1.0))
        for branch, (start, end) in enumerate(grid.bus[system.branch_nodes].tolist()):
            terms = [(flows[branch], -1.0)]
            if susceptance := grid.susceptance[branch]:
                terms += [(first_angle + start, susceptance), (first_angle + end, -susceptance)]
                balances[start].append((flows[branch], -1.0))
                balances[end].append((flows[branch], 1.0))
                if (column := program.control_column[branch]) != NONE:  # the branch's flow holds it already
                    balances[start].append((column, 1.0))
                    balances[end].append((column, -1.0))
            if program.control_column[branch] != NONE:
                terms.append((program.control_column[branch], 1.0))
            shift_mw = grid.shift_mw[branch] if susceptance else 0.0
            self._add_row(terms, -shift_mw, -shift_mw)
        for limit in range(len(system.branch_nodes), len(flows)):
            members = slice(grid.first_member[limit], grid.first_member[limit + 1])
            weighted = zip(flows[grid.member_branch[members]], grid.member_weight[members], strict=True)
            self._add_row([(flows[limit], -1.0), *weighted], 0.0, 0.0)
        for bus, fixed_mw in enumerate(np.bincount(grid.bus[:-1], program.fixed_mw)):
            self._add_row(balances[bus], -fixed_mw, -fixed_mw)

    def _bound(self, variables: Any, lower: Any, upper: Any) -> None:
        self.lower[variables], self.upper[variables] = lower, upper
        self.highs.changeColsBounds(len(self.lower), np.arange(len(self.lower)), self.lower, self.upper)

    def _is_solved_by_any_method(self) -> bool:
        for values in _ATTEMPTS:
            for option, value in zip(_OPTIONS, values, strict=True):
                self.highs.setOptionValue(option, value)
            self.highs.run()
            self.status = self.highs.getModelStatus().name
            if self.status == "kOptimal":
                return True
            self.highs.clearSolver()
        return False

    def minimise(self, variables: Any, sign: float) -> Any:
        costs, every = np.zeros(len(self.lower)), np.arange(len(self.lower))
        costs[variables] = sign
        self.highs.changeColsCost(len(costs), every, costs)
        for leeway_mw in _LEEWAYS_MW:
            if leeway_mw:
                room_mw = leeway_mw * np.isin(every, self.fixed)
                self.highs.changeColsBounds(len(every), every, self.lower - room_mw, self.upper + room_mw)
            if self._is_solved_by_any_method():
                solution = self.highs.getSolution()
                self.values = np.array(solution.col_value)
                if leeway_mw:
                    self.values = self.values.clip(self.lower, self.upper)
                return solution
        raise ArithmeticError(f"HiGHS ended with {self.status}")

    def _fix(self, variables: NDArray[Any]) -> None:
        self.fixed = np.union1d(self.fixed, np.arange(len(self.lower))[variables])
        self._bound(variables, self.values[variables], self.values[variables])

    def hold_best(self, variables: Any, sign: float) -> None:
        self._fix(np.abs(self.minimise(variables, sign).col_dual) > NEGLIGIBLE)

    def even_out(self, columns: NDArray[np.int64]) -> None:
        level, first_row, most_mw = len(self.lower) - 1, self.highs.getNumRow(), self.program.most_mw
        while len(columns := columns[self.lower[columns] < self.upper[columns]]):
            for column in columns:
                self._add_row([(column, 1.0), (level, -most_mw[column])], -np.inf, 0.0)
            # The cost keeps prices in MW for each MW, so that the same tolerance fits them.
            solution = self.minimise(level, most_mw[columns].sum())
            is_tight = np.abs(solution.row_dual[first_row:]) > NEGLIGIBLE
            self.highs.deleteRows(len(columns), first_row + np.arange(len(columns)))
            self._fix(columns[is_tight] if is_tight.any() else columns)

    def shifters_to_trip(self) -> NDArray[np.int64]:
        """Finds the least shift that must be given up for a feasible dispatch, and returns those that give any up."""
        grid, first = self.program.grid, len(self.lower)
        forced = np.flatnonzero(grid.shift_mw * grid.susceptance)
        for branch in forced.tolist():  # the row of each branch has the branch's number
            self.highs.addCol(0.0, 0.0, abs(grid.shift_mw[branch]), 1, [branch], [-np.sign(grid.shift_mw[branch])])
        self.lower = np.r_[self.lower, np.zeros(len(forced))]
        self.upper = np.r_[self.upper, np.abs(grid.shift_mw[forced])]
        self.minimise(first + np.arange(len(forced)), 1.0)
        return forced[self.values[first:] > NEGLIGIBLE]

    def find_binding(self) -> None:
        program, grid = self.program, self.program.grid
        program.binding[:] = False
        for limit, flow in enumerate(self.flows):
            lower, upper = self.lower[flow], self.upper[flow]
            for sign, bound_mw in ((1.0, grid.highest_mw[limit]), (-1.0, grid.lowest_mw[limit])):
                if abs(self.values[flow] - bound_mw) <= AT_LIMIT_MW:
                    self._bound(flow, max(lower, bound_mw - 1), min(upper, bound_mw + 1))
                    self.minimise(flow, sign)
                    self._bound(flow, lower, upper)
                    program.binding[limit] |= abs(self.values[flow] - bound_mw) <= AT_LIMIT_MW


def solve_by_highs(program: Program, system: System) -> None:
    model = _Model(program, system)
    for kind, first, last in program.objectives[: program.objective_count].tolist():
        if kind == LEAST:
            model.hold_best(np.arange(first, last), 1.0)
        elif kind == MOST_IN_TURN:
            for column in range(first, last):
                model.hold_best(column, -1.0)
        elif kind == EVEN:
            model.even_out(np.arange(first, last))
        else:
            model.find_binding()
    program.mw[: program.columns] = model.values[: program.columns]


def _trip_shifters(program: Program, system: System) -> bool:
    """Opens the phase shifters whose loop flows no dispatch can relieve, and returns whether there are any."""
    if not (program.may_trip_shifters and program.grid.shift_mw.any()):
        return False
    tripped = _Model(program, system).shifters_to_trip()
    program.grid.is_tripped[tripped] = True
    return len(tripped) > 0


def attach_fallback(program: Program, system: System) -> None:
    """Lets kernels call HiGHS. No exception can pass through them, so that the verdict carries it."""
    owner, has_tripped = weakref.proxy(program), False

    def fall_back() -> None:
        nonlocal has_tripped
        try:
            if _trip_shifters(owner, system):
                if not has_tripped:
                    logging.getLogger("mcrel").warning(_TRIP_WARNING)
                owner.verdict, has_tripped = SHIFTERS_TRIPPED, True
                owner.fallbacks -= 1
                return
            if owner.fallbacks == _MANY_FALLBACKS and owner.solves < 10 * _MANY_FALLBACKS:
                logging.getLogger("mcrel").warning(_SLOW_WARNING)
            solve_by_highs(owner, system)
            owner.verdict = SOLVED
        except KeyboardInterrupt:
            owner.verdict = INTERRUPTED
        except Exception as error:
            logging.getLogger("mcrel").error("%s", error)

    callback = vars(program)["_callback"] = ctypes.CFUNCTYPE(None)(fall_back)  # lives as long as the program
    program.fallback = ctypes.cast(callback, ctypes.c_void_p).value or 0
