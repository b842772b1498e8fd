"""Finds a dispatch within all limits, letting bounds rise together where there is none."""

import math

from mcrel.kernels.compiler import kernel, signed
from mcrel.kernels.dc.grid import first_balance
from mcrel.kernels.dc.program import DRIFT_MW, Program, enforce, enforce_broken, outside, sum_injections
from mcrel.kernels.dc.simplex import FEASIBLE_MW, NEGLIGIBLE, excess, move, perturb, restore
from mcrel.kernels.system import NONE, System

_ROUNDING_MW = 1e-8
_STEPS, _STEPS_PER_COLUMN = 500, 40


@kernel
def _spread(program: Program, first: int, last: int) -> None:
    """Shares each island's imbalance among these columns, in proportion to their room."""
    grid, tableau, room_mw = program.grid, program.tableau, program.grid.angle
    balances = first_balance(grid)
    sum_injections(program, grid.island, grid.flow_mw, balances)
    for rank in range(len(room_mw)):
        room_mw[rank] = 0.0
    for moving in range(2):
        for column in range(first, last):
            if program.out_of[column] == outside(program):
                island = grid.island[program.into[column]]
                surplus_mw = grid.flow_mw[balances + island]
                bound_mw = tableau.lower[column] if surplus_mw > 0 else tableau.upper[column]
                if not moving:
                    room_mw[island] += abs(bound_mw - program.mw[column])
                elif room_mw[island] <= abs(surplus_mw):
                    program.mw[column] = bound_mw
                else:
                    program.mw[column] += (bound_mw - program.mw[column]) * (abs(surplus_mw) / room_mw[island])


@kernel
def begin(program: Program, system: System) -> None:
    """An empty tableau at a balanced dispatch, with prices that prefer generation to the added columns."""
    grid, tableau, columns = program.grid, program.tableau, program.columns
    tableau.columns, tableau.rows = columns, 0
    tableau.steps_left = -1 if grid.is_singular else _STEPS + _STEPS_PER_COLUMN * columns
    program.level, program.rises_whole = 0.0, False
    for column in range(columns):
        tableau.nonbasic[column], program.rise_mw[column] = column, 0.0
        tableau.lower[column], tableau.upper[column] = program.least_mw[column], program.most_mw[column]
        tableau.price[column] = column >= program.first_added and program.mw[column] == 0
    _spread(program, signed(0), program.first_link)
    if program.first_link != program.first_added or program.aim_count == 0:
        return
    # Without links, an island that is still short must curtail, and an even share is most often the answer.
    _spread(program, program.first_added, columns)
    balances = first_balance(grid)
    for column in range(columns):
        island = grid.island[program.into[column]]
        is_short = program.out_of[column] == outside(program) and grid.flow_mw[balances + island] < -FEASIBLE_MW
        if is_short:
            tableau.price[column] -= 1.0
        program.tight[column] = is_short
    sum_injections(program, grid.island, grid.flow_mw, balances)
    for column in range(columns):
        if program.tight[column]:
            enforce(program, system, balances + grid.island[program.into[column]])


@kernel
def set_level(program: Program, level: float) -> None:
    """Moves the rising bounds. A variable outside the basis that was at its upper bound goes with it."""
    tableau, program.level = program.tableau, level
    for slot in range(tableau.columns):
        variable = tableau.nonbasic[slot]
        upper_mw = level * program.rise_mw[variable]
        is_carried = program.rises_whole or tableau.value[variable] >= min(upper_mw, tableau.upper[variable])
        if program.rise_mw[variable] > 0 and is_carried:
            move(tableau, slot, upper_mw)
    for column in range(tableau.columns):
        if program.rise_mw[column] > 0:
            tableau.upper[column] = level * program.rise_mw[column]
            tableau.lower[column] = tableau.upper[column] * program.rises_whole


@kernel
def _make_way(program: Program, row: int) -> None:
    """Raises the level until this row, which no dispatch satisfies, just can be: Newton's method from below."""
    tableau = program.tableau
    basic, shortfall_mw, entries = tableau.basic[row], tableau.shortfall_mw, tableau.entries[row]
    sign = -math.copysign(1.0, excess(tableau, basic))
    slope_mw = -sign * program.rise_mw[basic] * (sign < 0 or program.rises_whole)
    for slot in range(tableau.columns):
        effect = sign * entries[slot]
        if abs(effect) > NEGLIGIBLE and (effect > 0 or program.rises_whole):
            slope_mw += effect * program.rise_mw[tableau.nonbasic[slot]]
    if shortfall_mw > _ROUNDING_MW and shortfall_mw < slope_mw * (1 + NEGLIGIBLE - program.level):
        for other in range(tableau.rows):
            program.tight[tableau.basic[other]] = other == row
        for slot in range(tableau.columns):
            program.tight[tableau.nonbasic[slot]] = abs(entries[slot]) > NEGLIGIBLE
        set_level(program, min(program.level + shortfall_mw / slope_mw, 1.0))
    elif not shortfall_mw <= DRIFT_MW / 2:
        tableau.steps_left = -1
    elif sign > 0:  # the rest is rounding, from an earlier aim that was met exactly
        tableau.lower[basic] -= shortfall_mw
    else:
        tableau.upper[basic] += shortfall_mw


@kernel
def settle(program: Program, system: System) -> None:
    """Ends with a dispatch that a power flow has confirmed, at the lowest level that allows one, or has failed."""
    tableau = program.tableau
    perturb(tableau)
    while tableau.steps_left >= 0:
        row = restore(tableau)
        if row != NONE:
            _make_way(program, row)
        elif not enforce_broken(program, system):
            return
