"""A folder in the layout of RTS-GMLC is read as its areas or as the DC network of its buses."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import Draft, Origin, Series
from mcrel.formats.importers.common.rows import Row, csv_rows
from mcrel.formats.importers.options import ImportOptions
from mcrel.formats.importers.rts_gmlc.columns import COLUMNS
from mcrel.formats.importers.rts_gmlc.series import PointedSeries
from mcrel.formats.tabular.numerals import NOT_APPLICABLE
from mcrel.model.network_models import NETWORK_MODELS
from mcrel.model.notices import Information
from mcrel.model.outages import REDUNDANCY_TOLERANCE
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.tables import Folder

_DAYS_PER_WEEK = 7
_NAME_COLUMNS = {"bus.csv": "Bus ID", "gen.csv": "GEN UID", "storage.csv": "GEN UID"}


def find_source_data(path: Path) -> Path | None:
    folders = (path, path / "SourceData", path / "RTS_Data" / "SourceData")
    return next((at for at in folders if (at / "gen.csv").is_file() and (at / "bus.csv").is_file()), None)


def read_rts_gmlc(source: str, folder: Folder, options: ImportOptions) -> Draft:
    as_buses = options.network in NETWORK_MODELS and NETWORK_MODELS[options.network].follows_reactances
    name = f"{Path(source).resolve().name}, {'by bus' if as_buses else 'by area'}"
    draft = Draft(source, name, options, has_outage_data=True)
    _GmlcReader(draft, folder, as_buses).read()
    return draft


class _GmlcReader:
    def __init__(self, draft: Draft, folder: Folder, as_buses: bool) -> None:
        self.draft, self.folder, self.as_buses = draft, folder, as_buses
        self.buses = self._table("bus.csv")
        self.areas = {bus.text("Bus ID"): bus.text("Area") for bus in self.buses}
        self.series = PointedSeries(self._table("timeseries_pointers.csv", optional=True), draft, folder)

    def _table(self, name: str, optional: bool = False) -> list[Row]:
        path = self.folder.path / name
        return [] if optional and not path.exists() else csv_rows(path, self.folder, self.draft.notices)

    def _audit(self, table: str, row: Row) -> None:
        given = {key: cell for key, cell in row.cells.items() if cell.casefold() not in NOT_APPLICABLE}
        COLUMNS[table].audit(self.draft, table, row.text(_NAME_COLUMNS.get(table, "UID")), row.with_cells(given))

    def read(self) -> None:
        draft = self.draft
        layout = "by bus" if self.as_buses else "by area (--network dc reads every bus)"
        draft.notices.append(Information(f"{draft.source}: read {layout}, with the {self.series.simulation} series."))
        self._add_loads()
        stores = {
            row.text("GEN UID"): row
            for row in self._table("storage.csv", optional=True)
            if row.text("position", "head") == "head"
        }
        for unit in self._table("gen.csv"):
            self._add_unit(unit, stores.pop(unit.text("GEN UID"), None))
        for name in stores:
            draft.note("rows of storage.csv without a unit in gen.csv are not used", name)
        self._add_branches()
        self.series.report_unused()

    def _node(self, row: Row, key: str) -> str:
        if (bus := row.text(key)) not in self.areas:
            raise row.problem(key, "is not in bus.csv", suggest(bus, self.areas))
        return bus if self.as_buses else self.areas[bus]

    def _add_loads(self) -> None:
        draft = self.draft
        draft.add_areas(self.areas if self.as_buses else {area: area for area in self.areas.values()})
        for row in self.buses:
            self._audit("bus.csv", row)
            if shunt_mw := row.number("MW Shunt G", 0):
                draft.add_demand(f"Shunt_{row.text('Bus ID')}", self._node(row, "Bus ID"), shunt_mw)
        for area in dict.fromkeys(self.areas.values()):
            bus_mw = {bus.text("Bus ID"): bus.number("MW Load") for bus in self.buses if bus.text("Area") == area}
            total_mw = math.fsum(bus_mw.values())
            series = self.series.take(area, "MW Load", area)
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

    def _maintenance(self, unit: Row) -> dict[str, float]:
        if not (weeks := unit.number("Scheduled Maint Weeks", 0)):
            return {}
        if not self.draft.options.maintenance:
            self.draft.note("scheduled maintenance is not applied without --maintenance", unit.text("GEN UID"))
            return {}
        self.draft.met_requests.add("maintenance")
        return {"maintenance_days_per_year": weeks * _DAYS_PER_WEEK}

    def _add_generator(
        self, origin: Origin, bus: str, rating_mw: float, available_mw: Series | None, keys: dict[str, Any]
    ) -> None:
        """Add a unit that is rated at its nameplate, whatever the highest value of its series."""
        if available_mw is None or rating_mw <= 0:
            self.draft.add_generator(
                origin.name, bus, rating_mw if available_mw is None else available_mw, origin, **keys
            )
        else:
            profile = self.draft.profile(origin.name, available_mw / rating_mw)
            self.draft.add_generator(origin.name, bus, rating_mw, origin, profile=profile, **keys)

    def _add_unit(self, unit: Row, store: Row | None) -> None:
        draft, name, rating_mw = self.draft, unit.text("GEN UID"), unit.number("PMax MW")
        bus, unit_type = self._node(unit, "Bus ID"), unit.text("Unit Type", "")
        self._audit("gen.csv", unit)
        keys: dict[str, Any] = {
            "kind": unit.text("Category", unit_type),
            **self._outages(unit),
            **self._maintenance(unit),
        }
        available = self.series.take(name, "PMax MW", name)
        inflow = self.series.take(store.text("Storage") if store else name, "Natural_Inflow", name)
        if store is None and unit_type == "STORAGE":
            raise unit.problem("GEN UID", "is storage without a row in storage.csv", "Add its Max Volume GWh there")
        if store is None or (inflow is None and unit_type != "STORAGE"):
            if store is not None:
                draft.note("reservoirs without an inflow series are not used: the unit follows its output series", name)
            if available is None and inflow is not None:
                available = np.minimum(inflow, rating_mw)
            self._add_generator(Origin(name, (keys["kind"], unit_type), "generators"), bus, rating_mw, available, keys)
            return
        self._audit("storage.csv", store)
        volume_gwh = store.positive("Max Volume GWh")
        draft.add(
            "storage",
            name,
            origin=Origin(name, (unit_type,), "storage"),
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
        for table, rating, rate, duration in (
            ("branch.csv", "Cont Rating", "Perm OutRate", "Duration"),
            ("dc_branch.csv", "MW Load", "Line FOR Perm", "MTTR Line Hours"),
        ):
            is_link = table == "dc_branch.csv"
            for branch in self._table(table, optional=is_link):
                name, ends = branch.text("UID"), (self._node(branch, "From Bus"), self._node(branch, "To Bus"))
                ratio = 0 if is_link else branch.number("Tr Ratio", 0)
                kind = "hvdc" if is_link else "transformer" if ratio else "line"
                origin = Origin(name, (kind,), "lines")
                if ends[0] == ends[1] and not self.as_buses:
                    draft.leave_out("branches inside areas are taken to have no limit", origin)
                    continue
                self._audit(table, branch)
                keys: dict[str, Any] = {"capacity_mw": branch.number(rating)}
                if not is_link:
                    keys["capacity_mw"] = draft.branch_rating(name, keys["capacity_mw"], branch.number("LTE Rating", 0))
                if branch.number(rate, 0):
                    keys |= {"failure_rate_per_year": branch.number(rate), "mttr_hours": branch.number(duration)}
                if is_link or not self.as_buses:
                    draft.add("lines", name, from_bus=ends[0], to_bus=ends[1], kind=kind, **keys)
                else:
                    draft.add_branch(name, ends, branch.number("X") * (ratio or 1), kind, origin, **keys)
