"""Two candidates are identical if some relabelling of the case's components and buses swaps them and nothing else.

They then have the same indices, and only one of them needs to be judged. The case is a coloured graph, whose vertices
are its rows and buses, and the relabelling is an automorphism of it. It is looked for by colour refinement and
individualisation (McKay and Piperno, "Practical graph isomorphism, II", 2014), without backtracking. A symmetry can
therefore be missed, which costs only time, but none is ever assumed.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from mcrel.model.case import Case
from mcrel.model.components import TABLES, Branch, Bus
from mcrel.model.outages import Fallible

Vertex = tuple[bool, str]  # whether it is a bus, and its name

_MOST_VERTICES = 400  # In a larger case only parallel branches are compared.
_BUS_KEYS = ("bus", "from_bus", "to_bus")
_ROW_KEYS = ("line", "lines", "reversed_lines", "members")
_DIRECTED_KEYS = ("reverse", "phase_shift")


def _data(case: Case, row: Any) -> str:
    """Describe a row apart from its name and its connections."""
    given = {key: value for key, value in row.given().items() if key not in ("name", *_BUS_KEYS, *_ROW_KEYS)}
    windows = case.maintenance_of(row) if isinstance(row, Fallible) else ()
    return repr((type(row).__name__, sorted(given.items()), windows))


def _references(row: Any, is_directed: bool) -> Iterator[tuple[str, Vertex]]:
    for key in _BUS_KEYS:
        if (bus := getattr(row, key, None)) is not None:
            yield key if is_directed or not isinstance(row, Branch) else "end", (True, bus)
    weights = getattr(row, "weights", ())
    for key in _ROW_KEYS:
        names = getattr(row, key, None) or ()
        for position, name in enumerate([names] if isinstance(names, str) else names):
            yield f"{key} {weights[position] if key == 'lines' and weights else ''}", (False, name)


class _Graph:
    def __init__(self, case: Case) -> None:
        in_interfaces = {line for row in case.interfaces for line in (*row.lines, *row.reversed_lines)}
        self.data: dict[Vertex, str] = {(True, bus): "" for bus in case.bus_names}
        edges = []
        for number, table in enumerate(TABLES):
            for row in getattr(case, table):
                is_branch = isinstance(row, Branch)
                vertex = (isinstance(row, Bus), row.name)
                if not (is_branch or vertex[0]) and not isinstance(row, Fallible):  # its name may be another row's
                    vertex = (False, f"{number} {row.name}")
                self.data[vertex] = self.data.get(vertex, "") + _data(case, row)
                is_directed = row.name in in_interfaces or any(
                    word in key for key in row.given() for word in _DIRECTED_KEYS
                )
                edges += [(vertex, label, other) for label, other in _references(row, is_directed)]
        self.numbers = {vertex: number for number, vertex in enumerate(self.data)}
        self.links: list[list[tuple[str, int]]] = [[] for _ in self.numbers]
        for vertex, label, other in edges:
            self.links[self.numbers[vertex]].append((label, self.numbers[other]))
            self.links[self.numbers[other]].append((f"named as {label}", self.numbers[vertex]))
        self.colours = _numbered(list(self.data.values()))

    def refined(self, colours: list[int]) -> list[int]:
        """Split the colours by those of the neighbours until none splits. `colours` may cover copies of the graph."""
        size = len(self.links)
        while True:
            finer = _numbered(
                [
                    (
                        colour,
                        *sorted((label, colours[at - at % size + other]) for label, other in self.links[at % size]),
                    )
                    for at, colour in enumerate(colours)
                ]
            )
            if max(finer) == max(colours):
                return finer
            colours = finer

    def _is_automorphism(self, vertices: list[int], images: list[int]) -> bool:
        image = dict(zip(vertices, images, strict=True))
        return all(
            sorted((label, image[other]) for label, other in links) == sorted(self.links[image[vertex]])
            for vertex, links in enumerate(self.links)
        )

    def can_swap(self, one: int, other: int) -> bool:
        """Match `one` in a copy of the graph with `other` in a second, and more until the rest match in order."""
        if sorted(self.links[one]) == sorted(self.links[other]):
            return True
        size, colours = len(self.links), self.colours * 2
        while True:
            colours[one] = colours[size + other] = max(colours) + 1
            colours = self.refined(_numbered(colours))
            counts = Counter(colours[:size])
            if counts != Counter(colours[size:]):
                return False
            if self._is_automorphism(*(sorted(range(size), key=colours[at:].__getitem__) for at in (0, size))):
                return True
            if len(counts) == size:
                return False
            shared = next(colour for colour in colours if counts[colour] > 1)
            one, other = colours.index(shared), colours.index(shared, size) - size


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def identical_groups(case: Case, names: Sequence[str]) -> list[list[str]]:
    """Group these lines and breakers, keeping their order."""
    if len(names) == 1:
        return [list(names)]
    graph = _Graph(case)
    is_small = len(graph.links) <= _MOST_VERTICES
    colours = graph.colours = graph.refined(graph.colours) if is_small else graph.colours
    groups: list[list[str]] = []
    alike: dict[Hashable, list[list[str]]] = {}
    for name in names:
        vertex = graph.numbers[False, name]
        known = alike.setdefault(colours[vertex] if is_small else (colours[vertex], *sorted(graph.links[vertex])), [])
        for group in known:
            if not is_small or graph.can_swap(graph.numbers[False, group[0]], vertex):
                group.append(name)
                break
        else:
            groups.append([name])
            known.append(groups[-1])
    return groups
