"""Capacity outage tables with probability and frequency, built by adding and removing units.

The step of a capacity outage table, and what rounding to it can cost.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcrel.exact.common.bounds import Floats
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.outages.markov_chain import Chain, Move

Spread = tuple[Floats, Floats]  # one unit's values by state, and their probabilities

NEGLIGIBLE_PROBABILITY = 1e-40  # a table ends where its entries fall below this
ROUNDING_RISK = 1e-18  # the probability that the rounding errors add up to more than their bound
_FINEST_MW = 1e-6
_ON_LATTICE_MW = 1e-9
_MOST_POINTS, _FEWEST_POINTS = 2**19, 2**13
_POINTS_TIMES_UNITS = 1.2e8


def _padded(spreads: Sequence[Spread]) -> Spread:
    values, probability = np.zeros((2, len(spreads), max((len(own) for own, _ in spreads), default=1)))
    for unit, (own, shares) in enumerate(spreads):
        values[unit], probability[unit, : len(own)] = own[0], shares
        values[unit, : len(own)] = own
    return values, probability


def _sum_bound(values: Floats, probability: Floats, risk: float) -> float:
    """What the sum over independent units passes with a probability of at most `risk`: Chernoff's bound."""
    largest, scale = values.max(axis=1, keepdims=True), float(np.abs(values).max(initial=0.0))
    bound = float(largest.sum())
    for slope in np.geomspace(0.02, 50, 16) / scale if scale else ():
        moments = (probability * np.exp(slope * (values - largest))).sum(axis=1)
        bound = min(bound, float(largest.sum() + (np.log(moments).sum() - math.log(risk)) / slope))
    return bound


def lattice_step_mw(
    spreads: Sequence[Spread], *, most_points: int | None = None, span_mw: float | None = None
) -> float:
    """The outages' greatest common divisor, unless `span_mw` would then take more than `most_points`."""
    values, probability = _padded(spreads)
    if not values.any():
        return 1.0
    most_points = most_points or int(np.clip(_POINTS_TIMES_UNITS / len(spreads), _FEWEST_POINTS, _MOST_POINTS))
    if span_mw is None:
        span_mw = max(_sum_bound(values, probability, NEGLIGIBLE_PROBABILITY), float(values.max()))
    whole = np.rint(np.unique(values) / _FINEST_MW).astype(np.int64)
    divisor_mw = int(np.gcd.reduce(whole)) / round(1 / _FINEST_MW)
    return divisor_mw if divisor_mw * most_points >= span_mw else span_mw / most_points


def rounding_bound_mw(spreads: Sequence[Spread], step_mw: float) -> float:
    """A bound on the summed rounding errors, which also holds given the state of any one unit."""
    values, probability = _padded(spreads)
    errors = np.rint(values / step_mw) * step_mw - values
    largest = float(np.abs(errors).max(initial=0.0))
    if largest <= _ON_LATTICE_MW:
        return 0.0
    likely = max(_sum_bound(side * errors, probability, ROUNDING_RISK) for side in (1, -1)) + 2 * largest
    return min(likely, float(np.abs(errors).max(axis=1).sum()))


_TRIM_EVERY = 16


@dataclass(frozen=True, eq=False)
class Unit:
    """A stationary source of capacity outages, independent of all others."""

    capacity_mw: float
    outage_mw: Floats  # [state]
    probability: Floats  # [state]
    flows: tuple[tuple[int, int, float], ...]  # from, to, transitions per hour

    @classmethod
    def of_chain(cls, chain: Chain, available_mw: Sequence[float], capacity_mw: float | None = None) -> "Unit":
        capacity_mw, probability = max(available_mw) if capacity_mw is None else capacity_mw, chain.stationary()
        flows = tuple((move.source, move.target, probability[move.source] * move.rate_per_hour) for move in chain.moves)
        return cls(capacity_mw, capacity_mw - np.array(available_mw, float), probability, flows)

    @classmethod
    def two_state(cls, capacity_mw: float, failures_per_hour: float, repairs_per_hour: float) -> "Unit":
        moves = Move(0, 1, failures_per_hour), Move(1, 0, repairs_per_hour)
        return cls.of_chain(Chain(("up", "down"), moves), (capacity_mw, 0.0))

    @classmethod
    def firm(cls, capacity_mw: float) -> "Unit":
        return cls(capacity_mw, np.zeros(1), np.ones(1), ())

    def on_lattice(self, step_mw: float) -> dict[int, list[float]]:
        """For each outage in steps: its probability, and the frequencies of growing to it and of growing from it."""
        points = [round(outage_mw / step_mw) for outage_mw in self.outage_mw.tolist()]
        rows = {point: [0.0, 0.0, 0.0] for point in points}
        for point, probability in zip(points, self.probability.tolist(), strict=True):
            rows[point][0] += probability
        for source, target, flow in self.flows:
            if self.outage_mw[target] > self.outage_mw[source]:
                rows[points[target]][1] += flow
                rows[points[source]][2] += flow
        return rows


