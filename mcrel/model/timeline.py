"""This module works out the period of a case and its steps."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR, MAX_PERIOD_HOURS, MAX_PROFILE_VALUES, MAX_STEPS
from mcrel.model.local_calendar import LocalCalendar
from mcrel.model.problems import Problem, join_places
from mcrel.model.profiles import ByWeatherYear, Chronology, Profile, chronologies
from mcrel.model.settings import Study


@dataclass(frozen=True)
class Timeline:
    period_hours: float  # of the longest weather year
    step_hours: float  # of the finest chronology, and of the stepped clock
    has_chronology: bool
    start: datetime | None = None
    calendars: tuple[tuple[str, LocalCalendar], ...] = ()  # by weather year, or one for all under the name ""

    def calendar(self, weather_year: str = "") -> LocalCalendar:
        """Return the local days and months of a weather year, or of the first if none is named."""
        if not self.calendars:
            return LocalCalendar(self.period_hours)
        return dict(self.calendars).get(weather_year, self.calendars[0][1])

    @property
    def days_are_blocks(self) -> bool:
        """Return whether every day of every weather year begins at a multiple of 24 h."""
        return all(calendar.days_are_blocks for _, calendar in self.calendars)

    @property
    def steps(self) -> int:
        return round(self.period_hours / self.step_hours)

    @property
    def shortest_year_hours(self) -> float:
        return min((calendar.hours for _, calendar in self.calendars), default=self.period_hours)

    @property
    def has_unequal_years(self) -> bool:
        """Return whether some weather years are a day shorter than the period, as beside leap years."""
        return self.shortest_year_hours < self.period_hours - HOURS_PER_DAY / 2

    def on_steps(self, chronology: Chronology) -> NDArray[np.float64]:
        """Return a chronology's value in each step of the period. One that is a day short repeats its last day."""
        repeats = round(chronology.step_hours / self.step_hours)
        values = chronology.values if repeats == 1 else np.repeat(chronology.values, repeats)
        lacking = self.steps - len(values)
        return np.r_[values, np.resize(values[-lacking:], lacking)] if lacking > 0 else values


def _is_multiple(long_hours: float, short_hours: float) -> bool:
    ratio = long_hours / short_hours
    return math.isfinite(ratio) and math.isclose(ratio, round(ratio), rel_tol=1e-9)


def find_timeline(profiles: Mapping[str, Profile], study: Study, source: str, problems: list[Problem]) -> Timeline:
    """Return the timeline that the profiles in use share."""
    series = [(name, chronology) for name, profile in profiles.items() for chronology in chronologies(profile)]
    study_place = join_places(source, "study")
    if not series:
        return _without_chronology(study, study_place, problems)
    year_hours = _year_hours(profiles)
    problems.extend(_length_problems(profiles, year_hours, source))
    period_hours = max(year_hours.values())
    step_hours = min(chronology.step_hours for _, chronology in series)
    for name, chronology in series:
        if not _is_multiple(chronology.step_hours, step_hours):
            place = join_places(source, f"profiles.{name}")
            reason = f"is not a multiple of the shortest step, {step_hours:g} h"
            problems.append(Problem(reason, "Resample one of them", place, "step_hours", chronology.step_hours))
    for key, hours in (("period_hours", period_hours), ("step_hours", step_hours)):
        if (given := getattr(study, key)) is not None and not _is_close(given, hours):
            problems.append(Problem(f"differs from the chronology's {hours:g} h", "Remove it", study_place, key, given))
    steps = period_hours / step_hours
    if steps > MAX_STEPS or steps * len(series) > MAX_PROFILE_VALUES or period_hours > MAX_PERIOD_HOURS:
        reason = (
            f"the chronologies pass the limit of {MAX_STEPS:,} steps, {MAX_PROFILE_VALUES:,} values in all, "
            f"or {MAX_PERIOD_HOURS:g} h"
        )
        problems.append(Problem(reason, "Use fewer or shorter ones", source, "profiles"))
    start = next((chronology.start for _, chronology in series if chronology.start), None)
    return Timeline(period_hours, step_hours, True, start, _calendars(profiles, year_hours))


