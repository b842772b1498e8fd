"""This finds the curtailment of each listed contingency at every load point, with few solves.

Along a ray, on which all loads rise in proportion and nothing else changes, the least curtailment is the value of a
linear program with a moving right-hand side. It is therefore convex, piecewise linear and 0 at no load, in DC flow too.
"""

from mcrel.jit.bundle import Bundle, Floats, Floats2, Ints, Ints2
from mcrel.jit.compiler import inlined, kernel, signed
from mcrel.kernels.contingencies.evaluate import (
    Listing,
    change_combination,
    change_epoch,
    curtail_step,
    hold_stuck_zones,
)
from mcrel.kernels.core.system import NONE, State, System, set_step
from mcrel.kernels.core.topology import find_dead_nodes
from mcrel.kernels.networks.interface import Solver, first_critical_step
from mcrel.model.limits import LOSS_TOLERANCE_MW

FIRST, STOP, YEAR, EPOCH = range(4)
DEEPEST = 66  # of the halvings of a ray
_ON_CHORD_MW = 2e-7
_SPLIT_SOLVES = 4  # what sharing out a loss costs, roughly


class Points(Bundle):
    """These are the distinct conditions of the period, in runs. A run is a ray by rising load, or successive steps."""

    are_rays: bool
    runs: Ints2  # [run, (FIRST, STOP, YEAR, EPOCH)]
    level: Ints  # [point]
    step: Ints
    scale: Floats  # of the loads, along a ray
    hours: Floats


class Losses(Bundle):
    """A part is the system (part 0), an area or a load. A position is part × points + point."""

    system: System
    state: State
    listing: Listing
    points: Points
    ignores_network: bool  # the system's loss on a copper plate
    load_parts: Ints2  # [load, (its own part, its area's or NONE)]
    energy_mwh: Floats2  # [weather year, part] expected
    by_point: Floats2  # [point, (probability of loss, expected MW)] of the system
    state_mwh: Floats  # [contingency] of the system, had it lasted for the whole period
    year_weights: Floats
    spans: Ints2  # [span, (contingency, first position, stop)] in which load is lost
    span_count: int
    solves: int

    combination: int
    year: int
    last_span: Ints  # [part]
    stack: Ints  # points
    part_mw: Floats2  # [place in the stack, part]; row 0 is the point that was last passed


@inlined
def _real_load_mw(system: System, state: State) -> float:
    total_mw = 0.0
    for load in range(system.held_reserves, len(state.load_mw)):
        total_mw += state.load_mw[load]
    return total_mw


@kernel
def _solve(solver: Solver, losses: Losses, point: int, row: int) -> float:
    system, state, part_mw = losses.system, losses.state, losses.part_mw[row]
    state.level, step = losses.points.level[point], losses.points.step[point]
    if losses.ignores_network:
        set_step(system, state, step)
        lost_mw = 0.0
        for load_mw in state.load_mw:
            lost_mw += load_mw
        for group in range(len(system.group_node)):
            factor = system.factors[state.weather_year, step, system.group_series[group]]
            lost_mw -= (system.group_quanta[group] - state.lost_quanta[group]) * system.quantum_mw * factor
        if system.held_reserves:
            lost_mw = min(lost_mw, _real_load_mw(system, state))
        lost_mw *= lost_mw > LOSS_TOLERANCE_MW
    else:
        lost_mw = curtail_step(solver, system, state, step, len(part_mw) > 1)
    for part in range(len(part_mw)):
        part_mw[part] = 0.0
    part_mw[0] = lost_mw
    losses.solves += 1
    if len(part_mw) > 1 and lost_mw > 0:
        losses.solves += _SPLIT_SOLVES
        for load in range(len(state.curtailed_mw)):
            for part in losses.load_parts[load]:
                if part != NONE:
                    part_mw[part] += state.curtailed_mw[load]
    return lost_mw


@kernel
def _pass(losses: Losses, left: int, right: int, row: int) -> None:
    """Adds the points after `left` up to `right`, on the straight line from row 0 to `row`, which becomes row 0."""
    points, before_mw, after_mw = losses.points, losses.part_mw[0], losses.part_mw[row]
    probability, before_hours, after_hours = losses.listing.probability[losses.combination], 0.0, 0.0
    for point in range(left + 1, right + 1):
        along = 1.0
        if point < right:
            along = (points.scale[point] - points.scale[left]) / (points.scale[right] - points.scale[left])
        before_hours += points.hours[point] * (1 - along)
        after_hours += points.hours[point] * along
        losses.by_point[point, 0] += probability
        losses.by_point[point, 1] += probability * (before_mw[0] * (1 - along) + after_mw[0] * along)
    for part in range(len(after_mw)):
        if after_mw[part] > LOSS_TOLERANCE_MW:
            energy_mwh = before_hours * before_mw[part] + after_hours * after_mw[part]
            losses.energy_mwh[losses.year, part] += probability * energy_mwh
            if part == 0:
                losses.state_mwh[losses.combination] += losses.year_weights[losses.year] * energy_mwh
            first, span = part * len(points.hours) + left + 1, losses.last_span[part]
            if span == NONE or losses.spans[span, 2] != first:
                span = losses.last_span[part] = losses.span_count
                losses.span_count += 1
                losses.spans[span, 0], losses.spans[span, 1] = losses.combination, first
            losses.spans[span, 2] = first + right - left
        before_mw[part] = after_mw[part]


