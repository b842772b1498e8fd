"""This module gives access to the buses of a pandapower network, and to its elements in service."""

import math
from collections import Counter
from collections.abc import Iterator

from mcrel.formats.importers.common.draft import Draft, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pandapower.columns import COLUMNS
from mcrel.formats.importers.pandapower.file import Tables

# Each element belongs in this table of a case, and has these kinds besides its own labels.
_ROLES = {
    **{table: ("generators", (table,)) for table in ("ext_grid", "gen", "sgen", "asymmetric_sgen")},
    "storage": ("storage", ()),
    "line": ("lines", ("line",)),
    "trafo": ("lines", ("trafo", "transformer")),
    "trafo3w": ("lines", ("trafo3w", "transformer")),
    "impedance": ("lines", ("impedance",)),
    "dcline": ("lines", ("hvdc",)),
    "switch": ("breakers", ("switch",)),
}


def origin_of(table: str, index: str, row: Row) -> Origin:
    case_table, kinds = _ROLES.get(table, ("loads", ()))
    name = row.text("name", "") or f"{table}_{index}"
    return Origin(name, (row.text("std_type", ""), row.text("type", ""), *kinds), case_table)


class Network:
    def __init__(self, tables: Tables, draft: Draft) -> None:
        self.tables, self.draft = tables, draft
        self._buses = tables["bus"]
        self._names = {index: row.text("name", "") for index, row in self._buses.items()}
        if not all(self._names.values()) or max(Counter(self._names.values()).values()) > 1:
            self._names = {index: index for index in self._buses}
        self._taken_names = set(self._names.values())
        steps = tables.get("trafo_characteristic_table", {}).values()
        self.tap_steps = {(step.text("id_characteristic"), step.text("step")): step for step in steps}
        areas = {}
        for index, row in self._buses.items():
            if row.flag("in_service", True):
                COLUMNS["bus"].audit(draft, "bus", self._names[index], row)
                areas[self._names[index]] = row.text("zone", "")
            else:
                draft.left_out.append(Origin(self._names[index], (), "buses"))
        draft.add_areas(areas)

    def _index(self, element: Row, key: str) -> str:
        if (index := element.text(key)) not in self._buses:
            raise element.problem(key, "is not a bus", "Add the bus, or correct the index")
        return index

    def bus(self, element: Row, key: str) -> str:
        return self._names[self._index(element, key)]

    def voltage_kv(self, element: Row, key: str) -> float:
        return self._buses[self._index(element, key)].positive("vn_kv")

    def bus_in_service(self, element: Row, key: str) -> bool:
        return self._buses[self._index(element, key)].flag("in_service", True)

    def new_bus(self, name: str) -> str:
        """Return a name for a bus that the source does not have, which is therefore not of the kind "bus"."""
        while name in self._taken_names:
            name += "_"
        self._taken_names.add(name)
        self.draft.bus_origins[name] = Origin(name, (), "")
        return name

    def is_live(self, table: str, row: Row, origin: Origin, *bus_keys: str) -> bool:
        """Return whether an element and these of its buses are in service, and audit its row if so."""
        if row.flag("in_service", True) and all(self.bus_in_service(row, key) for key in bus_keys):
            COLUMNS[table].audit(self.draft, table, origin.name, row)
            return True
        self.draft.leave_out("they or their buses are out of service", origin)
        return False

    def live(self, table: str, *bus_keys: str) -> Iterator[tuple[Origin, Row]]:
        for index, row in self.tables.get(table, {}).items():
            if self.is_live(table, row, origin := origin_of(table, index, row), *bus_keys):
                yield origin, row

    def rating_mw(self, name: str, row: Row, nominal_mva: float) -> float | None:
        """Return a branch's rating, or None for a limit of 0, which pandapower's OPF takes as no limit."""
        derated_mva = nominal_mva * row.number("df", 1)
        normal, emergency = row.number("max_loading_percent", 100), row.number("max_loading_percent_nminus1", 0)
        rating_mw = derated_mva * self.draft.branch_rating(name, normal, emergency) / 100
        if rating_mw in (0, math.inf):
            self.draft.note("branches without a rating have no limit", name)
            return None
        return rating_mw
