"""This samples any small chain: derated units, weather, rates that vary in time, and non-exponential durations.

A stay in a state ends when the cumulative hazard has used up a draw of mean one.
"""

import math

import numpy as np

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Floats3, Ints, Ints2, Keys, Shorts2
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.core.rng import Word, choose, exponential, gamma, mix, normal, stream_key, uniform
from mcrel.kernels.outages.spells import Outages, record
from mcrel.kernels.outages.weather import WeatherHistory

EXPONENTIAL, WEIBULL, LOGNORMAL = 0, 1, 2
CONSTANT = -1
_DRAWS_PER_STAY = 3
_FEW_MOVES = 16


class Chains(Bundle):
    step_hours: float  # 0 in continuous time
    profile_step_hours: float
    stationary: bool  # the first stay is then the rest of one under way

    keys: Keys  # [chain]
    first_state: Ints  # [chain + 1]
    begin_hour: Floats  # [chain] negative where it runs in, so as to be stationary together with what drives it
    in_weather: Flags  # [chain]
    is_homogeneous: Flags  # [chain] its rates are constant, and it begins at hour 0

    initial: Floats  # [state] cumulative probability within its chain
    reported_as: Ints  # [state] the system's number for it, or −1 where it has no effect
    exit_rate: Floats2  # [state, weather] hazard per hour, or the factor on its table
    exit_table: Ints2  # [state, weather] row of `hazards`, or CONSTANT
    shape_kind: Ints
    shape: Floats
    weibull_mean: Floats  # [state] of a Weibull distribution with this shape and a scale of one
    fixed_hours: Floats  # the part of a stay that passes before the hazard counts, such as a sectioning time
    first_move: Ints  # [state + 1]

    move_target: Ints
    move_rate: Floats2  # [move, weather]
    move_share: Floats2  # [weather, move] cumulative within its state; empty where some rate follows a profile
    move_profile: Ints  # row of `profiles`, or CONSTANT

    hazards: Floats3  # [weather year or 1, table, step + 1] cumulative over one period, which repeats
    guides: Shorts2  # [weather year × table, bucket + 1] the step in which each equal part of the hazard begins
    profiles: Floats3  # [weather year or 1, profile, step]


