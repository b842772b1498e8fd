"""This samples components whose chance of being out is q(k) in step k, without any lag behind a change of q.

Within a step the component is an ordinary two-state chain with the repair rate μ and the failure rate μq / (1 − q),
for which q is stationary. Where q rises to q′, a unit that is up fails at that instant with the probability
(q′ − q) / (1 − q). Where it falls, a unit that is out returns with the probability (q − q′) / q. So the chance of being
out is q(k) throughout every step, and these are the fewest extra changes that make it so.

Each stay ends at the earlier of two events: one at the chain's own rate, and one of those jumps. Both come from
cumulative hazards that do not depend on μ, so that all components of one profile share them. With the stepped clock,
the same history is looked at once a step.
"""

import numpy as np

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Floats3, Ints, Keys, Shorts2
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.core.rng import Word, random_word, short_exponential, stream_key, uniform
from mcrel.kernels.outages.spells import Outages, record

# A state's gradual hazard is in row 2 × state of its tables, and that of its jumps in the next.
UP, DOWN = 0, 1
ROWS = 4


class RateFollowers(Bundle):
    step_hours: float
    is_stepped: bool
    is_reversed: bool  # the tables, and all positions, count back from the end of the period

    keys: Keys  # [component]
    down_state: Ints  # the system's number for it
    repairs_per_step: Floats
    is_repaired: Flags
    down_at_start: Floats  # negative where it starts stationary, from the profile
    begin_hour: Floats
    tables: Ints  # of its first weather year
    weather_stride: Ints  # 1 where the tables differ by weather year, and otherwise 0

    first_rate: Floats  # [table] q(0)
    hazards: Floats3  # [table, row, step + 1] cumulative; a jump counts in the step at whose end it falls
    guides: Shorts2  # [table × ROWS + row, bucket] the step in which the hazard reaches each of `steps` equal parts
    buckets_per_hazard: Floats2  # [table, row]


@inlined
def _step_reaching(followers: RateFollowers, table: int, row: int, step: int, hazard: float) -> int:
    """Returns the step, from this one on, in which the cumulative hazard passes a value within the period."""
    hazards = followers.hazards[table, row]
    bucket = min(int(hazard * followers.buckets_per_hazard[table, row]), len(hazards) - 2)
    step = max(step, followers.guides[table * ROWS + row, unsigned(bucket)])
    while hazards[unsigned(step + 1)] <= hazard:
        step += 1
    return step


@inlined
def _end_of_stay(followers: RateFollowers, table: int, state: int, rate: float, start: float, word: Word) -> float:
    """Returns the end of a stay in steps from the start of the period, or infinity if it outlasts the period."""
    gradual, jumps = followers.hazards[table, 2 * state], followers.hazards[table, 2 * state + 1]
    steps, step = len(gradual) - 1, int(start)
    before, after = gradual[unsigned(step)], gradual[unsigned(step + 1)]
    hazard = before + (start - step) * (after - before) + short_exponential(word) / rate
    end, last = np.inf, steps
    if hazard < gradual[steps]:
        last = _step_reaching(followers, table, 2 * state, step, hazard)
        before, after = gradual[unsigned(last)], gradual[unsigned(last + 1)]
        end = max(last + (hazard - before) / (after - before), start)
    hazard = jumps[unsigned(step)] + short_exponential(word >> unsigned(32))
    if hazard < jumps[unsigned(last)]:
        return _step_reaching(followers, table, 2 * state + 1, step, hazard) + 1.0
    return end


@inlined
def _record_outage(
    followers: RateFollowers, component: int, outages: Outages, lane: int, start: float, end: float
) -> None:
    if followers.is_reversed:
        steps = followers.hazards.shape[2] - 1
        start, end = steps - end, steps - start
    if followers.is_stepped:
        start, end = np.ceil(start), np.ceil(end)
    if end > start and start * followers.step_hours < outages.horizon_hours:
        hours = followers.step_hours
        record(outages, lane, followers.down_state[component], start * hours, end * hours)


@kernel
def follow_rate(
    followers: RateFollowers, component: int, state: int, since: float, until: float, key: Word, outages: Outages,
    lane: int,
) -> int:  # fmt: skip
    """Record one component's outages between two positions, which count steps, and return its last state."""
    table = followers.tables[component] + outages.weather_years[lane] * followers.weather_stride[component]
    steps, rate = followers.hazards.shape[2] - 1, followers.repairs_per_step[component]
    offset = np.floor(since / steps) * steps  # where the present period began
    position, draw = since - offset, 1
    while offset + position < until and (state == UP or followers.is_repaired[component]):
        position = _end_of_stay(followers, table, state, rate, position, random_word(key, draw))
        draw += 1
        if offset + position <= until:
            if state == DOWN:
                _record_outage(followers, component, outages, lane, since, offset + position)
            state, since = 1 - state, offset + position
        if position >= steps:
            offset, position = offset + steps, 0.0
    if state == DOWN:
        _record_outage(followers, component, outages, lane, since, until)
    return state


@kernel
def draw_rate_followers(followers: RateFollowers, outages: Outages, lane: int) -> None:
    until = np.ceil(outages.horizon_hours / followers.step_hours)
    for component in range(len(followers.keys)):
        key, down_share = (
            stream_key(outages.year_keys[lane], followers.keys[component]),
            followers.down_at_start[component],
        )
        if down_share < 0:
            table = followers.tables[component] + outages.weather_years[lane] * followers.weather_stride[component]
            down_share = followers.first_rate[table]
        state, since = (
            DOWN if uniform(key, 0) < down_share else UP,
            followers.begin_hour[component] / followers.step_hours,
        )
        follow_rate(followers, component, state, since, until, key, outages, lane)
