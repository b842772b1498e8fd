"""This module reads the buses and switches of a pypowsybl network, in node-breaker detail wherever the file has it."""

from collections import Counter

from mcrel.formats.importers.common.draft import Origin
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.importers.powsybl.network import Network, origin_of
from mcrel.model.record import as_name

_Node = tuple[str, str]  # a voltage level, with a node's number or a bus's identifier


class Topology:
    """Nodes with no breaker between them are one bus, which takes the name of its busbar section if it has one."""

    def __init__(self, network: Network) -> None:
        self.network, self.draft = network, network.draft
        self._parents: dict[_Node, _Node] = {}
        self._names: dict[_Node, str] = {}
        self._level_of_bus: dict[str, str] = {}
        for level in network.levels:
            if self._has_nodes(level):
                wires = network.source_network.get_node_breaker_topology(level).internal_connections
                for one, other in zip(wires["node1"], wires["node2"], strict=True):
                    self._join((level, str(one)), (level, str(other)))
        breakers = [entry for entry in network.rows("switches") if self._is_kept(*entry)]
        self._name_buses()
        for name, switch in breakers:
            self._add_breaker(name, switch)

    def _has_nodes(self, level: str) -> bool:
        return self.network.levels[level].text("topology_kind") == "NODE_BREAKER"

    def _node(self, row: Row, end: str) -> _Node:
        level = row.cells.get(f"voltage_level{end}_id") or row.cells["voltage_level_id"]
        return level, row.text(f"node{end}" if self._has_nodes(level) else f"bus_breaker_bus{end}_id")

    def _root(self, node: _Node) -> _Node:
        while (parent := self._parents.get(node, node)) != node:
            self._parents[node] = node = self._parents.get(parent, parent)
        return node

    def _join(self, one: _Node, other: _Node) -> None:
        first, second = sorted((self._root(one), self._root(other)))
        self._parents[second] = first

    def _is_kept(self, name: str, switch: Row) -> bool:
        """Return whether a switch stays in the case. A closed one that does not makes its two nodes one."""
        draft, origin, is_open = self.draft, self._origin(name, switch), switch.flag("open", False)
        if switch.flag("fictitious", False):  # such a switch only records whether something is in service
            draft.left_out.append(origin)
        else:
            draft.met_requests.add("switching")
            if draft.options.switching or (origin.table == "breakers" and not is_open):
                return True
            if is_open:
                draft.leave_open(origin)
            else:
                draft.leave_out("without --switching closed disconnectors are wires, which isolate no fault", origin)
        if not is_open:
            self._join(self._node(switch, "1"), self._node(switch, "2"))
        return False

    def _origin(self, name: str, switch: Row) -> Origin:
        kind = switch.text("kind").lower()
        if kind == "breaker":
            return origin_of(name, switch, "breakers", "breaker", "switch")
        return origin_of(name, switch, "", kind, "disconnector", "switch")

    def _name_buses(self) -> None:
        plain = [
            ((row.cells["voltage_level_id"], row_name), origin_of(row_name, row, "buses"))
            for name, row in self.network.rows("bus_breaker_view_buses")
            if not self._has_nodes(row.cells["voltage_level_id"]) and (row_name := as_name(name))
        ]
        busbars = [
            (self._node(row, ""), origin_of(as_name(name), row, "buses", "busbar"))
            for name, row in self.network.rows("busbar_sections")
        ]
        for node, origin in (*busbars, *plain):
            name = self._names.setdefault(self._root(node), origin.name)
            if (first := self.draft.bus_origins.setdefault(name, origin)) is not origin:
                self.draft.inform(
                    "these busbars are part of another, to which a closed disconnector joins them", origin.name
                )
                self.draft.bus_origins[name] = first._replace(aliases=(*first.aliases, origin.name, *origin.aliases))

    def _add_breaker(self, name: str, switch: Row) -> None:
        origin, ends = self._origin(name, switch), (self.bus(switch, "1"), self.bus(switch, "2"))
        if ends[0] == ends[1]:
            self.draft.leave_out("both their ends are on one bus", origin, is_harmless=True)
        else:
            keys = {"kind": "breaker" if origin.table else "disconnector", "normally_open": switch.flag("open", False)}
            self.draft.add("breakers", name, origin=origin, from_bus=ends[0], to_bus=ends[1], **keys)

    def bus(self, row: Row, end: str = "") -> str:
        """Return the bus at one end of an element."""
        level, number = root = self._root(self._node(row, end))
        if root not in self._names:
            self._names[root] = self.inner_bus(f"{level} node {number}", row, end)
        self._level_of_bus[self._names[root]] = level
        return self._names[root]

    def inner_bus(self, name: str, row: Row, end: str) -> str:
        """Return a bus that is no busbar, and so takes no outage data by kind. It lies in the area of this end."""
        while name in self.draft.bus_origins:
            name += "_"
        self.draft.bus_origins[name] = Origin(name, (), "")
        self._level_of_bus[name] = self._node(row, end)[0]
        return name

    def can_be_closed(self, row: Row, end: str) -> bool:
        """Return whether switches of the case hold this end open, so that its branch is a tie."""
        return self.draft.options.switching and self._has_nodes(self._node(row, end)[0])

    def is_connected(self, origin: Origin, *terminals: tuple[Row, str]) -> bool:
        """Return whether an element is connected at all these ends or is a tie, and leave it out otherwise."""
        cut_off = [(row, end) for row, end in terminals if not row.flag(f"connected{end}", True)]
        if not cut_off or (len(cut_off) < len(terminals) and self.can_be_closed(*cut_off[0])):
            return True
        self.draft.leave_out("they are disconnected", origin)
        return False

    def add_buses(self) -> None:
        """List the buses in use, each with its control area, or else its country, where there are several."""
        countries = {name: row.text("country", "") for name, row in self.network.rows("substations")}
        areas = {name: countries.get(row.cells["substation_id"], "") for name, row in self.network.levels.items()}
        control = {name: row for name, row in self.network.rows("areas") if row.text("area_type", "") == "ControlArea"}
        titles = Counter(row.text("name", "") for row in control.values())
        for name, row in self.network.rows("areas_voltage_levels"):
            if name in control:
                title = control[name].text("name", "")
                areas[row.cells["voltage_level_id"]] = title if title and titles[title] == 1 else name
        has_several = len(set(areas.values())) > 1
        rows = self.draft.tables.setdefault("buses", [])
        listed = {row["name"] for row in rows}
        for bus, level in self._level_of_bus.items():
            if bus not in listed:
                rows.append({"name": bus, "area": areas[level]} if has_several and areas[level] else {"name": bus})
        self.draft.left_out += [
            origin for bus, origin in self.draft.bus_origins.items() if bus not in self._level_of_bus
        ]
