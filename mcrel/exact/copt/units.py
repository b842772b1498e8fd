"""The generators of a copper plate are sorted into those that fit a COPT and those that do not."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.exact.common.segments import Timetable
from mcrel.exact.copt.rounding import Spread
from mcrel.exact.copt.table import Unit
from mcrel.exact.copt.two_step_table import Change, together
from mcrel.exact.markov.components import find_subsystems
from mcrel.exact.markov.state_space import StateSpace
from mcrel.kernels.core.system import NONE
from mcrel.model.limits import MAX_STATES
from mcrel.packing.case import PackedCase

NOT_ADDED = -1  # in place of a variant, for a block that stays out of a table


def touched_elements(packed: PackedCase, numbers: Sequence[int]) -> list[int]:
    return sorted({each.element for number in numbers for row in packed.processes[number].effects for each in row})


def find_clusters(packed: PackedCase) -> list[list[int]]:
    """Group the random processes so that no two groups act on the same element."""
    owners: dict[int, list[int]] = {}
    for number, process in enumerate(packed.processes):
        if process.kind != "planned":
            others = (owners.get(element, []) for element in touched_elements(packed, [number]))
            cluster = sorted({number}.union(*others))
            owners.update(dict.fromkeys(touched_elements(packed, cluster), cluster))
    return sorted({cluster[0]: cluster for cluster in owners.values()}.values())


def follows_chronology(packed: PackedCase, cluster: Sequence[int]) -> bool:
    """Tell whether a cluster moves a load, or a unit whose capacity changes from step to step."""
    groups = packed.system.element_group[touched_elements(packed, cluster)]
    return bool((groups == NONE).any() or packed.system.group_series[groups].any())


def fits_table(packed: PackedCase, cluster: Sequence[int]) -> bool:
    return math.prod(len(packed.processes[number].effects) for number in cluster) <= MAX_STATES


def shares_left(packed: PackedCase, actives: Sequence[Sequence[int]], elements: Sequence[int]) -> Floats:
    """Return the share of each element's capacity that each set of active states leaves: [set, element]."""
    columns, shares = {element: at for at, element in enumerate(elements)}, np.ones((len(actives), len(elements)))
    for row, active in enumerate(actives):
        for effect in (effect for state in active for effect in packed.state_effects[state]):
            if effect.element in columns:
                shares[row, columns[effect.element]] *= effect.share
    return shares


def rated_mw(packed: PackedCase, elements: Sequence[int]) -> Floats:
    return np.array([getattr(packed.elements.components[element].row, "capacity_mw", 0.0) for element in elements])


class Block:
    """A block is a cluster taken as one multi-state unit, with a variant for each set of its planned outages."""

    def __init__(self, packed: PackedCase, timetable: Timetable, cluster: list[int]) -> None:
        self._packed, self._cluster, elements = packed, cluster, touched_elements(packed, cluster)
        actives: Sequence[Sequence[int]]
        if len(cluster) == 1:
            chain, first = packed.processes[cluster[0]].chain, packed.first_state[cluster[0]]
            actives, self._probability = [[first + own] for own in range(len(chain.states))], chain.stationary()
            transitions = [(*move[:2], self._probability[move.source] * move.rate_per_hour) for move in chain.moves]
        else:
            space = StateSpace.of(packed, subsystems=find_subsystems(packed, cluster, merged=False))
            actives = [space.contingencies.active(each) for each in range(len(space.contingencies))]
            self._probability, self._space = space.probability[:, 0], space
            source, target, _, rates = space.moves
            transitions = list(
                zip(source.tolist(), target.tolist(), self._probability[source] * rates[:, 0], strict=True)
            )
        capacities_mw, variants = rated_mw(packed, elements), dict[tuple[float, ...], int]()
        in_service = shares_left(packed, timetable.planned, elements).tolist()
        self.capacity_mw = float(capacities_mw.sum())
        self.variant = [variants.setdefault(tuple(row), len(variants)) for row in in_service]  # [epoch]
        self._available_mw = (np.array(list(variants)) * capacities_mw) @ shares_left(packed, actives, elements).T
        self.units = [
            Unit(own.max(), own.max() - own, self._probability, tuple(transitions)) for own in self._available_mw
        ]

    @cached_property
    def _tick(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        if len(self._cluster) > 1:
            return self._space.transitions
        rates = self._packed.processes[self._cluster[0]].chain.rates()
        joint = self._probability[:, None] * (np.eye(len(rates)) + rates * self._packed.case.step_hours)
        source, target = np.nonzero(joint > 0)
        return source, target, joint[source, target]

    def change(self, before: int, after: int, ticks: bool) -> Change:
        """Return the change from one variant to another, with or without a tick of the stepped clock."""
        states = np.arange(len(self._probability))
        source, target, probability = self._tick if ticks else (states, states, self._probability)
        return Change(self._available_mw[before, source], self._available_mw[after, target], probability)


def change_between(blocks: Sequence[Block], before: Ints, after: Ints, *, ticks: bool) -> Change:
    """Return the joint change of the blocks whose variants differ."""
    variants = zip(blocks, before, after, strict=True)
    return together([block.change(old, new, ticks) for block, old, new in variants if old != new])


def shared_tables(table: Any, options: Sequence[Sequence[Any]], variants: Ints) -> Iterator[Any]:
    """For each row of `variants` [row, block], yield the table with that option of each block added.

    Neighbouring rows mostly agree, so that by halving them each unit is added only a few times.
    """
    agreed = (variants == variants[0]).all(axis=0)
    added = np.flatnonzero(agreed & (variants[0] != NOT_ADDED)).tolist()
    table = table.added(*(options[at][variants[0, at]] for at in added))
    if len(variants) == 1:
        yield table
        return
    for half in np.array_split(np.where(agreed, NOT_ADDED, variants), 2):
        yield from shared_tables(table, options, half)


def variants_by_epoch(blocks: Sequence[Block], timetable: Timetable) -> Ints:
    """Return each block's variant as [epoch, block]."""
    return np.array([block.variant for block in blocks], np.int64).reshape(-1, len(timetable.planned)).T


def outage_spreads(blocks: Sequence[Block]) -> list[Spread]:
    return [(unit.outage_mw, unit.probability) for block in blocks for unit in block.units]
