"""The lines, transformers and switches of a pandapower network, by the formulas of its element models."""

import cmath
import math
from typing import Any, NamedTuple

from mcrel.formats.importers.draft import BASE_MVA, Draft
from mcrel.formats.importers.pandapower_file import Tables
from mcrel.formats.importers.rows import Row

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_X_OVER_Z = 1 / math.sqrt(5)  # pandapower's default R/X of 2
_WINDINGS = ("hv", "mv", "lv")


def element_name(table: str, index: str, row: Row) -> str:
    return row.text("name", "") or f"{table}_{index}"


class Buses(NamedTuple):
    rows: dict[str, Row]
    names: dict[str, str]
    draft: Draft

    def _index(self, element: Row, key: str) -> str:
        if (index := element.text(key)) not in self.rows:
            raise element.problem(key, "is not a bus", "Add the bus, or correct the index")
        return index

    def name(self, element: Row, key: str) -> str:
        return self.names[self._index(element, key)]

    def voltage_kv(self, element: Row, key: str) -> float:
        return self.rows[self._index(element, key)].positive("vn_kv")

    def in_service(self, element: Row, key: str) -> bool:
        return self.rows[self._index(element, key)].flag("in_service", True)

    def is_live(self, element: Row, name: str, *keys: str) -> bool:
        live = element.flag("in_service", True) and all(self.in_service(element, key) for key in keys)
        if not live:
            self.draft.leave_out("because they or their buses are out of service", name)
        return live


def add_branches(tables: Tables, buses: Buses, draft: Draft) -> None:
    reader = _BranchReader(buses, draft)
    for index, switch in tables.get("switch", {}).items():
        reader.take_switch(element_name("switch", index, switch), switch, tables)
    for table, keys, add in (
        ("line", ("from_bus", "to_bus"), reader.add_line),
        ("trafo", ("hv_bus", "lv_bus"), reader.add_transformer),
        ("impedance", ("from_bus", "to_bus"), reader.add_impedance),
        ("dcline", ("from_bus", "to_bus"), reader.add_link),
    ):
        for index, row in tables.get(table, {}).items():
            if buses.is_live(row, name := element_name(table, index, row), *keys):
                if any(reader.is_open(row, key) for key in keys):
                    draft.leave_out("because a switch on them is open", name)
                else:
                    add(name, row, (reader.terminal(row, keys[0]), reader.terminal(row, keys[1])))
    for index, row in tables.get("trafo3w", {}).items():
        if buses.is_live(row, name := element_name("trafo3w", index, row)):
            reader.add_three_windings(name, row)
    draft.left_out.update(name for switches in reader.switches.values() for name, _ in switches)


