"""The periods say when budgets are renewed, and when the limits of emergency steps start again."""

import numpy as np

from mcrel.jit.bundle import Bundle, Floats2, Ints
from mcrel.jit.compiler import kernel

SAME_HOUR = 1e-9


class Periods(Bundle):
    """A division cuts the case's period into days, weeks or the like. Past the period, it repeats."""

    period_hours: float
    start_hour: float  # of the period, at which the study has its own hour 0
    first_end: Ints  # [division + 1]
    end_hours: Floats2  # [weather year, end], rising within each division up to `period_hours`


@kernel
def find_period(periods: Periods, division: int, weather_year: int, hour: float) -> tuple[int, float]:
    """Returns the number of the day, week or month that holds this hour of the study, and the hour of its end."""
    end_hours, first = periods.end_hours[weather_year], periods.first_end[division]
    just_after = hour + periods.start_hour + SAME_HOUR
    passed_hours = np.floor(just_after / periods.period_hours) * periods.period_hours
    low, high = first, periods.first_end[division + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if end_hours[middle] > just_after - passed_hours:
            high = middle
        else:
            low = middle + 1
    return low - first, max(passed_hours + end_hours[low] - periods.start_hour, hour + SAME_HOUR)
