"""95 % intervals that hold for skewed samples."""

import math
from dataclasses import replace

from mcrel.results.estimate import Z_95, Estimate, unknown
from mcrel.results.moments import Moments

_MIN_LOSS_YEARS = 30
_COCHRAN_SAMPLES_PER_SQUARED_SKEW = 25


def standard_error(moments: Moments) -> float:
    return math.sqrt(float(moments.square_sum) / (moments.count - 1) / moments.count) if moments.count > 1 else math.nan


def skewness(moments: Moments) -> float:
    variance = float(moments.square_sum) / moments.count
    return float(moments.cube_sum) / moments.count / variance**1.5 if variance > 1e-200 else 0.0


def is_weak(moments: Moments) -> bool:
    """Whether a handful of samples carry the mean or its error (Cochran's rule)."""
    too_few = float(moments.nonzero) < _MIN_LOSS_YEARS or not moments.square_sum > 0
    return too_few or moments.count < _COCHRAN_SAMPLES_PER_SQUARED_SKEW * skewness(moments) ** 2


def unseen_share_bound(count: int) -> float:
    """The 95 % upper bound on the rate of something that never happened in `count` samples: about 3 / count."""
    return -math.log(0.05) / count


def _student_quantile(degrees: int) -> float:
    exact = {1: 12.706205, 2: 4.302653, 3: 3.182446, 4: 2.776445}
    z = Z_95  # Fisher's expansion, which spares importing scipy.stats
    terms = ((z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384)
    return exact.get(degrees, z + sum(term / degrees**power for power, term in enumerate(terms, 1)))


def mean_estimate(
    moments: Moments, unit: str = "", *, floor: float = -math.inf, ceiling: float = math.inf, is_random: bool = True
) -> Estimate:
    """The mean of one quantity, with the interval of Hall (1992), which takes the skewness out of Student's t.

    `floor` and `ceiling` are what one sample cannot pass. Samples that are all alike say nothing of the error,
    so that the interval then only bounds the share of samples that could differ, unless nothing `is_random`.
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

    quantile = _student_quantile(moments.count - 1)
    low, high = mean - stderr * studentised(quantile), mean - stderr * studentised(-quantile)
    return Estimate(mean, stderr, max(low, floor), min(high, ceiling), unit)


def probability_estimate(moments: Moments, unit: str = "", *, is_random: bool = True) -> Estimate:
    """The mean of samples from 0 to 1, such as the weight of the load levels that were short.

    Many samples of a light level do not rule out a heavier one that was too rare to be seen, so `high` allows for it.
    """
    found = mean_estimate(moments, unit, floor=0.0, ceiling=1.0, is_random=is_random)
    if not found.stderr or found.high is None:
        return found
    unseen = min(unseen_share_bound(moments.count), 1.0) * (1 - float(found))
    return replace(found, high=max(found.high, float(found) + unseen))


def ratio_estimate(top: Moments, bottom: Moments, both: Moments, unit: str = "") -> Estimate:
    """A ratio of two positive totals by the delta method, on the log scale. `both` holds their sum's moments."""
    if not (top.mean > 0 and bottom.mean > 0):
        return unknown(unit)
    ratio = float(top.mean / bottom.mean)
    cross_sum = float(both.square_sum - top.square_sum - bottom.square_sum) / 2
    residual_sum = float(top.square_sum) - 2 * ratio * cross_sum + ratio**2 * float(bottom.square_sum)
    informative = int(bottom.nonzero)
    if informative < 2:
        return Estimate(ratio, None, None, None, unit)
    stderr = math.sqrt(max(residual_sum, 0.0) / (informative - 1) * informative) / top.count / float(bottom.mean)
    spread = math.exp(min(_student_quantile(informative - 1) * stderr / ratio, 50.0))
    return Estimate(ratio, stderr, ratio / spread, ratio * spread, unit)
