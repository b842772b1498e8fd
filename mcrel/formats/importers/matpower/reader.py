"""MATPOWER cases are read by the conventions of its manual's appendix B and of its DC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcrel.formats.files import optional_module
from mcrel.formats.importers.common.draft import BASE_MVA, Draft, LinkLoss, Origin
from mcrel.formats.importers.common.phase_shifts import angle_limited_ratings
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.matpower.columns import COLUMNS, FIELDS
from mcrel.formats.importers.options import ImportOptions
from mcrel.model.limits import MAX_COMPONENTS, MAX_POWER_MW
from mcrel.model.problems import CaseError, Problem, join_places

_ISOLATED = 4
_STORAGE_LABELS = ("BA", "PS", "ES", "FW", "CE", "ess", "hydrops")  # among MATPOWER's unit types and fuels
_NEEDED_COLUMNS = {"bus": 7, "gen": 10, "branch": 11, "dcline": 11, "if.map": 2, "if.lims": 3}


def read_matpower(
    fields: Mapping[str, Any], source: str, name: str, notices: list[str], options: ImportOptions
) -> Draft:
    draft = Draft(source, name, options)
    draft.notices += notices
    if isinstance(fields.get("if"), Mapping):
        fields = {**fields, **{f"if.{key}": value for key, value in fields["if"].items()}}
    _MatpowerReader(fields, draft).read()
    return draft


class _MatpowerReader:
    def __init__(self, fields: Mapping[str, Any], draft: Draft) -> None:
        self.fields, self.draft = fields, draft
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
        self._add_links()
        FIELDS.audit(draft, "mpc", "mpc", Row(draft.source, dict.fromkeys(self.fields, "given")))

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
            titles = self.titles[field]
            titles = [*titles, *(f"column {at + 1}" for at in range(len(titles), len(cells)))]
            rows.append(Row(place, dict(zip(titles, cells, strict=False))))
        return rows

    def _labels(self, field: str, count: int) -> list[str]:
        given = np.array(self.fields.get(field, []), dtype=object, ndmin=1)
        labels = [str(np.ravel(label)[0]).strip() if np.size(label) else "" for label in given]
        if labels and len(labels) != count:
            self.draft.note("lists of the wrong length are not used", field)
        return labels if len(labels) == count else [""] * count

    def _is_live(self, field: str, row: Row, origin: Origin) -> bool:
        """Return whether a unit or branch is in service, and audit its row if it is."""
        status, *bus_keys = ("GEN_STATUS", "GEN_BUS") if field == "gen" else ("BR_STATUS", "F_BUS", "T_BUS")
        for key in bus_keys:
            if row.text(key) not in self.in_service:
                raise row.problem(key, "is not in mpc.bus", "Add the bus, or correct the number")
        if row.number(status) <= 0 or not all(self.in_service[row.text(key)] for key in bus_keys):
            self.draft.leave_out("they or their buses are out of service", origin)
            return False
        COLUMNS[field].audit(self.draft, f"mpc.{field}", origin.name, row)
        return True

    def _add_buses(self) -> None:
        draft, areas = self.draft, {}
        for row in self._rows("bus"):
            if (bus := row.text("BUS_I")) in self.in_service:
                raise row.problem("BUS_I", "is a duplicate", "Give each bus its own number")
            self.in_service[bus] = row.number("BUS_TYPE") != _ISOLATED
            if not self.in_service[bus]:
                draft.leave_out("they are buses marked isolated, whose loads go with them", Origin(bus, (), "buses"))
                continue
            COLUMNS["bus"].audit(draft, "mpc.bus", bus, row)
            areas[bus] = row.text("BUS_AREA")
            if row.number("GS"):
                draft.inform("shunt conductance is added to the load at these buses, as in MATPOWER's DC flow", bus)
            draft.add_demand(f"Load_B{bus}", bus, row.number("PD") + row.number("GS"))
        draft.add_areas(areas)

    def _add_generators(self) -> None:
        draft, rows = self.draft, self._rows("gen")
        labels = (self._labels(field, len(rows)) for field in ("gen_name", "genfuel", "gentype"))
        for number, (row, name, fuel, unit_type) in enumerate(zip(rows, *labels, strict=True), 1):
            name = name or f"G{number}"
            if not self._is_live("gen", row, origin := Origin(name, (fuel, unit_type), "generators")):
                continue
            bus, most_mw, least_mw = row.text("GEN_BUS"), row.number("PMAX"), row.number("PMIN")
            if least_mw < 0 >= most_mw:
                draft.note("dispatchable loads are taken as firm loads of −PMIN", name)
                draft.add_demand(name, bus, -least_mw)
                draft.left_out.append(origin)
                continue
            if least_mw and most_mw > 0:
                draft.note("PMIN is not used: units may run anywhere from 0 to PMAX", name)
            if unit_type in _STORAGE_LABELS or fuel in _STORAGE_LABELS:
                draft.note("these units are labelled as storage, but have no limit on their energy here", name)
            draft.add_generator(name, bus, most_mw, origin, kind=fuel or unit_type)

    def _add_branches(self) -> list[str | None]:
        """Return the name of each branch that has become a line, and None for the others."""
        rows = self._rows("branch")
        base_mva = Row(self.draft.source, self.fields).positive("baseMVA")
        names = self._labels("branch_name", len(rows))
        return [
            self._add_branch(name or f"L{number}", row, base_mva)
            for number, (row, name) in enumerate(zip(rows, names, strict=True), 1)
        ]

    def _add_branch(self, name: str, row: Row, base_mva: float) -> str | None:
        draft, ratio, shift_degrees = self.draft, row.number("TAP"), row.number("SHIFT")
        kind = "transformer" if ratio or shift_degrees else "line"
        if not self._is_live("branch", row, origin := Origin(name, (kind,), "lines")):
            return None
        rating_mw = draft.branch_rating(name, row.number("RATE_A"), row.number("RATE_B", 0))
        if rating_mw == 0:
            draft.note("a RATE_A of 0 means no limit", name)
        reactance_pu = row.number("BR_X") * (ratio or 1) * (BASE_MVA / base_mva)
        limits = _angle_limits(row)
        ratings = angle_limited_ratings(draft, name, rating_mw or math.inf, reactance_pu, shift_degrees, limits)
        ends = row.text("F_BUS"), row.text("T_BUS")
        return draft.add_branch(
            name, ends, reactance_pu, kind, origin, phase_shift_degrees=shift_degrees or None, **ratings
        )

    def _add_links(self) -> None:
        """Add the DC lines, whose limits hold at the from end and whose loss is LOSS0 + LOSS1 × flow."""
        for number, row in enumerate(self._rows("dcline"), 1):
            name = f"DC{number}"
            if not self._is_live("dcline", row, origin := Origin(name, ("hvdc",), "lines")):
                continue
            if row.number("PMIN") > 0 or row.number("PMAX") < 0:
                self.draft.note("the minimum flows of DC lines are not applied", name)
            loss = LinkLoss(1 - row.number("LOSS1", 0), row.number("LOSS0", 0))
            limits_mw = row.number("PMAX") * loss.efficiency - loss.fixed_mw, -row.number("PMIN")
            self.draft.add_link(name, (row.text("F_BUS"), row.text("T_BUS")), limits_mw, loss, origin=origin)

    def _add_interfaces(self, lines: list[str | None]) -> None:
        members: dict[tuple[str, bool], list[str]] = {}
        for row in self._rows("if.map"):
            name = f"IF{row.text('IFNUM')}"
            COLUMNS["if.map"].audit(self.draft, "mpc.if.map", name, row)
            if not 1 <= abs(index := row.number("BRANCHIDX")) <= len(lines):
                raise row.problem("BRANCHIDX", "is not a branch", "Correct it")
            if line := lines[int(abs(index)) - 1]:
                members.setdefault((name, index > 0), []).append(line)
            else:
                remark = "interfaces do not count branches that are left out or have become breakers"
                self.draft.note(remark, f"{name} branch {abs(index):g}")
        for row in self._rows("if.lims"):
            name = f"IF{row.text('IFNUM')}"
            COLUMNS["if.lims"].audit(self.draft, "mpc.if.lims", name, row)
            along, against = (members.get((name, way), []) for way in (True, False))
            if along or against:
                limits = {"capacity_mw": row.number("UPPER"), "reverse_capacity_mw": -row.number("LOWER")}
                limits = {key: min(limit, MAX_POWER_MW) for key, limit in limits.items()}
                self.draft.add("interfaces", name, origin=None, lines=along, reversed_lines=against, **limits)
            else:
                self.draft.note("interfaces without a branch in service are left out", name)


def _angle_limits(row: Row) -> tuple[float, float]:
    """Return the limits in degrees. MATPOWER applies none of 360° or more, and none where both are 0."""
    least, most = row.number("ANGMIN", -360), row.number("ANGMAX", 360)
    if least == most == 0:
        return -math.inf, math.inf
    return least if least > -360 else -math.inf, most if most < 360 else math.inf
