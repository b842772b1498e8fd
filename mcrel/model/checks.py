"""These checks span several rows or tables."""

from collections.abc import Iterator

from mcrel.model.case_data import CaseData
from mcrel.model.components import Bus, CommonMode, Interface, Load, WeatherYear, profile_references
from mcrel.model.energy_checks import energy_problems
from mcrel.model.limits import MAX_COMPONENTS
from mcrel.model.outages import Fallible
from mcrel.model.problems import Problem, join_places, suggest
from mcrel.model.profiles import BUILT_IN_PROFILES, ByWeatherYear, Measurement, chronologies
from mcrel.model.record import Record
from mcrel.model.switchgear import Switch
from mcrel.model.switching_checks import switch_problems


def cross_problems(
    case: CaseData,
    rows: list[tuple[Record, str]],
    stand_ins: list[tuple[Record, str]],
    bad_profiles: set[str],
    all_read: bool,
) -> Iterator[Problem]:
    """Yield the problems between rows. What was rejected or unreadable is not reported again as unknown."""
    unread = {row.__dict__["name"] for row, _ in stand_ins}
    yield from _name_problems([*stand_ins, *rows])
    for row, place in stand_ins:
        yield from _profile_problems(case, row, place, bad_profiles)
    if sum(getattr(row, "count", 1) for row, _ in rows) > MAX_COMPONENTS:
        yield Problem(
            f"adds up to more than the limit of {MAX_COMPONENTS:,} components", "Merge some", case.source, "count"
        )
    if all_read and not case.loads and not any(isinstance(row, Load) for row, _ in stand_ins):
        yield Problem("is missing or empty", "Add at least one load", case.source, "loads")
    fallible = {row.name for row, _ in rows if isinstance(row, Fallible) and not isinstance(row, CommonMode)}
    lines = {line.name for line in case.lines}
    for row, place in rows:
        yield from _profile_problems(case, row, place, bad_profiles)
        if (case.lines or case.breakers) and getattr(row, "bus", "") is None:
            yield Problem("is missing", "Add bus: the case has lines or breakers", place, "bus")
        if isinstance(row, Fallible):
            yield from _outage_problems(case, row, place)
        if isinstance(row, CommonMode) and all_read:
            for name in sorted(set(row.members) - fallible - unread):
                yield Problem("is not a component that can fail", suggest(name, fallible), place, "members", name)
        if isinstance(row, Interface) and all_read:
            for name in sorted({*row.lines, *row.reversed_lines} - lines - unread):
                yield Problem("is not a line", suggest(name, lines), place, "lines", name)
    if all_read:
        yield from switch_problems(case, unread)
    yield from energy_problems(case, rows)
    for name in case.study.time_grid:
        if name not in bad_profiles and not (case.has_profile(name) and chronologies(case.profile(name))):
            place = join_places(case.source, "study")
            yield Problem("is not a chronology", suggest(name, case.profiles), place, "time_grid", name)
    years = {year.name for year in case.weather_years}
    for name, profile in case.profiles.items():
        place = join_places(case.source, f"profiles.{name}")
        if name in BUILT_IN_PROFILES:
            yield Problem("has the name of a built-in profile", "Rename it", place)
        if isinstance(profile, ByWeatherYear) and set(profile.by_weather_year) != years:
            hint = f"Give one chronology for each row of weather_years ({', '.join(sorted(years)) or 'there are none'})"
            yield Problem("does not match", hint, place, "by_weather_year", list(profile.by_weather_year))


def _name_problems(rows: list[tuple[Record, str]]) -> Iterator[Problem]:
    seen: dict[tuple[str, str], str] = {}
    for row, place in rows:
        # A load or unit is often named after its bus; that is ambiguous only if the bus can fail too.
        is_label = isinstance(row, WeatherYear | Switch) or (
            isinstance(row, Bus) and not row.can_fail and not row.has_maintenance
        )
        key = (type(row).__name__ if is_label else "", row.__dict__["name"])
        if key in seen:
            yield Problem(f"is a duplicate of {seen[key]}", "Give each component its own name", place, "name", key[1])
        seen.setdefault(key, place)


def _profile_problems(case: CaseData, row: Record, place: str, unread: set[str]) -> Iterator[Problem]:
    for key, name in profile_references(row).items():
        if name in unread:
            continue
        if not case.has_profile(name):
            yield Problem(
                "is not a known profile", suggest(name, [*case.profiles, *BUILT_IN_PROFILES]), place, key, name
            )
        elif not isinstance(row, Load) and not chronologies(case.profile(name)):
            yield Problem("is a load model, not a chronology", "Use a profile with values", place, key, name)
        elif any(isinstance(each, Measurement) and each.values.min() < 0 for each in chronologies(case.profile(name))):
            yield Problem("has negative values, which only a curve can read", "Name a curve of it", place, key, name)
        elif key == "forced_outage_rate_profile" and (peak := case.profile(name).peak) > 1:
            hint = f"Give shares of at most 1; {peak:g} % is {peak / 100:g}"
            yield Problem(f"is a chance of being out, but reaches {peak:g}", hint, place, key, name)


def _outage_problems(case: CaseData, row: Fallible, place: str) -> Iterator[Problem]:
    if row.adverse_failure_fraction is not None and case.weather is None:
        hint = "Add [weather] with normal_hours and adverse_hours"
        yield Problem("needs a weather model", hint, place, "adverse_failure_fraction", row.adverse_failure_fraction)
    for window in row.maintenance:
        if window.end_hour > case.period_hours * (1 + 1e-12):
            reason = f"runs past the end of the period at {case.period_hours:g} h"
            yield Problem(reason, "Shorten it, and add the rest from hour 0", place, "maintenance", window.given())
    if case.study.clock == "stepped":
        for key in ("up_distribution", "repair_distribution"):
            if getattr(row, key) is not None:
                yield Problem("cannot be used with the stepped clock", 'Use clock = "continuous"', place, key)
