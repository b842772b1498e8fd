"""A table in any of its forms (rows, a DataFrame, a file), turned into records."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcrel import hooks
from mcrel.model.components import TABLES
from mcrel.model.faults import CaseError, Fault, join_places
from mcrel.model.limits import MAX_COMPONENTS
from mcrel.model.record import Record, parse


@dataclass(frozen=True)
class SourceTable:
    """Rows that know where they came from, so that a fault can name the place."""

    rows: Sequence[Any]
    source: str = ""
    row_numbers: Sequence[int] | None = None  # as the user's editor shows them


def parse_table(
    table: str, data: Any, source: str, folder: Path, faults: list[Fault], notices: list[str]
) -> tuple[list[tuple[Record, str]], set[str] | None]:
    """The valid rows with their places, and the names of the others: None if those are unknown."""
    if isinstance(data, str | os.PathLike) or hasattr(data, "columns"):
        try:
            data = hooks.service("read_table")(table, data, source, folder, notices)
        except CaseError as error:
            faults.extend(error.faults)
            return [], None
    if isinstance(data, list | tuple):
        data = SourceTable(data, source)
    if not isinstance(data, SourceTable):
        faults.append(Fault("is not a table", "Give a list of rows, or the path of a file", source, table, data))
        return [], None
    if len(data.rows) > MAX_COMPONENTS:
        faults.append(Fault(f"has more than the limit of {MAX_COMPONENTS:,} rows", "Merge some", data.source, table))
        return [], None
    parsed, rejected = [], set()
    for number, row in zip(data.row_numbers or range(1, len(data.rows) + 1), data.rows, strict=True):
        name = row.get("name") if isinstance(row, Mapping) else getattr(row, "name", None)
        place = join_places(data.source, f"{table} row {number}" + ("" if name is None else f" ({name})"))
        record = parse(TABLES[table], row, place, faults)
        if record is None:
            rejected.add(str(name))
        else:
            parsed.append((record, place))
    return parsed, rejected
