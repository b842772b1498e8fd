"""Proves most of a year safe: each window is charged with every outage that touches it, all at once."""


from mcrel.kernels.bundle import Bundle, Floats, Floats2, Ints
from mcrel.kernels.compiler import inlined, signed, unsigned, vectorised
from mcrel.kernels.outages import END, START, STATE, Outages
from mcrel.kernels.solver import Solver, is_safe_window
from mcrel.kernels.system import State, System


class Screen(Bundle):
    enabled: bool
    windows: int
    window_steps: int  # these two place the windows' edges exactly on the edges of steps
    step_hours: float
    state_row: Ints  # [state]
    state_weight: Floats  # [state] rounded up to a grid on which sums are exact
    lost: Floats2  # [window + 1, row]


@inlined
def window_start_hour(screen: Screen, window: int) -> float:
    return (window * screen.window_steps) * screen.step_hours


@vectorised
def sum_outages(screen: Screen, outages: Outages, lane: int) -> None:
    lost, spells = screen.lost, outages.spells[lane]
    flat, rows = lost.reshape(lost.size), lost.shape[1]
    for position in range(len(flat)):
        flat[position] = 0.0
    per_hour, last = 1 / window_start_hour(screen, 1), screen.windows - 1.0
    for spell in range(outages.counts[lane]):
        state = unsigned(signed(spells[spell, STATE]))
        row, weight = screen.state_row[state], screen.state_weight[state]
        first = signed(min(spells[spell, START] * per_hour, last))
        after = signed(min(spells[spell, END] * per_hour, last)) + 1
        flat[unsigned(first * rows + row)] += weight
        flat[unsigned(after * rows + row)] -= weight
    if rows == 1:
        total = 0.0
        for position in range(len(flat)):
            total += flat[position]
            flat[position] = total
    else:
        for position in range(len(flat) - rows):
            flat[unsigned(position + rows)] += flat[position]


@inlined
def next_window(solver: Solver, screen: Screen, system: System, state: State, window: int, safe: bool) -> int:
    """The first window from this one on that is safe, or is not; `screen.windows` if there is none."""
    while window < screen.windows:
        if is_safe_window(solver, system, state, window, screen.lost[unsigned(window)]) == safe:
            break
        window += 1
    return window
