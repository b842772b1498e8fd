"""These rules turn sampled differences into bounds that can bear a verdict.

The study looks at many candidates and loads, and at each of them more than once. So a verdict needs a *firm* bound,
which is the 95 % interval widened until the chance of any false alarm is small, by Bonferroni's inequality.
"""

import dataclasses
import math

import numpy as np
from scipy.special import ndtri

from mcrel.exact.common.bounds import Floats
from mcrel.results.estimate import UNITS, Z_95, Estimate
from mcrel.results.intervals import mean_estimate, unseen_share_bound
from mcrel.results.moments import Moments
from mcrel.studies.coherence.verdicts import UNKNOWN, Gain

LEAST_DIFFERING_SAMPLES = 30
# This is a tenth of the 5 % that a study may have. The rest allows for two steps, repeated looks and skewed samples.
_FALSE_ALARM_RATE = 0.005
_LEAST_STANDARD_ERRORS = 3.0


def firm_standard_errors(tests: int) -> float:
    return max(_LEAST_STANDARD_ERRORS, -float(ndtri(_FALSE_ALARM_RATE / max(tests, 1))))


def estimate_of(moments: Moments, unit: str, is_random: bool, *, is_signed: bool = False) -> Estimate:
    return mean_estimate(moments, unit, floor=-np.inf if is_signed else 0.0, is_random=is_random)


def gain_of(moments: Moments, standard_errors: float, is_random: bool) -> Gain:
    """A handful of samples can all favour one side and still miss the rare event that outweighs them."""
    estimate = estimate_of(moments, "", is_random, is_signed=True)
    value, low, high = float(estimate), estimate.low, estimate.high
    if low is None or high is None or (is_random and moments.nonzero < LEAST_DIFFERING_SAMPLES):
        return Gain(value, -UNKNOWN, UNKNOWN, -UNKNOWN, UNKNOWN)
    wider = standard_errors / Z_95
    return Gain(value, low, high, value - wider * (value - low), value + wider * (high - value))


def gains_of(moments: Moments, standard_errors: float, is_random: bool) -> Floats:
    """Give [field of Gain, group] from the moments of each group."""
    return np.array([gain_of(moments[group], standard_errors, is_random) for group in range(len(moments.mean))]).T


def unseen_mwh(largest_mwh: float, samples: int) -> float:
    """Bound what a kind of sample that was never met could add to a mean, if it is as large as the largest one met."""
    return unseen_share_bound(samples) * largest_mwh if largest_mwh > 0 else math.inf


def gain_bound_mwh(gains: Moments, unseen_gain_mwh: float, is_random: bool) -> Estimate:
    """Bound a gain from moments that leave out the harm. Nothing may really be saved, and so `low` is 0."""
    value, unit = float(gains.mean), UNITS["eens"]
    if not is_random:
        return Estimate(value, 0.0, 0.0, value, unit)
    estimate = estimate_of(gains, unit, True)
    high = value if estimate.high is None else value + (estimate.high - value) * _LEAST_STANDARD_ERRORS / Z_95
    if gains.nonzero < LEAST_DIFFERING_SAMPLES:
        high += unseen_gain_mwh
    return Estimate(value, estimate.stderr, 0.0, high, unit)


def tighter(one: Estimate, other: Estimate) -> Estimate:
    """Give the bound with the lower `high`."""
    return min(one, other, key=lambda each: math.inf if each.high is None else each.high)


def within_eens(gain_mwh: Estimate, eens: Estimate) -> Estimate:
    """No circuit can save more than is lost."""
    if eens.value is None or eens.high is None or not eens.stderr:
        return gain_mwh
    most_mwh = max(eens.value + (eens.high - eens.value) * _LEAST_STANDARD_ERRORS / Z_95, float(gain_mwh))
    return tighter(gain_mwh, dataclasses.replace(gain_mwh, high=most_mwh))
