"""This module writes a case as case.toml, with its plain tables and its series in CSV files."""

import csv
import io
import math
import os
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from mcrel.formats.loading import load_case
from mcrel.formats.tabular.headers import TOTAL, is_unit, slug
from mcrel.formats.tabular.series.titles import is_time_title, titled_role
from mcrel.formats.tabular.series.units import TitledUnit, titled_unit
from mcrel.formats.tabular.stamps import is_clock, is_date
from mcrel.model.case import FORMAT, Case
from mcrel.model.components import TABLES
from mcrel.model.curves import Curve
from mcrel.model.maintenance.levelling import level_reserve
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem
from mcrel.model.profiles import ByWeatherYear, Chronology, Profile

# A spreadsheet neither runs such text as a formula nor rewrites it, as it would "007".
_PLAIN_TEXT = re.compile(r"(?!0\d)\w[\w ./()+-]*", re.ASCII)
_INLINE_STEPS = 48


def convert(source: Any, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a case from any source as an editable native case that gives the same results.

    Parameters
    ----------
    source : str, path, Case or network object
        Anything that `load_case` takes. To apply its options, pass the case that it returns.
    folder : str or path
        Where to write `case.toml`, and the CSV files of its tables and series. It is made if it does not exist.
    overwrite : bool, default False
        Whether to replace files that are already there.

    Returns
    -------
    pathlib.Path
        The path of the new `case.toml`, which opens with the source's notices as comments.

    Raises
    ------
    CaseError
        If the source cannot be read, or a file exists already or cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import mcrel
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     copy = mcrel.load_case(mcrel.convert("rts79", folder))
    >>> copy.fingerprint == mcrel.load_case("rts79").fingerprint
    True
    """
    write_files(Path(folder), case_files(load_case(source)), overwrite)
    return Path(folder) / "case.toml"


def write_files(folder: Path, files: Mapping[str, bytes], overwrite: bool) -> None:
    try:
        if not overwrite and (taken := [name for name in files if os.path.lexists(folder / name)]):
            hint = "Choose another place, or give --overwrite"
            raise CaseError(Problem("exists already", hint, str(folder / name)) for name in taken)
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            (folder / name).write_bytes(data)
    except OSError as error:
        raise CaseError(Problem(f"cannot be written: {error.strerror}", "Choose another place", str(folder))) from None


def case_files(case: Case) -> dict[str, bytes]:
    """Return the files by name. case.toml comes last, so that a write that fails leaves no case that looks whole."""
    if case.maintenance_schedule != level_reserve(case, {}):
        case = case.with_fixed_maintenance()  # a variant keeps a schedule that its own data would not give
    files = {}
    sections: dict[str, Any] = {"format": FORMAT, "name": case.name}
    for table, kind in TABLES.items():
        rows = [row.given() for row in getattr(case, table)]
        if not all(_is_plain(value) for row in rows for value in row.values()):
            sections[table] = rows
        elif rows:
            own_first = sorted(kind.keys_allowed(), key=lambda key: key != "name" and key in Fallible.model_fields)
            keys = [key for key in own_first if any(key in row for row in rows)]
            sections[table] = f"{table}.csv"
            files[f"{table}.csv"] = _csv(keys, ([row.get(key, "") for key in keys] for row in rows))
    series: dict[int, dict[str, Chronology]] = {}
    sections["profiles"] = {name: _profile_keys(name, profile, series) for name, profile in case.profiles.items()}
    for length, columns in series.items():
        values = (chronology.values.tolist() for chronology in columns.values())
        files[_series_file(length, series)] = _csv(list(columns), zip(*values, strict=True))
    sections["damage_functions"] = {name: function.given() for name, function in case.damage_functions.items()}
    sections |= {"weather": case.weather and case.weather.given(), "study": case.study.given()}
    remarks = (line for notice in case.notices for line in textwrap.wrap(re.sub(r"[\0-\x1f\x7f]", " ", notice), 118))
    text = "".join(f"# {line}\n" for line in remarks) + tomli_w.dumps(
        {key: value for key, value in sections.items() if value}
    )
    return files | {"case.toml": text.encode(errors="replace")}


def _is_plain(value: Any) -> bool:
    if not isinstance(value, str):
        return isinstance(value, int | float) and math.isfinite(value)
    return bool(_PLAIN_TEXT.fullmatch(value)) and not TOTAL.fullmatch(value) and value.casefold() != "n/a"


def _series_file(length: int, series: Mapping[int, Any]) -> str:
    return "profiles.csv" if length == next(iter(series)) else f"profiles-{length}.csv"


def _profile_keys(name: str, profile: Profile | Curve, series: dict[int, dict[str, Chronology]]) -> dict[str, Any]:
    """Return the keys of a profile. Long chronologies are added to `series`, by length and column."""
    if isinstance(profile, ByWeatherYear):
        years = profile.by_weather_year.items()
        return {"by_weather_year": {year: _profile_keys(f"{name} {year}", one, series) for year, one in years}}
    keys = profile.given()
    if not isinstance(profile, Chronology):
        return keys
    if len(profile.values) <= _INLINE_STEPS:
        return keys | {"values": profile.values.tolist()}
    del keys["values"]
    columns = series.setdefault(len(profile.values), {})
    column = name
    has_meaning = is_time_title(name) or titled_role(name) or is_unit(name) or is_date(name) or is_clock(name)
    if (
        name in columns
        or name != name.strip()
        or has_meaning
        or not _is_plain(name)
        or not re.search("[a-z]{2}", name.lower())
    ):
        column = f"{slug(name).encode('ascii', 'ignore').decode()} series {len(columns) + 1}".strip()
    if titled_unit(column) != TitledUnit() or titled_unit(name) != TitledUnit():  # the values are converted already
        column = f"series {len(columns) + 1}"
    while column in columns:
        column += "_"
    columns[column] = profile
    return {"file": _series_file(len(profile.values), series), "column": column, **keys}


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(
        [repr(cell).removesuffix(".0") if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode()
