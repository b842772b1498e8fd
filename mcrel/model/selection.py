"""This module finds the components that a user means by a name, a kind or a pattern."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any

from mcrel.model.case_data import CaseData
from mcrel.model.problems import CaseError, Problem, listed
from mcrel.model.record import as_name

Names = str | Iterable[str]


def flat_names(*entries: Any) -> list[str]:
    """Return one list of names. Each entry is a name, or a list, array or column of names."""
    groups = (entry if isinstance(entry, Iterable) and not isinstance(entry, str) else [entry] for entry in entries)
    return [str(as_name(name)) for group in groups for name in group]


def _kind_of(row: Any) -> str | None:
    return getattr(row, "kind", None)


def _matches(word: str, rows: Sequence[Any]) -> list[Any]:
    """Return the rows of that kind, in any letter case, or else those whose name or kind fits it as a pattern."""
    return (
        [row for row in rows if _kind_of(row) == word]
        or [row for row in rows if (_kind_of(row) or "").casefold() == word.casefold()]
        or [row for row in rows if fnmatchcase(row.name, word)]
        or [row for row in rows if _kind_of(row) and fnmatchcase(row.kind, word)]
    )


def _hint(word: str, rows: Sequence[Any]) -> str:
    """Offer every kind and name that holds the word, so that no part of a group is missed."""
    kinds, names = sorted({_kind_of(row) or "" for row in rows} - {""}), sorted(row.name for row in rows)
    part = word.casefold().strip("*")
    near_kinds = [kind for kind in kinds if part in kind.casefold()]
    near = near_kinds + [row.name for row in rows if part in row.name.casefold() and _kind_of(row) not in near_kinds]
    near = near or get_close_matches(word, [*kinds, *names], n=3, cutoff=0.6)
    if len(near) == 1:
        return f"Write {near[0]!r} if that is what you meant"
    if near:
        shown = [repr(each) for each in near]
        return f"Write one or more of {', '.join(shown) if near == near_kinds else listed(shown)}"
    if kinds:
        return f"Use a kind ({', '.join(kinds)}), a pattern with *, or a name such as {listed(names)}"
    return f"Use one of {listed(names)}" if names else "The case has none"


def select(case: CaseData, names: Names, tables: Sequence[str], key: str) -> list[Any]:
    """Return the selected rows of these tables, each once. A word is tried as a name, a kind, a pattern and a table."""
    rows = [row for table in tables for row in getattr(case, table)]
    by_name = {row.name: row for row in reversed(rows)}  # a bus may share a name with what stands on it
    whole_tables = {table: getattr(case, table) for table in tables}
    found = {
        word: [by_name[word]] if word in by_name else _matches(word, rows) or whole_tables.get(word, ())
        for word in flat_names(names)
    }
    if unknown := [word for word, matched in found.items() if not matched]:
        among = ", ".join(table.replace("_", " ") for table in tables if getattr(case, table))
        reason = f"is not a component, nor a kind or pattern of them, among the {among or 'tables that it applies to'}"
        raise CaseError(Problem(reason, _hint(word, rows), case.source, key, word) for word in unknown)
    return list({id(row): row for matched in found.values() for row in matched}.values())
