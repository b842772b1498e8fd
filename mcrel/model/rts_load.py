"""This module holds the built-in load shapes.

The hourly figures are those of "IEEE Reliability Test System", IEEE Trans. PAS-98 (1979), tables 1 to 3. The 15 steps
are table 4 of Xie and Ji, "Recognizing the Reliability Non-coherence Components of Multiple Parallel Transmission
Lines".
"""

import numpy as np
from numpy.typing import NDArray

# fmt: off
_WEEKLY_PERCENT = (
    86.2, 90, 87.8, 83.4, 88, 84.1, 83.2, 80.6, 74, 73.7, 71.5, 72.7, 70.4, 75, 72.1, 80, 75.4, 83.7, 87, 88,
    85.6, 81.1, 90, 88.7, 89.6, 86.1, 75.5, 81.6, 80.1, 88, 72.2, 77.6, 80, 72.9, 72.6, 70.5, 78, 69.5, 72.4,
    72.4, 74.3, 74.4, 80, 88.1, 88.5, 90.9, 94, 89, 94.2, 97, 100, 95.2,
)
_DAILY_PERCENT = (93, 100, 98, 96, 94, 77, 75)  # from Monday
_HOURLY_PERCENT = {
    ("winter", "weekday"): (
        67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63,
    ),
    ("winter", "weekend"): (
        78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81,
    ),
    ("summer", "weekday"): (
        64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72,
    ),
    ("summer", "weekend"): (
        74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80,
    ),
    ("spring_fall", "weekday"): (
        63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70,
    ),
    ("spring_fall", "weekend"): (
        75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85,
    ),
}
_STEP_PROBABILITIES = (  # 30 % to 100 % of the peak
    0.0029, 0.0245, 0.0683, 0.1020, 0.1231, 0.1019, 0.1046, 0.1246, 0.1001, 0.0820, 0.0817, 0.0554, 0.0222, 0.0057,
    0.0007,
)
# fmt: on


def _season(week: int) -> str:
    if week <= 8 or week >= 44:
        return "winter"
    return "summer" if 18 <= week <= 30 else "spring_fall"


def hourly_shape() -> NDArray[np.float64]:
    """Return the 8736 hourly loads as shares of the annual peak."""
    days = [
        np.array(_HOURLY_PERCENT[_season(week), "weekday" if day < 5 else "weekend"]) * weekly * daily / 1e6
        for week, weekly in enumerate(_WEEKLY_PERCENT, 1)
        for day, daily in enumerate(_DAILY_PERCENT)
    ]
    return np.concatenate(days)


def fifteen_steps() -> tuple[list[float], list[float]]:
    """Return the levels and their probabilities. The published ones sum to 0.9997, so they are normalised."""
    total = sum(_STEP_PROBABILITIES)
    return [percent / 100 for percent in range(30, 101, 5)], [share / total for share in _STEP_PROBABILITIES]
