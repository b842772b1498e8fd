"""This module reads pandapower networks, with their sources, loads and storage."""

import math

from mcrel.formats.importers.common.draft import Draft, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.pandapower.branches import add_branches
from mcrel.formats.importers.pandapower.columns import TABLES
from mcrel.formats.importers.pandapower.file import Tables
from mcrel.formats.importers.pandapower.network import Network
from mcrel.model.problems import CaseError, Problem

_GRID_FOLLOWING = {"islanding_hours": math.inf}
_PHASES = ("p_a_mw", "p_b_mw", "p_c_mw")


def read_pandapower(tables: Tables, source: str, name: str, notices: list[str], options: ImportOptions) -> Draft:
    draft = Draft(source, name, options)
    draft.notices += notices
    draft.injection_keys = dict(_GRID_FOLLOWING)
    if not tables.get("bus"):
        raise CaseError(Problem("has no buses, so it is not a pandapower network", "Save one with to_json", source))
    for table, rows in tables.items():
        if in_service := sum(row.text("in_service", "true").lower() not in ("false", "0") for row in rows.values()):
            TABLES.audit(draft, "the network", table, Row(source, {table: f"{in_service} in service"}))
    network = Network(tables, draft)
    for table in ("ext_grid", "gen", "sgen", "asymmetric_sgen"):
        for origin, row in network.live(table, "bus"):
            _add_source(draft, table, row, origin, network.bus(row, "bus"))
    add_branches(network)
    for origin, row in network.live("storage", "bus"):
        _add_storage(draft, row, origin, network.bus(row, "bus"))
    for table in ("load", "asymmetric_load", "motor", "ward", "xward", "shunt"):
        for origin, row in network.live(table, "bus"):
            demand_mw = _demand_mw(table, row, network.voltage_kv(row, "bus"))
            if demand_mw and table in ("ward", "xward", "shunt"):
                draft.inform("wards and shunts are taken as loads, at nominal voltage", origin.name)
            draft.add_demand(origin.name, network.bus(row, "bus"), demand_mw)
    return draft


def _add_source(draft: Draft, table: str, row: Row, origin: Origin, bus: str) -> None:
    name, is_slack = origin.name, table == "ext_grid" or row.flag("slack", False)
    if row.has("max_p_mw") and (is_slack or row.flag("controllable", table == "gen")):
        capacity_mw = row.number("max_p_mw")
    elif is_slack:
        capacity_mw = math.inf
    else:
        output_mw = sum(map(row.number, _PHASES)) if table == "asymmetric_sgen" else row.number("p_mw")
        capacity_mw = output_mw * row.number("scaling", 1)
        if capacity_mw > 0 or row.number("max_p_mw", 0) > 0:
            draft.note("units with a fixed output take p_mw × scaling as their capacity, and may be curtailed", name)
    if capacity_mw < 0:
        draft.inform("units with a negative output become loads", name)
        draft.add_demand(name, bus, -capacity_mw)
        draft.left_out.append(origin)
    else:
        keys = _following_keys(draft, name) if table.endswith("sgen") and capacity_mw > 0 else {}
        draft.add_generator(name, bus, capacity_mw, origin, kind=row.text("type", table), **keys)


def _following_keys(draft: Draft, name: str) -> dict[str, float]:
    draft.inform("static generators and stores run only with a gen or ext_grid, and carry no island alone", name)
    return _GRID_FOLLOWING


def _add_storage(draft: Draft, row: Row, origin: Origin, bus: str) -> None:
    """Add a store. In pandapower, positive power charges it."""
    name, set_point_mw = origin.name, row.number("p_mw") * row.number("scaling", 1)
    if not row.number("max_e_mwh", 0):
        draft.leave_out("these stores have no max_e_mwh; what they draw is a load", origin)
        draft.add_demand(name, bus, max(set_point_mw, 0))
        return
    if set_point_mw and not row.flag("controllable", False):
        draft.note("stores are dispatched so as to save load, and do not keep to p_mw", name)
    rating_mw = row.number("sn_mva", abs(set_point_mw))
    if not row.has("min_p_mw"):
        draft.note("stores without min_p_mw take sn_mva, or else p_mw, as their power", name)
    most_mwh, least_mwh = row.positive("max_e_mwh"), row.number("min_e_mwh", 0)
    if least_mwh >= most_mwh:
        raise row.problem("min_e_mwh", "is not below max_e_mwh", "Correct it")
    held_mwh = row.number("soc_percent", 100) / 100 * most_mwh
    draft.add(
        "storage",
        name,
        origin=origin,
        bus=bus,
        kind=row.text("type", ""),
        power_mw=max(-row.number("min_p_mw", -rating_mw), 0),
        charge_power_mw=max(row.number("max_p_mw", rating_mw), 0),
        energy_mwh=most_mwh - least_mwh,
        initial_charge=max(held_mwh - least_mwh, 0) / (most_mwh - least_mwh),
        **_following_keys(draft, name),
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
