"""This module reads PRAS systems of file versions 0.5 to 0.8."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import FLOW_KEYS, STORE_KEYS, Draft, Origin, Series
from mcrel.formats.importers.common.hdf5 import open_hdf5
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.pras.file import Asset, PrasFile
from mcrel.model.problems import CaseError, Problem, suggest

_FLOW = ("forwardcapacity", "backwardcapacity")
_TABLES = {
    "generators": "generators",
    "storages": "storage",
    "generatorstorages": "storage",
    "demandresponses": "demand_response",
    "lines": "lines",
}
_NEARLY_NONE = 1e-12  # stands in for a share of zero, which the model does not take


def read_pras(path: Path, options: ImportOptions) -> Draft:
    draft = Draft(str(path), path.stem, options, has_outage_data=True)
    draft.study["clock"] = "stepped"
    with open_hdf5(path, draft.source) as (attributes, datasets):
        _PrasReader(PrasFile(attributes, datasets, draft), draft).read()
    return draft


class _PrasReader:
    def __init__(self, file: PrasFile, draft: Draft) -> None:
        self.file, self.draft = file, draft
        self.regions: dict[str, str] = {}

    def read(self) -> None:
        draft = self.draft
        for region in self.file.assets("regions"):
            if (name := region.text("name")) in self.regions:
                raise region.problem("name", "is a duplicate", "Give each region its own name")
            self.regions[name] = name
            draft.add_demand(name, name, region.series["load"])
        if not self.regions:
            raise CaseError(Problem("is missing", "Export the file again with PRAS", draft.source, "regions"))
        draft.add_areas(self.regions)
        for unit in self._repairable("generators"):
            self._add_generator(unit, unit.series["capacity"])
        for store in self._repairable("storages"):
            self._add_store(store, store.series["dischargecapacity"], store.series["chargecapacity"])
        for plant in self._repairable("generatorstorages"):
            self._add_generator_storage(plant)
        for device in self._repairable("demandresponses"):
            self._add_demand_response(device)
        self._add_network()
        for path in sorted(self.file.unread):
            draft.note("mcrel does not know these datasets, and does not use them", path)

    def _repairable(self, group: str) -> Iterator[Asset]:
        for asset in self.file.assets(group):
            if np.max(asset.series["repairprobability"]) > 0:
                yield asset
            else:
                origin = Origin(asset.text("name"), (asset.text("category", ""),), _TABLES[group])
                self.draft.leave_out("PRAS starts what is never repaired out of service", origin)

    def _region(self, asset: Asset, key: str = "region") -> str:
        if (region := asset.text(key)) not in self.regions:
            raise asset.problem(key, "is not a region", suggest(region, self.regions))
        return region

    def _common(self, asset: Asset) -> dict[str, Any]:
        """Return the keys of the kind and of the outage data."""
        keys: dict[str, Any] = {"kind": asset.text("category", "")}
        if np.max(asset.series["failureprobability"]) > 0:
            for side, mean_key in (("failure", "mttf_hours"), ("repair", "mttr_hours")):
                # PRAS's value in a step governs a change in that step; the engine's governs one in the next.
                chance = np.roll(asset.series[f"{side}probability"], -1)
                keys |= self.draft.rated(asset.text("name"), mean_key, f"{side}_rate_profile", chance)
                keys[mean_key] = self.draft.step_hours / keys[mean_key]
        return keys

    def _constant(self, asset: Asset, name: str) -> float:
        if np.ndim(asset.series[name]):
            self.draft.note(f"{name} varies in time, so its mean is used", asset.text("name"))
        return float(np.mean(asset.series[name]))

    def _add_generator(self, asset: Asset, capacity_mw: Series) -> None:
        name = asset.text("name")
        rating = self.draft.rated(name, "capacity_mw", "profile", capacity_mw)
        self.draft.add("generators", name, bus=self._region(asset), **rating, **self._common(asset))

    def _add_store(self, store: Asset, power_mw: Series, charge_mw: Series, **keys: Any) -> None:
        draft, name = self.draft, store.text("name")
        kept_per_hour = self._constant(store, "carryoverefficiency") ** (1 / draft.step_hours)
        draft.add(
            "storage",
            name,
            bus=self._region(store),
            **draft.rated_both_ways(name, STORE_KEYS, power_mw, charge_mw),
            **draft.rated(name, "energy_mwh", "energy_profile", store.series["energycapacity"]),
            charge_efficiency=max(self._constant(store, "chargeefficiency"), _NEARLY_NONE),
            discharge_efficiency=max(self._constant(store, "dischargeefficiency"), _NEARLY_NONE),
            self_discharge_per_hour=1 - max(kept_per_hour, _NEARLY_NONE),
            initial_charge=0,
            **self._common(store),
            **keys,
        )

    def _add_generator_storage(self, plant: Asset) -> None:
        name, series = plant.text("name"), plant.series
        inflow, injection, charge = series["inflow"], series["gridinjectioncapacity"], series["chargecapacity"]
        if any(np.max(series[key]) == 0 for key in ("chargecapacity", "dischargecapacity", "energycapacity")):
            self.draft.inform("generator-storages that cannot store become generators that follow their inflow", name)
            self._add_generator(plant, np.minimum(inflow, injection))
            return
        if np.any(inflow > charge):
            self.draft.note("inflow is stored without the charge limit that PRAS puts on it", name)
        if np.max(inflow) > 0 and min(np.min(series[f"{way}efficiency"]) for way in ("charge", "discharge")) < 1:
            self.draft.note("all inflow bears the discharge loss and no charge loss, whether it is stored or not", name)
        usable = np.minimum(inflow, injection + charge)
        self._add_store(
            plant,
            np.minimum(injection, series["dischargecapacity"] + inflow),
            np.minimum(charge, series["gridwithdrawalcapacity"]),
            inflow_profile=self.draft.profile(f"{name} inflow", usable) if np.max(usable) > 0 else None,
        )

    def _add_demand_response(self, device: Asset) -> None:
        draft, name, series = self.draft, device.text("name"), device.series
        power_keys = ("power_mw", "power_profile", "payback_power_mw", "payback_power_profile")
        growth_per_hour = (1 + self._constant(device, "borrowedenergyinterest")) ** (1 / draft.step_hours)
        borrow_mw = series["borrowcapacity"] * np.not_equal(series["allowablepaybackperiod"], 0)
        if np.min(series["borrowefficiency"]) < 1 or np.min(series["paybackefficiency"]) < 1:
            draft.note("efficiencies of demand response raise the debt here, where PRAS lets them lower it", name)
        draft.add(
            "demand_response",
            name,
            bus=self._region(device),
            **draft.rated_both_ways(name, power_keys, borrow_mw, series["paybackcapacity"]),
            **draft.rated(name, "energy_mwh", "energy_profile", series["energycapacity"]),
            payback_hours=max(self._constant(device, "allowablepaybackperiod"), 1) * draft.step_hours,
            borrow_efficiency=max(self._constant(device, "borrowefficiency"), _NEARLY_NONE),
            payback_efficiency=max(self._constant(device, "paybackefficiency"), _NEARLY_NONE),
            interest_per_hour=max(growth_per_hour, _NEARLY_NONE) - 1,
            **self._common(device),
        )

    def _ends(self, asset: Asset) -> tuple[str, str]:
        return self._region(asset, "region_from"), self._region(asset, "region_to")

    def _add_network(self) -> None:
        draft = self.draft
        lines: dict[tuple[str, str], dict[str, Asset]] = {}
        interfaces = self.file.assets("interfaces")
        joined = {frozenset(self._ends(interface)) for interface in interfaces}
        for line in self._repairable("lines"):
            name, ends = line.text("name"), self._ends(line)
            if frozenset(ends) not in joined:
                raise line.problem("region_to", "has no interface with region_from", "Add the interface")
            ratings = draft.rated_both_ways(name, FLOW_KEYS, *(line.series[key] for key in _FLOW))
            name = draft.add("lines", name, from_bus=ends[0], to_bus=ends[1], **ratings, **self._common(line))
            lines.setdefault(ends, {})[name] = line
        for interface in interfaces:
            start, end = self._ends(interface)
            along, against = lines.get((start, end), {}), lines.get((end, start), {})
            can_bind = any(
                np.any(
                    interface.series[way]
                    < sum(line.series[way] for line in along.values())
                    + sum(line.series[back] for line in against.values())
                )
                for way, back in (_FLOW, _FLOW[::-1])
            )
            if can_bind:
                name = f"{start} to {end}"
                ratings = draft.rated_both_ways(name, FLOW_KEYS, *(interface.series[key] for key in _FLOW))
                draft.add("interfaces", name, lines=list(along), reversed_lines=list(against), **ratings)
