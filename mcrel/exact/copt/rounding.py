"""This chooses the rounding increment of a COPT, and bounds the error that rounding to it makes."""

import math
from collections.abc import Sequence

import numpy as np

from mcrel.exact.common.bounds import Floats

Spread = tuple[Floats, Floats]  # one unit's values by state, and their probabilities

NEGLIGIBLE_PROBABILITY = 1e-40  # a table ends where its entries fall below this
ROUNDING_RISK = 1e-18  # the probability that the rounding errors add up to more than their bound
_FINEST_MW = 1e-6
_NEGLIGIBLE_ROUNDING_MW = 1e-9
_MOST_POINTS, _FEWEST_POINTS = 2**19, 2**13
_POINTS_TIMES_UNITS = 1.2e8


def _padded(spreads: Sequence[Spread]) -> Spread:
    values, probability = np.zeros((2, len(spreads), max((len(own) for own, _ in spreads), default=1)))
    for unit, (own, shares) in enumerate(spreads):
        values[unit], probability[unit, : len(own)] = own[0], shares
        values[unit, : len(own)] = own
    return values, probability


def _sum_bound(values: Floats, probability: Floats, risk: float) -> float:
    """Return Chernoff's bound: what a sum over independent units passes with a probability of at most `risk`."""
    largest, scale = values.max(axis=1, keepdims=True), float(np.abs(values).max(initial=0.0))
    bound = float(largest.sum())
    for slope in np.geomspace(0.02, 50, 16) / scale if scale else ():
        moments = (probability * np.exp(slope * (values - largest))).sum(axis=1)
        bound = min(bound, float(largest.sum() + (np.log(moments).sum() - math.log(risk)) / slope))
    return bound


def rounding_increment_mw(
    spreads: Sequence[Spread], *, most_points: int | None = None, span_mw: float | None = None
) -> float:
    """Return the outages' greatest common divisor, unless `span_mw` would then take over `most_points`."""
    values, probability = _padded(spreads)
    if not values.any():
        return 1.0
    most_points = most_points or int(np.clip(_POINTS_TIMES_UNITS / len(spreads), _FEWEST_POINTS, _MOST_POINTS))
    if span_mw is None:
        span_mw = max(_sum_bound(values, probability, NEGLIGIBLE_PROBABILITY), float(values.max()))
    whole = np.rint(np.unique(values) / _FINEST_MW).astype(np.int64)
    divisor_mw = int(np.gcd.reduce(whole)) / round(1 / _FINEST_MW)
    return divisor_mw if divisor_mw * most_points >= span_mw else span_mw / most_points


def rounding_bound_mw(spreads: Sequence[Spread], step_mw: float) -> float:
    """Bound the sum of the rounding errors. The bound also holds given the state of any one unit."""
    values, probability = _padded(spreads)
    errors = np.rint(values / step_mw) * step_mw - values
    largest = float(np.abs(errors).max(initial=0.0))
    if largest <= _NEGLIGIBLE_ROUNDING_MW:
        return 0.0
    likely = max(_sum_bound(side * errors, probability, ROUNDING_RISK) for side in (1, -1)) + 2 * largest
    return min(likely, float(np.abs(errors).max(axis=1).sum()))
