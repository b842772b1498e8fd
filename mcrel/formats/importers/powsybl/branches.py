"""This module reads the branches of a pypowsybl network, by the formulas of PowSyBl's DC load flow.

A transformer is an ideal ratio `rho` and angle `alpha` at side 1, followed by an impedance at side 2. Its flow is
rho × (angle 1 − angle 2 + alpha) / x, in per unit of the nominal voltages.
"""

from typing import Any

from mcrel.formats.importers.common.draft import BASE_MVA, LinkLoss, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.powsybl.network import origin_of
from mcrel.formats.importers.powsybl.topology import Topology

_LEGS = {"1": "ONE", "2": "TWO", "3": "THREE"}


class Branches:
    def __init__(self, topology: Topology) -> None:
        self.topology, self.network, self.draft = topology, topology.network, topology.draft
        self._is_regulating = {
            (name, row.text("side", "")): row.flag("regulating", False)
            for name, row in self.network.rows("phase_tap_changers")
        }
        self._tap_degrees: dict[tuple[str, str], list[float]] = {}
        for name, step in self.network.rows("phase_tap_changer_steps"):
            self._tap_degrees.setdefault((name, step.text("side", "")), []).append(-step.number("alpha"))

    def add(self) -> None:
        for name, row in self.network.rows("lines"):
            self._add_line(origin_of(name, row, "lines", "line"), [(name, row, "1"), (name, row, "2")], row.number("x"))
        boundary_lines = dict(self.network.rows("boundary_lines"))
        for name, tie in self.network.rows("tie_lines"):
            halves = [(half := tie.cells[f"boundary_line{end}_id"], boundary_lines[half], "") for end in "12"]
            origin = origin_of(name, tie, "lines", "tie-line", "line")
            origin = origin._replace(aliases=(*origin.aliases, halves[0][0], halves[1][0]))
            self._add_line(origin, halves, sum(row.number("x") for _, row, _ in halves))
        generation = dict(self.network.rows("boundary_lines_generation"))
        for name, row in boundary_lines.items():
            if not row.flag("paired", False):
                self._add_boundary_line(name, row, generation.get(name))
        for name, row in self.network.rows("2_windings_transformers"):
            self._add_transformer(name, row)
        for name, row in self.network.rows("3_windings_transformers"):
            self._add_three_windings(name, row)
        self._add_links()

    def _add_line(self, origin: Origin, terminals: list[tuple[str, Row, str]], ohms: float) -> None:
        one, other = ((row, end) for _, row, end in terminals)
        if not self.topology.is_connected(origin, one, other):
            return
        circuits = self.network.supplied(origin.name, "count", 1)  # pypowsybl gives their reactance in parallel
        self.draft.add_branch(
            origin.name,
            (self.topology.bus(*one), self.topology.bus(*other)),
            circuits * ohms * BASE_MVA / (self.network.voltage_kv(*one) * self.network.voltage_kv(*other)),
            "line",
            origin,
            capacity_mw=self.network.rating_mw(origin.name, terminals),
            count=circuits,
        )

    def _add_boundary_line(self, name: str, row: Row, generation: Row | None) -> None:
        """Add a line to a neighbour that is not in the file, with the scheduled exchange at its far end."""
        origin = origin_of(name, row, "lines", "boundary-line", "line")
        if not self.topology.is_connected(origin, (row, "")):
            return
        ends = self.topology.bus(row), self.topology.inner_bus(f"{name} boundary", row, "")
        reactance_pu = row.number("x") * BASE_MVA / self.network.voltage_kv(row, "") ** 2
        rating_mw = self.network.rating_mw(name, [(name, row, "")])
        self.draft.add_branch(name, ends, reactance_pu, "line", origin, capacity_mw=rating_mw)
        if export_mw := row.number("p0", 0) - (generation.number("target_p", 0) if generation else 0):
            remark = "exchanges at the boundary keep to their schedule: an export is a load, and an import a generator"
            self.draft.note(remark, name)
            self.draft.add_demand(f"{name} exchange", ends[1], export_mw)

    def _add_transformer(self, name: str, row: Row) -> None:
        origin = origin_of(name, row, "lines", "transformer")
        if not self.topology.is_connected(origin, (row, "1"), (row, "2")):
            return
        voltages_kv = self.network.voltage_kv(row, "1") * self.network.voltage_kv(row, "2")
        self.draft.add_branch(
            name,
            (self.topology.bus(row, "1"), self.topology.bus(row, "2")),
            row.number("x_at_current_tap") * BASE_MVA / (row.positive("rho") * voltages_kv),
            "transformer",
            origin,
            capacity_mw=self.network.rating_mw(name, [(name, row, "1"), (name, row, "2")]),
            count=self.network.supplied(name, "count", 1),
            **self._phase_shift_keys(name, "", -row.number("alpha", 0)),
        )

    def _add_three_windings(self, name: str, row: Row) -> None:
        """Add three windings that never fail, around a star bus that fails as the transformer."""
        origin = origin_of(name, row, "lines", "trafo3w", "transformer")
        legs = [leg for leg in _LEGS if row.flag(f"connected{leg}", True)]
        if len(legs) < 2:
            self.draft.leave_out("they are disconnected", origin)
            return
        self.draft.inform("three-winding transformers become windings around a star bus of their name", name)
        star = self.draft.add_star_bus(self.topology.inner_bus(name, row, "1"), origin)
        for leg in legs:
            voltages_kv = self.network.voltage_kv(row, leg) * row.positive("rated_u0")
            self.draft.add_branch(
                winding := f"{name} {leg}",
                (self.topology.bus(row, leg), star),
                row.number(f"x{leg}_at_current_tap") * BASE_MVA / (row.positive(f"rho{leg}") * voltages_kv),
                "winding",
                Origin(winding, ("winding",), ""),
                capacity_mw=self.network.rating_mw(winding, [(name, row, leg)]),
                **self._phase_shift_keys(name, _LEGS[leg], -row.number(f"alpha{leg}", 0)),
            )

    def _phase_shift_keys(self, name: str, side: str, shift_degrees: float) -> dict[str, Any]:
        keys = {"phase_shift_degrees": shift_degrees or None}
        taps = [shift_degrees, *self._tap_degrees.get((name, side), ())]
        if min(taps) == max(taps):
            return keys
        if not self._is_regulating[name, side]:
            self.draft.note("phase-shifting taps that do not regulate stay at their position", name)
            return keys
        return keys | {"min_phase_shift_degrees": min(taps), "max_phase_shift_degrees": max(taps)}

    def _add_links(self) -> None:
        network = self.network
        stations = dict(network.rows("lcc_converter_stations")) | dict(network.rows("vsc_converter_stations"))
        ranges = network.extension("hvdcOperatorActivePowerRange")
        droops = network.extension("hvdcAngleDroopActivePowerControl")
        for name, row in network.rows("hvdc_lines"):
            one, other = (stations[row.cells[f"converter_station{end}_id"]] for end in "12")
            if not self.topology.is_connected(origin := origin_of(name, row, "lines", "hvdc"), (one, ""), (other, "")):
                continue
            if name in droops and droops[name].flag("enabled", False):
                self.draft.note("HVDC lines that imitate an AC line are dispatched freely", name)
            efficiency = (1 - one.number("loss_factor", 0) / 100) * (1 - other.number("loss_factor", 0) / 100)
            allowed = ranges.get(name, row)
            there_mw, back_mw = (
                efficiency * min(row.number("max_p"), allowed.number(key, row.number("max_p")))
                for key in ("opr_from_cs1_to_cs2", "opr_from_cs2_to_cs1")
            )
            ends = self.topology.bus(one), self.topology.bus(other)
            self.draft.add_link(name, ends, (there_mw, back_mw), LinkLoss(efficiency), origin=origin)
