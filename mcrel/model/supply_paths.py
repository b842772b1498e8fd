"""This module tells which buses a supply reaches while every tie is open."""

from collections import defaultdict
from collections.abc import Iterable

from mcrel.model.components import Branch, Breaker, Generator, Line
from mcrel.model.switchgear import Switch


def is_supply(unit: Generator) -> bool:
    """A generator is a supply unless it is a local source, which stops when its bus loses every supply."""
    return unit.islanding_hours is None and unit.capacity_mw > 0


class SupplyPaths:
    def __init__(
        self,
        generators: Iterable[Generator],
        lines: Iterable[Line],
        breakers: Iterable[Breaker],
        switches: Iterable[Switch],
    ) -> None:
        open_lines = {switch.line for switch in switches if switch.normally_open}
        self._open: list[Branch] = []
        self._neighbours: dict[str, list[str]] = defaultdict(list)
        for line in lines:
            self._add(line, line.name in open_lines)
        for breaker in breakers:
            self._add(breaker, breaker.normally_open)
        self.supplied: set[str] = set()
        for unit in generators:
            if is_supply(unit) and unit.bus is not None:
                self.supplied |= self._island_of(unit.bus)

    def _add(self, branch: Branch, is_open: bool) -> None:
        if is_open:
            self._open.append(branch)
        else:
            self._neighbours[branch.from_bus].append(branch.to_bus)
            self._neighbours[branch.to_bus].append(branch.from_bus)

    def _island_of(self, bus: str) -> set[str]:
        """Return the buses that closed branches join to this one, or none if it is supplied already."""
        found, pending = set(), [bus]
        while pending:
            if (bus := pending.pop()) not in found and bus not in self.supplied:
                found.add(bus)
                pending += self._neighbours.get(bus, ())
        return found

    def close_ties_to(self, buses: Iterable[str]) -> list[str]:
        """Close ties until these buses are supplied, as far as that is possible, and return their names."""
        wanted = set(buses) - self.supplied
        if not wanted:
            return []
        ties_on_path: dict[str, tuple[str, ...]] = {}
        ties = sorted(self._open, key=lambda branch: branch.name)
        while tie := next((tie for tie in ties if len(self.supplied & {tie.from_bus, tie.to_bus}) == 1), None):
            near, far = (tie.from_bus, tie.to_bus) if tie.from_bus in self.supplied else (tie.to_bus, tie.from_bus)
            island = self._island_of(far)
            ties_on_path |= dict.fromkeys(island, (*ties_on_path.get(near, ()), tie.name))
            self.supplied |= island
        return sorted({name for bus in wanted for name in ties_on_path.get(bus, ())})
