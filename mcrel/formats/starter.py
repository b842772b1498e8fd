"""This module writes a small case to start from, as a commented case file or a workbook."""

import io
import os
import tomllib
from pathlib import Path
from typing import Any

from mcrel.formats.files import optional_module
from mcrel.formats.writing import write_files
from mcrel.model.problems import CaseError, Problem

_OUTAGES = ("failure_rate_per_year", "mttr_hours")
_COLUMNS = {
    "generators": ("name", "bus", "capacity_mw", "count", "mttf_hours", "mttr_hours", "profile"),
    "loads": ("name", "bus", "peak_mw", "profile", "priority", "cost_per_mwh"),
    "lines": ("name", "from_bus", "to_bus", "capacity_mw", "reactance_pu", *_OUTAGES),
    "breakers": ("name", "from_bus", "to_bus", *_OUTAGES, "switching_hours"),
    "storage": ("name", "bus", "power_mw", "energy_mwh", "charge_efficiency", "discharge_efficiency", *_OUTAGES),
    "profiles": ("time",),
}
_README = (
    "A starter case for mcrel: a town fed by its own units and, over two lines, by a remote plant.",
    "Edit the sheets, save, and give this file to: mcrel run",
    "Each sheet is a table with one row for each component. Every column ends in its unit. An empty cell is not given.",
    "Outage data is a failure rate (failure_rate_per_year, mttf_hours or forced_outage_rate) and mttr_hours.",
    "A component without outage data never fails. count makes identical, independent copies.",
    "loads: peak_mw multiplies the profile. ieee-rts is a built-in year of hourly loads. No profile: a constant load.",
    "lines: delete the rows to study generation alone. Give every line a reactance_pu for DC power flow.",
    "profiles: one column for each of your own series, with its name on top. The time column may be deleted.",
    "study: the defaults of a run. precision 0.01 stops when the standard error of EENS is 1 % of its value.",
)


def new_case(path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a small case to start from.

    Parameters
    ----------
    path : str or path
        A .toml or .xlsx file, or a folder, which then gets case.toml.
    overwrite : bool
        Whether a file that is already there may be replaced.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> case = mcrel.load_case(mcrel.new_case("town.toml"))
    >>> case.peak_mw > 0
    True
    """
    path = Path(path) if Path(path).suffix else Path(path) / "case.toml"
    data = Path(__file__).with_name("starter.toml").read_bytes()
    if path.suffix.lower() == ".xlsx":
        data = _workbook(tomllib.loads(data.decode()), str(path))
    elif path.suffix.lower() != ".toml":
        raise CaseError(Problem("is not a kind of case file", "End the name in .toml or .xlsx", str(path)))
    write_files(path.parent, {path.name: data}, overwrite)
    return path


def _workbook(case: dict[str, Any], source: str) -> bytes:
    openpyxl = optional_module("openpyxl", source)
    book = openpyxl.Workbook()
    book.active.title = "readme"
    book.active.column_dimensions["A"].width = 110
    for line in _README:
        book.active.append([line])
    sheets = {
        table: [keys, *([row.get(key) for key in keys] for row in case.get(table, ()))]
        for table, keys in _COLUMNS.items()
    }
    sheets["study"] = [("key", "value"), *case["study"].items()]
    sheets["case"] = [("key", "value"), ("format", case["format"]), ("name", case["name"])]
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet.freeze_panes = "A2"
        for cell in sheet[1]:
            cell.font = openpyxl.styles.Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = max(len(cell.value) + 3, 14)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
