"""The states that lose load are reduced here to the sets of outages that are minimal in the ordinary sense.

The search counts each state of a component as an outage of its own. But a fault with a stuck breaker holds the same
fault without it, and a state of a traditional common mode holds the outages of its members. A set that holds another
is left out, and the other's probability is then that of all the states in which its outages hold.
"""

import math
from collections.abc import Iterable
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.exact.enumeration.overlapping_outages import Outages, Overlaps


class MinimalSet(NamedTuple):
    outages: Outages
    probability: float
    frequency_per_hour: float


class _Inclusion:
    """It knows which states of each subsystem hold which others."""

    def __init__(self, overlaps: Overlaps) -> None:
        self._overlaps = overlaps
        self._is_joint = [overlaps.packed.processes[each.processes[0]].kind == "joint" for each in overlaps.subsystems]
        self._parts = [
            [
                frozenset([*(name.split(" + ") if is_joint else [name]), *(stuck or ())]) if stuck is not None else None
                for name, stuck in zip(subsystem.chain.states, subsystem.stuck, strict=True)
            ]
            for subsystem, is_joint in zip(overlaps.subsystems, self._is_joint, strict=True)
        ]

    def holding(self, at: int, own: int) -> list[int]:
        """Return the states of the subsystem that hold this one, itself among them."""
        parts = self._parts[at]
        return [other for other, more in enumerate(parts) if more is not None and more >= (parts[own] or more)]

    def _held(self, at: int, own: int) -> list[int]:
        parts = self._parts[at]
        return [other for other, less in enumerate(parts) if less is not None and less <= (parts[own] or set())]

    def holds_another(self, cut: Outages, cuts: set[Outages]) -> bool:
        options = [[(at, other) for other in self._held(at, own)] for at, own in cut]
        if all(len(each) == 1 for each in options):
            return False
        subsets = (chosen for size in range(1, len(cut) + 1) for chosen in combinations(options, size))
        return any(lesser != cut and lesser in cuts for chosen in subsets for lesser in product(*chosen))

    def _exit_rates(self, at: int, own: int, states: list[int]) -> Floats:
        """Return the rate from one of these states to any other of the subsystem, by weather."""
        leaving = [
            move
            for move in self._overlaps.subsystems[at].chain.moves
            if move.source == own and move.target not in states
        ]
        rates = sum((move.rate_per_hour * np.array(move.weather_factors) for move in leaving), np.zeros(2))
        return rates[: self._overlaps.weathers]

    def whatever_else(self, cut: Outages) -> MinimalSet:
        """Return the set with the probability and frequency of all the states that hold it.

        Breakers stick independently of the weather, so that their states only scale the probability.
        """
        subsystems, scale, options = self._overlaps.subsystems, 1.0, []
        for at, own in cut:
            states = self.holding(at, own)
            if not self._is_joint[at]:
                scale *= math.fsum(subsystems[at].probability[states]) / subsystems[at].probability[own]
            options.append(
                [(at, each, self._exit_rates(at, each, states)) for each in (states if self._is_joint[at] else [own])]
            )
        ways = list(product(*options))
        probability = scale * self._overlaps.probability([tuple((at, own) for at, own, _ in way) for way in ways])
        rates = np.array([sum(rates for _, _, rates in way) for way in ways])
        return MinimalSet(cut, float(probability.sum()), float((probability * rates).sum()))


def minimal_sets(overlaps: Overlaps, found: Iterable[MinimalSet]) -> list[MinimalSet]:
    """Return those of the search's sets that hold no other, the likeliest first."""
    inclusion, listed = _Inclusion(overlaps), list(found)
    cuts = {each.outages for each in listed}
    kept = [
        inclusion.whatever_else(each.outages)
        if any(len(inclusion.holding(*outage)) > 1 for outage in each.outages)
        else each
        for each in listed
        if not inclusion.holds_another(each.outages, cuts)
    ]
    return sorted(kept, key=lambda each: -each.probability)
