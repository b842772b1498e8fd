"""This bounds what the overlaps that were not evaluated can change.

Outages can change a load's supply together only if one of them interrupts it alone, or lies in the backbone. Let W and
Λw be the unavailability and the frequency of those, and R and Λr those of all outages in and near the load's feeder.
Pairs then last at most W R of the time, and begin or end at most Λw R + Λr W times an hour. Three at once last at
most (R³ − (R − W)³) / 6 of the time, their frequency follows in the same way, and each can be miscounted threefold.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mcrel.exact.common.bounds import Floats
from mcrel.exact.restoration.effects import EffectFinder, Effects
from mcrel.exact.restoration.phases import Phases
from mcrel.kernels.restoration.switchgear import BACKBONE
from mcrel.packing.case import PackedCase
from mcrel.packing.restoration.switchgear import SwitchedNetwork


class Overlaps(NamedTuple):
    """This is the most that is left out of each part's share of the time, and of its interruptions an hour."""

    time: Floats
    entries_per_hour: Floats


class OverlapBounds:
    def __init__(
        self, packed: PackedCase, network: SwitchedNetwork, phases: Phases, finder: EffectFinder, singles: Effects
    ) -> None:
        gear, system, processes = network.gear, packed.system, len(phases.failures_per_hour)
        unavailability = phases.failures_per_hour * np.bincount(phases.process, phases.hours, processes)
        weights = np.array([unavailability, phases.failures_per_hour])
        first_effect = system.first_effect[
            phases.state[np.searchsorted(phases.process, np.arange(processes))] + [[0], [1]]
        ]
        sector = gear.element_sector[system.effects[first_effect[0], 0]]
        sector[first_effect[1] - first_effect[0] > 1] = BACKBONE  # a common mode may act anywhere
        sectors = len(gear.first_neighbour) - 1
        by_sector = np.array([np.bincount(sector, each, sectors) for each in weights])
        of_process = csr_array((np.ones(len(phases.process)), (phases.process, np.arange(len(phases.process)))))
        interrupts = (of_process @ singles.short[:-1]) > 0
        self._own = (weights * (sector != BACKBONE)) @ interrupts + by_sector[:, [BACKBONE]]
        neighbours = csr_array(
            (np.ones(len(gear.neighbours)), gear.neighbours, gear.first_neighbour), (sectors, sectors)
        )
        self._all = weights.sum(axis=1, keepdims=True)
        near = np.broadcast_to(self._all, self._own.shape).copy()
        near[:, finder.first_load_part :] = (by_sector @ neighbours)[:, gear.node_sector[system.load_node]]
        self._near = np.minimum(near + self._own, self._all)
        self._unlisted = finder.unlisted_probability

    def beyond_singles(self) -> Overlaps:
        (own_time, own_entries), (near_time, near_entries) = self._own, self._near
        return self._with_unlisted(own_time * near_time, own_entries * near_time + near_entries * own_time)

    def beyond_pairs(self, momentary_hours: float) -> Overlaps:
        """Two changes within the momentary limit of each other may also be put in the wrong class."""
        (own_time, own_entries), (time, entries) = self._own, self._all
        growth = 3 * np.exp(min(float(time[0]), 50.0))
        misclassed = 2 * momentary_hours * own_entries * entries
        other_time, other_entries = time - own_time, entries - own_entries
        triples = (time**3 - other_time**3) / 6, (entries * time**2 - other_entries * other_time**2) / 2
        return self._with_unlisted(growth * triples[0] + momentary_hours * misclassed, growth * triples[1] + misclassed)

    def _with_unlisted(self, time: Floats, entries_per_hour: Floats) -> Overlaps:
        return Overlaps(time + self._unlisted * self._all[0], entries_per_hour + self._unlisted * self._all[1])
