"""Proves most of a year safe: each window is charged with every outage that touches it, all at once."""

from mcrel.kernels.bundle import Bundle, Ints
from mcrel.kernels.compiler import inlined, signed, unsigned, vectorised
from mcrel.kernels.outages import END, START, STATE, Outages


class Screen(Bundle):
    enabled: bool
    windows: int
    window_steps: int  # these two place the windows' edges exactly on the edges of steps
    step_hours: float
    state_row: Ints  # [state]
    state_weight: Ints  # [state] in LOST_UNIT_MW, rounded up
    rows: int
    lost: Ints  # [(window + 1) × row]


@inlined
def window_start_hour(screen: Screen, window: int) -> float:
    return (window * screen.window_steps) * screen.step_hours


@vectorised
def sum_outages(screen: Screen, outages: Outages, lane: int) -> None:
    lost, rows, spells, count = screen.lost, screen.rows, outages.spells[lane], outages.counts[lane]
    for position in range(len(lost)):
        lost[position] = 0
    per_hour, last = 1 / window_start_hour(screen, 1), screen.windows - 1.0
    for spell in range(count):
        state = unsigned(signed(spells[spell, STATE]))
        row, weight = screen.state_row[state], screen.state_weight[state]
        first = signed(min(spells[spell, START] * per_hour, last))
        after = signed(min(spells[spell, END] * per_hour, last)) + 1
        lost[unsigned(first * rows + row)] += weight
        lost[unsigned(after * rows + row)] -= weight
    if rows == 1:
        total = 0
        for position in range(len(lost)):
            total += lost[position]
            lost[position] = total
    else:
        for position in range(len(lost) - rows):
            lost[unsigned(position + rows)] += lost[position]
