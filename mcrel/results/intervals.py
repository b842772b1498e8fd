"""These 95 % intervals hold for skewed samples, such as years of which most have no loss.

With the studentised mean T and b = skewness / √n, the quantity T + b T² / 3 + b² T³ / 27 + b / 6 is close to Student's
t, and solving for T gives the interval. The source is P. Hall, "On the removal of skewness by transformation", Journal
of the Royal Statistical Society B 54 (1992). Where losses are few, the upper end also allows for one that was missed.
"""

import math
from dataclasses import replace
from functools import lru_cache

from mcrel.results.estimate import Z_95, Estimate, unknown
from mcrel.results.moments import Moments

FEW_LOSS_YEARS = 30
_NEGLIGIBLE_ERRORS = 0.2  # Moving an end by so many standard errors adds less than 1 % of coverage.
_COCHRAN_SAMPLES_PER_SQUARED_SKEW = 25


def standard_error(moments: Moments) -> float:
    return math.sqrt(float(moments.square_sum) / (moments.count - 1) / moments.count) if moments.count > 1 else math.nan


def skewness(moments: Moments) -> float:
    variance = float(moments.square_sum) / moments.count
    return float(moments.cube_sum) / moments.count / variance**1.5 if variance > 1e-200 else 0.0


def samples_for_skewness(moments: Moments) -> float:
    """By Cochran's rule, the mean of this many samples of such skewness is close enough to normal."""
    return _COCHRAN_SAMPLES_PER_SQUARED_SKEW * skewness(moments) ** 2


def is_weak(moments: Moments) -> bool:
    """Tell whether the samples are too few or too skewed for their standard error to be trusted."""
    too_few = float(moments.nonzero) < FEW_LOSS_YEARS or moments.degrees_of_freedom < FEW_LOSS_YEARS - 1
    if too_few or not moments.square_sum > 0 or not moments.is_representative:
        return True
    return moments.count < samples_for_skewness(moments)


def unseen_share_bound(count: int) -> float:
    """Return the 95 % upper bound on the rate of what never happened in `count` samples. It is about 3 / count."""
    return -math.log(0.05) / count


@lru_cache(maxsize=1024)  # A large feeder asks for the same one many thousands of times.
def _student_quantile(degrees: int) -> float:
    exact = {1: 12.706205, 2: 4.302653, 3: 3.182446, 4: 2.776445}
    z = Z_95  # Fisher's expansion spares importing scipy.stats.
    terms = ((z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384)
    return exact.get(degrees, z + sum(term / degrees**power for power, term in enumerate(terms, 1)))


def mean_estimate(
    moments: Moments, unit: str = "", *, floor: float = -math.inf, ceiling: float = math.inf, is_random: bool = True
) -> Estimate:
    """Estimate the mean of one quantity, with its interval.

    `floor` and `ceiling` are what one sample cannot pass. Samples that are all alike say nothing of the error, so that
    the interval then only bounds the share of samples that could differ, unless nothing `is_random`.
    """
    if not is_random:
        return Estimate.exact(float(moments.mean), unit)
    mean, stderr = float(moments.mean), standard_error(moments)
    if not stderr > 0:
        share = min(unseen_share_bound(moments.count), 1.0)
        return Estimate(mean, None, mean - share * (mean - floor), mean + share * (ceiling - mean), unit)
    bend = skewness(moments) / math.sqrt(moments.count)

    def studentised(quantile: float) -> float:
        shifted = quantile - bend / 6
        return shifted if abs(bend) < 1e-9 else 3 / bend * (math.cbrt(1 + bend * shifted) - 1)

    quantile = _student_quantile(moments.degrees_of_freedom)
    low, high = mean - stderr * studentised(quantile), mean - stderr * studentised(-quantile)
    found = Estimate(mean, stderr, max(low, floor), min(high, ceiling), unit)
    if floor == 0 and moments.nonzero < FEW_LOSS_YEARS:
        return allowing_for(found, moments, unseen_loss(moments), ceiling)
    return found


def _large_loss(moments: Moments) -> float:
    """Return the size of the samples that carry the variance, or 0 unless they are skewed towards large values."""
    return max(float(moments.cube_sum / moments.square_sum), 0.0) if moments.square_sum > 0 else 0.0


def unseen_loss(moments: Moments) -> float:
    """Estimate how large a loss the sample may have missed. The fewer it holds, the likelier they were all small.

    The factor is empirical: it gives 95 % coverage on the bundled cases from two years with a loss upwards.
    """
    return _large_loss(moments) * (1 + FEW_LOSS_YEARS / max(float(moments.nonzero), 1.0))


def allowing_for(found: Estimate, moments: Moments, heavy_loss: float, ceiling: float = math.inf) -> Estimate:
    """Raise the upper end of an interval so that it allows for rare samples of this size, which may not have been seen.

    This is the gamma interval of Fay and Feuer (Statistics in Medicine 16, 1997), whose upper end comes from the sample
    with one more such loss. The gamma quantile is taken by the approximation of Wilson and Hilferty.
    """
    if not found.stderr or found.high is None or not heavy_loss > _large_loss(moments):
        return found
    more = heavy_loss / moments.count
    mean = float(found) + more
    third_of_spread = min(math.hypot(found.stderr, more) / mean, 2.0) / 3
    high = mean * (1 + Z_95 * third_of_spread - third_of_spread**2) ** 3
    if high < found.high + _NEGLIGIBLE_ERRORS * found.stderr:
        return found
    return Estimate(found.value, found.stderr, found.low, max(found.high, min(high, ceiling)), found.unit)


def probability_estimate(moments: Moments, unit: str = "", *, is_random: bool = True) -> Estimate:
    """Estimate the mean of samples from 0 to 1, such as the weight of the load levels that were short.

    Many samples of a light level do not rule out a heavier one that was too rare to be seen, so `high` allows for it.
    """
    found = mean_estimate(moments, unit, floor=0.0, ceiling=1.0, is_random=is_random)
    if not found.stderr or found.high is None:
        return found
    unseen = min(unseen_share_bound(moments.count), 1.0) * (1 - float(found))
    return replace(found, high=max(found.high, float(found) + unseen))


def ratio_estimate(top: Moments, bottom: Moments, both: Moments, unit: str = "") -> Estimate:
    """Estimate a ratio of two positive totals by the delta method, on the log scale. `both` is of their sum."""
    if not (top.mean > 0 and bottom.mean > 0):
        return unknown(unit)
    ratio = float(top.mean / bottom.mean)
    cross_sum = float(both.square_sum - top.square_sum - bottom.square_sum) / 2
    residual_sum = float(top.square_sum) - 2 * ratio * cross_sum + ratio**2 * float(bottom.square_sum)
    informative = int(bottom.nonzero)
    if informative < 2:
        return Estimate(ratio, None, None, None, unit)
    stderr = math.sqrt(max(residual_sum, 0.0) / (informative - 1) * informative) / top.count / float(bottom.mean)
    degrees = min(informative - 1, top.degrees_of_freedom)
    spread = math.exp(min(_student_quantile(degrees) * stderr / ratio, 50.0))
    return Estimate(ratio, stderr, ratio / spread, ratio * spread, unit)
