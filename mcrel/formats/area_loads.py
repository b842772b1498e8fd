"""The load series of each area is shared among the area's loads in proportion to their size."""

import math
import os
from collections.abc import Collection
from typing import Any

from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.tabular.headers import TOTAL, slug
from mcrel.formats.tabular.opening import FileKeys, open_grid
from mcrel.formats.tabular.series.table import series_table
from mcrel.formats.tabular.series.units import without_unit
from mcrel.model.case import Case
from mcrel.model.components import Load, profile_references
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places, listed, suggest
from mcrel.model.profile_set import curve_inputs
from mcrel.model.profiles import HIGHEST_SHARE, ByWeatherYear, Chronology, Profile, parse_profile
from mcrel.model.tables import Folder

_WHOLE_SYSTEM = ""  # stands for the area of a case that has none


def with_area_loads(case: Case, data: Any, folder: Folder) -> Case:
    """Return the case with each area's loads adding up to that area's series, in MW."""
    source = os.fspath(data) if isinstance(data, str | os.PathLike) else "area_loads"
    loads_by_area = _loads_by_area(case)
    notices: list[str] = []
    series_by_area = _read_series(data, loads_by_area, source, folder, notices)
    profiles: dict[str, Any] = dict(case.profiles)
    changed = {}
    for area, loads in loads_by_area.items():
        series = series_by_area[area]
        sizes_mw = [load.scale_mw * (case.profile(load.profile).peak if load.profile else 1) for load in loads]
        if not (total_mw := math.fsum(sizes_mw)):
            raise CaseError(Problem("cannot be shared among loads of zero", "Give them a size", source, "area", area))
        if series.peak <= HIGHEST_SHARE < total_mw / HIGHEST_SHARE:
            notices.append(
                f"{source}: the series of {area or 'the system'} is taken as MW, but looks like shares: it peaks at "
                f"{series.peak:g}, and its loads add up to {total_mw:g} MW."
            )
        name = f"area {area} load" if area else "system load"
        while name in profiles:
            name += "_"
        profiles[name] = _as_shares(series, series.peak or 1.0, source)
        for load, size_mw in zip(loads, sizes_mw, strict=True):
            changed[load.name] = load.given() | {"profile": name, "peak_mw": series.peak * size_mw / total_mw}
    notices.append(Information(f"{source}: each series is shared among the loads of its area by their size."))
    replaced = profiles_of_loads_alone(case)
    return case.replace(
        notices=notices,
        loads=[changed[load.name] for load in case.loads],
        profiles={name: profile for name, profile in profiles.items() if name not in replaced},
    )


def profiles_of_loads_alone(case: Case) -> set[str | None]:
    """Return the profiles that nothing would use if every load were given another."""
    rows = (*case.fallible, *case.interfaces, *case.emergency_steps)
    others = {name for row in rows for name in profile_references(row).values()} | curve_inputs(case.profiles)
    return {load.profile for load in case.loads} - others - set(case.study.time_grid)


def _loads_by_area(case: Case) -> dict[str, list[Load]]:
    outside = [load for load in case.loads if load.name not in case.load_areas]
    if outside and case.load_areas:
        reason = f"needs every load to be in an area, and these are in none: {listed([load.name for load in outside])}"
        raise CaseError(Problem(reason, "Give their buses an area", case.source, "area_loads"))
    by_area: dict[str, list[Load]] = {}
    for load in case.loads:
        by_area.setdefault(case.load_areas.get(load.name, _WHOLE_SYSTEM), []).append(load)
    return by_area


def _read_series(
    data: Any, areas: Collection[str], source: str, folder: Folder, notices: list[str]
) -> dict[str, Profile]:
    if isinstance(data, str | os.PathLike):
        given = _columns_of_file(source, areas, folder, notices)
    elif hasattr(data, "items"):
        given = {str(area): values for area, values in data.items()}
    else:
        hint = "Give a file, a DataFrame, or a dictionary of series by area"
        raise CaseError(Problem(f"is a {type(data).__name__}", hint, "options", "area_loads"))
    if _WHOLE_SYSTEM in areas:
        if len(given) != 1:
            reason = f"has {len(given)} series, but the case has no areas"
            raise CaseError(Problem(reason, "Give one series, or give the buses their areas", source))
        given = {_WHOLE_SYSTEM: next(iter(given.values()))}
    spare = [name for name in given if name not in areas and not TOTAL.fullmatch(name)]
    problems = [
        Problem("has no series", suggest(area, spare) if spare else "Add a column of that name", source, "area", area)
        for area in areas
        if area not in given
    ]
    if spare:
        notices.append(f"{source}: no load is in an area of these names, so they are not used: {listed(spare)}.")
    series = {
        area: parse_profile(given[area], join_places(source, area), folder, problems, notices)
        for area in areas
        if area in given
    }
    if problems:
        raise CaseError(problems)
    return {area: profile for area, profile in series.items() if isinstance(profile, Profile)}


def _columns_of_file(file: str, areas: Collection[str], folder: Folder, notices: list[str]) -> dict[str, Any]:
    """Return the keys of a profile for each column of values, by its area where it has one and else by its header."""
    grid = open_grid(FileKeys(file=file), folder, MAX_SERIES_BYTES, "options", "area_loads", notices)
    table = series_table(grid, next(iter(areas)) or None, notices)
    by_header = {slug(header): area for area in areas if area for header in (f"area {area}", area)}
    columns: dict[str, Any] = {}
    for index in table.value_columns():
        title = table.titles[index]
        name = (
            title if title in areas else by_header.get(slug(title)) or by_header.get(slug(without_unit(title)), title)
        )
        if name in columns:
            raise CaseError(Problem("has several columns", "Give each area one", file, "area", name))
        columns[name] = {"file": file, "column": title or None}
    return columns


def _as_shares(series: Profile, peak_mw: float, source: str) -> dict[str, Any]:
    if isinstance(series, Chronology):
        return series.given() | {"values": series.values / peak_mw}
    if isinstance(series, ByWeatherYear):
        years = series.by_weather_year.items()
        return {"by_weather_year": {year: _as_shares(one, peak_mw, source) for year, one in years}}
    raise CaseError(Problem("holds a load model that is no time series", "Give one value for each step", source))
