"""Access to a PyPSA network's components, with PyPSA's defaults and its snapshots as equal steps."""

from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property

import numpy as np

from mcrel.formats.importers.draft import Draft, Series
from mcrel.formats.importers.pypsa_file import PypsaTables, standard_types
from mcrel.formats.importers.rows import Row
from mcrel.formats.tabular.stamps import to_stamp
from mcrel.model.limits import MAX_STEPS
from mcrel.model.problems import CaseError, Problem, suggest

_ELECTRIC_CARRIERS = ("ac", "dc", "electricity", "electric", "elec", "el", "power", "low voltage")


class Network:
    def __init__(self, tables: PypsaTables, draft: Draft) -> None:
        self.tables, self.draft = tables, draft
        self.buses = {bus.text("name"): bus for bus in tables.static.get("buses", ())}
        self._repeats = self._read_snapshots()
        self._types: dict[str, dict[str, Row]] = {}
        wired = {
            row.text(end)
            for table in ("lines", "transformers")
            for row in tables.static.get(table, ())
            for end in ("bus0", "bus1")
        }
        self.electric = wired | {
            name for name, bus in self.buses.items() if bus.text("carrier", "AC").casefold() in _ELECTRIC_CARRIERS
        }
        if not self.electric:
            raise CaseError(Problem("has no electric bus", 'Give those buses the carrier "AC"', draft.source))
        known = {(table, row.text("name")) for table, rows in tables.static.items() for row in rows}
        for table, attribute, name in tables.series:
            if (table, name) not in known:
                draft.note("series of unknown components are passed over", f"{table}-{attribute} {name}")

    def _read_snapshots(self) -> np.ndarray:
        """How many steps each snapshot lasts. Its `stores` weighting is the hours that pass in it."""
        draft, snapshots = self.draft, self.tables.snapshots
        if any(row.has("period") for row in snapshots):
            raise CaseError(Problem("has several investment periods", "Export one of them", draft.source))
        hours = np.array([row.positive("stores", row.number("weightings", 1)) for row in snapshots] or [1.0])
        if len(hours) == 1:
            return np.ones(1, dtype=int)
        draft.step_hours = next(
            (
                step
                for step in (hours.min(), 1.0, 0.25)
                if np.allclose(hours / step, np.round(hours / step), rtol=1e-9, atol=0)
            ),
            0,
        )
        if not draft.step_hours or hours.sum() / draft.step_hours > MAX_STEPS:
            raise CaseError(
                Problem("has snapshot weightings without a common step", "Resample it evenly", draft.source)
            )
        repeats = np.round(hours / draft.step_hours).astype(int)
        draft.steps = int(repeats.sum())
        first, last = (
            to_stamp(row.cells.get("snapshot", row.cells["name"]), False) for row in (snapshots[0], snapshots[-1])
        )
        draft.start = first
        if (
            first
            and last
            and abs(last.replace(tzinfo=first.tzinfo) - first - timedelta(hours=hours[:-1].sum())) > timedelta(hours=1)
        ):
            draft.notices.append(
                f"{draft.source}: each snapshot lasts as long as its weighting, {hours.sum():g} h in all, although "
                f"the timestamps run from {first} to {last}."
            )
        return repeats

    def active(self, table: str, *bus_keys: str) -> Iterator[tuple[str, Row]]:
        for row in self.tables.static.get(table, ()):
            for key in bus_keys:
                if row.text(key) not in self.buses:
                    raise row.problem(key, "is not a bus", suggest(row.text(key), self.buses))
            if row.flag("active", True):
                yield row.text("name"), row
            else:
                self.draft.leave_out("because they are not active", row.text("name"))

    def varying(self, table: str, row: Row, attribute: str, default: float) -> Series:
        values = self.tables.series.get((table, attribute, row.text("name")))
        if values is None:
            return row.number(attribute, default)
        if len(values) != len(self._repeats):
            reason = f"has {len(values)} values for {len(self._repeats)} snapshots"
            raise CaseError(Problem(reason, "Give one for each", row.place, attribute))
        if not np.isfinite(values).all():
            reason = f"has a missing value in snapshot {np.argmin(np.isfinite(values)) + 1}"
            raise CaseError(Problem(reason, "Give a number for every snapshot", row.place, attribute))
        return float(values[0]) if values.min() == values.max() else np.repeat(values, self._repeats)

    def constant(self, table: str, row: Row, attribute: str, default: float) -> float:
        values = self.varying(table, row, attribute, default)
        if np.ndim(values):
            self.draft.note(f"{attribute} varies in time, so its mean is used", row.text("name"))
        return float(np.mean(values))

    def nominal(self, row: Row, key: str) -> float:
        """The optimised size where the network has been solved, else the given one."""
        if not row.flag(f"{key}_extendable", False):
            return row.number(key, 0)
        if self._is_solved:
            self.draft.note("extendable components have their optimised size", row.text("name"))
            return row.number(f"{key}_opt", 0)
        self.draft.note(
            "extendable components have not been optimised, so they keep their given size", row.text("name")
        )
        return row.number(key, 0)

    @cached_property
    def _is_solved(self) -> bool:
        rows = (row for rows in self.tables.static.values() for row in rows)
        return any(row.number(f"{size}_nom_opt", 0) for row in rows for size in "pse")

    def type_of(self, table: str, row: Row) -> Row | None:
        """The standard type that sets a branch's impedance."""
        if not row.has("type"):
            return None
        if table not in self._types:
            rows = (*standard_types(table), *self.tables.static.get(table, ()))
            self._types[table] = {entry.text("name"): entry for entry in rows}
        found = self._types[table].get(row.text("type"))
        if found is None and not row.number("x", 0):
            hint = "Install pypsa, or call calculate_dependent_values() before exporting"
            raise row.problem("type", "is a standard type whose impedance is not in the file", hint)
        if found is None:
            self.draft.note("standard types are not in the file, so the stored x is used", row.text("name"))
        return found
