"""Solves a program of `kernels.dc` by HiGHS, with angles and flows as variables, where the compiled method fails."""

import ctypes
import logging
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import System
from mcrel.kernels.networks.dc.curtailment_lp import EVEN, LEAST, MOST_IN_TURN, Program
from mcrel.kernels.networks.dc.lexicographic import AT_LIMIT_MW, INTERRUPTED, SOLVED
from mcrel.kernels.networks.dc.simplex import NEGLIGIBLE

_MANY_FALLBACKS = 50
_SLOW_WARNING = (
    "Notice: many power flows need HiGHS, which is about a thousand times slower. Look for a series capacitor that "
    "cancels the other reactances at its bus (merge it with its line), or a tiny reactance (make it a breaker)."
)
# An aim that was met exactly leaves the later ones no room, so that rounding can make them seem infeasible.
_ATTEMPTS = [
    {"presolve": presolve, "primal_feasibility_tolerance": primal_mw, "dual_feasibility_tolerance": dual}
    for presolve, primal_mw, dual in [
        ("off", 1e-7, NEGLIGIBLE),
        ("off", 1e-7, 1e-7),
        ("on", 1e-6, 1e-7),
        ("off", 1e-5, 1e-7),
    ]
]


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
        self.values = np.zeros(len(self.lower))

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
            elif 0 <= program.limit_variable[branch] < program.columns:
                terms.append((program.limit_variable[branch], 1.0))
            self._add_row(terms, 0.0, 0.0)
        for limit in range(len(system.branch_nodes), len(flows)):
            members = grid.members[grid.first_member[limit] : grid.first_member[limit + 1]]
            self._add_row([(flows[limit], -1.0), *((flows[branch], sign) for branch, sign in members)], 0.0, 0.0)
        for bus, fixed_mw in enumerate(np.bincount(grid.bus[:-1], program.fixed_mw)):
            self._add_row(balances[bus], -fixed_mw, -fixed_mw)

    def _bound(self, variables: Any, lower: Any, upper: Any) -> None:
        self.lower[variables], self.upper[variables] = lower, upper
        self.highs.changeColsBounds(len(self.lower), np.arange(len(self.lower)), self.lower, self.upper)

    def minimise(self, variables: Any, sign: float) -> Any:
        costs = np.zeros(len(self.lower))
        costs[variables] = sign
        self.highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        for options in _ATTEMPTS:
            for option, value in options.items():
                self.highs.setOptionValue(option, value)
            self.highs.run()
            if (status := self.highs.getModelStatus().name) == "kOptimal":
                break
            self.highs.clearSolver()
        else:
            raise ArithmeticError(f"HiGHS ended with {status}")
        solution = self.highs.getSolution()
        self.values = np.array(solution.col_value)
        return solution

    def _fix(self, variables: NDArray[Any]) -> None:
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
    for kind, first, last in program.aims[: program.aim_count].tolist():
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


def attach_fallback(program: Program, system: System) -> None:
    """Lets kernels call HiGHS. No exception can pass through them, so that the verdict carries it."""
    owner = weakref.proxy(program)

    def fall_back() -> None:
        try:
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
