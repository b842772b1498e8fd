"""The audit of a source's columns lets no attribute pass unseen.

Each reader puts every column of its tool on one of three lists: represented in the case, unable to affect adequacy,
or reported wherever it is not at its default. A column that is on no list is reported too. The tests hold the lists
against each tool's own schema.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from mcrel.formats.importers.common.remarks import Remarks
from mcrel.formats.importers.common.rows import Row

_NOTHING = ("0", "false", "nan")  # what an unknown column may hold without being reported


class Unrepresented(NamedTuple):
    """These columns could affect adequacy, but a case cannot hold them."""

    consequence: str
    defaults: Mapping[str, Any]  # by column; None stands for an empty cell
    refusal_hint: str = ""  # with a hint, the column is refused rather than noted


class Columns:
    """This says what a reader does with each column of one table. Names are separated by commas,
    and may be patterns.
    """

    def __init__(
        self,
        *,
        represented: str = "",
        harmless: str = "",
        reported: tuple[Unrepresented, ...] = (),
        noun: str = "columns",
    ) -> None:
        self.noun = noun  # the same lists also serve for a source's tables
        self.represented, self.harmless = _names(represented), _names(harmless)
        self.reported = {column: entry for entry in reported for column in entry.defaults}
        self._list_names: dict[str, str | None] = {}

    def listed_as(self, column: str) -> str | None:
        """Return the name or pattern under which a column is listed, or None if it is on no list."""
        if column not in self._list_names:
            names = (*self.represented, *self.reported, *self.harmless)
            self._list_names[column] = next((name for name in names if fnmatchcase(str(column), name)), None)
        return self._list_names[column]

    def is_harmless(self, column: str) -> bool:
        return self.listed_as(column) in self.harmless

    def audit(self, remarks: Remarks, table: str, name: str, row: Row) -> None:
        """Report what this component's row holds that the case will not."""
        for column in row.cells:
            listed_as = self.listed_as(column)
            if listed_as is None:
                if row.has(column) and row.text(column).lower() not in _NOTHING:
                    remarks.note(
                        f"mcrel does not know these {self.noun} of {table}, and does not use them", name, column
                    )
            elif (entry := self.reported.get(listed_as)) and not _is_default(row, column, entry.defaults[listed_as]):
                if entry.refusal_hint:
                    raise row.problem(column, f"cannot be represented: {entry.consequence}", entry.refusal_hint)
                remarks.note(entry.consequence, name, listed_as)


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _is_default(row: Row, column: str, default: Any) -> bool:
    if not row.has(column) or default is None:
        return not row.has(column)
    if isinstance(default, bool):
        return row.flag(column, default) == default
    return row.number(column) == default
