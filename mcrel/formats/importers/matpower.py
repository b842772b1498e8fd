"""MATPOWER cases, by the conventions of its manual's appendix B and of its DC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcrel.formats.files import optional_module
from mcrel.formats.importers.draft import BASE_MVA, Draft
from mcrel.formats.importers.options import ImportOptions, no_emergency_ratings
from mcrel.formats.importers.rows import Row
from mcrel.model.limits import MAX_COMPONENTS, MAX_POWER_MW
from mcrel.model.problems import CaseError, Problem, join_places

_ISOLATED = 4
_NEEDED_COLUMNS = {"bus": 7, "gen": 10, "branch": 11, "dcline": 11, "if.map": 2, "if.lims": 3}
_KNOWN_FIELDS = (
    *(*_NEEDED_COLUMNS, "version", "baseMVA", "gen_name", "branch_name", "bus_name", "gentype", "genfuel"),
    *("gencost", "dclinecost", "areas", "if"),
)


def read_matpower(
    fields: Mapping[str, Any], source: str, name: str, notices: list[str], options: ImportOptions
) -> Draft:
    draft = Draft(source, name)
    draft.notices += notices
    if isinstance(fields.get("if"), Mapping):
        fields = {**fields, **{f"if.{key}": value for key, value in fields["if"].items()}}
    _MatpowerReader(fields, draft, options).read()
    return draft


class _MatpowerReader:
    def __init__(self, fields: Mapping[str, Any], draft: Draft, options: ImportOptions) -> None:
        self.fields, self.draft, self.options = fields, draft, options
        titles = optional_module("matpowercaseframes.constants", draft.source).COLUMNS
        self.titles = {**titles, "if.map": ["IFNUM", "BRANCHIDX"], "if.lims": ["IFNUM", "LOWER", "UPPER"]}
        self.in_service: dict[str, bool] = {}

    def read(self) -> None:
        draft = self.draft
        if missing := [field for field in ("baseMVA", "bus", "gen", "branch") if field not in self.fields]:
            hint = "Give a MATPOWER case of version 2"
            raise CaseError(Problem("is missing", hint, draft.source, f"mpc.{field}") for field in missing)
        self._add_buses()
        self._add_generators()
        self._add_interfaces(self._add_branches())
        if self.options.wants_emergency_ratings and not draft.has_emergency_ratings:
            raise no_emergency_ratings(draft.source, "RATE_B is 0 for every branch")
        self._add_links()
        for field in self.fields:
            if field not in _KNOWN_FIELDS and not field.startswith("__"):
                draft.note("fields that are not used", field)

    def _rows(self, field: str) -> list[Row]:
        matrix = self.fields.get(field, [])
        matrix = matrix if isinstance(matrix, list) else np.atleast_2d(matrix).tolist()
        rows = []
        for number, cells in enumerate((row for row in matrix if row != []), 1):
            place = join_places(self.draft.source, f"mpc.{field} row {number}")
            if number > MAX_COMPONENTS:
                raise CaseError(Problem(f"is past the limit of {MAX_COMPONENTS:,} rows", "Merge some", place))
            if np.size(cells) < _NEEDED_COLUMNS[field] or np.size(cells) != np.size(matrix[0]):
                reason = f"has {np.size(cells)} columns"
                raise CaseError(Problem(reason, f"Give all rows the same {_NEEDED_COLUMNS[field]} or more", place))
            rows.append(Row(place, dict(zip(self.titles[field], cells, strict=False))))
        return rows

    def _labels(self, field: str, count: int) -> list[str]:
        given = np.array(self.fields.get(field, []), dtype=object, ndmin=1)
        labels = [str(np.ravel(label)[0]).strip() if np.size(label) else "" for label in given]
        if labels and len(labels) != count:
            self.draft.note("lists of the wrong length are not used", field)
        return labels if len(labels) == count else [""] * count

    def _is_live(self, row: Row, name: str, status: str, *bus_keys: str) -> bool:
        for key in bus_keys:
            if row.text(key) not in self.in_service:
                raise row.problem(key, "is not in mpc.bus", "Add the bus, or correct the number")
        live = row.number(status) > 0 and all(self.in_service[row.text(key)] for key in bus_keys)
        if not live:
            self.draft.leave_out("because they or their buses are out of service", name)
        return live

    def _add_buses(self) -> None:
        draft, areas = self.draft, {}
        for row in self._rows("bus"):
            if (bus := row.text("BUS_I")) in self.in_service:
                raise row.problem("BUS_I", "is a duplicate", "Give each bus its own number")
            self.in_service[bus] = row.number("BUS_TYPE") != _ISOLATED
            if not self.in_service[bus]:
                draft.leave_out("with their loads, because the buses are marked isolated", bus)
                continue
            areas[bus] = row.text("BUS_AREA")
            if row.number("GS"):
                draft.note("shunt conductance is added to the load at these buses, as in MATPOWER's DC flow", bus)
            draft.add_demand(f"Load_B{bus}", bus, row.number("PD") + row.number("GS"))
        draft.add_areas(areas)

    def _add_generators(self) -> None:
        draft, rows = self.draft, self._rows("gen")
        labels = (self._labels(field, len(rows)) for field in ("gen_name", "genfuel", "gentype"))
        for number, (row, name, fuel, unit_type) in enumerate(zip(rows, *labels, strict=True), 1):
            name = name or f"G{number}"
            if not self._is_live(row, name, "GEN_STATUS", "GEN_BUS"):
                continue
            bus, most_mw, least_mw = row.text("GEN_BUS"), row.number("PMAX"), row.number("PMIN")
            if least_mw < 0 >= most_mw:
                draft.note("dispatchable loads are taken as firm loads of −PMIN", name)
                draft.add_demand(name, bus, -least_mw)
                continue
            if least_mw and most_mw > 0:
                draft.note("PMIN is not used: units may run anywhere from 0 to PMAX", name)
            draft.add_generator(name, bus, most_mw, kind=fuel or unit_type, kinds=[unit_type])

    def _add_branches(self) -> list[str | None]:
        """The name of each branch that has become a line."""
        draft, rows = self.draft, self._rows("branch")
        base_mva = Row(draft.source, self.fields).positive("baseMVA")
        lines: list[str | None] = []
        for number, (row, name) in enumerate(zip(rows, self._labels("branch_name", len(rows)), strict=True), 1):
            name = name or f"L{number}"
            if not self._is_live(row, name, "BR_STATUS", "F_BUS", "T_BUS"):
                lines.append(None)
                continue
            rating_mw, ratio = row.number("RATE_A"), row.number("TAP")
            if self.options.wants_emergency_ratings:
                rating_mw = draft.emergency_rating(name, rating_mw, row.number("RATE_B"))
            if rating_mw == 0:
                draft.note("a RATE_A of 0 means no limit", name)
            if row.number("SHIFT"):
                draft.note("phase shifts are not represented, and are taken as 0", name)
            if any(0 < abs(row.number(key, 0)) < 360 for key in ("ANGMIN", "ANGMAX")):
                draft.note("limits on the angle difference are not applied", name)
            lines.append(
                draft.add_branch(
                    name,
                    (row.text("F_BUS"), row.text("T_BUS")),
                    row.number("BR_X") * (ratio or 1) * (BASE_MVA / base_mva),
                    "transformer" if ratio or row.number("SHIFT") else "line",
                    capacity_mw=None if rating_mw in (0, math.inf) else rating_mw,
                )
            )
        return lines

    def _add_links(self) -> None:
        for number, row in enumerate(self._rows("dcline"), 1):
            if self._is_live(row, name := f"DC{number}", "BR_STATUS", "F_BUS", "T_BUS"):
                if row.number("LOSS0", 0) or row.number("LOSS1", 0) or row.number("PMIN") > 0 or row.number("PMAX") < 0:
                    self.draft.note("losses and minimum flows of DC lines are not represented", name)
                self.draft.add_link(
                    name, (row.text("F_BUS"), row.text("T_BUS")), row.number("PMAX"), -row.number("PMIN")
                )

    def _add_interfaces(self, lines: list[str | None]) -> None:
        members: dict[tuple[str, bool], list[str]] = {}
        for row in self._rows("if.map"):
            if not 1 <= abs(index := row.number("BRANCHIDX")) <= len(lines):
                raise row.problem("BRANCHIDX", "is not a branch", "Correct it")
            if line := lines[int(abs(index)) - 1]:
                members.setdefault((row.text("IFNUM"), index > 0), []).append(line)
            else:
                remark = "interfaces do not count branches that are left out or have become breakers"
                self.draft.note(remark, f"IF{row.text('IFNUM')} branch {abs(index):g}")
        for row in self._rows("if.lims"):
            along, against = (members.get((row.text("IFNUM"), way), []) for way in (True, False))
            if along or against:
                limits = {"capacity_mw": row.number("UPPER"), "reverse_capacity_mw": -row.number("LOWER")}
                limits = {key: min(limit, MAX_POWER_MW) for key, limit in limits.items()}
                self.draft.add(
                    "interfaces", f"IF{row.text('IFNUM')}", kinds=(), lines=along, reversed_lines=against, **limits
                )
