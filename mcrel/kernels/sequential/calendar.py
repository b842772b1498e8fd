"""This adds up losses by local day, month and hour of the day. A region is the system (region 0) or an area."""

from mcrel.jit.bundle import Bundle, Floats2, Floats3, Shorts2
from mcrel.jit.compiler import inlined, kernel

MONTH_COLUMNS = ("eens", "lole", "lolf", "loss_days")
_EENS, _LOLE, _LOLF, _LOSS_DAYS = range(4)
MONTHS, CLOCK_HOURS = 12, 24
ROUNDING_HOURS = 2.4e-8  # a loss that passes midnight by less than this has not reached the next day


class CalendarTally(Bundle):
    """The period is cut into intervals that each lie within one local day, and mostly within one clock hour."""

    enabled: bool  # if not, days are blocks of 24 h from hour 0 and nothing else is tallied
    intervals_per_hour: float  # roughly, for a first guess
    edge_hours: Floats2  # [weather year, interval + 1] from minus to plus infinity
    day: Shorts2  # [weather year, interval]
    cell: Shorts2  # [weather year, interval] month × 24 + hour of the day
    by_month: Floats3  # [year, region, month × column]; empty where the case has no dates
    by_cell: Floats3  # [region, cell, (hours, MWh)]


@inlined
def interval_at(calendar: CalendarTally, weather_year: int, hour: float) -> int:
    edge_hours = calendar.edge_hours[weather_year]
    interval = min(int(hour * calendar.intervals_per_hour), len(edge_hours) - 2)
    while edge_hours[interval] > hour:
        interval -= 1
    while edge_hours[interval + 1] <= hour:
        interval += 1
    return interval


@kernel
def add_to_calendar(
    calendar: CalendarTally, weather_year: int, row: int, region: int, weight: float, year_weight: float, mw: float,
    start_hour: float, end_hour: float, is_entry: bool, last_loss_day: int,
) -> None:  # fmt: skip
    """Shares a constant loss among the intervals that it covers. An event counts in the month in which it begins."""
    interval = interval_at(calendar, weather_year, start_hour + ROUNDING_HOURS)
    while start_hour < end_hour:
        until_hour = calendar.edge_hours[weather_year, interval + 1]
        if until_hour > end_hour - ROUNDING_HOURS:
            until_hour = end_hour
        hours, cell = weight * (until_hour - start_hour), calendar.cell[weather_year, interval]
        calendar.by_cell[region, cell, 0] += year_weight * hours
        calendar.by_cell[region, cell, 1] += year_weight * hours * mw
        if len(calendar.by_month):
            month = calendar.by_month[row, region, cell // CLOCK_HOURS * len(MONTH_COLUMNS) :]
            month[_EENS] += hours * mw
            month[_LOLE] += hours
            month[_LOLF] += weight * is_entry
            month[_LOSS_DAYS] += weight * (calendar.day[weather_year, interval] > last_loss_day)
        is_entry, last_loss_day = False, calendar.day[weather_year, interval]
        start_hour, interval = until_hour, interval + 1
