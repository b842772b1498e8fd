"""The probability that given outages overlap comes from the Markov chain of those components alone (section 9.5.2)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.exact.markov.components import Subsystem
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.markov.stationary import exit_rates, weather_rates
from mcrel.packing.case import PackedCase

Outages = tuple[tuple[int, int], ...]  # subsystems, each with its own state
_ENTRIES_AT_ONCE = 2**21
_LARGEST_CHAIN = 4096


class Overlaps:
    """The last axis of each array is the weather: normal and adverse, or one entry if the weather drives nothing."""

    def __init__(self, packed: PackedCase, subsystems: Sequence[Subsystem]) -> None:
        self.packed, self.subsystems = packed, subsystems
        self.weathers = 2 if any(subsystem.chain.in_weather for subsystem in subsystems) else 1
        self._joint: dict[tuple[object, ...], StateSpace] = {}
        self.exits = [np.column_stack([exit_rates(each.chain, w) for w in range(self.weathers)]) for each in subsystems]

    @property
    def is_quick(self) -> bool:
        return all(len(subsystem.orders) == 2 for subsystem in self.subsystems if subsystem.chain.in_weather)

    def probability(self, sets: Sequence[Outages]) -> Floats:
        """Return the probability [set, weather] that all of a set's outages hold, whatever else is out."""
        found, pending = np.ones((len(sets), self.weathers)), defaultdict(list)
        for number, outages in enumerate(sets):
            driven = [outage for outage in outages if self.subsystems[outage[0]].chain.in_weather]
            found[number] = np.prod([self.subsystems[at].probability[own] for at, own in set(outages) - set(driven)])
            if all(len(self.subsystems[at].orders) == 2 for at, _ in driven):
                pending[len(driven)].append((number, [at for at, _ in driven]))
            else:
                found[number] *= self._by_chain(driven)
        for size, entries in pending.items() if self.weathers > 1 else ():
            stride = max(_ENTRIES_AT_ONCE >> size, 1)
            for start in range(0, len(entries), stride):
                numbers, members = zip(*entries[start : start + stride], strict=True)
                found[list(numbers)] *= self._all_down(np.array(members, np.int64))
        return found

    def _by_chain(self, outages: Sequence[tuple[int, int]]) -> Floats:
        key = tuple(self.subsystems[at].chain.moves for at, _ in outages)
        if key not in self._joint:
            self._joint[key] = StateSpace.of(self.packed, subsystems=[self.subsystems[at] for at, _ in outages])
        space = self._joint[key]
        return space.probability[(space.contingencies.own_states == [own for _, own in outages]).all(axis=1)].sum(
            axis=0
        )

    def _all_down(self, members: np.ndarray) -> Floats:
        """For two-state members the chain's balance is triangular: each subset follows from those one smaller."""
        weather, size = weather_rates(self.packed.case), members.shape[1]
        to_adverse, to_normal = weather[0, 1], weather[1, 0]
        rates = np.array([exits[:2] for exits in self.exits])[members].transpose(1, 2, 3, 0)  # [member, state, …]
        down = np.empty((2**size, 2, len(members)))
        down[0] = np.array([[to_normal], [to_adverse]]) / (to_normal + to_adverse)
        for subset in range(1, 2**size):
            within = [member for member in range(size) if subset >> member & 1]
            normal, adverse = np.sum([rates[each, 0] * down[subset ^ (1 << each)] for each in within], axis=0)
            decay = rates[within].sum(axis=(0, 1))
            determinant = decay[0] * decay[1] + decay[0] * to_normal + decay[1] * to_adverse
            down[subset, 0] = (normal * (decay[1] + to_normal) + adverse * to_normal) / determinant
            down[subset, 1] = (adverse * (decay[0] + to_adverse) + normal * to_adverse) / determinant
        return down[-1].T

    def any_of_order(self, order: int) -> float:
        """Return a bound on the summed probabilities of all sets of this many outages.

        Given the weather's history components are independent, so that Hölder's inequality bounds a set by the
        geometric mean, over its members, of the chance that as many copies of that member are all out.
        """
        sums = np.r_[1.0, np.zeros(order)]
        for number in range(len(self.subsystems)):
            sums[1:] += self._copies_out(number, order) ** (1 / order) * sums[:-1]
        return float(sums[-1])

    def _copies_out(self, number: int, copies: int) -> float:
        subsystem = self.subsystems[number]
        if not subsystem.chain.in_weather:
            return float(subsystem.probability[1:].sum()) ** copies
        if len(subsystem.orders) == 2:
            return float(self._all_down(np.full((1, copies), number)).sum())
        while copies > 1 and len(subsystem.orders) ** copies > _LARGEST_CHAIN:
            copies -= 1  # fewer are out together more often
        space = StateSpace.of(self.packed, subsystems=[subsystem] * copies)
        return float(space.probability[space.contingencies.own_states.all(axis=1)].sum())
