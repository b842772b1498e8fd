"""This module reads what the components of a PyPSA network can supply, by the limits of PyPSA's optimisation."""

import numpy as np

from mcrel.formats.importers.common.draft import Draft, Series
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.pypsa.branches import add_branches
from mcrel.formats.importers.pypsa.carriers import CarrierBus, add_other_carriers
from mcrel.formats.importers.pypsa.columns import TABLES
from mcrel.formats.importers.pypsa.file import PypsaTables
from mcrel.formats.importers.pypsa.generators import add_generators
from mcrel.formats.importers.pypsa.links import add_links
from mcrel.formats.importers.pypsa.network import Network
from mcrel.formats.importers.pypsa.stores import add_storage_unit, add_store


def read_pypsa(tables: PypsaTables, options: ImportOptions) -> Draft:
    draft = Draft(tables.source, tables.name, options)
    draft.notices = tables.notices
    for table in tables.other_tables:
        TABLES.audit(draft, "the network", table, Row(draft.source, {table: "given"}))
    network = Network(tables, draft)
    others = {name: CarrierBus() for name in network.buses if name not in network.electric}
    demands = _demands(network)
    fuels, consumers = add_generators(network, _peaks_mw(network, demands))
    for fuel in fuels:
        others[fuel.bus].fuels.append(fuel)
    for name, bus, demand_mw in (*demands, *consumers):
        if bus in network.electric:
            draft.add_demand(name, bus, demand_mw)
            continue
        others[bus].has_other_supply |= bool(np.min(demand_mw) < 0)
        if np.max(demand_mw) > 0:
            others[bus].demands.append((name, np.maximum(demand_mw, 0)))
    add_branches(network)
    _add_stores(network, others)
    flows, by_products = add_links(network)
    for bus in by_products & others.keys():
        others[bus].has_other_supply = True
    add_other_carriers(network, others, flows)
    draft.add_areas({name: bus.text("country", "") for name, bus in network.buses.items() if name in network.electric})
    return draft


def _demands(network: Network) -> list[tuple[str, str, Series]]:
    """Return the name, bus and MW of each load and each shunt conductance."""
    demands = [
        (origin.name, load.text("bus"), -load.number("sign", -1) * network.varying("loads", load, "p_set", 0))
        for origin, load in network.active("loads", "bus")
    ]
    for origin, shunt in network.active("shunt_impedances", "bus"):
        voltage_kv = network.buses[shunt.text("bus")].positive("v_nom", 1)
        if demand_mw := -shunt.number("sign", -1) * shunt.number("g", 0) * voltage_kv**2:
            network.draft.inform("shunt conductances are taken as loads, at nominal voltage", origin.name)
            demands.append((origin.name, shunt.text("bus"), demand_mw))
    return demands


def _peaks_mw(network: Network, demands: list[tuple[str, str, Series]]) -> dict[str, float]:
    """Return the peak demand of each electric bus that has one."""
    totals_mw: dict[str, Series] = {}
    for _, bus, demand_mw in demands:
        if bus in network.electric:
            totals_mw[bus] = totals_mw.get(bus, 0.0) + np.maximum(demand_mw, 0)
    return {bus: float(np.max(total_mw)) for bus, total_mw in totals_mw.items()}


def _add_stores(network: Network, others: dict[str, CarrierBus]) -> None:
    for origin, unit in network.active("storage_units", "bus"):
        if unit.text("bus") in network.electric:
            add_storage_unit(network, origin, unit)
        else:
            others[unit.text("bus")].has_other_supply = True
            network.draft.leave_out("they belong to another energy carrier", origin, is_harmless=True)
    for origin, store in network.active("stores", "bus"):
        if store.text("bus") in network.electric:
            add_store(network, origin, store, None, 0.0, bus=store.text("bus"))
        else:
            others[store.text("bus")].stores.append((origin, store))
