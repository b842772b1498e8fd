"""This module tidies published lists of units, which are recognised by headers that are not keys."""

import re
from collections import Counter
from dataclasses import replace

from mcrel.formats.tabular.columns import Layout
from mcrel.formats.tabular.table_keys import ROW_NUMBER
from mcrel.formats.tabular.toml_text import toml_value
from mcrel.model.components import TABLES, Generator
from mcrel.model.limits import SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, listed
from mcrel.model.record import Record
from mcrel.model.tables import SourceTable

_RATINGS = ("capacity_mw", "power_mw", "energy_mwh")
_RARE = 0.02  # of the rows: more blanks than this are a fault of the table, and not of a few entries
_NOT_FIRM = re.compile(r"wind|solar|photovolt|batter|storage|flywheel", re.IGNORECASE)


def as_published(table: SourceTable, kind: type[Record], layout: Layout, notices: list[str]) -> SourceTable:
    """Leave out the few entries that have no rating, and point out units that are not firm."""
    if kind in TABLES.values():
        _refuse_repeated_names(table, layout)
    required = [key for key in _RATINGS if key in kind.model_fields and kind.model_fields[key].is_required()]
    for key in required:
        if key in layout.columns and layout.columns[key].meaning.is_synonym:
            table = _without_unrated(table, key, notices)
    if kind is Generator and "kind" in layout.columns and layout.columns["kind"].meaning.is_synonym:
        kinds = {str(row.get("kind", "")) for row in table.rows if "profile" not in row}
        if not_firm := sorted(map(repr, filter(_NOT_FIRM.search, kinds))):
            notices.append(
                f"{table.source}: these kinds have no profile and no limit of energy, so they count at their full "
                f"rating in every hour: {listed(not_firm)}. Give them a profile, or leave them out with where."
            )
    return table


def _refuse_repeated_names(table: SourceTable, layout: Layout) -> None:
    """A few repeats are slips, which are reported row by row. Many mean that the column does not name the rows."""
    counts = Counter(str(row["name"]) for row in table.rows if "name" in row)
    repeats = sum(counts.values()) - len(counts)
    if repeats > SHOWN_STEPS and "name" in layout.columns:
        headers = [layout.titles[index] for index in layout.columns["name"].indices]
        repeated = listed([repr(name) for name, count in counts.items() if count > 1])
        columns = toml_value({"name": [*headers, ROW_NUMBER]})
        hint = f"Join further columns, as in columns = {columns}, or keep fewer rows with where"
        raise CaseError(Problem(f"is a duplicate in {repeats} rows ({repeated})", hint, table.source, "name"))


def _without_unrated(table: SourceTable, key: str, notices: list[str]) -> SourceTable:
    numbered = dict(zip(table.row_numbers or (), table.rows, strict=True))
    unrated = [number for number, row in numbered.items() if key not in row and number not in table.unreadable]
    if not 0 < len(unrated) <= _RARE * len(numbered):
        return table
    names = [repr(numbered.pop(number).get("name", f"row {number}")) for number in unrated]
    notices.append(f"{table.source}: {len(names)} rows have no {key}, and are left out: {listed(names)}.")
    return replace(table, rows=list(numbered.values()), row_numbers=list(numbered))
