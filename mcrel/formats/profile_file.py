"""This module reads a profile from a CSV file or a sheet."""

from collections.abc import Mapping
from typing import Any

from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.tabular.opening import open_grid
from mcrel.formats.tabular.series.keys import SeriesKeys
from mcrel.formats.tabular.series.reader import Series, SeriesReader
from mcrel.formats.tabular.series.table import series_table
from mcrel.model.problems import CaseError, Problem
from mcrel.model.record import parse
from mcrel.model.tables import Folder


def read_profile(
    data: Mapping[str, Any], place: str, folder: Folder, notices: list[str], *, signed: bool = False
) -> dict[str, Any]:
    """Return the keys of a `Chronology`, or of a `ByWeatherYear`. With `signed` the values may be negative."""
    problems: list[Problem] = []
    keys = parse(SeriesKeys, data, place, problems)
    if keys is None or problems:
        raise CaseError(problems)
    grid = open_grid(keys, folder, MAX_SERIES_BYTES, place, "profiles", notices)
    table = series_table(grid, keys.column, notices)
    by_year = SeriesReader(keys, place, notices, folder.day_first, signed).read(table)
    chronologies = {year: _chronology(series, keys) for year, series in by_year.items()}
    return chronologies.get("") or {"by_weather_year": chronologies}


def _chronology(series: Series, keys: SeriesKeys) -> dict[str, Any]:
    """The keys of the profile win over the stamps of the file."""
    found = series.chronology()
    if keys.start is not None:
        start = keys.start if keys.start.tzinfo or not keys.time_zone else keys.start.replace(tzinfo=keys.time_zone)
        found = {"values": found["values"], "step_hours": found["step_hours"], "start": start}
    if keys.utc_offset_hours is not None:
        found["utc_offset_hours"] = keys.utc_offset_hours
    return found | ({"clock_changes": keys.clock_changes} if keys.clock_changes else {})
