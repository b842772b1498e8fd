"""Histories of up → (switching →) repair cycles with constant rates, one year in each vector lane."""

import numpy as np

from mcrel.kernels.bundle import Bundle, Floats, Floats2, Ints, Keys
from mcrel.kernels.compiler import inlined, signed, unsigned, vectorised
from mcrel.kernels.outages import END, START, STATE, Outages
from mcrel.kernels.streams import exponential, stream_key, uniform

UP, SWITCHING, REPAIR = 0, 1, 2


class Cycles(Bundle):
    step_hours: float  # 0 in continuous time
    keys: Keys  # [cycle]
    repair_state: Ints  # [cycle]; the switching state is the one before
    scales: Floats2  # [cycle, phase] mean hours, or 1 / hazard per step; 0 where there is no switching
    initial: Floats2  # [cycle, phase] cumulative probability at hour 0


class Lanes(Bundle):
    keys: Keys
    phase: Floats  # at hour 0; UP afterwards
    start_hour: Floats
    end_hour: Floats


@inlined
def _hours(length: float, step_hours: float) -> float:
    return (np.floor(length) + 1) * step_hours if step_hours > 0 else length


@inlined
def _keep(outages: Outages, lanes: Lanes, state: int) -> None:
    """Writes every lane's spell and counts only those that began in time: no branch to mispredict."""
    spells, counts, horizon_hours = outages.spells, outages.counts, outages.horizon_hours
    for lane in range(outages.lanes):
        count, start_hour = unsigned(counts[lane]), lanes.start_hour[lane]
        spells[lane, count, START] = start_hour
        spells[lane, count, END] = lanes.end_hour[lane]
        spells[lane, count, STATE] = state
        counts[lane] = signed(count) + (start_hour < horizon_hours)


@inlined
def _room(outages: Outages) -> int:
    most = 0
    for lane in range(outages.lanes):
        most = max(most, outages.counts[lane])
    return outages.spells.shape[1] - most


@vectorised
def draw_cycles(cycles: Cycles, lanes: Lanes, outages: Outages) -> None:
    width, horizon_hours, step_hours = outages.lanes, outages.horizon_hours, cycles.step_hours
    keys, phase, start_hour, end_hour = lanes.keys, lanes.phase, lanes.start_hour, lanes.end_hour
    room = 0
    for cycle in range(len(cycles.keys)):
        name_key, state = cycles.keys[cycle], cycles.repair_state[cycle]
        up, switching, repair = cycles.scales[cycle, UP], cycles.scales[cycle, SWITCHING], cycles.scales[cycle, REPAIR]
        up_below, switching_below = cycles.initial[cycle, UP], cycles.initial[cycle, SWITCHING]
        for lane in range(width):
            key = stream_key(outages.year_keys[lane], name_key)
            pick = uniform(key, 0)
            keys[lane] = key
            phase[lane] = 1.0 * (pick >= up_below) + 1.0 * (pick >= switching_below)
            end_hour[lane] = 0.0
        draw = 1
        while True:
            failing = 0
            for lane in range(width):
                hours = _hours(exponential(keys[lane], draw) * up, step_hours)
                start_hour[lane] = end_hour[lane] + (hours if phase[lane] == UP else 0.0)
                failing += start_hour[lane] < horizon_hours
            if failing == 0:
                break
            if room < 2:
                room = _room(outages)
                if room < 2:
                    outages.overflowed = True
                    return
            room -= 2
            if switching > 0:
                for lane in range(width):
                    hours = _hours(exponential(keys[lane], draw + 1) * switching, step_hours)
                    end_hour[lane] = start_hour[lane] + (0.0 if phase[lane] == REPAIR else hours)
                _keep(outages, lanes, state - 1)
                for lane in range(width):
                    start_hour[lane] = end_hour[lane]
            for lane in range(width):
                end_hour[lane] = start_hour[lane] + _hours(exponential(keys[lane], draw + 2) * repair, step_hours)
                phase[lane] = UP
            _keep(outages, lanes, state)
            draw += 3
