"""This keeps the largest and the longest loss events of each region, which is the system (region 0) or an area."""

from mcrel.jit.bundle import Bundle, Floats, Floats2, Floats3
from mcrel.jit.compiler import inlined, kernel

EVENT_FIELDS = ("energy_mwh", "hours", "peak_mw", "start_hour", "year", "weather_year", "level")
ENERGY, HOURS, PEAK, START, YEAR, WEATHER_YEAR, LEVEL = range(7)
RANKED_BY = (ENERGY, HOURS)
KEPT_EVENTS = 50  # in each of the two rankings


class WorstEvents(Bundle):
    present: Floats2  # [region, field] the event that is under way, or the last one; all 0 once it is filed
    ranked: Floats3  # [region × ranking, place, field] the worst first; empty where none are kept


@kernel
def _insert(ranked: Floats2, event: Floats, field: int) -> None:
    """Drops the last event to make room. Of equal events, the earlier stays ahead."""
    place = len(ranked) - 1
    while place > 0 and ranked[place - 1, field] < event[field]:
        for column in range(len(event)):
            ranked[place, column] = ranked[place - 1, column]
        place -= 1
    for column in range(len(event)):
        ranked[place, column] = event[column]


@kernel
def file_event(events: WorstEvents, region: int) -> None:
    """Ends the region's present event."""
    event = events.present[region]
    for field in RANKED_BY:
        ranked = events.ranked[len(RANKED_BY) * region + field]
        if event[field] > ranked[len(ranked) - 1, field]:
            _insert(ranked, event, field)
    event[ENERGY] = event[HOURS] = event[PEAK] = 0.0


@inlined
def extend_event(
    events: WorstEvents, region: int, row: int, weather_year: int, level: int, mw: float,
    start_hour: float, end_hour: float, is_entry: bool,
) -> None:  # fmt: skip
    event = events.present[region]
    if is_entry and event[HOURS] > 0:
        file_event(events, region)
    if event[HOURS] == 0:
        event[START], event[YEAR], event[WEATHER_YEAR], event[LEVEL] = start_hour, row, weather_year, level
    event[ENERGY] += mw * (end_hour - start_hour)
    event[HOURS] = end_hour - event[START]
    event[PEAK] = max(event[PEAK], mw)
