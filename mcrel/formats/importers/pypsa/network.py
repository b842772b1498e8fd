"""This module gives access to the components of a PyPSA network, with PyPSA's defaults and the limits of its
optimisation.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import Draft, Origin, Series
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pypsa.columns import COLUMNS
from mcrel.formats.importers.pypsa.file import PypsaTables, standard_types
from mcrel.formats.importers.pypsa.snapshots import read_snapshots
from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR, MAX_POWER_MW
from mcrel.model.problems import CaseError, Problem, suggest

_ELECTRIC_CARRIERS = ("ac", "dc", "electricity", "electric", "elec", "el", "power", "low voltage")
# Each component belongs in this table of a case, and has these kinds besides its carrier or type.
_ROLES = {
    "generators": ("generators", ()),
    "lines": ("lines", ("line",)),
    "transformers": ("lines", ("transformer",)),
    "links": ("lines", ("link", "hvdc")),
    "storage_units": ("storage", ()),
    "stores": ("storage", ()),
}


class Network:
    def __init__(self, tables: PypsaTables, draft: Draft) -> None:
        self.tables, self.draft = tables, draft
        has_storage = bool(tables.static.get("storage_units") or tables.static.get("stores"))
        self.snapshots = read_snapshots(tables.snapshots, draft, has_storage=has_storage)
        self.period_hours = self.snapshots.hours if draft.steps else HOURS_PER_YEAR
        self._types: dict[str, dict[str, Row]] = {}
        self._extremes: dict[tuple[str, str], list[dict[str, float]]] = {}  # of the series, for the audit
        self._index_series()
        self.buses = {bus.text("name"): bus for bus in tables.static.get("buses", ())}
        for bus in self.buses.values():
            self.audit("buses", bus)
        branches = (*tables.static.get("lines", ()), *tables.static.get("transformers", ()))
        self.electric = {row.text(end) for row in branches for end in ("bus0", "bus1")} | {
            name for name, bus in self.buses.items() if bus.text("carrier", "AC").casefold() in _ELECTRIC_CARRIERS
        }
        if not self.electric:
            raise CaseError(Problem("has no electric bus", 'Give those buses the carrier "AC"', draft.source))

    def _index_series(self) -> None:
        known = {(table, row.text("name")) for table, rows in self.tables.static.items() for row in rows}
        curves = ((key, curve[1]) for key, curve in self.tables.curves.items())
        for (table, attribute, name), values in (*self.tables.series.items(), *curves):
            if (table, name) not in known:
                self.draft.note("series of unknown components are passed over", f"{table}-{attribute} {name}")
            elif len(given := values[~np.isnan(values)]):
                extremes = self._extremes.setdefault((table, name), [])
                extremes += [{attribute: float(given.min())}, {attribute: float(given.max())}]

    def audit(self, table: str, row: Row) -> None:
        name = row.text("name")
        for cells in (row, *(Row(row.place, extreme) for extreme in self._extremes.get((table, name), ()))):
            COLUMNS[table].audit(self.draft, table, name, cells)

    def active(self, table: str, *bus_keys: str) -> Iterator[tuple[Origin, Row]]:
        """Yield the components that take part, having audited them."""
        case_table, kinds = _ROLES.get(table, ("loads", ()))
        for row in self.tables.static.get(table, ()):
            for key in bus_keys:
                if row.text(key) not in self.buses:
                    raise row.problem(key, "is not a bus", suggest(row.text(key), self.buses))
            label = row.text("type" if table in ("lines", "transformers") else "carrier", "")
            origin = Origin(row.text("name"), (label, *kinds), case_table)
            period, built = self.snapshots.period, row.number("build_year", 0)
            if not row.flag("active", True):
                self.draft.leave_out("they are not active", origin)
            elif period is not None and not built <= period < built + row.number("lifetime", math.inf):
                self.draft.leave_out(f"they are not yet built, or retired, in {period:g}", origin)
            else:
                self.audit(table, row)
                yield origin, row

    def varying(self, table: str, row: Row, attribute: str, default: float) -> Series:
        """Return an attribute's value in each step. Gaps are allowed only where the default is NaN."""
        values = self.tables.series.get((table, attribute, row.text("name")))
        if values is None:
            return row.number(attribute, default)
        if len(values) != len(self.snapshots.repeats):
            reason = f"has {len(values)} values for {len(self.snapshots.repeats)} snapshots"
            raise CaseError(Problem(reason, "Give one for each", row.place, attribute))
        if not (is_valid := ~np.isinf(values) if math.isnan(default) else np.isfinite(values)).all():
            reason = f"has a missing value in snapshot {np.argmin(is_valid) + 1}"
            raise CaseError(Problem(reason, "Give a number for every snapshot", row.place, attribute))
        is_constant = len(values) == 1 or values.min() == values.max()
        return float(values[0]) if is_constant else np.repeat(values, self.snapshots.repeats)

    def constant(self, table: str, row: Row, attribute: str, default: float) -> float:
        return self.mean(self.varying(table, row, attribute, default), attribute, row.text("name"))

    def mean(self, values: Series, attribute: str, name: str) -> float:
        if np.ptp(values):
            self.draft.note(f"{attribute} varies in time, so its mean is used", name)
        return float(np.mean(values))

    def nominal(self, row: Row, key: str) -> float:
        """Return the optimised size where the network has been solved, and else the given one."""
        if not row.flag(f"{key}_extendable", False):
            return row.number(key, 0)
        if self._is_solved:
            self.draft.inform("extendable components have their optimised size", row.text("name"))
            return row.number(f"{key}_opt", 0)
        if row.has(f"{key}_set"):
            return row.number(f"{key}_set")
        self.draft.note(
            "extendable components have not been optimised, so they keep their given size", row.text("name")
        )
        return row.number(key, 0)

    @cached_property
    def _is_solved(self) -> bool:
        rows = (row for rows in self.tables.static.values() for row in rows)
        return any(row.number(f"{size}_nom_opt", 0) for row in rows for size in "pse")

    def dispatch_limits(self, table: str, row: Row, nominal_mw: float, least_share: float = 0) -> tuple[Series, Series]:
        """Return the least and the most that a component's dispatch may be. A set point fixes both."""
        size_mw = min(nominal_mw, MAX_POWER_MW)
        least_mw = size_mw * self.varying(table, row, "p_min_pu", least_share)
        most_mw = size_mw * self.varying(table, row, "p_max_pu", 1)
        if row.flag("committable", False):
            least_mw = np.minimum(least_mw, 0)
        fixed_mw = self.set_point(table, row, "p_set", is_sized=nominal_mw > 0)
        if np.isnan(fixed_mw).all():
            return least_mw, most_mw
        if nominal_mw:
            fixed_mw = np.minimum(fixed_mw, most_mw)  # a set point cannot raise what is available
        return np.where(np.isnan(fixed_mw), least_mw, fixed_mw), np.where(np.isnan(fixed_mw), most_mw, fixed_mw)

    def set_point(self, table: str, row: Row, attribute: str, *, is_sized: bool = True) -> Series:
        """Return a set point in each step, which is NaN where the dispatch is free."""
        name, fixed_mw = row.text("name"), self.varying(table, row, attribute, math.nan)
        if self.tables.is_before_version_1 and is_sized and (table, attribute, name) not in self.tables.series:
            if np.nan_to_num(fixed_mw):
                self.draft.note("static set points are not used, as PyPSA's optimisation before 1.0 did not", name)
            return math.nan
        if not np.isnan(fixed_mw).all():
            remark = "set points are the most that these give, and may be curtailed; clear them to free the capacity"
            self.draft.note(remark, name, attribute)
        return fixed_mw

    def budget_keys(self, budget_mwh: float) -> dict[str, float]:
        """Return the keys of a limit on a generator's energy over all snapshots."""
        if budget_mwh == math.inf:
            return {}
        hours = self.snapshots.hours
        return {"budget_mwh": max(budget_mwh, 0) * hours / self.snapshots.energy_hours, "budget_period": hours}

    def maintenance_keys(self, row: Row) -> dict[str, Any]:
        if not row.flag("maintainable", False):
            return {}
        events, share = row.number("maintenance_events", 1), row.number("maintenance_pu", 1)
        if (events, share) != (1, 1):
            remark = "maintenance in several events, or of part of a unit, becomes one full outage of as much energy"
            self.draft.note(remark, row.text("name"))
        share_of_time = row.number("maintenance_duration", 0) * events * share / self.snapshots.energy_hours
        years = max(round(self.period_hours / HOURS_PER_YEAR), 1)  # a shorter period still holds a year's whole block
        return {"maintenance_days_per_year": share_of_time * self.period_hours / years / HOURS_PER_DAY}

    def type_of(self, table: str, row: Row) -> Row | None:
        """Return the standard type that sets a branch's impedance."""
        if not row.has("type"):
            return None
        if table not in self._types:
            rows = (*standard_types(table), *self.tables.static.get(table, ()))
            self._types[table] = {entry.text("name"): entry for entry in rows}
        found = self._types[table].get(row.text("type"))
        if found is not None:
            self.audit(table, found)
        elif row.number("x", 0):
            self.draft.inform("standard types are not in the file, so the stored x is used", row.text("name"))
        else:
            hint = "Install pypsa, or call calculate_dependent_values() before exporting"
            raise row.problem("type", "is a standard type whose impedance is not in the file", hint)
        return found
