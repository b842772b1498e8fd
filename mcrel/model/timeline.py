"""The period of a case and its steps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from mcrel.model.limits import HOURS_PER_YEAR, MAX_PERIOD_HOURS, MAX_PROFILE_VALUES, MAX_STEPS
from mcrel.model.local_calendar import LocalCalendar
from mcrel.model.problems import Problem, join_places
from mcrel.model.profiles import ByWeatherYear, Chronology, Profile, chronologies
from mcrel.model.settings import Study


@dataclass(frozen=True)
class Timeline:
    period_hours: float
    step_hours: float  # of the finest chronology, and of the stepped clock
    has_chronology: bool
    start: datetime | None = None
    calendars: tuple[tuple[str, LocalCalendar], ...] = ()  # by weather year, or one for all under the name ""

    def calendar(self, weather_year: str = "") -> LocalCalendar:
        """The local days and months of a weather year. Without a name, those of the first."""
        if not self.calendars:
            return LocalCalendar(self.period_hours)
        return dict(self.calendars).get(weather_year, self.calendars[0][1])

    @property
    def days_are_blocks(self) -> bool:
        """Whether every day of every weather year begins at a multiple of 24 h."""
        return all(calendar.days_are_blocks for _, calendar in self.calendars)

    @property
    def steps(self) -> int:
        return round(self.period_hours / self.step_hours)

    def on_steps(self, chronology: Chronology) -> NDArray[np.float64]:
        """A chronology's values, one for each step of the period."""
        repeats = round(chronology.step_hours / self.step_hours)
        return chronology.values if repeats == 1 else np.repeat(chronology.values, repeats)


def _is_multiple(long_hours: float, short_hours: float) -> bool:
    ratio = long_hours / short_hours
    return math.isfinite(ratio) and math.isclose(ratio, round(ratio), rel_tol=1e-9)


def find_timeline(profiles: Mapping[str, Profile], study: Study, source: str, problems: list[Problem]) -> Timeline:
    """The timeline that the profiles in use share."""
    series = [(name, chronology) for name, profile in profiles.items() for chronology in chronologies(profile)]
    study_place = join_places(source, "study")
    if not series:
        timeline = Timeline(study.period_hours or HOURS_PER_YEAR, study.step_hours or 1.0, False)
        if study.clock == "stepped" and not _is_multiple(timeline.period_hours, timeline.step_hours):
            problems.append(
                Problem("does not divide the period", "Change it", study_place, "step_hours", study.step_hours)
            )
        elif study.clock == "stepped" and timeline.period_hours / timeline.step_hours > MAX_STEPS:
            reason = f"makes more than the limit of {MAX_STEPS:,} steps"
            problems.append(Problem(reason, "Use longer steps", study_place, "step_hours", timeline.step_hours))
        return timeline
    first_name, first = series[0]
    step_hours = min(chronology.step_hours for _, chronology in series)
    for name, chronology in series:
        place = join_places(source, f"profiles.{name}")
        if not math.isclose(chronology.hours, first.hours, rel_tol=1e-9):
            reason = (
                f"has a length of {len(chronology.values)} steps ({chronology.hours:g} h), "
                f"but {first_name!r} has {len(first.values)} ({first.hours:g} h)"
            )
            problems.append(Problem(reason, "Make all chronologies cover the same period", place, "values"))
        elif not _is_multiple(chronology.step_hours, step_hours):
            reason = f"is not a multiple of the shortest step, {step_hours:g} h"
            problems.append(Problem(reason, "Resample one of them", place, "step_hours", chronology.step_hours))
    for key, hours in (("period_hours", first.hours), ("step_hours", step_hours)):
        if (given := getattr(study, key)) is not None and not math.isclose(given, hours, rel_tol=1e-9):
            problems.append(Problem(f"differs from the chronology's {hours:g} h", "Remove it", study_place, key, given))
    steps = first.hours / step_hours
    if steps > MAX_STEPS or steps * len(series) > MAX_PROFILE_VALUES or first.hours > MAX_PERIOD_HOURS:
        reason = (
            f"the chronologies pass the limit of {MAX_STEPS:,} steps, {MAX_PROFILE_VALUES:,} values in all, "
            f"or {MAX_PERIOD_HOURS:g} h"
        )
        problems.append(Problem(reason, "Use fewer or shorter ones", source, "profiles"))
    start = next((chronology.start for _, chronology in series if chronology.start), None)
    return Timeline(first.hours, step_hours, True, start, _calendars(profiles))


def _calendars(profiles: Mapping[str, Profile]) -> tuple[tuple[str, LocalCalendar], ...]:
    """Each weather year follows the first chronology that has dates, which is a load's if any load has them."""
    by_year = [profile.by_weather_year for profile in profiles.values() if isinstance(profile, ByWeatherYear)]
    calendars = {}
    for year in sorted({year for years in by_year for year in years}) or [""]:
        of_year = [
            each.by_weather_year.get(year) if isinstance(each, ByWeatherYear) else each for each in profiles.values()
        ]
        series = [each for each in of_year if isinstance(each, Chronology)]
        dated = next((each for each in series if each.start), series[0])
        changes = tuple((change.hour, change.shift_hours) for change in dated.clock_changes)
        calendars[year] = LocalCalendar(dated.hours, dated.start and dated.start.replace(tzinfo=None), changes)
    first, *others = calendars.values()
    if any(other != first for other in others):
        return tuple(calendars.items())
    return (("", first),) if first.is_known else ()
