"""This module reads networks that pypowsybl reads or holds, with their generators and loads."""

import math
from pathlib import Path
from typing import Any

from mcrel.formats.files import optional_module, read_text
from mcrel.formats.importers.common.draft import Draft
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.powsybl.branches import Branches
from mcrel.formats.importers.powsybl.file import java_log, load_network
from mcrel.formats.importers.powsybl.network import Network, origin_of
from mcrel.formats.importers.powsybl.powerfactory import Supplement, read_supplement
from mcrel.formats.importers.powsybl.psse import check_raw
from mcrel.formats.importers.powsybl.topology import Topology
from mcrel.formats.limits import MAX_GRID_MODEL_BYTES

_UNLIMITED_MW = 1e9  # IIDM marks "none" by the largest number that it can hold


def read_powsybl_file(path: Path, options: ImportOptions) -> Draft:
    draft = Draft(str(path), path.stem, options)
    network = load_network(path, draft.notices)
    supplement: Supplement = {}
    if path.suffix.lower() == ".raw":
        check_raw(read_text(path, draft.source, MAX_GRID_MODEL_BYTES, "latin-1", []), draft)
    elif path.suffix.lower() == ".dgs":
        supplement = read_supplement(read_text(path, draft.source, MAX_GRID_MODEL_BYTES, "latin-1", []), draft)
    _read(network, draft, supplement)
    return draft


def read_powsybl_object(network: Any, options: ImportOptions) -> Draft:
    draft = Draft("pypowsybl network", str(network.name or network.id), options)
    per_unit, network.per_unit = network.per_unit, False
    try:
        _read(network, draft, {})
    finally:
        network.per_unit = per_unit
    return draft


def _read(source_network: Any, draft: Draft, supplement: Supplement) -> None:
    with java_log():  # which keeps its remarks on the tables off the terminal
        network = Network(source_network, draft, supplement)
        network.audit_extensions(optional_module("pypowsybl.network", draft.source).get_extensions_names())
        topology = Topology(network)
        for name, unit in network.rows("generators"):
            _add_generator(topology, name, unit)
        Branches(topology).add()
        _add_demands(topology)
        topology.add_buses()


def _add_generator(topology: Topology, name: str, unit: Row) -> None:
    draft, network, kind = topology.draft, topology.network, unit.text("energy_source", "other").lower()
    origin = origin_of(name, unit, "generators", kind)
    if not topology.is_connected(origin, (unit, "")):
        return
    most_mw = 0.0 if unit.flag("condenser", False) else unit.number("max_p")
    if most_mw <= 0 and unit.number("target_p", 0) < 0:
        draft.inform("units with a negative output become loads", name)
        draft.add_demand(name, topology.bus(unit), -unit.number("target_p") * network.supplied(name, "count", 1))
        draft.left_out.append(origin)
        return
    if unit.number("min_p", 0) > 0:
        draft.note("units may run anywhere from 0 to their capacity", name, "min_p")
    capacity_mw = most_mw if most_mw < _UNLIMITED_MW else math.inf
    draft.add_generator(
        name, topology.bus(unit), capacity_mw, origin, kind=kind, count=network.supplied(name, "count", 1)
    )


def _add_demands(topology: Topology) -> None:
    draft, network = topology.draft, topology.network
    for name, load in network.rows("loads"):
        if topology.is_connected(origin_of(name, load, "loads"), (load, "")):
            scale = network.supplied(name, "scale", 1) * network.supplied(name, "count", 1)
            draft.add_demand(name, topology.bus(load), load.number("p0") * scale)
    for name, shunt in network.rows("shunt_compensators"):
        if shunt.flag("connected", True) and shunt.number("g", 0):
            draft.inform("shunt conductances are taken as loads, at nominal voltage", name)
            draft.add_demand(name, topology.bus(shunt), shunt.number("g") * network.voltage_kv(shunt, "") ** 2)
    for name, battery in network.rows("batteries"):
        reason = "IIDM gives batteries no energy; what they draw is a load"
        draft.leave_out(reason, origin_of(name, battery, "storage"))
        if battery.flag("connected", True) and battery.number("target_p", 0) < 0:
            draft.add_demand(name, topology.bus(battery), -battery.number("target_p"))
