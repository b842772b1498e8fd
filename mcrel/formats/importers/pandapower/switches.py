"""The switches of a pandapower network, between two buses or at the end of a branch."""

import math

from mcrel.formats.importers.common.draft import BASE_MVA, Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.pandapower.network import Network, origin_of

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_X_OVER_Z = 1 / math.sqrt(5)  # from pandapower's default R/X of 2


class Switches:
    def __init__(self, network: Network) -> None:
        self.network, self.draft = network, network.draft
        self._on_branches: dict[tuple[Row, str], list[tuple[Origin, Row]]] = {}  # by branch and bus index
        for index, switch in network.tables.get("switch", {}).items():
            origin = origin_of("switch", index, switch)
            if switch.text("et") == "b":
                self._add_between_buses(origin, switch)
                continue
            branch = network.tables.get(_SWITCHED_TABLES.get(switch.text("et"), ""), {}).get(switch.text("element"))
            if branch is None:
                raise switch.problem("element", "is not a line or transformer of the network", "Correct it or et")
            self._on_branches.setdefault((branch, switch.text("bus")), []).append((origin, switch))

    def _add_between_buses(self, origin: Origin, switch: Row) -> None:
        network = self.network
        if not switch.flag("closed", True):
            self.draft.leave_out("they are open, and are never closed to restore supply", origin)
        elif network.is_live("switch", switch, origin, "bus", "element"):
            ends = network.bus(switch, "bus"), network.bus(switch, "element")
            if (ohms := switch.number("z_ohm", 0)) > 0 or ends[0] == ends[1]:
                reactance_pu = ohms * _SWITCH_X_OVER_Z * BASE_MVA / network.voltage_kv(switch, "bus") ** 2
                self.draft.add_branch(origin.name, ends, reactance_pu, "switch", origin)
            else:
                self._add_breaker(origin, switch, *ends)

    def _add_breaker(self, origin: Origin, switch: Row, from_bus: str, to_bus: str) -> None:
        if switch.text("type", "CB") != "CB":
            self.draft.note("switches of every type become breakers, so they bound a protection zone", origin.name)
        self.draft.add("breakers", origin.name, origin=origin, from_bus=from_bus, to_bus=to_bus)

    def is_open(self, branch: Row, key: str) -> bool:
        switches = self._on_branches.get((branch, branch.text(key)), ())
        return not all(switch.flag("closed", True) for _, switch in switches)

    def terminal(self, branch: Row, key: str) -> str:
        """Add the switches at one end of a branch, and return the bus behind them on which the branch ends."""
        bus = self.network.bus(branch, key)
        for origin, switch in self._on_branches.pop((branch, branch.text(key)), ()):
            if self.network.is_live("switch", switch, origin):
                inner = self.network.new_bus(f"{origin.name} terminal")
                self._add_breaker(origin, switch, bus, inner)
                bus = inner
        return bus

    def leave_out_unused(self) -> None:
        """Record the switches that went with their branches, so that an outage row for one does nothing."""
        self.draft.left_out += [origin for switches in self._on_branches.values() for origin, _ in switches]
