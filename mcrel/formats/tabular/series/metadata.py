"""This module reads what the lines around a table say about it: the zone of its stamps, its units, and headers that a
format fixes.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from mcrel.formats.tabular.headers import slug
from mcrel.formats.tabular.stamps import as_text

Rows = Sequence[Sequence[Any]]

# These are the first fields of an EnergyPlus weather file, which has no header.
_EPW_TITLES = (
    *("Year", "Month", "Day", "Hour", "Minute", "Data source", "Dry bulb temperature (C)"),
    *("Dew point temperature (C)", "Relative humidity (%)", "Pressure (Pa)"),
    *("Extraterrestrial horizontal radiation (Wh/m2)", "Extraterrestrial direct normal radiation (Wh/m2)"),
    *("Horizontal infrared radiation (Wh/m2)", "Global horizontal radiation (Wh/m2)"),
    *("Direct normal radiation (Wh/m2)", "Diffuse horizontal radiation (Wh/m2)"),
    *("Global horizontal illuminance (lux)", "Direct normal illuminance (lux)"),
    *("Diffuse horizontal illuminance (lux)", "Zenith luminance (cd/m2)"),
    *("Wind direction (degrees)", "Wind speed (m/s)"),
)


class FixedTitles(NamedTuple):
    titles: Sequence[str]
    first_row: int


def fixed_titles(head: Rows) -> FixedTitles | None:
    labels = [slug(row[0]) for row in head[:10]]
    if labels[:1] == ["location"] and "data_periods" in labels:
        return FixedTitles(_EPW_TITLES, labels.index("data_periods") + 1)
    return None


def _lines(notes: Rows) -> list[str]:
    return [",".join(map(as_text, row))[:2000] for row in notes]


def noted_zone(notes: Rows, title: str) -> str | None:
    """Return the zone that a note such as "time in UTC" gives the stamps of a column."""
    for line in _lines(notes):
        if title and (found := re.search(rf"\b{re.escape(title)} in (UTC|[A-Z]\w+/[\w/-]+)", line)):
            return found[1]
        if line.startswith("PVGIS (c)"):  # its stamps are in UTC, which its hourly files do not say
            return "UTC"
    return None


def noted_offset_hours(notes: Rows) -> float | None:
    """Return the offset from UTC in the description of a weather station."""
    cells = [
        value for titles, values in pairwise(notes) for title, value in zip(titles, values, strict=False)
        if slug(title) == "time_zone"
    ]  # fmt: skip
    first = notes[0] if notes else ()
    if len(first) > 8 and slug(first[0]) == "location":  # an EnergyPlus weather file
        cells.append(first[8])
    if len(first) > 6 and re.fullmatch(r"\d+,.+,[A-Z]{2}(,-?[\d.]+){4}", ",".join(map(as_text, first[:7]))):
        cells.append(first[3])  # TMY3 gives the station, its state, its zone, and its place
    hours = [float(text) for text in map(as_text, cells) if re.fullmatch(r"[-+]?\d\d?(\.\d+)?", text.strip())]
    return next((each for each in hours if abs(each) <= 14), None)


def noted_unit(notes: Rows, title: str) -> str | None:
    """Return the unit of power that a note such as "P: system power (W)" or "electricity in kW" gives a column."""
    name, unit = re.escape(title), "([kMG]?Wh?)"
    found = (re.search(rf"^{name}:.*\({unit}\),*$|\b{name} in {unit}(?![\w/])", line) for line in _lines(notes))
    return next((match[1] or match[2] for match in found if match and title), None)