class _BranchReader:
    def __init__(self, buses: Buses, draft: Draft) -> None:
        self.buses, self.draft = buses, draft
        self.switches: dict[tuple[Row, str], list[tuple[str, Row]]] = {}  # by branch and bus index
        self._bus_names = set(buses.names.values())

    def take_switch(self, name: str, switch: Row, tables: Tables) -> None:
        if switch.text("et") != "b":
            branch = tables.get(_SWITCHED_TABLES.get(switch.text("et"), ""), {}).get(switch.text("element"))
            if branch is None:
                raise switch.problem("element", "is not a line or transformer of the network", "Correct it or et")
            self.switches.setdefault((branch, switch.text("bus")), []).append((name, switch))
        elif not switch.flag("closed", True):
            self.draft.leave_out("because they are open, and are never closed to restore supply", name)
        elif self.buses.is_live(switch, name, "bus", "element"):
            ends = self.buses.name(switch, "bus"), self.buses.name(switch, "element")
            if (ohms := switch.number("z_ohm", 0)) > 0 or ends[0] == ends[1]:
                reactance_pu = ohms * _SWITCH_X_OVER_Z * BASE_MVA / self.buses.voltage_kv(switch, "bus") ** 2
                self.draft.add_branch(name, ends, reactance_pu, "switch")
            else:
                self._add_breaker(name, switch, *ends)

    def _add_breaker(self, name: str, switch: Row, from_bus: str, to_bus: str) -> None:
        if switch.text("type", "CB") != "CB":
            self.draft.note("switches of every type become breakers, so they bound a protection zone", name)
        if switch.has("in_ka"):
            self.draft.note("the current ratings of switches are not applied", name)
        self.draft.add("breakers", name, kinds=[switch.text("type", ""), "switch"], from_bus=from_bus, to_bus=to_bus)

    def _new_bus(self, name: str) -> str:
        while name in self._bus_names:
            name += "_"
        self._bus_names.add(name)
        return name

    def is_open(self, branch: Row, key: str) -> bool:
        return not all(switch.flag("closed", True) for _, switch in self.switches.get((branch, branch.text(key)), ()))

    def terminal(self, branch: Row, key: str) -> str:
        """The bus on which a branch ends, behind its switches."""
        bus = self.buses.name(branch, key)
        for name, switch in self.switches.pop((branch, branch.text(key)), ()):
            inner = self._new_bus(f"{name} terminal")
            self._add_breaker(name, switch, bus, inner)
            bus = inner
        return bus

    def _rating(self, row: Row, nominal_mva: float) -> dict[str, Any]:
        """As in pandapower's OPF, a limit of 0 is no limit."""
        rating_mw = nominal_mva * row.number("df", 1) * row.number("max_loading_percent", 100) / 100
        return {"capacity_mw": None if rating_mw in (0, math.inf) else rating_mw, "count": row.number("parallel", 1)}

    def add_line(self, name: str, line: Row, ends: tuple[str, str]) -> None:
        voltage_kv, length_km = self.buses.voltage_kv(line, "from_bus"), line.number("length_km")
        rating = self._rating(line, math.sqrt(3) * voltage_kv * line.number("max_i_ka", 0))
        if rating["capacity_mw"] is None:
            self.draft.note("lines without a rating have no limit", name)
        reactance_pu = line.number("x_ohm_per_km") * length_km * BASE_MVA / voltage_kv**2
        kinds = [line.text("std_type", ""), line.text("type", "")]
        self.draft.add_branch(name, ends, reactance_pu, "line", kinds=kinds, length_km=length_km, **rating)

    def _tapped_kv(self, name: str, trafo: Row, side: str) -> float:
        voltage_kv = trafo.positive(f"vn_{side}_kv")
        for tap in ("tap", "tap2"):
            steps = trafo.number(f"{tap}_pos", 0) - trafo.number(f"{tap}_neutral", 0) if trafo.has(f"{tap}_pos") else 0
            if not steps or trafo.text(f"{tap}_side", "") != side:
                continue
            # Before version 3 there was no changer type; since then, a tap without one is inactive.
            changer = trafo.text(f"{tap}_changer_type", "" if f"{tap}_changer_type" in trafo.cells else "Ratio")
            degrees = trafo.number(f"{tap}_step_degree", 0)
            is_ideal = changer == "Ideal" or trafo.flag(f"{tap}_phase_shifter", False)
            if is_ideal or (changer and degrees):
                self.draft.note("phase shifts are not represented, and are taken as 0", name)
            if changer in ("Ratio", "Symmetrical") and not is_ideal:
                voltage_kv *= abs(
                    1 + cmath.rect(steps * trafo.number(f"{tap}_step_percent", 0) / 100, math.radians(degrees))
                )
        if trafo.flag("tap_dependency_table", False):
            self.draft.note("tap tables are not used", name)
        return voltage_kv

    def _off_nominal(self, name: str, trafo: Row, side: str) -> float:
        return self._tapped_kv(name, trafo, side) / self.buses.voltage_kv(trafo, f"{side}_bus")

    def add_transformer(self, name: str, trafo: Row, ends: tuple[str, str]) -> None:
        if trafo.number("shift_degree", 0):
            self.draft.note("phase shifts are not represented, and are taken as 0", name)
        rating_mva = trafo.positive("sn_mva")
        # Referred to the low side by its ratio squared, and times the tap ratio high/low for DC flow.
        ratios = self._off_nominal(name, trafo, "hv") * self._off_nominal(name, trafo, "lv")
        reactance_pu = _reactive_share(trafo, "") * BASE_MVA / rating_mva * ratios
        kinds = [trafo.text("std_type", ""), "trafo"]
        self.draft.add_branch(name, ends, reactance_pu, "transformer", kinds=kinds, **self._rating(trafo, rating_mva))

    def add_three_windings(self, name: str, trafo: Row) -> None:
        """Three windings that never fail, around a star bus that fails as the transformer."""
        sides = [side for side in _WINDINGS if self.buses.in_service(trafo, f"{side}_bus")]
        sides = [side for side in sides if not self.is_open(trafo, f"{side}_bus")]
        if len(sides) < 2:
            self.draft.leave_out("because a switch on them is open", name)
            return
        self.draft.note("three-winding transformers become a star bus of their name, without taps or shifts", name)
        ratings = [trafo.positive(f"sn_{side}_mva") for side in _WINDINGS]
        # vk_hv is measured between hv and mv, vk_mv between mv and lv, and vk_lv between lv and hv.
        pairs = [
            _reactive_share(trafo, f"_{side}") * BASE_MVA / min(ratings[at], ratings[(at + 1) % 3])
            for at, side in enumerate(_WINDINGS)
        ]
        kinds = [trafo.text("std_type", ""), "trafo3w", "transformer"]
        star = self.draft.add("buses", self._new_bus(name), kinds=kinds)
        for at, side in enumerate(_WINDINGS):
            if side in sides:
                reactance_pu = (pairs[at] + pairs[at - 1] - pairs[(at + 1) % 3]) / 2
                ends = self.terminal(trafo, f"{side}_bus"), star
                self.draft.add_branch(
                    f"{name} {side}", ends, reactance_pu, "winding", **self._rating(trafo, ratings[at])
                )

    def add_impedance(self, name: str, row: Row, ends: tuple[str, str]) -> None:
        self.draft.note("impedance elements have no limit, and the reactance xft_pu both ways", name)
        self.draft.add_branch(name, ends, row.number("xft_pu") * BASE_MVA / row.positive("sn_mva"), "impedance")

    def add_link(self, name: str, link: Row, ends: tuple[str, str]) -> None:
        """pandapower's DC lines carry power one way."""
        if link.number("loss_percent", 0) or link.number("loss_mw", 0):
            self.draft.note("losses of DC lines are not represented", name)
        rating_mw = link.number("max_p_mw", abs(link.number("p_mw")))
        self.draft.note("DC lines carry up to max_p_mw, or else p_mw, in the direction of p_mw", name)
        self.draft.add_link(name, ends, *((0, rating_mw) if link.number("p_mw") < 0 else (rating_mw, 0)))


def _reactive_share(trafo: Row, winding: str) -> float:
    total, resistive = trafo.number(f"vk{winding}_percent"), trafo.number(f"vkr{winding}_percent", 0)
    if abs(resistive) > abs(total):
        raise trafo.problem(f"vkr{winding}_percent", f"is above vk{winding}_percent", "Correct it")
    return math.copysign(math.sqrt((total - resistive) * (total + resistive)), total) / 100