@dataclass(frozen=True, eq=False)
class CapacityTable:
    """The distribution of the capacity on outage, at multiples of `step_mw`.

    Load is lost when the available capacity is below it by more than 1e-6 MW. Where the units' outages are not
    multiples of the step they are rounded, and `rounding_mw` bounds the effect on their sum.
    """

    units: tuple[Unit, ...]
    step_mw: float
    rows: Floats  # [(probability, frequency of growing to this outage, and from it), point]; none is ever subtracted

    @classmethod
    def of(cls, units: Iterable[Unit] = (), *, step_mw: float | None = None) -> "CapacityTable":
        """Without `step_mw`: the largest step that needs no rounding, or else the finest that is quick."""
        units = tuple(units)
        step_mw = step_mw or lattice_step_mw([(unit.outage_mw, unit.probability) for unit in units])
        return cls((), step_mw, np.array([[1.0], [0.0], [0.0]])).added(*units)

    def added(self, *units: Unit) -> "CapacityTable":
        rows = self.rows
        for count, unit in enumerate(sorted(units, key=lambda unit: unit.outage_mw.max()), 1):
            own, size = unit.on_lattice(self.step_mw), rows.shape[1]
            grown = np.zeros((3, size + max(own)))
            for point, (probability, *flows) in own.items():
                grown[:, point : point + size] += probability * rows
                for row, flow in enumerate(flows, 1):
                    if flow:
                        grown[row, point : point + size] += flow * rows[0]
            rows = grown
            if count % _TRIM_EVERY == 0:
                rows = rows[:, : np.flatnonzero(rows[0] > NEGLIGIBLE_PROBABILITY)[-1] + 1]
        return replace(self, units=(*self.units, *units), rows=rows)

    def removed(self, unit: Unit) -> "CapacityTable":
        """Undoes the addition of one of its units, by the same recursion solved for the smaller table."""
        if unit not in self.units:
            raise ValueError("This unit is not in the table")
        position = self.units.index(unit)
        others = self.units[:position] + self.units[position + 1 :]
        own = unit.on_lattice(self.step_mw)
        whole, *whole_flows = own.pop(0, [0.0, 0.0, 0.0])
        if whole <= 0.5 or not own:  # the recursion would amplify its rounding errors
            return self.of(others, step_mw=self.step_mw)
        size = min(self.rows.shape[1], 1 + sum(max(other.on_lattice(self.step_mw)) for other in others))
        lead, stride = max(own), min(own)
        rows = np.hstack([np.zeros((3, lead)), self.rows[:, :size]])
        for start in range(lead, lead + size, stride):
            block = rows[:, start : start + stride]
            for point, (probability, *flows) in own.items():
                earlier = rows[:, start - point : start - point + block.shape[1]]
                block -= probability * earlier
                block[1:] -= np.outer(flows, earlier[0])
            block[1:] -= np.outer(whole_flows, block[0] / whole)
            block /= whole
        return replace(self, units=others, rows=np.maximum(rows[:, lead:], 0.0))

    @cached_property
    def installed_mw(self) -> float:
        return math.fsum(unit.capacity_mw for unit in self.units)

    @cached_property
    def rounding_mw(self) -> float:
        """How far the tabulated outage may be from the true one, but for `lattice.ROUNDING_RISK`. 0 if exact."""
        return rounding_bound_mw([(unit.outage_mw, unit.probability) for unit in self.units], self.step_mw)

    @property
    def outage_mw(self) -> Floats:
        return np.arange(self.rows.shape[1], dtype=float) * self.step_mw

    @property
    def probability(self) -> Floats:
        """Of exactly each outage."""
        return self.rows[0]

    @cached_property
    def _tails(self) -> Floats:
        """The three rows summed from each point on, then the mean outage beyond each point. The last point is 0."""
        tails = np.zeros((4, self.rows.shape[1] + 1))
        tails[:3, -2::-1] = np.cumsum(self.rows[:, ::-1], axis=1)
        tails[3, -2::-1] = np.cumsum(tails[0, :0:-1]) * self.step_mw
        return tails

    @property
    def cumulative_probability(self) -> Floats:
        """Of each outage or more."""
        return self._tails[0, :-1]

    @property
    def cumulative_frequency_per_hour(self) -> Floats:
        """Of entering each outage or more."""
        return np.r_[0.0, np.maximum(self._tails[1, 1:-1] - self._tails[2, 1:-1], 0.0)]

    def _first_short(self, load_mw: ArrayLike) -> Any:
        points = (self.installed_mw + LOSS_TOLERANCE_MW - np.asarray(load_mw)) / self.step_mw + 1
        return np.clip(points, 0, self.rows.shape[1]).astype(np.int64)

    def loss_probability(self, load_mw: ArrayLike) -> Floats:
        return self._tails[0][self._first_short(load_mw)]

    def loss_frequency_per_hour(self, load_mw: ArrayLike, doubt_mw: float = 0.0) -> Floats:
        """At a constant load. `doubt_mw` = ± `rounding_mw` gives its upper and lower bound."""
        ends, starts = (self._first_short(np.add(load_mw, shift_mw)) for shift_mw in (doubt_mw, -doubt_mw))
        return np.maximum(self._tails[1][ends] - self._tails[2][starts], 0.0) * (starts > 0)

    def worsening_per_hour(self, load_mw: ArrayLike) -> Floats:
        """How often capacity falls and is then short of the load, whether or not it was before."""
        return self._tails[1][self._first_short(load_mw)]

    def shortfall_mw(self, load_mw: ArrayLike) -> Floats:
        """The expected load not served."""
        first = self._first_short(load_mw)
        least_mw = np.maximum(first * self.step_mw - (self.installed_mw - np.asarray(load_mw)), 0.0)
        return self._tails[3][first] + least_mw * self._tails[0][first]


def rise_probability(table: CapacityTable, before_mw: Floats, after_mw: Floats, doubt_mw: float) -> Floats:
    """That one and the same capacity serves the first load and not the second."""
    rise = table.loss_probability(after_mw + doubt_mw) - table.loss_probability(before_mw - doubt_mw)
    return np.maximum(rise, 0.0) * (after_mw > before_mw)
