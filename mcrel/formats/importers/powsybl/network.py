"""This module gives access to the tables of a pypowsybl network, and to the limits of its branches."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from mcrel.formats.importers.common.draft import Draft, Origin
from mcrel.formats.importers.common.rows import Row, frame_records
from mcrel.formats.importers.powsybl.columns import COLUMNS, EXTENSIONS, TABLES
from mcrel.formats.importers.powsybl.powerfactory import Supplement
from mcrel.model.problems import join_places

_SIDES = {"1": "ONE", "2": "TWO", "3": "THREE", "": "NONE"}
_PERMANENT = -1  # as the acceptable duration of a limit
_NO_LIMIT = 1e9  # IIDM marks "none" by the largest number that it can hold


class Network:
    def __init__(self, network: Any, draft: Draft, supplement: Supplement) -> None:
        self.source_network, self.draft, self._supplement = network, draft, supplement
        # Properties are free text, which pypowsybl shows as further columns.
        self._properties = set(network.get_elements_properties()["key"])
        for table in TABLES.reported:
            for name in getattr(network, f"get_{table}")().index:
                TABLES.audit(draft, "the network", name, Row(draft.source, {table: name}))
        self.levels = dict(self.rows("voltage_levels"))

    def rows(self, table: str) -> Iterator[tuple[str, Row]]:
        """Yield each row of a table with its identifier, having audited it."""
        frame = getattr(self.source_network, f"get_{table}")(all_attributes=True)
        frame = frame[[key for key in frame.columns if key not in self._properties or COLUMNS[table].listed_as(key)]]
        if frame.index.nlevels > 1:
            frame = frame.reset_index(level=list(range(1, frame.index.nlevels)))
        for name, cells in frame_records(frame):
            row = Row(join_places(self.draft.source, f"{table} {name}"), cells)
            COLUMNS[table].audit(self.draft, table, name, row)
            yield name, row

    def extension(self, name: str) -> dict[str, Row]:
        records = frame_records(self.source_network.get_extensions(name))
        return {key: Row(join_places(self.draft.source, f"{name} {key}"), cells) for key, cells in records}

    def audit_extensions(self, names: list[str]) -> None:
        for extension in names:
            for name in () if EXTENSIONS.listed_as(extension) else self.extension(extension):
                EXTENSIONS.audit(self.draft, "the network", str(name), Row(self.draft.source, {extension: "given"}))

    def supplied(self, name: str, key: str, default: float) -> float:
        """Return a figure that the file has and pypowsybl does not read."""
        return self._supplement.get(name, {}).get(key, default)

    def voltage_kv(self, row: Row, end: str) -> float:
        return self.levels[row.cells[f"voltage_level{end}_id"]].positive("nominal_v")

    @cached_property
    def _limits(self) -> dict[tuple[str, str], list[Row]]:
        limits: dict[tuple[str, str], list[Row]] = {}
        for name, limit in self.rows("loading_limits"):
            if limit.number("value", math.inf) < _NO_LIMIT:
                limits.setdefault((name, limit.text("side")), []).append(limit)
        return limits

    def rating_mw(self, name: str, terminals: list[tuple[str, Row, str]]) -> float | None:
        """Return the lowest limit at these terminals, each given as an identifier, its row and its end.

        The normal rating is the permanent limit. The emergency rating is the temporary limit that may last longest.
        """
        normal_mw = emergency_mw = math.inf
        has_temporary = False
        for element, row, end in terminals:
            mw_per_ka = math.sqrt(3) * self.voltage_kv(row, end)
            by_type: dict[str, dict[float, float]] = {}
            for limit in self._limits.get((element, _SIDES[end]), ()):
                limit_mw = limit.number("value") * (mw_per_ka / 1000 if limit.text("type") == "CURRENT" else 1)
                by_type.setdefault(limit.text("type"), {})[limit.number("acceptable_duration")] = limit_mw
            for by_duration in by_type.values():
                normal_mw = min(normal_mw, by_duration.get(_PERMANENT, math.inf))
                emergency_mw = min(emergency_mw, by_duration[max(by_duration)])
                has_temporary |= max(by_duration) != _PERMANENT
            if normal_mw == math.inf:
                supplied_mw = self.supplied(element, "rating_mw", mw_per_ka * self.supplied(element, "rating_ka", 0))
                normal_mw = supplied_mw or math.inf
        normal_mw = 0.0 if normal_mw == math.inf else normal_mw
        if not (rating_mw := self.draft.branch_rating(name, normal_mw, emergency_mw if has_temporary else 0)):
            self.draft.note("branches without a rating have no limit", name)
        return rating_mw or None


def origin_of(identifier: str, row: Row, table: str, *kinds: str) -> Origin:
    """Return how an outage table may refer to an element: by its identifier, or by its name."""
    return Origin(identifier, kinds, table, (row.text("name"),) if row.has("name") else ())
