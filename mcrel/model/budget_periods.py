"""This module finds where the periods of an energy budget end."""

import numpy as np
from numpy.typing import NDArray

from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR
from mcrel.model.local_calendar import LocalCalendar

_DAYS_PER_WEEK, _MONTHS_PER_YEAR = 7, 12


def period_ends_hours(calendar: LocalCalendar, period: str | float) -> NDArray[np.float64]:
    """Return the hours at which the periods end. Weeks and years count from hour 0, and the last period may be cut
    short.
    """
    if not isinstance(period, str):
        start_hours = np.arange(0, calendar.hours * (1 - 1e-12), period)
    elif period in ("day", "week"):
        start_hours = calendar.day_edges_hours[:-1][:: _DAYS_PER_WEEK if period == "week" else 1]
    elif period == "month":
        start_hours = calendar.month_edges_hours[:-1]
    elif calendar.hours > HOURS_PER_YEAR + HOURS_PER_DAY:
        start_hours = calendar.month_edges_hours[:-1][::_MONTHS_PER_YEAR]
    else:
        start_hours = np.zeros(1)
    return np.append(start_hours[1:], calendar.hours)