@kernel
def _hazard_until(chains: Chains, year: int, table: int, hour: float) -> float:
    if table == CONSTANT:
        return hour
    hazards, steps = chains.hazards[year, table], chains.hazards.shape[2] - 1
    position = hour / chains.profile_step_hours
    whole = int(np.floor(position))
    periods, step = (0, whole) if 0 <= whole < steps else (whole // steps, whole % steps)
    return periods * hazards[steps] + hazards[step] + (position - whole) * (hazards[step + 1] - hazards[step])


@kernel
def _hour_of_hazard(chains: Chains, year: int, table: int, hazard: float) -> float:
    if table == CONSTANT:
        return hazard
    hazards, steps = chains.hazards[year, table], chains.hazards.shape[2] - 1
    periods = np.floor(hazard / hazards[steps])
    hazard -= periods * hazards[steps]
    guide = chains.guides[year * chains.hazards.shape[1] + table]
    bucket = min(max(int(hazard / hazards[steps] * steps), 0), steps - 1)
    step = choose(hazards, guide[max(bucket - 1, 0)] + 1, guide[min(bucket + 2, steps)] + 2, hazard) - 1
    within = (hazard - hazards[step]) / max(hazards[step + 1] - hazards[step], 1e-300)
    return (periods * steps + step + min(max(within, 0.0), 1.0)) * chains.profile_step_hours


@kernel
def find_weibull_means(shapes: Floats, means: Floats) -> None:
    """This is a kernel because Python's gamma function may differ in the last bit, which would change histories."""
    for state in range(len(shapes)):
        means[state] = math.gamma(1 + 1 / shapes[state])


@kernel
def _stay(chains: Chains, state: int, key: Word, draw: int, under_way: bool) -> float:
    """Draws a length of mean one. What is left of a stay under way is a uniform part of a length-biased one."""
    kind, shape = chains.shape_kind[state], chains.shape[state]
    if kind == EXPONENTIAL:
        return exponential(key, draw)
    if kind == WEIBULL:
        base = gamma(mix(key), 1 + 1 / shape) if under_way else exponential(key, draw)
        length = base ** (1 / shape) / chains.weibull_mean[state]
    else:
        length = math.exp(shape * normal(key, draw) + (shape if under_way else -shape) * shape / 2)
    return length * uniform(key, 1) if under_way else length


@kernel
def _move_rate(chains: Chains, year: int, move: int, adverse: int, hour: float) -> float:
    profile = chains.move_profile[move]
    if profile == CONSTANT:
        return chains.move_rate[move, adverse]
    step = int(np.floor(hour / chains.profile_step_hours)) % chains.profiles.shape[2]
    return chains.move_rate[move, adverse] * chains.profiles[year, profile, step]


@kernel
def _next_state(chains: Chains, year: int, state: int, adverse: int, hour: float, pick: float) -> int:
    first, last = chains.first_move[state], chains.first_move[state + 1] - 1
    if len(chains.move_share):
        return chains.move_target[choose(chains.move_share[adverse], first, last + 1, pick)]
    if first < last:
        total = 0.0
        for move in range(first, last + 1):
            total += _move_rate(chains, year, move, adverse, hour)
        pick *= total
        for move in range(first, last):
            pick -= _move_rate(chains, year, move, adverse, hour)
            if pick < 0:
                return chains.move_target[move]
    return chains.move_target[last]


@inlined
def _on_the_clock(chains: Chains, hour: float, exit_hour: float) -> float:
    """On the stepped clock a stay lasts to the end of its last step, and for one step at least."""
    if chains.step_hours == 0:
        return exit_hour
    return (max(np.floor(exit_hour / chains.step_hours), np.rint(hour / chains.step_hours)) + 1) * chains.step_hours


@kernel
def _draw_homogeneous(chains: Chains, key: Word, state: int, outages: Outages, lane: int) -> None:
    """Gives the bits of the general loop several times faster. A daily-peak load has hundreds of stays a year."""
    hour, horizon_hours, draw, shares = 0.0, outages.horizon_hours, 2, chains.move_share[0]
    while hour < horizon_hours and not outages.overflowed:
        if chains.shape_kind[unsigned(state)] == EXPONENTIAL:
            left = exponential(key, draw)
        else:
            left = _stay(chains, state, key, draw, chains.stationary and draw == 2)
        rate = chains.exit_rate[unsigned(state), 0]
        exit_hour = hour + left / rate if left < rate * (horizon_hours - hour) else horizon_hours
        end_hour = _on_the_clock(chains, hour, exit_hour)
        if end_hour > 0 and chains.reported_as[unsigned(state)] >= 0:
            record(outages, lane, chains.reported_as[unsigned(state)], hour, end_hour)
        if exit_hour < horizon_hours:
            move, last = chains.first_move[unsigned(state)], chains.first_move[unsigned(state + 1)] - 1
            if last - move > _FEW_MOVES:
                move = choose(shares, move, last + 1, uniform(key, draw + 2))
            elif move < last:
                pick = uniform(key, draw + 2)
                for other in range(move, last):  # Counting has no branch for the processor to mispredict.
                    move += shares[unsigned(other)] <= pick
            state = chains.move_target[unsigned(move)]
        hour, draw = end_hour, draw + _DRAWS_PER_STAY


@kernel
def draw_chain(chains: Chains, chain: int, weather: WeatherHistory, outages: Outages, lane: int) -> None:
    key = stream_key(outages.year_keys[lane], chains.keys[chain])
    state = choose(chains.initial, chains.first_state[chain], chains.first_state[chain + 1], uniform(key, 0))
    if chains.is_homogeneous[chain]:
        _draw_homogeneous(chains, key, state, outages, lane)
        return
    hour, horizon_hours, in_weather = chains.begin_hour[chain], outages.horizon_hours, chains.in_weather[chain]
    spell = choose(weather.end_hours, weather.first, weather.last, hour) if in_weather else 0
    year, draw = outages.weather_years[lane] if len(chains.profiles) > 1 else 0, 2
    while hour < horizon_hours and not outages.overflowed:
        left = _stay(chains, state, key, draw, chains.stationary and draw == 2)
        exit_hour, is_fault = hour + chains.fixed_hours[state], chains.fixed_hours[state] > 0
        while is_fault and in_weather and weather.end_hours[spell] <= exit_hour < horizon_hours:
            spell += 1
        while exit_hour < horizon_hours:
            spell_end = weather.end_hours[spell] if in_weather else horizon_hours
            rate, table = chains.exit_rate[state, spell % 2], chains.exit_table[state, spell % 2]
            so_far = _hazard_until(chains, year, table, exit_hour)
            available = rate * (_hazard_until(chains, year, table, spell_end) - so_far)
            if left < available:
                exit_hour = max(exit_hour, _hour_of_hazard(chains, year, table, so_far + left / rate))
                break
            left -= available
            exit_hour = spell_end
            spell += in_weather
        end_hour = _on_the_clock(chains, hour, exit_hour)
        if end_hour > 0 and chains.reported_as[state] >= 0:
            # A fault keeps a start before hour 0, which gives its age.
            record(outages, lane, chains.reported_as[state], hour if is_fault else max(hour, 0.0), end_hour)
        if exit_hour < horizon_hours:
            state = _next_state(chains, year, state, spell % 2, exit_hour, uniform(key, draw + 2))
        hour = end_hour
        draw += _DRAWS_PER_STAY
