"""Proves most of a year safe: each window is charged with every outage that touches it, all at once."""

import numpy as np

from mcrel.jit.bundle import Bundle, Ints, Ints2, Shorts
from mcrel.jit.compiler import inlined, kernel, signed, unsigned, vectorised
from mcrel.kernels.outages.spells import END, SPELL_SIZE, START, STATE, Outages

CHUNK = 512  # spells whose windows are worked out together


class Screen(Bundle):
    enabled: bool
    windows: int
    window_steps: int  # these two place the windows' edges exactly on the edges of steps
    step_hours: float
    state_row: Ints  # [state]
    state_weight: Ints  # [state] in LOST_UNIT_MW, rounded up
    rows: int
    lost: Ints  # [(window + 1) × row]
    allowed_by_step: Ints2  # [scenario, step] what a copper plate can lose; empty for other networks
    columns: Shorts  # [(first window, the one after the last, state), CHUNK] scratch


@inlined
def window_start_hour(screen: Screen, window: int) -> float:
    return (window * screen.window_steps) * screen.step_hours


@kernel
def narrow(
    screen: Screen, scenario: int, window: int, stop: int, start_hour: float, end_hour: float
) -> tuple[float, float]:
    """A run of critical windows without the safe steps at its two ends."""
    if not len(screen.allowed_by_step):
        return start_hour, end_hour
    allowed = screen.allowed_by_step[scenario]
    first, last = window * screen.window_steps, min(stop * screen.window_steps, len(allowed)) - 1
    first_lost, last_lost = screen.lost[window], screen.lost[stop - 1]
    while first < last and first_lost <= allowed[unsigned(first)]:
        first += 1
    while first < last and last_lost <= allowed[unsigned(last)]:
        last -= 1
    return first * screen.step_hours, end_hour if last + 1 == len(allowed) else (last + 1) * screen.step_hours


@inlined
def _add_spells(screen: Screen, outages: Outages, lane: int, rows: int) -> None:
    """Each weight goes on in its first window, and comes off after its last."""
    lost, columns, weights = screen.lost, screen.columns, screen.state_weight
    per_hour, last = 1 / window_start_hour(screen, 1), screen.windows - 1.0
    for done in range(0, outages.counts[lane], CHUNK):
        spells = outages.flat_spells[(lane * outages.spells.shape[1] + done) * SPELL_SIZE :]
        count = min(outages.counts[lane] - done, CHUNK)
        for spell in range(count):
            place = unsigned(spell * SPELL_SIZE)
            start, end = spells[place + unsigned(START)] * per_hour, spells[place + unsigned(END)] * per_hour
            columns[spell] = np.int32(start if start < last else last)
            columns[CHUNK + spell] = np.int32(end if end < last else last) + 1
            columns[2 * CHUNK + spell] = np.int32(spells[place + unsigned(STATE)])
        for spell in range(count):
            first, after, state = (
                np.uint32(columns[spell]),
                np.uint32(columns[CHUNK + spell]),
                np.uint32(columns[2 * CHUNK + spell]),
            )
            row, weight = screen.state_row[state] if rows > 1 else 0, weights[state]
            lost[unsigned(signed(first) * rows + row)] += weight
            lost[unsigned(signed(after) * rows + row)] -= weight


@vectorised
def sum_outages(screen: Screen, outages: Outages, lane: int) -> None:
    lost, rows = screen.lost, screen.rows
    for position in range(len(lost)):
        lost[position] = 0
    if rows == 1:  # compiled apart, with the running sum in a register
        _add_spells(screen, outages, lane, 1)
        total = 0
        for position in range(len(lost)):
            total += lost[position]
            lost[position] = total
    else:
        _add_spells(screen, outages, lane, rows)
        for position in range(len(lost) - rows):
            lost[unsigned(position + rows)] += lost[position]
