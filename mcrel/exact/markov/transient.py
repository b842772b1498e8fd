"""Uniformisation follows a Markov chain onward from a known state."""

import math
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import Floats

_SERIES_TERMS = 20
_JUMPS_AT_ONCE = 50.0
_POISSON_TAIL = 1e-20


def transition_matrix(rates: Floats, hours: float) -> Floats:
    """Return exp(rates × hours) of a small generator, by uniformisation and squaring.

    Unlike SciPy's `expm` it never subtracts, and it starts no threads, which cost milliseconds on a busy machine.
    """
    jumps, identity = -float(rates.diagonal().min()) * hours, np.eye(len(rates))
    if jumps <= 0:
        return identity
    squarings = max(math.ceil(math.log2(jumps)), 0)
    step, matrix = (rates * hours + jumps * identity) / 2**squarings, identity
    for term in range(_SERIES_TERMS, 0, -1):
        matrix = identity + step @ matrix / term
    for _ in range(squarings):
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
        matrix = matrix @ matrix
    return matrix / matrix.sum(axis=1, keepdims=True)


def advance(start: Floats, rates: Any, hours: float) -> tuple[Floats, Floats]:
    """Return the probabilities after some hours, and their integral over those hours. It never subtracts."""
    from scipy import sparse

    pace = max(-float(rates.diagonal().min()), 1e-9 / hours)
    jump = sparse.csr_array(rates.T / pace + sparse.eye_array(len(start)))
    turns = math.ceil(pace * hours / _JUMPS_AT_ONCE)
    mean = pace * hours / turns
    chances = [math.exp(-mean)]
    while len(chances) <= mean or chances[-1] > _POISSON_TAIL:
        chances.append(chances[-1] * mean / len(chances))
    stays = np.r_[np.cumsum(chances[:0:-1])[::-1], 0.0] / pace
    end, integral = start, np.zeros(len(start))
    for _ in range(turns):
        after_jumps, end = end, np.zeros(len(start))
        for chance, stay_hours in zip(chances, stays, strict=True):
            end += chance * after_jumps
            integral += stay_hours * after_jumps
            after_jumps = jump @ after_jumps
    return end, integral