def _without_chronology(study: Study, place: str, problems: list[Problem]) -> Timeline:
    timeline = Timeline(study.period_hours or HOURS_PER_YEAR, study.step_hours or 1.0, False)
    if study.clock == "stepped" and not _is_multiple(timeline.period_hours, timeline.step_hours):
        problems.append(Problem("does not divide the period", "Change it", place, "step_hours", study.step_hours))
    elif study.clock == "stepped" and timeline.period_hours / timeline.step_hours > MAX_STEPS:
        reason = f"makes more than the limit of {MAX_STEPS:,} steps"
        problems.append(Problem(reason, "Use longer steps", place, "step_hours", timeline.step_hours))
    return timeline


def _is_close(hours: float, other_hours: float) -> bool:
    return math.isclose(hours, other_hours, rel_tol=1e-9)


def _year_hours(profiles: Mapping[str, Profile]) -> dict[str, float]:
    """Return the length of each weather year. They are all alike, unless a profile has common and leap years."""
    by_year = [profile.by_weather_year for profile in profiles.values() if isinstance(profile, ByWeatherYear)]
    names = sorted({year for years in by_year for year in years}) or [""]
    for years in by_year:
        lengths = {year: chronology.hours for year, chronology in years.items()}
        shortest, longest = min(lengths.values()), max(lengths.values())
        if _is_close(shortest + HOURS_PER_DAY, longest):
            return {year: shortest if _is_close(lengths.get(year, 0), shortest) else longest for year in names}
    first = next(chronology for profile in profiles.values() for chronology in chronologies(profile))
    return dict.fromkeys(names, first.hours)


def _length_problems(profiles: Mapping[str, Profile], year_hours: dict[str, float], source: str) -> Iterator[Problem]:
    """Among common and leap years, a chronology may have the length of either."""
    series = [
        (name, year, chronology)
        for name, profile in profiles.items()
        for year, chronology in (
            profile.by_weather_year.items()
            if isinstance(profile, ByWeatherYear)
            else product([""], chronologies(profile))
        )
    ]
    allowed = set(year_hours.values())
    other_name, other_year, other = next(each for each in series if each[2].hours in allowed)
    for name, year, chronology in series:
        if not any(_is_close(chronology.hours, hours) for hours in allowed):
            where = f" in weather year {other_year}" if other_year else ""
            reason = (
                f"has a length of {len(chronology.values)} steps ({chronology.hours:g} h), "
                f"but {other_name!r} has {len(other.values)} ({other.hours:g} h){where}"
            )
            hint = "Make all chronologies cover the same period" + "; weather years may differ by a day" * bool(year)
            yield Problem(
                reason, hint, join_places(source, f"profiles.{name}", year and f"weather year {year}"), "values"
            )


def _calendars(profiles: Mapping[str, Profile], year_hours: dict[str, float]) -> tuple[tuple[str, LocalCalendar], ...]:
    """Each weather year follows the first chronology that has dates, which is a load's if any load has them."""
    calendars = {}
    for year, hours in year_hours.items():
        of_year = [
            each.by_weather_year.get(year) if isinstance(each, ByWeatherYear) else each for each in profiles.values()
        ]
        dated = next((each for each in of_year if isinstance(each, Chronology) and each.start), None)
        calendars[year] = LocalCalendar(hours)
        if dated and dated.start:
            changes = tuple((change.hour, change.shift_hours) for change in dated.clock_changes if change.hour < hours)
            calendars[year] = LocalCalendar(hours, dated.start.replace(tzinfo=None), changes)
    first, *others = calendars.values()
    if any(other != first for other in others):
        return tuple(calendars.items())
    return (("", first),) if first.is_known else ()
