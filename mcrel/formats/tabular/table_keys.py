"""This module defines the keys of a table that is read from a file."""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic import Field

from mcrel.formats.tabular.opening import RowKeys
from mcrel.formats.tabular.selecting import label_of
from mcrel.model.problems import Problem, suggest

ROW_NUMBER = "#row"  # in `columns`, it stands for the number of the row


class TableKeys(RowKeys):
    columns: dict[str, Any] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)

    def headers(self, key: str) -> list[str]:
        """Return the headers that `columns` gives a key. There are none if it gives `false`."""
        given = self.columns[key]
        entries = given if isinstance(given, list | tuple) else [] if given is False else [given]
        return [label_of(entry) for entry in entries]

    def unknown_keys(self, known: Collection[str], place: str) -> Iterator[Problem]:
        for section in ("columns", "units", "defaults"):
            for key in getattr(self, section):
                if key not in known:
                    yield Problem("is not a key of this table", suggest(key, known), place, f"{section}.{key}")
