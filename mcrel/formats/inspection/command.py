"""This module tells whether a file holds series or a table, and inspects it as that."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mcrel.formats.inspection.report import Inspection
from mcrel.formats.inspection.series import inspect_series
from mcrel.formats.inspection.tables import inspect_table, likely_table
from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.table_file import key_types
from mcrel.formats.tabular.grid import Grid
from mcrel.formats.tabular.headers import slug
from mcrel.formats.tabular.opening import FileKeys, open_grid
from mcrel.formats.tabular.series.extent import Kind, kind_of
from mcrel.formats.tabular.series.keys import SeriesKeys, TimeOptions
from mcrel.formats.tabular.series.readings import dated_readings
from mcrel.formats.tabular.series.table import SeriesTable, series_table
from mcrel.formats.tabular.table_keys import TableKeys
from mcrel.model.components import TABLES
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import R, parse
from mcrel.model.tables import Folder

_SERIES = "series"
_JUDGED_ROWS = 20_000


def inspect(file: str | os.PathLike[str], *, holds: str | None = None, **keys: Any) -> Inspection:
    """Show how a CSV file or a sheet is read, and give the lines of TOML that would use it.

    Parameters
    ----------
    file : path
        A file of time series, or a table of components.
    holds : str, optional
        "series", or a table of a case such as "generators". Without it, this is told from the file.
    **keys
        Any keys that a profile or a table from a file takes, such as `sheet`, `column`, `where` or `columns`.

    Returns
    -------
    Inspection
        The layout, and for each series its step in hours, start, length, unit, peak in MW, energy in MWh and gaps.
        Printing it gives all that as comments, followed by its `toml`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "load.csv")
    ...     _ = path.write_text("Time,Load (kWh)\\n2024-01-31 00:00,500\\n2024-01-31 00:30,600\\n")
    ...     (load,) = mcrel.inspect(path).series
    >>> load.step_hours, load.unit, load.peak
    (0.5, 'kWh', 1.2)
    """
    if holds not in (None, _SERIES, *TABLES):
        hint = suggest(str(holds), [_SERIES, *TABLES])
        raise CaseError(Problem("is neither series nor a table", hint, "options", "holds", holds))
    given = {"file": Path(file).as_posix()} | {key: value for key, value in keys.items() if value is not None}
    notices: list[str] = []
    opening = _checked(FileKeys, {key: value for key, value in given.items() if key in FileKeys.model_fields})
    grid = open_grid(opening, Folder(Path()), MAX_SERIES_BYTES, "", holds or "profiles", notices)
    holds = holds or _what_it_holds(grid, given)
    if holds == _SERIES:
        return inspect_series(series_table(grid, _checked(SeriesKeys, given).column, notices), given, notices)
    if unknown := list(_checked(TableKeys, given).unknown_keys(key_types(TABLES[holds]), "options")):
        raise CaseError(unknown)
    return inspect_table(holds, grid, given, notices)


def _checked(kind: type[R], given: dict[str, Any]) -> R:
    problems: list[Problem] = []
    keys = parse(kind, given, "options", problems)
    if keys is None or problems:
        raise CaseError(problems)
    return keys


def _what_it_holds(grid: Grid, given: dict[str, Any]) -> str:
    if set(given) - set(TableKeys.model_fields):
        return _SERIES
    _checked(TableKeys, given)
    try:
        table: SeriesTable | None = series_table(grid, None, [])
    except CaseError:
        table = None
    grid.memo.clear()  # so that the notices of the table are given when it is read
    is_for_series = set(given) <= set(SeriesKeys.model_fields)
    if table and is_for_series and _has_even_dates(table):
        return _SERIES
    has_names = table is None or any(
        index not in table.roles and len({cell for cell in cells if kind_of(cell) is Kind.TEXT}) > len(cells) / 4
        for index, cells in enumerate(table.sample)
    )
    named = slug(given.get("sheet") or Path(given["file"]).stem)
    if has_names and named in TABLES:
        return named
    if has_names or not is_for_series:
        return likely_table(grid, given) or "generators"
    return likely_table(grid, given, is_sure=True) or _SERIES


def _has_even_dates(table: SeriesTable) -> bool:
    """A list of units may have dates too, but they do not follow each other by one step of a day or less."""
    opening = table.subset(np.arange(min(len(table), _JUDGED_ROWS)))
    for variants in dated_readings(opening, table.roles, TimeOptions()):
        for reading in variants:
            gaps = np.diff(np.unique(reading.times[~reading.unreadable]))
            if len(gaps) and gaps.min() <= 86_400 and 2 * np.count_nonzero(gaps == gaps.min()) > len(gaps):
                return True
    return False
