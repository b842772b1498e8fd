"""This module writes tidy CSV that a spreadsheet opens without running anything."""

import csv
import io
import math
from typing import Any

from mcrel.results.estimate import Estimate
from mcrel.results.views import Table

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def _as_data(cell: Any) -> Any:
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def table_csv(table: Table, period_hours: float | None = None) -> bytes:
    """Return a table as CSV, with the period's length beside estimates that are per period."""
    records = table.records()
    if period_hours and any(isinstance(cell, Estimate) and "period" in cell.unit for row in table.rows for cell in row):
        records = [record | {"period_hours": record.get("period_hours", period_hours)} for record in records]
    widest = max(records, key=len, default=table.columns)  # an empty cell gives one column, an estimate four
    columns = list(dict.fromkeys([*widest, *(column for record in records for column in record)]))
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # unquoted, a semicolon in a name splits it in some locales
    writer.writerow(map(_as_data, columns))
    writer.writerows([_as_data(record.get(column)) for column in columns] for record in records)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")  # Excel needs the mark for UTF-8
