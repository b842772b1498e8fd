"""Uniformisation moves a Markov chain on in time, with loss of load as a state that is never left."""

import math

from mcrel.jit.bundle import Bundle, Flags, Floats, Shorts
from mcrel.jit.compiler import kernel, unsigned

_NEGLIGIBLE_WEIGHT = 1e-30
MOST_JUMPS = 400.0  # expected in one call, so that the first Poisson weight does not underflow


class Absorbing(Bundle):
    """The last two states are the ends: the states that were left out, and loss of load."""

    source: Shorts  # [move]
    target: Shorts
    rate: Floats  # [move] per hour
    exit_rate: Floats  # [state]
    fastest: float  # at least the highest exit rate
    safe: Flags  # [state] true of the ends
    probability: Floats
    before: Floats
    after: Floats
    safe_hours: float
    work: float


@kernel
def _absorb(chain: Absorbing, probability: Floats) -> None:
    for state in range(len(probability) - 2):
        if not chain.safe[state]:
            probability[-1] += probability[state]
            probability[state] = 0.0


@kernel
def pass_time(chain: Absorbing, hours: float) -> None:
    """Moves the chain on by these hours. It only adds and multiplies, so that even 1e-15 keeps its digits."""
    probability, before, after = chain.probability, chain.before, chain.after
    _absorb(chain, probability)
    if hours <= 0:
        return
    jumps, per_jump = chain.fastest * hours, 1 / chain.fastest
    weight, count, safe_jumps = math.exp(-jumps), 0, 0.0
    for state in range(len(probability)):
        before[state] = probability[state]
        probability[state] *= weight
    while count < jumps or weight > _NEGLIGIBLE_WEIGHT:
        for state in range(len(probability) - 2):
            safe_jumps += before[state]
        for state in range(len(probability)):
            after[state] = before[state] * (1 - chain.exit_rate[state] * per_jump)
        for move in range(len(chain.rate)):
            after[unsigned(chain.target[move])] += before[unsigned(chain.source[move])] * (chain.rate[move] * per_jump)
        _absorb(chain, after)
        count += 1
        weight *= jumps / count
        chain.safe_hours += weight * safe_jumps * per_jump
        for state in range(len(probability)):
            before[state] = after[state] if after[state] > 1e-290 else 0.0  # subnormal numbers are slow
            probability[state] += weight * before[state]
    chain.work += count * (len(chain.rate) + 4 * len(probability))
