"""PyPSA networks: what their components can supply, by the limits that PyPSA's optimisation puts on them."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from mcrel.formats.importers.draft import BASE_MVA, STORE_KEYS, Draft, Series
from mcrel.formats.importers.pypsa_file import PypsaTables
from mcrel.formats.importers.pypsa_network import Network
from mcrel.formats.importers.rows import Row
from mcrel.model.limits import MAX_POWER_MW
from mcrel.model.problems import CaseError, Problem

_SHEDDING = re.compile(r"^load$|load[ _-]?shed|shedding|lost[ _-]?load|unserved|\bvoll\b", re.IGNORECASE)
_NOT_ELECTRIC = "because they belong to another energy carrier"


def read_pypsa(tables: PypsaTables) -> Draft:
    draft = Draft(tables.source, tables.name)
    draft.notices = tables.notices
    network = Network(tables, draft)
    if tables.static.get("processes"):
        raise CaseError(Problem("cannot be represented", "Replace them by links", draft.source, "processes"))
    for row in tables.static.get("global_constraints", ()):
        draft.note("global constraints are not applied", row.text("name"))
    fuelled = _add_generators(network, draft)
    _add_branches(network, draft)
    _add_storage_units(network, draft)
    _add_links(network, draft, fuelled)
    for name, load in network.active("loads", "bus"):
        if load.text("bus") in network.electric:
            draft.add_demand(
                name, load.text("bus"), -load.number("sign", -1) * network.varying("loads", load, "p_set", 0)
            )
        else:
            draft.leave_out(_NOT_ELECTRIC, name)
    for name, shunt in network.active("shunt_impedances", "bus"):
        if demand_mw := -shunt.number("sign", -1) * shunt.number("g", 0) * _voltage_kv(network, shunt, "bus") ** 2:
            draft.note("shunt conductances are taken as loads, at nominal voltage", name)
            draft.add_demand(name, shunt.text("bus"), demand_mw)
    draft.add_areas({name: bus.text("country", "") for name, bus in network.buses.items() if name in network.electric})
    return draft


def _voltage_kv(network: Network, row: Row, key: str) -> float:
    return network.buses[row.text(key)].positive("v_nom", 1)


def _add_generators(network: Network, draft: Draft) -> set[str]:
    """Returns the buses of other carriers that have a source."""
    fuelled = set()
    for name, unit in network.active("generators", "bus"):
        bus, carrier, sign = unit.text("bus"), unit.text("carrier", ""), unit.number("sign", 1)
        if _SHEDDING.search(carrier) or _SHEDDING.search(name):
            draft.leave_out("because they stand for load shedding, which is what is being measured", name)
        elif bus not in network.electric:
            fuelled.add(bus)
            draft.leave_out(_NOT_ELECTRIC, name)
        elif sign < 0:
            draft.leave_out("because they are flexible consumers (negative sign)", name)
        elif nominal_mw := network.nominal(unit, "p_nom"):
            if (
                unit.number("e_sum_max", math.inf) < math.inf
                or unit.number("p_min_pu", 0)
                or unit.flag("maintainable", False)
            ):
                draft.note("minimum outputs, energy budgets and optimised maintenance are not applied", name)
            share = np.maximum(network.varying("generators", unit, "p_max_pu", 1), 0)
            unlimited = nominal_mw == math.inf and np.max(share) > 0
            draft.add_generator(name, bus, math.inf if unlimited else sign * nominal_mw * share, kind=carrier)
        else:
            output_mw = sign * network.varying("generators", unit, "p_set", 0)
            if np.any(output_mw):
                draft.note("generators without p_nom take p_set as their capacity, and may be curtailed", name)
            draft.add_generator(name, bus, np.maximum(output_mw, 0), kind=carrier)
    return fuelled


def _add_branches(network: Network, draft: Draft) -> None:
    for table in ("lines", "transformers"):
        for name, row in network.active(table, "bus0", "bus1"):
            standard = network.type_of(f"{table[:-1]}_types", row)
            rating_mva = network.nominal(row, "s_nom")
            if table == "transformers" and standard and not row.flag("s_nom_extendable", False):
                rating_mva = standard.positive("s_nom")
            if rating_mva == 0:
                draft.leave_out("because an s_nom of 0 carries nothing in PyPSA", name)
                continue
            keys: dict[str, Any] = {"kinds": [row.text("type", "")]}
            if rating_mva < math.inf:
                keys |= draft.rated(
                    name, "capacity_mw", "profile", rating_mva * network.varying(table, row, "s_max_pu", 1)
                )
            if table == "lines":
                keys["length_km"] = row.number("length", 0) or None
                reactance_pu = _line_ohms(network, row, standard) * BASE_MVA / _voltage_kv(network, row, "bus0") ** 2
            else:
                reactance_pu = _transformer_reactance_pu(row, standard)
                if (standard or row).number("phase_shift", 0):
                    draft.note("phase shifts are not represented, and are taken as 0", name)
            if reactance_pu == 0:
                draft.note("branches without reactance are taken as controllable links", name)
                draft.add("lines", name, from_bus=row.text("bus0"), to_bus=row.text("bus1"), kind=table[:-1], **keys)
            else:
                draft.add_branch(name, (row.text("bus0"), row.text("bus1")), reactance_pu, table[:-1], **keys)


def _line_ohms(network: Network, line: Row, standard: Row | None) -> float:
    """In a DC grid, flows divide by resistance."""
    key = "r" if network.buses[line.text("bus0")].text("carrier", "AC") == "DC" else "x"
    if standard is None:
        return line.number(key, 0)
    return standard.number(f"{key}_per_length") * line.number("length", 0) / line.positive("num_parallel", 1)


def _transformer_reactance_pu(row: Row, standard: Row | None) -> float:
    if standard is None:
        return row.number("x", 0) * row.number("tap_ratio", 1) * BASE_MVA / row.positive("s_nom")
    share = math.sqrt(max(standard.number("vsc") ** 2 - standard.number("vscr", 0) ** 2, 0)) / 100
    ratio = (
        1 + (row.number("tap_position", 0) - standard.number("tap_neutral", 0)) * standard.number("tap_step", 0) / 100
    )
    return share / row.positive("num_parallel", 1) * ratio * BASE_MVA / standard.positive("s_nom")


def _add_store(
    network: Network, table: str, row: Row, power: tuple[Series, Series], energy_mwh: Series, **keys: Any
) -> None:
    draft, name = network.draft, row.text("name")
    if np.max(power[0]) <= 0:
        draft.leave_out("because they supply no active power", name)
        return
    initial, cyclic = (
        ("e_initial", "e_cyclic") if table == "stores" else ("state_of_charge_initial", "cyclic_state_of_charge")
    )
    held_mwh = row.number(initial, 0) - keys.pop("reserved_mwh", 0)
    if row.flag(cyclic, False):
        draft.note("cyclic stores start each period full", name)
        held_mwh = math.inf
    draft.add(
        "storage",
        name,
        kind=row.text("carrier", ""),
        **draft.rated_both_ways(name, STORE_KEYS, np.maximum(power[0], 0), np.maximum(power[1], 0)),
        **draft.rated(name, "energy_mwh", "energy_profile", energy_mwh),
        initial_charge=min(max(held_mwh / (float(np.max(energy_mwh)) or 1), 0), 1),
        self_discharge_per_hour=network.constant(table, row, "standing_loss", 0),
        **keys,
    )


def _add_storage_units(network: Network, draft: Draft) -> None:
    table = "storage_units"
    for name, unit in network.active(table, "bus"):
        if unit.text("bus") not in network.electric:
            draft.leave_out(_NOT_ELECTRIC, name)
            continue
        nominal_mw, inflow = network.nominal(unit, "p_nom"), network.varying(table, unit, "inflow", 0)
        efficiency = network.constant(table, unit, "efficiency_store", 1)
        charge_mw = -nominal_mw * network.varying(table, unit, "p_min_pu", -1)
        _add_store(
            network,
            table,
            unit,
            (nominal_mw * network.varying(table, unit, "p_max_pu", 1), charge_mw if efficiency else 0.0),
            nominal_mw * unit.number("max_hours", 1),
            bus=unit.text("bus"),
            charge_efficiency=efficiency or 1,  # reservoirs are marked by an efficiency of 0
            discharge_efficiency=network.constant(table, unit, "efficiency_dispatch", 1),
            inflow_profile=draft.profile(f"{name} inflow", inflow) if np.any(inflow) and nominal_mw else None,
        )


def _link_limits(network: Network, link: Row) -> tuple[Series, Series]:
    """The most that it takes from bus0, and gives back to it."""
    nominal_mw = min(network.nominal(link, "p_nom"), MAX_POWER_MW)
    most, least = network.varying("links", link, "p_max_pu", 1), network.varying("links", link, "p_min_pu", 0)
    return nominal_mw * np.maximum(most, 0), nominal_mw * np.maximum(np.negative(least), 0)


def _add_links(network: Network, draft: Draft, fuelled: set[str]) -> None:
    converters: dict[str, list[Row]] = {}  # by the bus of another carrier that they join to the grid
    for name, link in network.active("links", "bus0", "bus1"):
        ends = link.text("bus0"), link.text("bus1")
        if any(link.text(f"bus{port}", "") in network.electric for port in range(2, 10)):
            raise link.problem("bus2", "is an electric bus on a further port", "Model that port as a link of its own")
        outside = [bus for bus in ends if bus not in network.electric]
        if len(outside) == 2:
            fuelled.add(ends[1])
            draft.leave_out(_NOT_ELECTRIC, name)
        elif outside:
            converters.setdefault(outside[0], []).append(link)
        else:
            there, back = _link_limits(network, link)
            if np.any((efficiency := network.varying("links", link, "efficiency", 1)) != 1):
                draft.note("the losses of links lower what they deliver at most, but draw no power", name)
            kinds = [link.text("carrier", ""), "link"]
            draft.add_link(
                name, ends, there * efficiency, back, kinds=kinds, length_km=link.number("length", 0) or None
            )
    _add_stores(network, converters, fuelled)
    for bus, links in converters.items():
        for link in links:
            if link.text("bus0") != bus:
                draft.leave_out("because they feed another carrier, whose demand is not counted", link.text("name"))
            elif bus in fuelled:
                draft.note("links from another carrier become generators with unlimited fuel", link.text("name"))
                capacity_mw = _link_limits(network, link)[0] * network.varying("links", link, "efficiency", 1)
                draft.add_generator(link.text("name"), link.text("bus1"), capacity_mw, kind=link.text("carrier", ""))
            else:
                hint = "Model it as a StorageUnit, or as one Store with one link each way to one bus"
                raise link.problem("bus0", "is a bus of another carrier that cannot be represented", hint)


def _add_stores(network: Network, converters: dict[str, list[Row]], fuelled: set[str]) -> None:
    """A Store behind its charging and discharging links is one store. Those links leave `converters`."""
    draft, stores = network.draft, list(network.active("stores", "bus"))
    sharing = Counter(store.text("bus") for _, store in stores)
    for name, store in stores:
        bus, nominal_mwh = store.text("bus"), network.nominal(store, "e_nom")
        reserved_mwh = nominal_mwh * network.constant("stores", store, "e_min_pu", 0)
        energy_mwh = np.clip(
            nominal_mwh * network.varying("stores", store, "e_max_pu", 1) - reserved_mwh, 0, MAX_POWER_MW
        )
        links = converters.get(bus, [])
        outlets, inlets = ([link for link in links if link.text(end) == bus] for end in ("bus0", "bus1"))
        grid = {link.text(end) for link in links for end in ("bus0", "bus1")} - {bus}
        if bus in network.electric:
            draft.note("stores on an electric bus have no power limit, so they may empty in one step", name)
            power_mw = float(np.max(energy_mwh)) / draft.step_hours
            _add_store(network, "stores", store, (power_mw, power_mw), energy_mwh, bus=bus, reserved_mwh=reserved_mwh)
        elif bus in fuelled or len(grid) != 1 or len(outlets) > 1 or len(inlets) > 1 or sharing[bus] > 1:
            if not inlets and (store.number("e_initial", 0) or store.flag("e_nom_extendable", False)):
                fuelled.add(bus)  # a stock of fuel
            draft.leave_out(_NOT_ELECTRIC, name)
        else:
            draft.note("stores are merged with the links that charge and discharge them", name)
            draft.left_out.update(link.text("name") for link in converters.pop(bus))
            # A link that runs backwards is taken to have the same efficiency both ways.
            discharge, charge = (
                network.constant("links", (own or links)[0], "efficiency", 1) for own in (outlets, inlets)
            )
            power = (
                _link_limits(network, outlets[0])[0] * discharge if outlets else _link_limits(network, inlets[0])[1],
                _link_limits(network, inlets[0])[0] if inlets else _link_limits(network, outlets[0])[1],
            )
            keys = {"bus": grid.pop(), "charge_efficiency": charge, "discharge_efficiency": discharge}
            _add_store(network, "stores", store, power, energy_mwh, reserved_mwh=reserved_mwh, **keys)
