"""A folder in the layout of RTS-GMLC, as areas or as the DC network of its buses."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.files import find_file
from mcrel.formats.importers.draft import Draft
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.rows import Row, csv_grid, csv_rows
from mcrel.formats.limits import MAX_SERIES_BYTES
from mcrel.formats.profile_file import series_table
from mcrel.formats.tabular.time_axis import TimeOptions, read_time_axis
from mcrel.model.network_models import NETWORK_MODELS
from mcrel.model.outages import REDUNDANCY_TOLERANCE
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.tables import Folder

_SIMULATION = "DAY_AHEAD"
_PARAMETERS = ("MW Load", "PMax MW", "Natural_Inflow")


def find_source_data(path: Path) -> Path | None:
    folders = (path, path / "SourceData", path / "RTS_Data" / "SourceData")
    return next((at for at in folders if (at / "gen.csv").is_file() and (at / "bus.csv").is_file()), None)


def read_rts_gmlc(source: str, folder: Folder, options: ImportOptions) -> Draft:
    as_buses = options.network in NETWORK_MODELS and NETWORK_MODELS[options.network].follows_reactances
    draft = Draft(source, f"{Path(source).resolve().name}, {'by bus' if as_buses else 'by area'}", has_outage_data=True)
    _GmlcReader(draft, folder, as_buses, options).read()
    return draft


class _GmlcReader:
    def __init__(self, draft: Draft, folder: Folder, as_buses: bool, options: ImportOptions) -> None:
        self.draft, self.folder, self.as_buses, self.options = draft, folder, as_buses, options
        self.buses = self._table("bus.csv")
        self.areas = {bus.text("Bus ID"): bus.text("Area") for bus in self.buses}
        self.pointers: dict[tuple[str, str], Row] = {}
        self._timed: set[Path] = set()

    def _table(self, name: str, optional: bool = False) -> list[Row]:
        path = self.folder.path / name
        return [] if optional and not path.exists() else csv_rows(path, self.folder, self.draft.notices)

    def read(self) -> None:
        draft = self.draft
        pointers = self._table("timeseries_pointers.csv", optional=True)
        simulations = [pointer.text("Simulation") for pointer in pointers]
        simulation = _SIMULATION if _SIMULATION in simulations or not pointers else simulations[0]
        for pointer in pointers:
            if pointer.text("Simulation") == simulation and pointer.text("Parameter") in _PARAMETERS:
                self.pointers[pointer.text("Object"), pointer.text("Parameter")] = pointer
        draft.notices.append(
            f"{draft.source}: read {'by bus' if self.as_buses else 'by area (--network dc reads every bus)'}, with the "
            f"{simulation} series. Reserves, minimum outputs, ramp rates and costs are not used."
        )
        self._add_loads()
        stores = {
            row.text("GEN UID"): row
            for row in self._table("storage.csv", optional=True)
            if row.text("position", "head") == "head"
        }
        for unit in self._table("gen.csv"):
            self._add_unit(unit, stores.get(unit.text("GEN UID")))
        self._add_branches()
        for name, parameter in self.pointers:
            draft.note("series that point to nothing in use are passed over", f"{name} {parameter}")

    def _node(self, row: Row, key: str) -> str:
        if (bus := row.text(key)) not in self.areas:
            raise row.problem(key, "is not in bus.csv", suggest(bus, self.areas))
        return bus if self.as_buses else self.areas[bus]

    def _series(self, name: str, parameter: str, column: str) -> NDArray[np.float64] | None:
        pointer = self.pointers.pop((name, parameter), None)
        if pointer is None:
            return None
        draft = self.draft
        path = find_file(self.folder.path, pointer.text("Data File"), pointer.place, "Data File")
        table = series_table(csv_grid(path, self.folder, draft.notices, MAX_SERIES_BYTES), None, draft.notices)
        values = table.values(table.find(name if name in table.titles else column))
        if path not in self._timed:
            self._timed.add(path)
            options = TimeOptions(self.folder.day_first, None, None)
            axis = read_time_axis(table.grid, table.time_columns, table.rows, options, draft.notices)
            timing = (len(values), axis.step_hours or 1.0, axis.start)
            if axis.is_reversed or (draft.steps and timing != (draft.steps, draft.step_hours, draft.start)):
                raise CaseError(Problem("does not cover the same steps as the other series", "Align them", str(path)))
            draft.steps, draft.step_hours, draft.start = timing
        # The published series are in MW whatever the scaling factor says, but some copies hold shares.
        factor = pointer.number("Scaling Factor", 1)
        if 0 < values.max() <= 1 < factor and all(table.values(index).max() <= 1 for index in table.value_columns()):
            draft.note("series of shares are multiplied by their scaling factor", name)
            return values * factor
        return values

    def _add_loads(self) -> None:
        draft = self.draft
        draft.add_areas(self.areas if self.as_buses else {area: area for area in self.areas.values()})
        for area in dict.fromkeys(self.areas.values()):
            bus_mw = {bus.text("Bus ID"): bus.number("MW Load") for bus in self.buses if bus.text("Area") == area}
            total_mw = math.fsum(bus_mw.values())
            series = self._series(area, "MW Load", area)
            if series is None:
                draft.note("areas without a load series keep the constant load of bus.csv", area)
            if not self.as_buses:
                draft.add_demand(f"Load_{area}", area, total_mw if series is None else series)
                continue
            if series is not None and total_mw <= 0:
                raise CaseError(
                    Problem("has no MW Load to share its series by", "Add some", draft.source, "Area", area)
                )
            for bus, load_mw in bus_mw.items():
                if series is None or load_mw <= 0:
                    draft.add_demand(f"Load_{bus}", bus, load_mw if series is None else series * load_mw / total_mw)
                else:
                    shape = draft.rated(f"Load_{area}", "peak_mw", "profile", series)
                    draft.add(
                        "loads", f"Load_{bus}", bus=bus, **shape | {"peak_mw": shape["peak_mw"] * load_mw / total_mw}
                    )

    def _outages(self, unit: Row) -> dict[str, float]:
        share, up_hours, down_hours = (unit.number(key, 0) for key in ("FOR", "MTTF Hr", "MTTR Hr"))
        if up_hours and down_hours:
            if unit.has("FOR") and not math.isclose(
                share * (up_hours + down_hours), down_hours, rel_tol=REDUNDANCY_TOLERANCE
            ):
                self.draft.note("FOR disagrees with MTTF and MTTR, which are used", unit.text("GEN UID"))
            return {"mttf_hours": up_hours, "mttr_hours": down_hours}
        given = {"forced_outage_rate": share, "mttf_hours": up_hours, "mttr_hours": down_hours}
        return {key: value for key, value in given.items() if value and share}

    def _add_unit(self, unit: Row, store: Row | None) -> None:
        draft, name, rating_mw = self.draft, unit.text("GEN UID"), unit.number("PMax MW")
        bus, unit_type = self._node(unit, "Bus ID"), unit.text("Unit Type", "")
        keys: dict[str, Any] = {"kind": unit.text("Category", unit_type), "kinds": [unit_type], **self._outages(unit)}
        if unit.number("Scheduled Maint Weeks", 0):
            draft.note("scheduled maintenance has no dates, so it is not applied", name)
        available = self._series(name, "PMax MW", name)
        inflow = self._series(store.text("Storage") if store else name, "Natural_Inflow", name)
        if store is None and unit_type == "STORAGE":
            raise unit.problem("GEN UID", "is storage without a row in storage.csv", "Add its Max Volume GWh there")
        if store is None or (inflow is None and unit_type != "STORAGE"):
            if store is not None:
                draft.note("reservoirs without an inflow series are not used: the unit follows its output series", name)
            if available is None and inflow is not None:
                available = np.minimum(inflow, rating_mw)
            draft.add_generator(name, bus, rating_mw if available is None else available, **keys)
            return
        volume_gwh = store.positive("Max Volume GWh")
        draft.add(
            "storage",
            name,
            bus=bus,
            **draft.rated(name, "power_mw", "power_profile", rating_mw if available is None else available),
            energy_mwh=volume_gwh * 1000,
            initial_charge=store.number("Initial Volume GWh", 0) / volume_gwh,
            charge_power_mw=unit.number("Pump Load MW", rating_mw if unit_type == "STORAGE" else 0),
            charge_efficiency=unit.number("Storage Roundtrip Efficiency", 0) / 100 or 1,
            inflow_profile=None if inflow is None else draft.profile(f"{name} inflow", inflow),
            **keys,
        )

    def _add_branches(self) -> None:
        draft = self.draft
        inner = 0
        for table, rating, rate, duration in (
            ("branch.csv", "Cont Rating", "Perm OutRate", "Duration"),
            ("dc_branch.csv", "MW Load", "Line FOR Perm", "MTTR Line Hours"),
        ):
            is_link = table == "dc_branch.csv"
            for branch in self._table(table, optional=is_link):
                name, ends = branch.text("UID"), (self._node(branch, "From Bus"), self._node(branch, "To Bus"))
                keys: dict[str, Any] = {"capacity_mw": branch.number(rating)}
                if self.options.wants_emergency_ratings and not is_link:
                    emergency_mw = branch.number("LTE Rating", 0)
                    keys["capacity_mw"] = draft.emergency_rating(name, keys["capacity_mw"], emergency_mw)
                if branch.number(rate, 0):
                    keys |= {"failure_rate_per_year": branch.number(rate), "mttr_hours": branch.number(duration)}
                ratio = 0 if is_link else branch.number("Tr Ratio", 0)
                kind = "hvdc" if is_link else "transformer" if ratio else "line"
                if is_link:
                    draft.note(
                        "HVDC links fail at their line's rate; station outages and partial states are not used", name
                    )
                if ends[0] == ends[1] and not self.as_buses:
                    inner += 1
                    draft.left_out.add(name)
                elif is_link or not self.as_buses:
                    draft.add("lines", name, from_bus=ends[0], to_bus=ends[1], kind=kind, **keys)
                else:
                    draft.add_branch(name, ends, branch.number("X") * (ratio or 1), kind, **keys)
        if inner:
            draft.notices.append(f"{draft.source}: the {inner} branches inside areas are taken to have no limit.")
