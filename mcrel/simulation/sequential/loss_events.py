"""This lists the largest and the longest loss events, from the rankings that the kernel keeps."""

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential.worst_events import ENERGY, EVENT_FIELDS, HOURS, KEPT_EVENTS, RANKED_BY
from mcrel.results.details import LossEvent
from mcrel.simulation.sequential.plan import Plan

Array = NDArray[np.float64]


def worst_of(earlier: Array, later: Array) -> Array:
    """Merges two sets of rankings, each [region × ranking, place, field]. Of equal events, the earlier stays ahead."""
    both, rankings = np.concatenate([earlier, later], axis=1), np.arange(len(earlier))
    sizes = both[rankings, :, np.take(RANKED_BY, rankings, mode="wrap")]
    return both[rankings[:, None], np.argsort(-sizes, axis=1, kind="stable")[:, :KEPT_EVENTS]]


def listed_events(plan: Plan, rankings: Array) -> list[LossEvent]:
    """Return the events of the system and then those of each area, the largest first."""
    by_region = rankings.reshape(-1, len(RANKED_BY) * KEPT_EVENTS, len(EVENT_FIELDS))
    events = []
    for area, region in [(None, 0), *plan.area_parts.items()] if len(by_region) else []:
        rows = dict.fromkeys(tuple(row) for row in by_region[region].tolist() if row[HOURS] > 0)
        events += [_event(plan, area, *row) for row in sorted(rows, key=lambda row: -row[ENERGY])]
    return events


def _event(plan: Plan, area: str | None, *row: float) -> LossEvent:
    fields = dict(zip(EVENT_FIELDS, row, strict=True))
    year, weather_year, level = (int(fields.pop(name)) for name in ("year", "weather_year", "level"))
    calendar = plan.layout.calendars[weather_year]
    return LossEvent(
        area=area,
        year=year,
        weather_year=plan.packed.series.weather_years[weather_year] or None,
        start=str(calendar.local_times(fields["start_hour"])) if calendar.is_known else None,
        level_probability=float(plan.packed.levels.weights[level]),
        **fields,
    )
