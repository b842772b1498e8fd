"""This module writes a result's folder: JSON, a CSV file for each table, and the report."""

import os
import re
from pathlib import Path

from mcrel.model.case import Case
from mcrel.report.page import report_html
from mcrel.report.plots import require_own_case
from mcrel.report.spreadsheet import table_csv
from mcrel.results.base import StudyResult
from mcrel.results.out_folder import REPORT, RESULT, TABLE, require_unused, require_writable, write_files
from mcrel.results.stored import stored_json
from mcrel.results.views import Table


def _tables_by_file(result: StudyResult) -> dict[str, Table]:
    """A table may be named after a component, whose name need not suit a file."""
    files: dict[str, Table] = {}
    for number, (name, table) in enumerate(result.tables().items(), 1):
        stem = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:60]
        while not stem or TABLE.format(stem) in files:
            stem = f"{stem}-{number}".lstrip("-")
        files[TABLE.format(stem)] = table
    return files


def save_result(
    result: StudyResult, folder: str | os.PathLike[str], case: Case | None, *, replace: bool = False
) -> None:
    """Save a result, but refuse a folder that holds another result, unless a resumed run is to `replace` its own."""
    folder, content = Path(folder), stored_json(result)
    require_own_case(result, case)
    require_writable(folder)
    if not replace and not ((folder / RESULT).is_file() and (folder / RESULT).read_bytes() == content):
        require_unused(folder)
    tables = _tables_by_file(result)
    files = {file: table_csv(table, vars(result).get("period_hours")) for file, table in tables.items()}
    files[REPORT] = report_html(result, case, tables).encode(errors="replace")
    write_files(folder, files | {RESULT: content})
