"""A contingency is one state of each subsystem. The contingency list holds the most probable ones first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.common.bounds import Flags, Ints
from mcrel.exact.markov.components import Subsystem
from mcrel.packing.grouping import grouped
from mcrel.packing.outages.markov_chain import Move

_TIE = 1e-9


class ListedMove(NamedTuple):
    """This is one subsystem's move, with the contingencies that it leads from and to where both are listed."""

    subsystem: int
    move: Move
    source: Ints
    target: Ints


@dataclass(frozen=True, eq=False)
class ContingencyList:
    subsystems: tuple[Subsystem, ...]
    own_states: NDArray[np.int32]  # [contingency, subsystem]
    is_whole: bool = True  # nothing was dropped for want of room

    def __len__(self) -> int:
        return len(self.own_states)

    @property
    def is_complete(self) -> bool:
        return len(self) == math.prod(len(subsystem.orders) for subsystem in self.subsystems)

    def first(self, count: int) -> "ContingencyList":
        return self if count >= len(self) else replace(self, own_states=self.own_states[:count], is_whole=False)

    def active(self, contingency: int) -> list[int]:
        """Return the system's process states that have an effect in a contingency."""
        own_states = self.own_states[contingency]
        return [
            state for subsystem, own in zip(self.subsystems, own_states, strict=True) for state in subsystem.active[own]
        ]

    def stuck(self, contingency: int) -> list[int]:
        """Return the breakers that stuck in a contingency, for any of its faults."""
        states = zip(self.subsystems, self.own_states[contingency], strict=True)
        return [branch for subsystem, own in states for branch in subsystem.stuck[own] or ()]

    def fold(self, operation: np.ufunc, values: Sequence[NDArray]) -> NDArray:
        """Return the sum or product, over the subsystems, of a value for each of their states."""
        total = np.full(len(self), operation.identity, values[0].dtype if values else float)
        for own_states, own_values in zip(self._by_subsystem, values, strict=True):
            operation(total, own_values[own_states], out=total)
        return total

    @cached_property
    def _by_subsystem(self) -> NDArray[np.integer]:
        return self.own_states.astype(np.min_scalar_type(self.own_states.max(initial=0))).T.copy()

    @cached_property
    def _hashes(self) -> tuple[list[NDArray[np.uint64]], NDArray[np.uint64], Ints, NDArray[np.uint64]]:
        """Return a code for each state of each subsystem, each contingency's sum, their order, and the sorted sums."""
        generator = np.random.default_rng(0)
        codes = [
            generator.integers(2**63, size=len(subsystem.orders), dtype=np.uint64) for subsystem in self.subsystems
        ]
        keys = self.fold(np.add, codes)
        by_key = np.argsort(keys)
        return codes, keys, by_key, keys[by_key]

    def _look_up(self, wanted: NDArray[np.uint64]) -> tuple[Flags, Ints]:
        _, _, by_key, sorted_keys = self._hashes
        at = np.minimum(np.searchsorted(sorted_keys, wanted), len(by_key) - 1)
        listed = sorted_keys[at] == wanted
        return listed, by_key[at[listed]]

    def find(self, own_states: NDArray[np.int32]) -> tuple[Flags, Ints]:
        """Tell which of these rows are listed, and where."""
        return self._look_up(replace(self, own_states=own_states).fold(np.add, self._hashes[0]))

    def _changed(self, here: Ints, subsystem: int, own: int) -> tuple[Ints, Ints]:
        """Find those of these contingencies that are still listed with one subsystem put into this state."""
        codes, keys = self._hashes[:2]
        listed, there = self._look_up(
            keys[here] - codes[subsystem][self._by_subsystem[subsystem, here]] + codes[subsystem][own]
        )
        return here[listed], there

    def with_state(self, subsystem: int, own: int) -> tuple[Ints, Ints]:
        """Return the pairs of contingencies that differ only in that the second has this subsystem in this state."""
        return self._changed(np.flatnonzero(self._by_subsystem[subsystem] != own), subsystem, own)

    def moves(self) -> Iterator[ListedMove]:
        for number, (subsystem, own_states) in enumerate(zip(self.subsystems, self._by_subsystem, strict=True)):
            starts, members = grouped(own_states, len(subsystem.orders))
            counts, pairs = np.diff(starts), dict[tuple[int, int], tuple[Ints, Ints]]()
            for move in subsystem.chain.moves:
                rare, other = sorted(move[:2], key=lambda own: (counts[own], own))  # search from the side with fewer
                if counts[rare]:
                    if (rare, other) not in pairs:
                        pairs[rare, other] = self._changed(members[starts[rare] : starts[rare + 1]], number, other)
                    here, there = pairs[rare, other]
                    yield ListedMove(number, move, *((here, there) if rare == move.source else (there, here)))


