"""This finds whether a maximum flow can hold a transport network's interfaces, and the extra nodes that it needs.

An interface on parallel lines limits their common edge. An interface whose lines all enter one bus, or all leave it,
limits a new edge from that bus to a *hub*, where those lines then end. Any other interface needs a linear program.
"""

from collections import Counter

from mcrel.model.case import Case

LineEnd = tuple[str, int]  # a line's name, with 0 for its from_bus or 1 for its to_bus


def _ends_at_common_bus(bus_at: dict[LineEnd, str], weights: dict[str, float]) -> list[list[LineEnd]]:
    """Lists the lines' ends where the counted flows all leave one bus, and again where they all enter one."""
    sides = ([(line, side if weight > 0 else 1 - side) for line, weight in weights.items()] for side in range(2))
    return [ends for ends in sides if len({bus_at[end] for end in ends}) == 1]


def hub_ends(case: Case) -> dict[str, list[LineEnd]] | None:
    """Returns the line ends that move to each interface's hub, or None where a linear program is needed."""
    bus_at = {(line.name, side): bus for line in case.lines for side, bus in enumerate((line.from_bus, line.to_bus))}
    hubs: dict[str, list[LineEnd]] = {}
    parallel: list[list[list[LineEnd]]] = []
    for row in sorted(case.interfaces, key=lambda row: row.name):
        sides = _ends_at_common_bus(bus_at, row.line_weights)
        if not sides or set(row.weights) - {1}:
            return None
        if len(sides) == 1:
            hubs[row.name] = sides[0]
        else:
            parallel.append(sides)
    hub_of = {end: name for name, ends in hubs.items() for end in ends}
    edges_of_line = Counter(line for sides in parallel for line, _ in sides[0])
    shares_an_end = len(hub_of) < sum(map(len, hubs.values())) or any(count > 1 for count in edges_of_line.values())
    splits_an_edge = any(len({hub_of.get(end) for end in ends}) > 1 for sides in parallel for ends in sides)
    return None if shares_an_end or splits_an_edge else hubs