@inlined
def _is_straight(losses: Losses, left: int, middle: int, right: int, row: int) -> bool:
    """Tells whether the loss is linear here. `row` holds the right end, and the next row holds the middle."""
    scale, part_mw = losses.points.scale, losses.part_mw
    along = (scale[middle] - scale[left]) / (scale[right] - scale[left])
    for part in range(part_mw.shape[1]):
        chord_mw = part_mw[0, part] * (1 - along) + part_mw[row, part] * along
        if abs(part_mw[row + 1, part] - chord_mw) > _ON_CHORD_MW * along * (1 - along):
            return False
        if (part_mw[0, part] > LOSS_TOLERANCE_MW) != (part_mw[row, part] > LOSS_TOLERANCE_MW):
            return False
    return True


@inlined
def _last_at_most(scale: Floats, low: int, high: int, value: float) -> int:
    """Returns the last point from `low` to `high` whose scale is at most `value`, or `low` if there is none."""
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if scale[middle] <= value else (low, middle - 1)
    return low


@kernel
def _follow_ray(solver: Solver, losses: Losses, first: int, stop: int) -> None:
    scale, stack = losses.points.scale, losses.stack
    safe, short, short_row = first - 1, stop - 1, 1
    short_mw = _solve(solver, losses, short, 1)
    if short_mw == 0:
        return
    slope = 0.0
    for load_mw in losses.state.load_mw:
        slope += load_mw / scale[short]
    while short - safe > 1:  # secants from above close in on the first loss
        probe = _last_at_most(scale, safe + 1, short - 1, scale[short] - short_mw / slope)
        probe_row = 2 + (short_row == 2)
        probe_mw = _solve(solver, losses, probe, probe_row)
        if probe_mw == 0:
            safe = probe
        else:
            slope = max((short_mw - probe_mw) / (scale[short] - scale[probe]), 1e-300)
            short, short_mw, short_row = probe, probe_mw, probe_row
    _pass(losses, short - 1, short, short_row)
    left, row = short, signed(short < stop - 1)
    stack[1] = stop - 1
    while row > 0:
        right = stack[row]
        middle = (left + right) // 2
        if middle > left:
            _solve(solver, losses, middle, row + 1)
        if middle == left or _is_straight(losses, left, middle, right, row):
            _pass(losses, left, right, row)
            left, row = right, row - 1
        else:
            row += 1
            stack[row] = middle


@kernel
def _follow_steps(solver: Solver, losses: Losses, first: int, stop: int) -> None:
    system, state, points = losses.system, losses.state, losses.points
    state.level, step = points.level[first], points.step[first]
    offset, last = first - step, step + stop - first
    while step < last:
        if stop - first > 1 and not losses.ignores_network:
            losses.solves += 1 + (last - step) // 256
            step = first_critical_step(solver, system, state, step, last)
        while step < last:
            lost_mw = _solve(solver, losses, offset + step, 1)
            step += 1
            if lost_mw > 0:
                _pass(losses, offset + step - 2, offset + step - 1, 1)
            elif step % 8 == 0:  # screening costs more than solving a step
                break


@kernel
def find_losses(solver: Solver, losses: Losses, first: int, stop: int, most_solves: int) -> int:
    """Evaluates these contingencies until the solves or the room for spans run out. Returns the first not done."""
    system, state, listing, points = losses.system, losses.state, losses.listing, losses.points
    for combination in range(first, stop):
        if losses.solves > most_solves or len(losses.spans) - losses.span_count < len(losses.last_span) * len(
            points.hours
        ):
            return combination
        losses.combination = combination
        change_combination(listing, system, state, combination, 1)
        for run in points.runs:
            losses.year = state.weather_year = run[YEAR]
            for part in range(len(losses.last_span)):
                losses.last_span[part] = NONE
            change_epoch(listing, system, state, run[EPOCH], 1)
            hold_stuck_zones(listing, system, state)
            find_dead_nodes(system, state)
            if points.are_rays:
                _follow_ray(solver, losses, run[FIRST], run[STOP])
            else:
                _follow_steps(solver, losses, run[FIRST], run[STOP])
            change_epoch(listing, system, state, run[EPOCH], -1)
        change_combination(listing, system, state, combination, -1)
    return stop
