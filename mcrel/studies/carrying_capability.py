"""The largest load that a committed system carries within a tolerable risk."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mcrel.exact.bounds import bounded
from mcrel.results.estimate import Z_95, Estimate, unknown
from mcrel.results.reserve_risk import RESERVE_UNITS

_EXACT_WIDTH, _SAMPLED_WIDTH = 1e-12, 5e-4  # relative widths at which the search ends
_MOST_DOUBLINGS = 30


def carrying_capability(
    risks: Callable[[float], list[Estimate]], peak_mw: float, tolerable_risk: float, *, is_sampled: bool
) -> Estimate:
    """The highest peak to which the forecast can be scaled with the whole security function within the limit.

    `risks` gives that function for a factor on the forecast. The result's ends are where the ends of the risk's
    own interval reach the limit.
    """
    unit, risks = RESERVE_UNITS["carrying_capability_mw"], cache(risks)
    width = _SAMPLED_WIDTH if is_sampled else _EXACT_WIDTH
    if not peak_mw:
        return unknown(unit)

    def bracket(end: str) -> tuple[float, float]:
        def is_within(scale: float) -> bool:
            return all((getattr(risk, end) or 0.0) <= tolerable_risk for risk in risks(scale))

        low, high = 0.0, 1.0
        while is_within(high):
            if high >= 2**_MOST_DOUBLINGS or 2 * high * peak_mw > 1e11:
                return high * peak_mw, np.inf
            low, high = high, 2 * high
        while high - low > width * max(high, 1e-3):
            middle = (low + high) / 2
            low, high = (middle, high) if is_within(middle) else (low, middle)
        return low * peak_mw, high * peak_mw

    (value, _), (low, _), (_, high) = bracket("value"), bracket("high"), bracket("low")
    if not is_sampled:  # without the tolerance within which a shortage does not count
        return bounded(np.floor(np.array([value, low, high]) * 1e4) / 1e4, unit)
    return Estimate(value, (high - low) / (2 * Z_95), low, high, unit)
