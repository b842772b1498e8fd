"""This module reads the switches of a pandapower network, between two buses or at the end of a branch."""

import math
from typing import Any

from mcrel.formats.importers.common.draft import BASE_MVA, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pandapower.network import Network, origin_of

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_KINDS = {"CB": "breaker", "FUSE": "fuse", **dict.fromkeys(("LS", "LBS", "DS"), "disconnector")}
_SWITCH_X_OVER_Z = 1 / math.sqrt(5)  # from pandapower's default R/X of 2


class Switches:
    def __init__(self, network: Network) -> None:
        self.network, self.draft = network, network.draft
        self._is_switching = self.draft.options.switching
        self._on_branches: dict[tuple[Row, str], list[tuple[Origin, Row]]] = {}  # by branch and bus index
        for index, switch in network.tables.get("switch", {}).items():
            self.draft.met_requests.add("switching")
            origin = origin_of("switch", index, switch)
            if switch.text("et") == "b":
                self._add_between_buses(origin, switch)
                continue
            branch = network.tables.get(_SWITCHED_TABLES.get(switch.text("et"), ""), {}).get(switch.text("element"))
            if branch is None:
                raise switch.problem("element", "is not a line or transformer of the network", "Correct it or et")
            self._on_branches.setdefault((branch, switch.text("bus")), []).append((origin, switch))

    def _add_between_buses(self, origin: Origin, switch: Row) -> None:
        network, is_closed = self.network, switch.flag("closed", True)
        if not is_closed and not self._is_switching:
            self.draft.leave_open(origin)
        elif network.is_live("switch", switch, origin, "bus", "element"):
            start, end = network.bus(switch, "bus"), network.bus(switch, "element")
            if (ohms := switch.number("z_ohm", 0)) <= 0 and start != end:
                self._add_breaker(origin, switch, start, end)
                return
            reactance_pu = ohms * _SWITCH_X_OVER_Z * BASE_MVA / network.voltage_kv(switch, "bus") ** 2
            if self._is_switching and start != end:  # the switch itself, and then its impedance
                start = self._add_in_series(origin, switch, start)
                origin = Origin(f"{origin.name} impedance", ("switch-impedance",), "")
            self.draft.add_branch(origin.name, (start, end), reactance_pu, origin.kinds[-1], origin)

    def _kind(self, origin: Origin, switch: Row) -> str:
        """Return what a switch acts as: a breaker, a disconnector or a fuse."""
        label = switch.text("type", "").upper()
        if not self._is_switching:
            if label not in ("CB", ""):
                remark = "without --switching, switches of every type become breakers, which clear a fault at once"
                self.draft.note(remark, origin.name)
            return "breaker"
        if label not in _KINDS:
            self.draft.note(f"switches whose type is none of {', '.join(_KINDS)} act as breakers", origin.name)
        return _KINDS.get(label, "breaker")

    def _add_breaker(self, origin: Origin, switch: Row, from_bus: str, to_bus: str) -> None:
        keys: dict[str, Any] = {
            "from_bus": from_bus,
            "to_bus": to_bus,
            "normally_open": not switch.flag("closed", True),
        }
        if self._kind(origin, switch) == "disconnector":
            keys["kind"], origin = "disconnector", origin._replace(kinds=(*origin.kinds, "disconnector"), table="")
        self.draft.add("breakers", origin.name, origin=origin, **keys)

    def _add_in_series(self, origin: Origin, switch: Row, bus: str) -> str:
        """Add a switch between a bus and a new one, and return the new one."""
        inner = self.network.new_bus(f"{origin.name} terminal")
        self._add_breaker(origin, switch, bus, inner)
        return inner

    def _at(self, branch: Row, key: str) -> list[tuple[Origin, Row]]:
        return self._on_branches.get((branch, branch.text(key)), [])

    def is_cut_off(self, branch: Row, key: str) -> bool:
        """Return whether one end of a branch is open for good."""
        return not self._is_switching and not all(switch.flag("closed", True) for _, switch in self._at(branch, key))

    def terminal(self, branch: Row, key: str, *, is_line: bool = False) -> str:
        """Add the switches at one end of a branch as breakers, and return the bus behind them, at which it ends.

        With switching, only a line's closed breakers are added so. `add_on_line` adds its other switches.
        """
        bus, switches = self.network.bus(branch, key), self._at(branch, key)
        for origin, switch in list(switches):
            is_breaker = self._kind(origin, switch) == "breaker" and switch.flag("closed", True)
            if (is_breaker or not is_line) and self.network.is_live("switch", switch, origin):
                bus = self._add_in_series(origin, switch, bus)
                switches.remove((origin, switch))
        return bus

    def add_on_line(self, branch: Row, key: str, line: str, bus: str) -> None:
        switches = self._at(branch, key)
        for origin, switch in switches:
            if self.network.is_live("switch", switch, origin):
                kind, is_open = self._kind(origin, switch), not switch.flag("closed", True)
                origin = origin._replace(kinds=(*origin.kinds, kind), table="switches")
                self.draft.add(
                    "switches", origin.name, origin=origin, line=line, bus=bus, kind=kind, normally_open=is_open
                )
        switches.clear()

    def leave_out_unused(self) -> None:
        """Record the switches that went with their branches, so that an outage row for one does nothing."""
        self.draft.left_out += [origin for switches in self._on_branches.values() for origin, _ in switches]
