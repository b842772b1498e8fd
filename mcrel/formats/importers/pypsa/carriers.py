"""This module works out what PyPSA's other energy carriers, such as gas, water, hydrogen and heat, mean for the
electric system.

The buses of other carriers fall into groups that links join. Where a group's own supply can meet every draw on it at
once, the links that feed the grid are plain generators. Otherwise the group is reduced, by steps that each keep its
behaviour, until only generators, loads and stores are left. A group that cannot be reduced is refused, because to
leave it out would hide a demand, and to give it unlimited fuel would hide a shortage.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mcrel.formats.importers.common.draft import LinkLoss, Origin, Series
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pypsa.fuel_supply import can_meet_every_draw
from mcrel.formats.importers.pypsa.generators import Fuel
from mcrel.formats.importers.pypsa.links import Flow
from mcrel.formats.importers.pypsa.network import Network
from mcrel.formats.importers.pypsa.stores import add_store, firm_output_mw
from mcrel.model.limits import MAX_POWER_MW


@dataclass
class CarrierBus:
    fuels: list[Fuel] = field(default_factory=list)
    demands: list[tuple[str, Series]] = field(default_factory=list)
    stores: list[tuple[Origin, Row]] = field(default_factory=list)
    has_other_supply: bool = False  # a by-product or a StorageUnit, whose amount is not followed


def add_other_carriers(network: Network, buses: dict[str, CarrierBus], flows: list[Flow]) -> None:
    members = {name: [name] for name in buses}
    for flow in flows:
        if flow.start in buses and flow.end in buses and members[flow.start] is not members[flow.end]:
            members[flow.start] += members[flow.end]
            members.update(dict.fromkeys(members[flow.end], members[flow.start]))
    groups = {names[0]: _Group(network, {bus: buses[bus] for bus in names}) for names in members.values()}
    for flow in flows:
        groups[members[flow.start if flow.start in buses else flow.end][0]].flows.append(flow)
    for group in groups.values():
        group.add()


class _Group:
    def __init__(self, network: Network, buses: dict[str, CarrierBus]) -> None:
        self.network, self.draft, self.buses = network, network.draft, buses
        self.flows: list[Flow] = []
        self.used: set[Origin] = set()

    def add(self) -> None:
        origins = [flow.origin for flow in self.flows]
        for bus in self.buses.values():
            origins += [*(fuel.origin for fuel in bus.fuels), *(origin for origin, _ in bus.stores)]
            origins += [Origin(name, (), "loads") for name, _ in bus.demands]
        if not any(self._merge_store(name) for name, bus in self.buses.items() if not bus.fuels) and self._is_ample():
            self._add_ample_outlets()
        steps = (self._drop_idle_flows, self._move_demand, self._move_fuel, self._join_flows, self._merge_store)
        while any(step(name) for step in steps for name in self.buses):
            continue
        for flow in self._grid_flows():
            reason = "joins the grid to another carrier whose supply, demand and stores cannot be represented"
            hint = (
                "Model what the grid sees of it as a Load, a Generator, a StorageUnit, or a Store with a link each way"
            )
            raise flow.row.problem("name", reason, hint)
        for origin in dict.fromkeys(origins):
            if origin not in self.used:
                self.draft.leave_out("they belong to another energy carrier", origin, is_harmless=True)

    def _grid_flows(self) -> list[Flow]:
        return [flow for flow in self.flows if flow.start not in self.buses or flow.end not in self.buses]

    def _flows_at(self, name: str) -> tuple[list[Flow], list[Flow]]:
        """Return the flows into a bus and those out of it."""
        return [flow for flow in self.flows if flow.end == name], [flow for flow in self.flows if flow.start == name]

    def _is_ample(self) -> bool:
        if not self._grid_flows():
            return False
        hours, firm_mw, demand_mw = self.network.snapshots.energy_hours, {}, {}
        for name, bus in self.buses.items():
            firm_mw[name] = sum(min(float(np.min(fuel.power_mw)), fuel.budget_mwh / hours) for fuel in bus.fuels)
            firm_mw[name] += sum(firm_output_mw(self.network, store) for _, store in bus.stores)
            demand_mw[name] = float(np.max(sum(demand for _, demand in bus.demands)))
        return can_meet_every_draw(firm_mw, demand_mw, self.flows)

    def _add_ample_outlets(self) -> None:
        for flow in self._grid_flows():
            if flow.start in self.buses:
                self.draft.inform("links whose fuel cannot run short become generators", flow.origin.name)
                self._add_generator(flow, flow.intake_mw * flow.efficiency, math.inf)
            else:
                self._drop(flow)
        self.flows = []

    def _add_generator(self, flow: Flow, output_mw: Series, budget_mwh: float) -> None:
        self.used.add(flow.origin)
        keys = self.network.budget_keys(budget_mwh) | self.network.maintenance_keys(flow.row)
        origin = flow.origin._replace(kinds=flow.origin.kinds[:1], table="generators")
        self.draft.add_generator(origin.name, flow.end, output_mw, origin, kind=origin.kinds[0], **keys)

    def _drop(self, flow: Flow) -> None:
        """Remove a flow that nothing needs. What it is made to take from the grid remains as a load."""
        self.flows.remove(flow)
        if flow.start not in self.buses and np.any(flow.least_intake_mw):
            self.draft.inform("what these links must take from the grid becomes a load", flow.origin.name)
            self.draft.add_demand(flow.origin.name, flow.start, flow.least_intake_mw)
        elif flow.start not in self.buses:
            self.draft.note("these links to other carriers need not run, so they draw nothing", flow.origin.name)

    def _drop_idle_flows(self, name: str) -> bool:
        """Drop the flows out of a bus that has nothing to give, and those into a bus that has no use for them."""
        bus, (into, out) = self.buses[name], self._flows_at(name)
        idle = []
        if not (bus.fuels or bus.stores or bus.has_other_supply):
            idle = [flow for flow in out if all(other.start == flow.end for other in into)]
        if not idle and not bus.demands and not (out and (bus.stores or bus.has_other_supply)):
            idle = [flow for flow in into if all(other.end == flow.start for other in out)]
        for flow in idle:
            if flow.end not in self.buses and not into:
                self.draft.note("these links have no source of fuel, so they give nothing", flow.origin.name)
            self._drop(flow)
        return bool(idle)

    def _move_demand(self, name: str) -> bool:
        """Move the demand of a bus that one link alone supplies to the start of that link."""
        bus, (into, out) = self.buses[name], self._flows_at(name)
        if not bus.demands or len(into) != 1 or out or bus.fuels or bus.has_other_supply:
            return False
        self.flows.remove(flow := into[0])
        for origin, _ in bus.stores:
            self.draft.note("these stores are not used to shift the demand of their carrier", origin.name)
        needed_mw = sum(demand for _, demand in bus.demands) / np.maximum(flow.efficiency, 1e-12)
        drawn_mw = needed_mw if bus.stores else np.clip(needed_mw, flow.least_intake_mw, flow.intake_mw)
        if flow.start in self.buses:
            self.buses[flow.start].demands.append((flow.origin.name, drawn_mw))
        else:
            self.draft.inform("links that alone meet the demand of another carrier become loads", flow.origin.name)
            self.draft.add_demand(flow.origin.name, flow.start, drawn_mw)
        self.used.update(Origin(load, (), "loads") for load, _ in bus.demands)
        bus.demands = []
        return True

    def _move_fuel(self, name: str) -> bool:
        """Move the sources of a bus that has one outlet, and nothing else, to the end of that outlet."""
        bus, (into, out) = self.buses[name], self._flows_at(name)
        if not bus.fuels or into or len(out) != 1 or bus.demands or bus.stores or bus.has_other_supply:
            return False
        flow, budget_mwh = out[0], min(fuel.budget_mwh for fuel in bus.fuels)
        if budget_mwh < math.inf:
            if len(bus.fuels) > 1:
                return False
            budget_mwh *= self.network.mean(flow.efficiency, "efficiency", flow.origin.name)
        self.flows.remove(flow)
        output_mw = np.minimum(sum(fuel.power_mw for fuel in bus.fuels), flow.intake_mw) * flow.efficiency
        if flow.end in self.buses:
            self.buses[flow.end].fuels.append(Fuel(flow.origin, flow.end, output_mw, budget_mwh))
        else:
            self.draft.inform("links become generators that their supply of fuel limits", flow.origin.name)
            self._add_generator(flow, output_mw, budget_mwh)
        bus.fuels = []
        return True

    def _join_flows(self, name: str) -> bool:
        """Join the two flows of a bus that only passes energy on. The one at the grid gives them its name."""
        bus, (into, out) = self.buses[name], self._flows_at(name)
        if bus.fuels or bus.demands or bus.stores or bus.has_other_supply or len(into) != 1 or len(out) != 1:
            return False
        first, second = into[0], out[0]
        self.flows = [flow for flow in self.flows if flow not in (first, second)]
        joined = replace(
            first if second.end in self.buses else second,
            start=first.start,
            end=second.end,
            intake_mw=np.minimum(first.intake_mw, second.intake_mw / np.maximum(first.efficiency, 1e-12)),
            efficiency=first.efficiency * second.efficiency,
            least_intake_mw=first.least_intake_mw,
        )
        if joined.start in self.buses or joined.end in self.buses:
            self.flows.append(joined)
        else:
            self.used.add(origin := joined.origin)
            limits_mw, loss = (joined.intake_mw * joined.efficiency, 0.0), LinkLoss(joined.efficiency)
            self.draft.add_link(origin.name, (joined.start, joined.end), limits_mw, loss, origin=origin)
        return True

    def _merge_store(self, name: str) -> bool:
        """Make one store of a Store, its sources, and the links that join it to one electric bus."""
        bus, (into, out) = self.buses[name], self._flows_at(name)
        if len(bus.stores) != 1 or len(out) != 1 or len(into) > 1 or bus.demands or bus.has_other_supply:
            return False
        outlet, (origin, store) = out[0], bus.stores[0]
        if outlet.end in self.buses or any(inlet.start != outlet.end for inlet in into):
            return False
        is_unlimited = store.flag("e_nom_extendable", False) and firm_output_mw(self.network, store) >= MAX_POWER_MW
        if is_unlimited or any(fuel.budget_mwh < math.inf for fuel in bus.fuels):
            return False
        keys = {"bus": outlet.end, **self.network.maintenance_keys(outlet.row)}
        for key, flow in zip(("discharge_efficiency", "charge_efficiency"), (*out, *into), strict=False):
            keys[key] = self.network.mean(flow.efficiency, "efficiency", flow.origin.name)
        power_mw = outlet.intake_mw * outlet.efficiency, sum(inlet.intake_mw for inlet in into)
        inflow_mw = np.minimum(sum(fuel.power_mw for fuel in bus.fuels), MAX_POWER_MW)
        self.draft.inform(
            "stores are merged with their inflow, and the links that charge and discharge them", origin.name
        )
        add_store(self.network, origin._replace(aliases=(outlet.origin.name,)), store, power_mw, inflow_mw, **keys)
        feeders = [*(flow.origin for flow in into if flow.row is not outlet.row), *(fuel.origin for fuel in bus.fuels)]
        self.used.update((origin, outlet.origin, *feeders))
        self.draft.left_out += feeders
        self.flows = [flow for flow in self.flows if flow not in (*into, *out)]
        bus.stores, bus.fuels = [], []
        return True
