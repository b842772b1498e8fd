"""pandapower networks: buses, sources, loads and storage. Branches and switches are in `pandapower_branches`."""

import math
from collections import Counter
from collections.abc import Iterator

from mcrel.formats.importers.draft import Draft
from mcrel.formats.importers.pandapower_branches import Buses, add_branches, element_name
from mcrel.formats.importers.pandapower_file import Tables
from mcrel.formats.importers.rows import Row
from mcrel.model.problems import CaseError, Problem

_READ = (
    *("bus", "ext_grid", "gen", "sgen", "asymmetric_sgen", "storage"),
    *("load", "asymmetric_load", "motor", "ward", "xward", "shunt"),
    *("line", "trafo", "trafo3w", "impedance", "dcline", "switch"),
)
_REFUSED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "source_dc", "load_dc")
_PHASES = ("p_a_mw", "p_b_mw", "p_c_mw")


def read_pandapower(tables: Tables, source: str, name: str, notices: list[str]) -> Draft:
    draft = Draft(source, name)
    draft.notices += notices
    if not tables.get("bus"):
        raise CaseError(Problem("has no buses, so it is not a pandapower network", "Save one with to_json", source))
    for table, rows in tables.items():
        if table in _REFUSED and any(row.flag("in_service", True) for row in rows.values()):
            raise CaseError(
                Problem("cannot be represented", "Replace these elements by dcline or impedance", source, table)
            )
        if rows and table not in _READ:
            draft.note("tables that are not used", table)
    buses = _buses(tables["bus"], draft)

    def live(table: str) -> Iterator[tuple[Row, str, str]]:
        for index, row in tables.get(table, {}).items():
            if buses.is_live(row, label := element_name(table, index, row), "bus"):
                yield row, label, buses.name(row, "bus")

    for table in ("ext_grid", "gen", "sgen", "asymmetric_sgen"):
        for row, label, bus in live(table):
            _add_source(draft, table, row, label, bus)
    add_branches(tables, buses, draft)
    for row, label, bus in live("storage"):
        _add_storage(draft, row, label, bus)
    for table in ("load", "asymmetric_load", "motor", "ward", "xward", "shunt"):
        for row, label, bus in live(table):
            demand_mw = _demand_mw(table, row, buses.voltage_kv(row, "bus"))
            if demand_mw and table in ("ward", "xward", "shunt"):
                draft.note("wards and shunts are taken as loads, at nominal voltage", label)
            draft.add_demand(label, bus, demand_mw)
    return draft


def _buses(rows: dict[str, Row], draft: Draft) -> Buses:
    names = {index: row.text("name", "") for index, row in rows.items()}
    if not all(names.values()) or max(Counter(names.values()).values()) > 1:
        names = {index: index for index in rows}
    draft.add_areas({names[index]: row.text("zone", "") for index, row in rows.items() if row.flag("in_service", True)})
    return Buses(rows, names, draft)


def _add_source(draft: Draft, table: str, row: Row, name: str, bus: str) -> None:
    labels = {"kind": row.text("type", table), "kinds": [table]}
    is_slack = table == "ext_grid" or row.flag("slack", False)
    if row.has("max_p_mw") and (table != "sgen" or row.flag("controllable", False)):
        capacity_mw = row.number("max_p_mw")
        if row.number("min_p_mw", 0) > 0:
            draft.note("min_p_mw is not used: units may run anywhere from 0 to max_p_mw", name)
    elif is_slack:
        capacity_mw = math.inf
    else:
        output_mw = sum(map(row.number, _PHASES)) if table == "asymmetric_sgen" else row.number("p_mw")
        capacity_mw = output_mw * row.number("scaling", 1)
        if capacity_mw > 0:
            draft.note("units with a fixed output take p_mw × scaling as their capacity, and may be curtailed", name)
    if capacity_mw < 0:
        draft.note("units with a negative output become loads", name)
        draft.add_demand(name, bus, -capacity_mw)
    else:
        draft.add_generator(name, bus, capacity_mw, **labels)


def _add_storage(draft: Draft, row: Row, name: str, bus: str) -> None:
    """Positive power charges a store."""
    if not row.number("max_e_mwh", 0):
        draft.leave_out("because these stores have no max_e_mwh", name)
        return
    rating_mw = row.number("sn_mva", abs(row.number("p_mw")) * row.number("scaling", 1))
    if not row.has("min_p_mw"):
        draft.note("stores without min_p_mw take sn_mva, or else p_mw, as their power", name)
    most_mwh, least_mwh = row.positive("max_e_mwh"), row.number("min_e_mwh", 0)
    if least_mwh >= most_mwh:
        raise row.problem("min_e_mwh", "is not below max_e_mwh", "Correct it")
    held_mwh = row.number("soc_percent", 100) / 100 * most_mwh
    draft.add(
        "storage",
        name,
        bus=bus,
        kind=row.text("type", ""),
        power_mw=max(-row.number("min_p_mw", -rating_mw), 0),
        charge_power_mw=max(row.number("max_p_mw", rating_mw), 0),
        energy_mwh=most_mwh - least_mwh,
        initial_charge=max(held_mwh - least_mwh, 0) / (most_mwh - least_mwh),
    )


def _demand_mw(table: str, row: Row, voltage_kv: float) -> float:
    if table in ("ward", "xward"):
        return row.number("ps_mw") + row.number("pz_mw")
    if table == "shunt":
        return row.number("p_mw", 0) * row.number("step", 1) * (voltage_kv / row.positive("vn_kv", voltage_kv)) ** 2
    if table == "motor":
        power_mw = (
            row.number("pn_mech_mw") * row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
        )
    else:
        power_mw = sum(map(row.number, _PHASES)) if table == "asymmetric_load" else row.number("p_mw")
    return power_mw * row.number("scaling", 1)