def ends_of(moves: Sequence[ListedMove]) -> tuple[Ints, Ints, Ints]:
    """Return all the moves' sources and all their targets in a row, and how many each move has."""
    nothing = np.zeros(0, np.int64)
    source = np.concatenate([nothing, *(each.source for each in moves)])
    target = np.concatenate([nothing, *(each.target for each in moves)])
    return source, target, np.array([len(each.source) for each in moves], np.int64)


def likeliest(
    subsystems: Sequence[Subsystem], most: int, *, order: int | None = None, weights: Sequence[NDArray] | None = None
) -> ContingencyList:
    """List up to `most` contingencies with at most `order` outages, ranked by probability or else by `weights`.

    Each is an earlier one with one more subsystem moved from its base state, which can only make it rarer.
    """
    scores, orders, nodes = np.zeros(1), np.zeros(1, np.int64), np.zeros(1, np.int64)
    bases, tree, size, floor = [], [np.zeros((3, 1), np.int64)], 1, -np.inf  # the tree holds (parent, subsystem, state)
    for number, subsystem in enumerate(subsystems):
        logs = np.log(np.maximum(subsystem.probability if weights is None else weights[number], 1e-300))
        listed = [own for own, stuck in enumerate(subsystem.stuck) if stuck is not None]
        listed.sort(key=lambda own: (order is not None and subsystem.orders[own] > 0, -logs[own]))
        bases.append(listed[0])
        parts, held, before = [(scores, orders, nodes)], len(scores), (scores, orders, nodes)
        for own in listed[1:]:
            step = min(logs[own] - logs[listed[0]], 0.0)
            kept = before[0] + step > floor
            if order is not None:
                kept &= before[1] + subsystem.orders[own] <= order
            parents = before[2][kept]
            tree.append(np.array([parents, np.full_like(parents, number), np.full_like(parents, own)]))
            parts.append(
                (before[0][kept] + step, before[1][kept] + subsystem.orders[own], size + np.arange(len(parents)))
            )
            size, held = size + len(parents), held + len(parents)
            if held > 2 * most or own == listed[-1]:
                scores, orders, nodes = map(np.concatenate, zip(*parts, strict=True))
                if held > most:  # equally probable contingencies are kept or dropped together
                    floor = np.partition(scores, held - most - 1)[held - most - 1] + _TIE
                    kept = (scores > floor) | (nodes == 0)
                    scores, orders, nodes = scores[kept], orders[kept], nodes[kept]
                parts, held = [(scores, orders, nodes)], len(scores)
    parent, moved, state = np.hstack(tree)
    nodes = nodes[np.argsort(-scores, kind="stable")]
    own_states, rows = np.tile(np.array(bases, np.int32), (len(nodes), 1)), np.arange(len(nodes))
    while len(rows := rows[nodes > 0]):
        nodes = nodes[nodes > 0]
        own_states[rows, moved[nodes]] = state[nodes]
        nodes = parent[nodes]
    return ContingencyList(tuple(subsystems), own_states, floor == -np.inf)
