"""This gives each fault the fixed part of its length, which is its sectioning time or all of a temporary fault.

A fault lasts s + X, where s is fixed and X has the mean r − s, so that the mean time to repair r includes the
sectioning time. The vectorised sampler draws the times up and X. Inserting s after each failure then gives the history,
since those draws do not depend on the hour.

A fault that is under way at hour 0 is still in its fixed part with the probability s / r, and its age is then uniform.
Otherwise its age is s plus an exponential time with the mean of X. Its spell starts before hour 0, to carry that age.
"""

from mcrel.jit.bundle import Bundle, Floats, Keys
from mcrel.jit.compiler import implements, kernel, signed
from mcrel.kernels.core.rng import exponential, stream_key, uniform
from mcrel.kernels.outages.spells import END, START, STATE, Outages


class NoFixedTimes(Bundle):
    """This stands in where every length is random, so that nothing is compiled for fixed times."""

    has_any: bool


class FixedTimes(NoFixedTimes):
    fixed_hours: Floats  # [process state]
    random_hours: Floats  # the mean of the rest
    keys: Keys


def add_fixed_times(times: NoFixedTimes, outages: Outages) -> None:
    """The spells of each process must lie together, in order."""
    raise NotImplementedError


@implements(add_fixed_times, NoFixedTimes)
def _add_nothing(times: NoFixedTimes, outages: Outages) -> None:
    pass


@kernel
def _age_at_start(times: FixedTimes, outages: Outages, lane: int, state: int) -> float:
    key, fixed_hours = stream_key(outages.year_keys[lane], times.keys[state]), times.fixed_hours[state]
    age_hours = uniform(key, 0) * (fixed_hours + times.random_hours[state])
    return age_hours if age_hours < fixed_hours else fixed_hours + exponential(key, 1) * times.random_hours[state]


@implements(add_fixed_times, FixedTimes)
def _add_fixed_times(times: FixedTimes, outages: Outages) -> None:
    if outages.overflowed:
        return
    for lane in range(outages.lanes):
        last_state, delay_hours = -1, 0.0
        for position in range(outages.counts[lane]):
            spell = outages.spells[lane, position]
            state = signed(spell[STATE])
            if state != last_state:
                last_state, delay_hours = state, 0.0
            if times.random_hours[state] == 0:
                continue
            if spell[START] == 0:
                spell[START] = -_age_at_start(times, outages, lane, state)
                delay_hours = max(spell[START] + times.fixed_hours[state], 0.0)
            else:
                spell[START] += delay_hours
                delay_hours += times.fixed_hours[state]
            spell[END] += delay_hours
