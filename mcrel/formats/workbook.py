"""This module reads a whole case as one workbook, or one folder of CSV files, with a sheet or file for each table."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from mcrel.formats.case_file import build_case
from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.table_file import cell_value, key_types
from mcrel.formats.tabular import numerals
from mcrel.formats.tabular.grid import Grid, is_empty
from mcrel.formats.tabular.headers import Meaning, meaning, slug
from mcrel.formats.tabular.opening import FileKeys, open_grid, open_workbook
from mcrel.formats.tabular.series.table import SeriesTable, series_table
from mcrel.model.case import Case
from mcrel.model.components import TABLES
from mcrel.model.problems import CaseError, Problem, problem_from
from mcrel.model.settings import Study, Weather
from mcrel.model.tables import Folder

_SETTINGS: dict[str, dict[str, type]] = {
    "case": {"name": str, "format": float},
    "study": key_types(Study),
    "weather": key_types(Weather),
}
_SHEETS = (*TABLES, "damage_functions", *_SETTINGS, "profiles")
_FOR_PEOPLE = ("readme", "read_me", "notes", "about", "help")
_LOOSE_TITLES = {
    "generators": "units unit generation gen gens plants power_plants generating_units fleet",
    "loads": "demand demands customers load_points",
    "lines": "branches transmission transmission_lines circuits network transformers ties",
    "storage": "battery batteries bess stores energy_storage",
    "emergency_steps": "emergency emergency_actions eop",
    "buses": "nodes substations",
    "profiles": "hourly hourly_load hourly_demand load_profile load_profiles series time_series timeseries",
    "study": "settings options",
}


def read_workbook(path: Path, folder: Folder) -> Case:
    book = open_workbook(path, folder, folder.decimal)
    return _read_sheets({name: {"file": path.name, "sheet": name} for name in book.sheet_names}, path, folder, [])


def csv_files(path: Path) -> dict[str, dict[str, str]]:
    return {file.stem: {"file": file.name} for file in sorted(path.iterdir()) if file.suffix.lower() == ".csv"}


def read_csv_folder(folder: Folder) -> Case:
    sheets = csv_files(folder.path)
    notices = [
        f"{file}: is passed over, as only the .csv files of a folder are read."
        for file in sorted(folder.path.iterdir())
        if file.stem not in sheets and file.is_file() and slug(file.stem) in _SHEETS
    ]
    return _read_sheets(sheets, folder.path, folder, notices)


def _read_sheets(sheets: dict[str, dict[str, str]], path: Path, folder: Folder, notices: list[str]) -> Case:
    source = str(path)
    sections: dict[str, Any] = {"name": path.resolve().stem, "profiles": {}}
    problems: list[Problem] = []
    seen: set[str] = set()
    for title, file in sheets.items():
        section = "profiles" if slug(title).startswith("profiles_") else slug(title)
        if section not in _SHEETS:
            absent = set(_SHEETS) - set(map(slug, sheets))
            if near := get_close_matches(section, absent, n=1, cutoff=0.8):
                problems.append(
                    Problem("is not a known table", f"Rename it {near[0]!r}, or less like it", source, "sheet", title)
                )
            elif section not in _FOR_PEOPLE and not title.startswith("result-"):  # --out may share the folder
                notices.append(f"{source}: {title!r} is not a table of a case, and is passed over.{_hint(section)}")
            continue
        if section in seen and section != "profiles":
            problems.append(Problem(f"is a second table of {section}", "Merge the two", source, "sheet", title))
        seen.add(section)
        try:
            grid = open_grid(FileKeys.model_validate(file), folder, MAX_SERIES_BYTES, source, section, notices)
            if len(grid) < (1 if section in _SETTINGS else 2):  # a starter's sheet that was not needed
                if len(grid) and any(map(numerals.is_number, grid.head[0])):
                    notices.append(f"{grid.source}: is passed over, as its only row is taken for the header.")
                continue
            if section in (*TABLES, "damage_functions"):
                sections[section] = file
            elif section == "profiles":
                table = series_table(grid, None, notices)
                for name, column in _profile_columns(table):
                    if sections["profiles"].setdefault(name, keys := file | {"column": column}) is not keys:
                        problems.append(
                            Problem("stands twice", "Give each profile its own name", grid.source, "column", name)
                        )
            elif settings := dict(_settings(grid, _SETTINGS[section], problems, notices)):
                sections |= settings if section == "case" else {section: settings}
        except CaseError as error:
            problems += error.problems
    return build_case(sections, source, folder, notices, problems)


def _hint(words: str) -> str:
    section = next((section for section, titles in _LOOSE_TITLES.items() if words in titles.split()), None)
    return f" To have it read, call it {section!r}." if section else ""


def _profile_columns(table: SeriesTable) -> Iterator[tuple[str, str]]:
    """Yield the name of each profile, which is its header without a unit in brackets, and that header."""
    for index in table.value_columns():
        title = table.titles[index]
        if not title:
            raise CaseError(
                Problem(f"column {index + 1} has no header", "Write the profile's name above it", table.grid.source)
            )
        yield re.sub(r"\s*[(\[]([kMG]W|%|p\.?u\.?)[)\]]$", "", title, flags=re.IGNORECASE), title


def _settings(
    grid: Grid, types: dict[str, Any], problems: list[Problem], notices: list[str]
) -> Iterator[tuple[str, Any]]:
    """The keys are in the first column and their values in the second, or the same by rows."""
    keys, values, rows = grid.column(0), grid.column(1), list(range(len(grid)))
    if len(grid) == 2 and len(grid.head[0]) > 1 and all(meaning(cell, types) for cell in grid.head[0][:2]):
        keys, values = ([grid.column(index)[row] for index in range(grid.width)] for row in (0, 1))
        rows = [1] * grid.width
    elif len(grid) == 2 and grid.width == 1:
        keys, values, rows = keys[:1], keys[1:], [1]
    mark = numerals.decimal_mark(grid, values)
    seen = set()
    for row, key, value in zip(rows, keys, values, strict=True):
        if is_empty(value) or slug(value) in ("value", "values"):
            continue
        column = meaning(key, types) or Meaning(str(key), 1, False)
        if column.key in seen:
            notices.append(f"{grid.place(row)}: {column.key} is given again, and this value is used.")
        seen.add(column.key)
        try:
            yield column.key, cell_value(value, column, types.get(column.key, str), grid, mark)
        except ValueError as error:
            problems.append(problem_from(error, grid.place(row), column.key, value))
