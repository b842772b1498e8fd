"""This module lines up chronologies whose starts carry offsets from UTC, so that each step is the same instant in all
of them.

The reference is the first chronology in use that has an offset, which is a load's if any load has one. Another is
moved by the whole number of its steps that is nearest to the difference of the two starts. The period repeats, so the
steps that leave at one end come back at the other. A series from another year is matched by the time of year, and one
from other dates by the time of day.
"""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

import numpy as np

from mcrel.model.clock_changes import moved_clock_changes
from mcrel.model.curves import Curve
from mcrel.model.limits import HOURS_PER_DAY
from mcrel.model.profiles import ByWeatherYear, Chronology, Profile, chronologies

_HOUR = timedelta(hours=1)


def aligned(
    profiles: Mapping[str, Profile | Curve], used: Iterable[str], notices: list[str]
) -> dict[str, Profile | Curve]:
    """Return the profiles with those in `used`, and the inputs of their curves, moved to the same instants."""
    zoned: dict[str, Profile] = {}
    for name in (_input_of(name, profiles) for name in used):
        profile = profiles.get(name)
        if isinstance(profile, Chronology | ByWeatherYear) and all(one.zoned_start for one in chronologies(profile)):
            zoned[name] = profile
    result = dict(profiles)
    if not zoned:
        return result
    (reference_name, reference), *others = zoned.items()
    for name, profile in others:
        moves_hours: list[float] = []
        result[name] = _aligned_profile(profile, reference, moves_hours)
        if moves_hours:
            hours = max(moves_hours, key=abs)
            way, leaving, end = ("earlier", "first", "end") if hours > 0 else ("later", "last", "start")
            notices.append(
                f"The profile {name!r} is moved {abs(hours):g} h {way}, so that its steps are the same instants as "
                f"those of {reference_name!r}. Its {leaving} {abs(hours):g} h stand in for the {end} of the period."
            )
    return result


def _input_of(name: str, profiles: Mapping[str, Profile | Curve]) -> str:
    for _ in profiles:  # the bound ends a circle of curves, which is refused elsewhere
        curve = profiles.get(name)
        if not isinstance(curve, Curve):
            break
        name = curve.of
    return name


def _aligned_profile(profile: Profile, reference: Profile, moves_hours: list[float]) -> Profile:
    first = chronologies(reference)[0]
    if isinstance(profile, ByWeatherYear):
        references = reference.by_weather_year if isinstance(reference, ByWeatherYear) else {}
        years = {
            year: _aligned_chronology(one, references.get(year, first), moves_hours)
            for year, one in profile.by_weather_year.items()
        }
        return profile.model_copy(update={"by_weather_year": years})
    assert isinstance(profile, Chronology)
    return _aligned_chronology(profile, first, moves_hours)


def _aligned_chronology(chronology: Chronology, reference: Chronology, moves_hours: list[float]) -> Chronology:
    start, reference_start = chronology.zoned_start, reference.zoned_start
    assert start and reference_start and chronology.start
    lead_steps = _lead_hours(start, reference_start, chronology.hours) / chronology.step_hours
    # Half a step is not moved, because a stamp such as 00:30 often stands for the hour around it.
    steps = int(math.copysign(math.ceil(abs(lead_steps) - 0.5 - 1e-9), lead_steps))
    if not steps:
        return chronology
    hours = steps * chronology.step_hours
    moves_hours.append(hours)
    values = np.roll(chronology.values, -steps)
    values.flags.writeable = False
    changes = moved_clock_changes(chronology.clock_changes, hours, chronology.hours)
    new_start = (start if chronology.start.tzinfo else chronology.start) + hours * _HOUR
    return chronology.model_copy(update={"values": values, "start": new_start, "clock_changes": changes})


def _lead_hours(start: datetime, reference: datetime, period_hours: float) -> float:
    """Return how long before the reference a series starts: by instant, else by time of year, else by time of day."""
    same_date = start.replace(day=28) if (start.month, start.day) == (2, 29) else start
    years = [year for year in range(reference.year - 1, reference.year + 2) if 1 < year < 9999]
    by_time_of_year = [(reference - same_date.replace(year=year)) / _HOUR for year in years]
    by_instant = (reference - start) / _HOUR
    for hours in (by_instant, *sorted(by_time_of_year, key=abs)):
        if abs(hours) <= period_hours / 2 + HOURS_PER_DAY:
            return hours
    return math.remainder(by_instant, HOURS_PER_DAY)
