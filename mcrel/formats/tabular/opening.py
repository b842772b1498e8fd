"""This module opens the file that a table or profile names. Each file is read once for a case."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from mcrel.formats.files import find_file, read_text
from mcrel.formats.tabular import excel
from mcrel.formats.tabular.delimited import text_grid
from mcrel.formats.tabular.grid import Grid
from mcrel.formats.tabular.headers import slug
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import Name, Record
from mcrel.model.tables import Folder

_IN_SERVICE = ("operable", "operating")  # the sheet of a unit list, beside those of planned and retired units


class FileKeys(Record):
    file: str
    sheet: Name | None = None
    encoding: Name | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("file", mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value


class RowKeys(FileKeys):
    where: dict[str, Any] = Field(default_factory=dict)


def open_grid(
    keys: FileKeys, folder: Folder, limit_bytes: int, place: str, usual_sheet: str, notices: list[str]
) -> Grid:
    path = find_file(folder.path, keys.file, place, "file")
    encoding, decimal = keys.encoding or folder.encoding, keys.decimal or folder.decimal
    if excel.is_workbook(path):
        book = open_workbook(path, folder, decimal)
        return book.grid(_sheet_name(book, keys.sheet, usual_sheet, notices))
    if keys.sheet is not None:
        raise CaseError(Problem("applies only to workbooks", "Remove it", place, "sheet", keys.sheet))
    if (path, encoding, decimal) not in folder.opened:
        text = read_text(path, str(path), limit_bytes, encoding, notices)
        folder.opened[path, encoding, decimal] = text_grid(text, str(path), decimal)
    return folder.opened[path, encoding, decimal]


def open_workbook(path: Path, folder: Folder, decimal: str | None) -> excel.Workbook:
    if (path, decimal) not in folder.opened:
        folder.opened[path, decimal] = excel.Workbook(path, str(path), decimal)
    return folder.opened[path, decimal]


def _sheet_name(book: excel.Workbook, stated: str | None, usual: str, notices: list[str]) -> str:
    if stated is not None and stated in book.sheet_names:
        return stated
    if alike := [name for name in book.sheet_names if slug(name) == slug(stated or usual)]:
        return alike[0]
    if stated is not None:
        raise CaseError(Problem("is not a sheet", suggest(stated, book.sheet_names), book.source, "sheet", stated))
    in_service = [name for name in book.sheet_names if slug(name) in _IN_SERVICE]
    if len(in_service) == 1 and len(book.sheet_names) > 1:
        notices.append(Information(f"{book.source}: only the sheet {in_service[0]!r} is read."))
        return in_service[0]
    filled = [name for name in book.sheet_names if len(book.grid(name))]
    if len(filled) == 1:
        return filled[0]
    reason = f"has {len(filled)} sheets with data ({', '.join(filled)}), and none is called {usual!r}"
    raise CaseError(Problem(reason, 'Name one: { file = "…", sheet = "…" }', book.source))
