"""Histories of up → (switching →) repair cycles with constant rates, one year in each vector lane."""

import numpy as np

from mcrel.kernels.bundle import Bundle, Floats, Floats2, Ints, Keys
from mcrel.kernels.compiler import inlined, unsigned, vectorised
from mcrel.kernels.outages import END, START, STATE, Outages
from mcrel.kernels.streams import random_word, short_exponential, stream_key, uniform

UP, SWITCHING, REPAIR = 0, 1, 2


class Cycles(Bundle):
    step_hours: float  # 0 in continuous time
    keys: Keys  # [cycle]
    repair_state: Ints  # [cycle]; the switching state is the one before
    scales: Floats2  # [cycle, phase] mean hours, or 1 / hazard per step; 0 where there is no switching
    initial: Floats2  # [cycle, phase] cumulative probability at hour 0


class Lanes(Bundle):
    keys: Keys
    phase: Floats  # at hour 0
    start_hour: Floats
    repair_hour: Floats
    end_hour: Floats


@inlined
def _hours(length: float, step_hours: float) -> float:
    return (np.floor(length) + 1) * step_hours if step_hours > 0 else length


@inlined
def _keep(outages: Outages, start_hours: Floats, end_hours: Floats, state: int) -> None:
    """Writes every lane's spell and counts only those that began in time: no branch to mispredict."""
    spells, counts, horizon_hours = outages.spells, outages.counts, outages.horizon_hours
    for lane in range(outages.lanes):
        count, start_hour, end_hour = counts[lane], start_hours[lane], end_hours[lane]
        spell = spells[lane, unsigned(count)]
        spell[START], spell[END], spell[STATE] = start_hour, end_hour, state
        counts[lane] = count + (start_hour < horizon_hours)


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
    repair_hour, room = lanes.repair_hour, 0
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
                word = random_word(keys[lane], draw)
                up_hours = _hours(short_exponential(word) * up, step_hours)
                start = end_hour[lane] + (up_hours if phase[lane] == UP or draw > 1 else 0.0)
                start_hour[lane] = start
                end_hour[lane] = start + _hours(short_exponential(word >> unsigned(32)) * repair, step_hours)
                failing += start < horizon_hours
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
                    hours = _hours(short_exponential(random_word(keys[lane], draw + 1)) * switching, step_hours)
                    hours = 0.0 if phase[lane] == REPAIR and draw == 1 else hours
                    repair_hour[lane] = start_hour[lane] + hours
                    end_hour[lane] += hours
                _keep(outages, start_hour, repair_hour, state - 1)
            _keep(outages, repair_hour if switching > 0 else start_hour, end_hour, state)
            draw += 2
