"""This module lays radial feeders out as a single-line diagram: each main line is a row, and its laterals are stubs."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

_STUB_LENGTH = 0.36  # of the distance between two rows

Point = tuple[float, float]


class FeederLayout:
    def __init__(self, parents: dict[int, int | None], tied: Collection[int], rank: Callable[[int], int]) -> None:
        """`parents` gives each node's parent, or None for a supply, with every parent before its children.

        A main line runs on towards the `tied` nodes. The feeders of a supply are in the order of `rank`.
        """
        self._weight = {node: 1 + 10 * (node in tied) for node in parents}
        self._children: dict[int, list[int]] = defaultdict(list)
        self._leaves = dict.fromkeys(parents, 0)
        for node, parent in reversed(parents.items()):
            self._leaves[node] = self._leaves[node] or 1
            if parent is not None:
                self._children[parent].append(node)
                self._leaves[parent] += self._leaves[node]
                self._weight[parent] += self._weight[node]
        self.points: dict[int, Point] = {}
        self.rows = 0
        for supply in (node for node, parent in parents.items() if parent is None):
            self.points[supply] = (0.0, -self.rows)
            self._lay_rows((head, 0.0) for head in sorted(self._children[supply], key=rank))
            self.rows += not self._children[supply]

    def _lay_rows(self, heads: Iterable[tuple[int, float]]) -> None:
        pending = list(heads)[::-1]
        while pending:
            pending += self._lay_row(*pending.pop())

    def _lay_row(self, node: int, x: float) -> list[tuple[int, float]]:
        """Follow the largest branch, and return the side branches that need rows of their own."""
        y, forks = -self.rows, []
        self.rows += 1
        while True:
            x += 1
            self.points[node] = (x, y)
            children = sorted(self._children[node], key=lambda child: (-self._weight[child], child))
            are_alike = len(children) > 1 and self._weight[children[0]] == self._weight[children[1]]
            continues = bool(children) and (self._leaves[children[0]] > 1 or not are_alike)
            side_branches = children[continues:]
            forks += [(child, x) for child in side_branches if self._leaves[child] > 1]
            stubs = [child for child in side_branches if self._leaves[child] == 1]
            for number, child in enumerate(stubs):
                self._lay_stub(child, (x + 0.5 * (number // 2), y), 1 if number % 2 else -1)
            x += 0.5 * (max(len(stubs) - 1, 0) // 2)
            if not continues:
                return forks
            node = children[0]

    def _lay_stub(self, node: int, foot: Point, direction: int) -> None:
        chain = [node]
        while children := self._children[chain[-1]]:
            chain.append(children[0])
        for number, member in enumerate(chain, 1):
            self.points[member] = (foot[0], foot[1] + direction * _STUB_LENGTH * number / len(chain))
