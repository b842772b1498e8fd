"""The key `where` keeps the rows that have given values."""

from collections.abc import Mapping, Sequence
from typing import Any

from mcrel.formats.tabular.stamps import as_text
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import as_name


def label_of(cell: Any) -> str:
    """Return a cell as a name, so that 1991, 1991.0 and " 1991" are the same."""
    return str(as_name(as_text(cell)))


def matching_rows(columns: Mapping[str, Sequence[Any]], conditions: Mapping[str, Any], source: str) -> list[int]:
    """Return the rows in which each column has its value, or one of its list of values.

    `{ not = … }` keeps the other rows. Letter case is ignored where a value is not found as it is written.
    """
    rows = list(range(len(next(iter(columns.values())))))
    for title, given in conditions.items():
        cells = columns[title]
        labels = {cell: label_of(cell) for cell in set(cells)}
        kept = set()
        is_negated = isinstance(given, Mapping) and list(given) == ["not"]
        given = given["not"] if is_negated else given
        for value in map(label_of, given if isinstance(given, list | tuple) else [given]):
            found = {cell for cell, label in labels.items() if label == value}
            found = found or {cell for cell, label in labels.items() if label.casefold() == value.casefold()}
            if not found:
                hint = suggest(value, set(labels.values()))
                raise CaseError(Problem("is in no row", hint, source, f"where.{title}", value))
            kept |= found
        rows = [row for row in rows if (cells[row] in kept) != is_negated]
    if not rows:
        raise CaseError(Problem("keeps no row", "Give values that occur together", source, "where", dict(conditions)))
    return rows
