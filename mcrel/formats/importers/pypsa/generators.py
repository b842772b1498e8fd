"""This module reads PyPSA's generators. Those that stand for load shedding are left out, since they would hide every
loss.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcrel.formats.importers.common.draft import Origin, Series
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pypsa.network import Network
from mcrel.model.limits import MAX_POWER_MW


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)


_SHEDDING = re.compile(r"load[ _-]?shed|shedding|lost[ _-]?load|unserved|(not|non)[ _-]?(served|supplied)", re.I)
# These words may also be part of a plant's name, so that they need further evidence.
_PERHAPS_SHEDDING = _any_word("(?<!base.)(?<!peak.)load|voll|ens|eens|eue|shed|shortage|deficit|unmet")
_PLANT = _any_word("gas|[oc]cgt|coal|lignite|oil|diesel|nuclear|hydro|ror|biomass|biogas|waste|wind|solar|chp|imports?")
_SHEDDING_COST_PER_MWH = 1000  # above the running cost of any plant in euros or dollars
_AMPLE = 10  # times the peak load


class Fuel(NamedTuple):
    """A fuel is a source on a bus of another carrier."""

    origin: Origin
    bus: str
    power_mw: Series
    budget_mwh: float


def add_generators(network: Network, peaks_mw: dict[str, float]) -> tuple[list[Fuel], list[tuple[str, str, Series]]]:
    """Add those on electric buses. Return the sources on other buses, and the demands that generators stand for."""
    draft, fuels = network.draft, []
    demands: list[tuple[str, str, Series]] = []
    units = list(_real_units(network, peaks_mw))
    budgets_mwh = _budgets_mwh(network, [unit for _, unit in units])
    for origin, unit in units:
        name, bus, sign = origin.name, unit.text("bus"), unit.number("sign", 1)
        nominal_mw = _nominal_mw(network, unit)
        least_mw, most_mw = network.dispatch_limits("generators", unit, nominal_mw)
        output_mw = sign * (most_mw if sign > 0 else least_mw)  # the most that it can give, or the least that it takes
        if np.min(output_mw) < 0:
            draft.inform("what these generators must consume becomes a load", name)
            demands.append((name, bus, np.maximum(np.negative(output_mw), 0)))
        output_mw = np.maximum(output_mw, 0)
        if sign < 0 and not np.any(output_mw):
            draft.leave_out("they are consumers (negative sign), and need take no more than their minimum", origin)
        elif bus in network.electric:
            _add_unit(network, origin, unit, nominal_mw, output_mw, budgets_mwh[name], sum(peaks_mw.values()))
        elif np.any(output_mw):
            fuels.append(Fuel(origin, bus, output_mw, abs(sign) * budgets_mwh[name]))
        else:
            draft.leave_out("they supply no active power", origin, is_harmless=True)
    return fuels, demands


def _nominal_mw(network: Network, unit: Row) -> float:
    if unit.text("bus") not in network.electric and unit.flag("p_nom_extendable", False):
        network.draft.note("extendable supplies of fuel are taken to give up to their p_nom_max", unit.text("name"))
        return unit.number("p_nom_max", math.inf)
    return network.nominal(unit, "p_nom")


def _add_unit(
    network: Network, origin: Origin, unit: Row, nominal_mw: float, output_mw: Series, budget_mwh: float, peak_mw: float
) -> None:
    draft, name = network.draft, origin.name
    if np.any(network.varying("generators", unit, "p_min_pu", 0) > 0):
        draft.note("minimum outputs are not applied", name)
    if np.min(output_mw) >= MAX_POWER_MW:
        output_mw = math.inf
    elif np.max(output_mw) >= _AMPLE * peak_mw > 0:
        draft.note(
            f"these can each give over {_AMPLE} times the peak load; take out any that stands for shedding", name
        )
    keys = network.budget_keys(abs(unit.number("sign", 1)) * budget_mwh) | network.maintenance_keys(unit)
    modules = nominal_mw / unit.number("p_nom_mod") if unit.number("p_nom_mod", 0) > 0 else 1.0
    if 1 < modules < math.inf and math.isclose(modules, round(modules)) and budget_mwh == math.inf:
        output_mw, keys["count"] = output_mw / round(modules), round(modules)
    elif modules > 1:
        draft.note("components built of modules fail as a whole", name, "p_nom_mod")
    draft.add_generator(name, unit.text("bus"), output_mw, origin, kind=unit.text("carrier", ""), **keys)


def _real_units(network: Network, peaks_mw: dict[str, float]) -> Iterator[tuple[Origin, Row]]:
    for origin, unit in network.active("generators", "bus"):
        peak_mw = peaks_mw.get(unit.text("bus")) or sum(peaks_mw.values())
        if evidence := _evidence_of_shedding(network, unit, peak_mw):
            reason = f"by their {evidence} they stand for load shedding, which is what is being measured"
            network.draft.leave_out(reason, origin)
        else:
            yield origin, unit


def _evidence_of_shedding(network: Network, unit: Row, peak_mw: float) -> str:
    """Return what shows that a generator stands for shedding the load of its bus, or "" for a real one."""
    name, carrier, sign = unit.text("name"), unit.text("carrier", ""), unit.number("sign", 1)
    if _SHEDDING.search(f"{name} {carrier}") or _PERHAPS_SHEDDING.fullmatch(carrier or name):
        return "label"
    if sign <= 0 or _PLANT.search(carrier or name) or unit.text("bus") not in network.electric:
        return ""
    is_free = unit.flag("p_nom_extendable", False) and not unit.number("capital_cost", 0)
    size_mw = sign * (unit.number("p_nom_max", math.inf) if is_free else unit.number("p_nom", 0))
    is_dear = np.min(network.varying("generators", unit, "marginal_cost", 0)) / sign >= _SHEDDING_COST_PER_MWH
    is_large = size_mw >= peak_mw
    if _PERHAPS_SHEDDING.search(carrier or name) and (is_large or is_dear):
        return "label"
    return "size and cost" if is_large and is_dear else ""


def _budgets_mwh(network: Network, units: list[Row]) -> dict[str, float]:
    """Return the most energy of each generator, from its own limit and from the global constraints."""
    budgets_mwh = {unit.text("name"): unit.number("e_sum_max", math.inf) for unit in units}
    for row in network.tables.static.get("global_constraints", ()):
        network.audit("global_constraints", row)
        kind = row.text("type", "primary_energy")
        if kind.endswith(("expansion_limit", "expansion_cost_limit")):
            continue  # these choose the sizes, which are taken as they stand
        if kind != "operational_limit" or row.text("sense", "==") == ">=":
            network.draft.note(
                "global constraints, such as limits on emissions, give way to the load", row.text("name")
            )
            continue
        carrier = row.text("carrier_attribute", "")
        stores = (*network.tables.static.get("storage_units", ()), *network.tables.static.get("stores", ()))
        members = [member for member in (*units, *stores) if member.text("carrier", "") == carrier]
        if len(members) > 1 or any(member in stores for member in members):
            reason = "has a limit on its energy that a store or several generators share, which cannot be represented"
            raise row.problem("carrier_attribute", reason, "Divide it among the generators as e_sum_max")
        for unit in members:
            budgets_mwh[unit.text("name")] = min(budgets_mwh[unit.text("name")], row.number("constant", 0))
    return budgets_mwh
