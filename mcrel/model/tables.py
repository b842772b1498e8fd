"""This module turns a table in any of its forms (rows, a DataFrame or a file) into records."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mcrel import hooks
from mcrel.model.components import TABLES
from mcrel.model.limits import MAX_COMPONENTS, SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import R, Record, as_name, parse


@dataclass(frozen=True)
class SourceTable:
    """These rows know where they came from, so that a problem can name the place."""

    rows: Sequence[Any]
    source: str = ""
    row_numbers: Sequence[int] | None = None  # as the user's editor shows them
    unreadable: Mapping[int, list[Problem]] = field(default_factory=dict)  # cells left out of the rows, by row number


@dataclass(frozen=True)
class Folder:
    """This knows where the files of one case are, how they are written, and which were read already."""

    path: Path
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    opened: dict[Any, Any] = field(default_factory=dict)


def parse_table(
    table: str,
    data: Any,
    source: str,
    folder: Folder,
    needed: Collection[str],
    problems: list[Problem],
    notices: list[str],
) -> tuple[list[tuple[Record, str]], list[tuple[Record, str]] | None]:
    """Return the valid rows with their places, and stand-ins for the others, or None if those are unknown.

    `needed` are the keys that this case requires, although others do not.
    """
    if (
        isinstance(data, str | os.PathLike)
        or hasattr(data, "columns")
        or (isinstance(data, Mapping) and "file" in data)
    ):
        try:
            data = hooks.service("read_table")(table, data, source, folder, notices, needed)
        except CaseError as error:
            problems.extend(error.problems)
            return [], None
    if isinstance(data, list | tuple):
        data = SourceTable(data, source)
    if not isinstance(data, SourceTable):
        problems.append(Problem("is not a table", "Give a list of rows, or the path of a file", source, table, data))
        return [], None
    if len(data.rows) > MAX_COMPONENTS:
        problems.append(
            Problem(f"has more than the limit of {MAX_COMPONENTS:,} rows", "Merge some", data.source, table)
        )
        return [], None
    return parse_rows(TABLES[table], table, data, problems)


def parse_rows(
    kind: type[R], table: str, data: SourceTable, problems: list[Problem]
) -> tuple[list[tuple[R, str]], list[tuple[R, str]]]:
    parsed, rejected = [], []
    of_rows: list[Problem] = []
    for number, row in zip(data.row_numbers or range(1, len(data.rows) + 1), data.rows, strict=True):
        name = row.get("name") if isinstance(row, Mapping) else getattr(row, "name", None)
        place = join_places(data.source, f"{table} row {number}" + ("" if name is None else f" ({name})"))
        found: list[Problem] = []
        record = parse(kind, row, place, found)
        if cells := data.unreadable.get(number):
            # A cell that could not be read must not be reported again as missing, nor its row as inconsistent.
            others = [problem for problem in found if record is None and all(problem.key != cell.key for cell in cells)]
            record, found = None, [*(replace(cell, place=place) for cell in cells), *others]
        of_rows += found
        if record is None:
            rejected.append((_stand_in(kind, row if isinstance(row, Mapping) else {}, place), place))
        else:
            parsed.append((record, place))
    problems.extend(of_rows if data.row_numbers is None else _once_for_each_column(of_rows, len(data.rows)))
    return parsed, rejected


def _once_for_each_column(problems: list[Problem], rows: int) -> Iterator[Problem]:
    """A problem that a column of a file has in all its rows, or in many, is reported for the first."""
    alike: dict[tuple[str, str], list[Problem]] = {}
    for problem in problems:
        alike.setdefault((problem.key, problem.reason), []).append(problem)
    for problem in problems:
        first, *others = alike[problem.key, problem.reason][: SHOWN_STEPS + 1]
        count = len(alike[problem.key, problem.reason])
        if not others or (count <= SHOWN_STEPS and count < rows and problem.value is not None):
            yield problem
        elif problem is first:
            hint = f"{first.hint}, or give it in defaults" if first.hint.startswith("Add ") else first.hint
            yield replace(first, reason=f"{first.reason}, here and in {count - 1} more rows", hint=hint)


def _stand_in(kind: type[R], row: Mapping[str, Any], place: str) -> R:
    """Keep the name and profiles of a rejected row, so that their problems are reported along with its own."""
    texts = {key: as_name(row.get(key)) for key in kind.model_fields if key == "name" or key.endswith("profile")}
    known: dict[str, Any] = {key: text for key, text in texts.items() if isinstance(text, str) and text}
    known.setdefault("name", place)
    return kind.model_construct(**known)
