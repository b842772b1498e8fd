"""The state space is the joint Markov chain of a system over its listed contingencies.

It does not depend on the size of the loads.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.exact.markov.components import Subsystem, find_subsystems
from mcrel.exact.markov.contingency_list import ContingencyList, ends_of, likeliest
from mcrel.exact.markov.stationary import coupling_hours, exit_rates, generator, in_weather, stationary, weather_rates
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase

MOST_STATES = 400_000
MOST_STEP_TRANSITIONS = 2**20
_MOST_TABLE_ENTRIES = 30_000_000


class Transitions(NamedTuple):
    """These tell how often the system passes from one listed contingency to another."""

    source: Ints
    target: Ints
    frequency: Floats  # per hour; with the stepped clock per step, where staying put counts too

    def part(self, start: int, stop: int) -> "Transitions":
        return Transitions(self.source[start:stop], self.target[start:stop], self.frequency[start:stop])


class StateSpace:
    """A state is a contingency, together with the weather if that drives any subsystem.

    With weather, state 2k is contingency k in normal weather, and state 2k + 1 is the same in adverse weather.
    """

    def __init__(self, packed: PackedCase, contingencies: ContingencyList) -> None:
        self.packed, self.contingencies, self.subsystems = packed, contingencies, contingencies.subsystems
        self.weathers = 2 if any(subsystem.chain.in_weather for subsystem in self.subsystems) else 1
        self._is_stepped = packed.case.study.clock == "stepped"

    @classmethod
    def of(
        cls,
        packed: PackedCase,
        *,
        order: int | None = None,
        most: int = MOST_STATES,
        subsystems: Sequence[Subsystem] | None = None,
    ) -> "StateSpace":
        """List all contingencies with at most `order` outages, or the `most` probable of them."""
        subsystems = find_subsystems(packed) if subsystems is None else subsystems
        most = max(min(most, _MOST_TABLE_ENTRIES // max(len(subsystems), 1)), 1)
        return cls(
            packed, likeliest(subsystems, most, order=order, weights=[_rank(packed, each) for each in subsystems])
        )

    def first(self, count: int) -> "StateSpace":
        return self if count >= len(self.contingencies) else StateSpace(self.packed, self.contingencies.first(count))

    def _exits(self, adverse: int, hours: Sequence[float] | None = None) -> Floats:
        """Return the total rate out of each contingency. `hours` multiplies each subsystem's part."""
        scales = hours or [1.0] * len(self.subsystems)
        exits = [
            exit_rates(subsystem.chain, adverse) * scale
            for subsystem, scale in zip(self.subsystems, scales, strict=True)
        ]
        return self.contingencies.fold(np.add, exits)

    @cached_property
    def moves(self) -> tuple[Ints, Ints, Ints, Floats]:
        """For each move within the list: its source, its target, its subsystem, and its rate per hour by weather."""
        found = list(self.contingencies.moves())
        source, target, counts = ends_of(found)
        rates = np.array([np.multiply(each.move.rate_per_hour, each.move.weather_factors) for each in found])
        subsystems = np.repeat(np.array([each.subsystem for each in found], np.int64), counts)
        return source, target, subsystems, np.repeat(rates.reshape(-1, 2)[:, : self.weathers], counts, axis=0)

    @cached_property
    def exit_rates(self) -> Floats:
        """The rate per hour out of each [contingency, weather], whether or not its target is listed."""
        return np.column_stack([self._exits(adverse) for adverse in range(self.weathers)])

    @cached_property
    def rates(self) -> Any:
        """The sparse generator per hour, [from state, to state]. A row falls short of 0 by what leaves the list."""
        source, target, _, rates = self.moves
        return generator(self.packed.case, source, target, rates, self.exit_rates)

    @cached_property
    def probability(self) -> Floats:
        """The probability of each [contingency, weather]: stationary, or else at hour 0."""
        product = self.contingencies.fold(np.multiply, [subsystem.probability for subsystem in self.subsystems])
        if self.weathers == 1:
            return product[:, None]
        if self.packed.stationary:
            return stationary(self._step_matrix() if self._is_stepped else self.rates).reshape(-1, 2)
        leaving = -np.diag(weather_rates(self.packed.case))
        return np.outer(product, leaving[::-1] / leaving.sum())

    @cached_property
    def left_out(self) -> float:
        """The probability of the contingencies that are not listed. In weather, `misplaced` covers them instead."""
        return 0.0 if self.contingencies.is_complete else max(1 - float(self.probability.sum(dtype=np.longdouble)), 0.0)

    @cached_property
    def misplaced(self) -> float:
        """A bound on the error in the probability of any set of states.

        In weather the chain is solved with the moves that leave the list blocked. Had such a move happened, it
        would have changed one subsystem, and only until that one forgot it. The bound is that share of time.
        """
        if self.weathers == 1 or self.contingencies.is_complete:
            return 0.0
        processes = self.packed.processes
        hours = [
            coupling_hours(self.packed.case, processes[subsystem.processes[0]].chain) for subsystem in self.subsystems
        ]
        source, _, subsystem, rates = self.moves
        every = sum(self.probability[:, adverse] @ self._exits(adverse, hours) for adverse in range(2))
        listed = (self.probability[source] * rates).sum(axis=1) @ np.array(hours)[subsystem]
        return min(max(float(every - listed), 0.0), 1.0)

    @cached_property
    def unlisted_frequency(self) -> float:
        """The frequency of the transitions that are not listed, or that weather's chain has blocked."""
        if self._is_stepped:
            missing = 1 - float(self.transitions.frequency.sum(dtype=np.longdouble))
            return missing if missing > 1e-13 else 0.0
        if self.contingencies.is_complete:
            return 0.0
        every = float((self.probability * self.exit_rates).sum())
        if self.weathers == 1:
            chains = ((subsystem.probability, subsystem.chain) for subsystem in self.subsystems)
            every = sum(shares[move.source] * move.rate_per_hour for shares, chain in chains for move in chain.moves)
        return max(every - float(self.transitions.frequency.sum()), 0.0)

    @cached_property
    def transitions(self) -> Transitions:
        if not self._is_stepped:
            source, target, _, rates = self.moves
            return Transitions(source, target, (self.probability[source] * rates).sum(axis=1))
        total: Any = sum(self._ticked(self.probability[:, adverse], adverse) for adverse in range(self.weathers))
        entries = total.tocoo()
        return Transitions(entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data)

    def _ticked(self, start: Floats, adverse: int) -> Any:
        """Return [from, to] over one tick, in which each subsystem moves on its own. The rarest may be dropped."""
        from scipy import sparse

        source, target, moved, rates = self.moves
        step_hours, transitions = self.packed.case.step_hours, sparse.diags_array(start, format="csr")
        for number, subsystem in enumerate(self.subsystems):
            own = moved == number
            stays = 1 - step_hours * exit_rates(subsystem.chain, adverse)[self.contingencies.own_states[:, number]]
            tick = sparse.csr_array(
                (rates[own, adverse] * step_hours, (source[own], target[own])), shape=transitions.shape
            )
            transitions = transitions @ (tick + sparse.diags_array(np.maximum(stays, 0.0)))
            if transitions.nnz > MOST_STEP_TRANSITIONS:
                transitions.data[
                    transitions.data < np.partition(transitions.data, -MOST_STEP_TRANSITIONS)[-MOST_STEP_TRANSITIONS]
                ] = 0.0
                transitions.eliminate_zeros()
        return transitions

    def _step_matrix(self) -> Any:
        """Over one step the components move in the weather that it began with."""
        from scipy import sparse

        case = self.packed.case
        if not self.contingencies.is_complete or len(self.contingencies) ** 2 > MOST_STEP_TRANSITIONS:
            reason = "weather with the stepped clock has an exact solution only for about ten components, in full"
            raise CaseError(Problem(reason, 'Use clock = "continuous", or `mcrel run`', case.source))
        weather, ones = np.eye(2) + weather_rates(case) * case.step_hours, np.ones(len(self.contingencies))
        return sum(sparse.kron(self._ticked(ones, each), np.eye(2)[each][:, None] * weather) for each in range(2))


def _rank(packed: PackedCase, subsystem: Subsystem) -> Floats:
    """Return the weights that order the contingencies. Several outages at once come mostly in adverse weather."""
    if not packed.stationary:
        from scipy.linalg import expm

        return subsystem.probability + subsystem.probability @ expm(subsystem.chain.rates() * packed.horizon_hours)
    if subsystem.chain.in_weather:
        return stationary(in_weather(packed.case, subsystem.chain))[1::2]
    return subsystem.probability
