"""An exact figure is three numbers: its value, and two bounds that allow for what was rounded or left out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.results.estimate import Estimate

VALUE, LOW, HIGH = range(3)
OPPOSITE = [VALUE, HIGH, LOW]  # the bounds to take of a figure that is subtracted, or divided by
SIDES = np.array([0.0, -1.0, 1.0])  # the way in which an error moves each of the three
_ROUNDING = 1e-9  # bounds closer than this share of the value say no more than the value does


def signed(numbers: Any, unit: str = "") -> Estimate:
    """Make an estimate of (value, low, high)."""
    value, low, high = map(float, numbers)
    low, high = min(low, value), max(high, value)
    is_sharp = high - low <= _ROUNDING * abs(value)
    return Estimate.exact(value, unit) if is_sharp else Estimate(value, 0.0, low, high, unit)


def bounded(numbers: Any, unit: str = "") -> Estimate:
    """Make an estimate of (value, low, high) for a figure that cannot be negative."""
    return signed(np.maximum(numbers, 0.0), unit)


Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
