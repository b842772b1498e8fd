"""This module reads the sheets of an Excel workbook, as the user sees them."""

import codecs
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from mcrel.formats.files import optional_module, read_bytes, tidy
from mcrel.formats.limits import MAX_CELLS, MAX_WORKBOOK_BYTES, check_size
from mcrel.formats.tabular.grid import Grid, Percent, Uncalculated
from mcrel.model.problems import CaseError, Problem, join_places

SUFFIXES = (".xlsx", ".xlsm")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_NOT_TEXT = (b"\xd0\xcf", b"\x09\x08", b"PK\x03", b"<")  # binary workbooks, archives, and web pages
_MAX_SHEET_ROWS = 2**20
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def is_workbook(path: Path) -> bool:
    """Some data portals give the ending .xls to files of plain text, so that one is judged by its first bytes."""
    suffix = path.suffix.lower()
    if suffix != ".xls":
        return suffix in (*SUFFIXES, *OTHER_SPREADSHEETS)
    try:
        with path.open("rb") as file:
            opening = file.read(512)
    except OSError:
        return True
    return opening.removeprefix(codecs.BOM_UTF8).lstrip().startswith(_NOT_TEXT)


class Workbook:
    def __init__(self, path: Path, source: str, decimal: str | None) -> None:
        self.source, self._decimal = source, decimal
        if path.suffix.lower() in OTHER_SPREADSHEETS:
            raise CaseError(Problem("is a kind of spreadsheet that mcrel does not read", "Save it as .xlsx", source))
        self._openpyxl = optional_module("openpyxl", source)
        self._data = read_bytes(path, source, MAX_WORKBOOK_BYTES)
        self._grids: dict[str, Grid] = {}
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(self._data))
            unpacked_bytes = sum(entry.file_size for entry in self._archive.infolist())
            check_size(unpacked_bytes, MAX_WORKBOOK_BYTES, source, "would expand to")
            self._values = self._open(data_only=True)
        self.sheet_names = [sheet.title for sheet in self._values.worksheets]

    def grid(self, name: str) -> Grid:
        if name not in self._grids:
            source = join_places(self.source, f"sheet {name}")
            with self._reading():
                self._grids[name] = Grid(source, self._rows(name), decimal=self._decimal, usual_decimal=None)
        return self._grids[name]

    def _open(self, data_only: bool) -> Any:
        data = io.BytesIO(self._data)
        return self._openpyxl.load_workbook(data, read_only=True, data_only=data_only, keep_links=False)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
                yield
        except CaseError:
            raise
        except Exception as error:  # a damaged archive surfaces as almost any kind of error
            hint = "Open it in a spreadsheet program and save it as .xlsx, without a password"
            raise CaseError(Problem(f"is not a readable workbook ({error})", hint, self.source)) from None

    def _rows(self, name: str) -> Iterator[tuple[int, list[Any]]]:
        sheet = self._values[name]
        sheet.reset_dimensions()  # some programs state them wrongly
        xml = self._archive.read(sheet._worksheet_path)
        formulas = self._formulas(name) if re.search(rb"<(\w+:)?f[ >]", xml) else {}
        # Only the top cell of a merged range holds the value that all its rows show.
        column_of = self._openpyxl.utils.column_index_from_string
        merged: dict[int, list[tuple[int, int]]] = {}
        for letters, top, bottom in _MERGED_DOWN.findall(xml):
            merged.setdefault(int(top), []).append((column_of(letters.decode()) - 1, int(bottom)))
        carried: list[tuple[int, int, Any]] = []
        for number, cells in self._numbered(sheet):
            row = [_shown(cell, formulas.get((number, index))) for index, cell in enumerate(cells)]
            carried = [entry for entry in carried if entry[1] >= number]
            for index, _, value in carried if any(cell != "" for cell in row) else ():
                row += [""] * (index + 1 - len(row))
                row[index] = value
            carried += [(index, bottom, row[index]) for index, bottom in merged.get(number, ()) if index < len(row)]
            while row and row[-1] == "":
                row.pop()
            yield number, row

    def _formulas(self, name: str) -> dict[tuple[int, int], str]:
        sheet = self._open(data_only=False)[name]
        sheet.reset_dimensions()
        return {
            (number, index): str(cell.value)
            for number, cells in self._numbered(sheet)
            for index, cell in enumerate(cells)
            if cell.data_type == "f"
        }

    def _numbered(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        count = 0
        for number, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            if number > _MAX_SHEET_ROWS or count > MAX_CELLS // 10:
                reason = f"sheet {sheet.title} passes the limit of {MAX_CELLS // 10:,} cells or Excel's last row"
                raise CaseError(Problem(reason, "Delete stray cells, or use CSV files", self.source))
            yield number, cells


def _shown(cell: Any, formula: str | None) -> Any:
    value = cell.value
    if value is None:
        return Uncalculated(formula) if formula and cell.data_type == "n" else ""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, timedelta):
        hours, minutes = divmod(round(value / timedelta(minutes=1)), 60)
        return f"{hours}:{minutes:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        if "%" in style:
            return Percent(value)
        if isinstance(value, int) and re.fullmatch("00+", style):
            return str(value).zfill(len(style))
    return value
