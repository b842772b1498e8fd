"""The state space is the joint Markov chain of a system over its listed contingencies. The loads' size plays no
part.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.exact.markov.components import Factor, find_factors
from mcrel.exact.markov.contingency_list import Combinations, ends_of, likeliest
from mcrel.exact.markov.stationary import coupling_hours, exit_rates, generator, in_weather, stationary, weather_rates
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase

MOST_STATES = 400_000
MOST_STEP_FLOWS = 2**20
_MOST_TABLE_ENTRIES = 30_000_000


class Flows(NamedTuple):
    """These tell how often the system passes from one listed contingency to another."""

    source: Ints
    target: Ints
    frequency: Floats  # per hour; with the stepped clock per step, and staying put is then a flow too

    def part(self, start: int, stop: int) -> "Flows":
        return Flows(self.source[start:stop], self.target[start:stop], self.frequency[start:stop])


class StateSpace:
    """A state is a contingency, together with the weather if that drives any subsystem.

    With weather, state 2k is contingency k in normal weather, and state 2k + 1 is the same in adverse weather.
    """

    def __init__(self, packed: PackedCase, combinations: Combinations) -> None:
        self.packed, self.combinations, self.factors = packed, combinations, combinations.factors
        self.weathers = 2 if any(factor.chain.in_weather for factor in self.factors) else 1
        self._is_stepped = packed.case.study.clock == "stepped"

    @classmethod
    def of(
        cls,
        packed: PackedCase,
        *,
        order: int | None = None,
        most: int = MOST_STATES,
        factors: Sequence[Factor] | None = None,
    ) -> "StateSpace":
        """List all contingencies with at most `order` outages, or the `most` probable of them."""
        factors = find_factors(packed) if factors is None else factors
        most = max(min(most, _MOST_TABLE_ENTRIES // max(len(factors), 1)), 1)
        return cls(packed, likeliest(factors, most, order=order, weights=[_rank(packed, each) for each in factors]))

    def first(self, count: int) -> "StateSpace":
        return self if count >= len(self.combinations) else StateSpace(self.packed, self.combinations.first(count))

    def _exits(self, adverse: int, hours: Sequence[float] | None = None) -> Floats:
        """Return the total rate out of each contingency. `hours` multiplies each subsystem's part."""
        scales = hours or [1.0] * len(self.factors)
        exits = [exit_rates(factor.chain, adverse) * scale for factor, scale in zip(self.factors, scales, strict=True)]
        return self.combinations.fold(np.add, exits)

    @cached_property
    def moves(self) -> tuple[Ints, Ints, Ints, Floats]:
        """For each move within the list: its source, its target, its subsystem, and its rate per hour by weather."""
        found = list(self.combinations.moves())
        source, target, counts = ends_of(found)
        rates = np.array([np.multiply(each.move.rate_per_hour, each.move.weather_factors) for each in found])
        factors = np.repeat(np.array([each.factor for each in found], np.int64), counts)
        return source, target, factors, np.repeat(rates.reshape(-1, 2)[:, : self.weathers], counts, axis=0)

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
        product = self.combinations.fold(np.multiply, [factor.probability for factor in self.factors])
        if self.weathers == 1:
            return product[:, None]
        if self.packed.stationary:
            return stationary(self._step_matrix() if self._is_stepped else self.rates).reshape(-1, 2)
        leaving = -np.diag(weather_rates(self.packed.case))
        return np.outer(product, leaving[::-1] / leaving.sum())

    @cached_property
    def left_out(self) -> float:
        """The probability of the contingencies that are not listed. In weather, `misplaced` covers them instead."""
        return 0.0 if self.combinations.is_complete else max(1 - float(self.probability.sum(dtype=np.longdouble)), 0.0)

    @cached_property
    def misplaced(self) -> float:
        """A bound on the error in the probability of any set of states.

        In weather the chain is solved with the moves that leave the list blocked. Had such a move happened, it
        would have changed one factor, and only until that factor forgot it: the bound is that share of time.
        """
        if self.weathers == 1 or self.combinations.is_complete:
            return 0.0
        processes = self.packed.processes
        hours = [coupling_hours(self.packed.case, processes[factor.processes[0]].chain) for factor in self.factors]
        source, _, factor, rates = self.moves
        every = sum(self.probability[:, adverse] @ self._exits(adverse, hours) for adverse in range(2))
        listed = (self.probability[source] * rates).sum(axis=1) @ np.array(hours)[factor]
        return min(max(float(every - listed), 0.0), 1.0)

    @cached_property
    def unlisted_frequency(self) -> float:
        """The frequency of the transitions that are not listed, or that weather's chain has blocked."""
        if self._is_stepped:
            missing = 1 - float(self.flows.frequency.sum(dtype=np.longdouble))
            return missing if missing > 1e-13 else 0.0
        if self.combinations.is_complete:
            return 0.0
        every = float((self.probability * self.exit_rates).sum())
        if self.weathers == 1:
            chains = ((factor.probability, factor.chain) for factor in self.factors)
            every = sum(shares[move.source] * move.rate_per_hour for shares, chain in chains for move in chain.moves)
        return max(every - float(self.flows.frequency.sum()), 0.0)

    @cached_property
    def flows(self) -> Flows:
        if not self._is_stepped:
            source, target, _, rates = self.moves
            return Flows(source, target, (self.probability[source] * rates).sum(axis=1))
        total: Any = sum(self._ticked(self.probability[:, adverse], adverse) for adverse in range(self.weathers))
        entries = total.tocoo()
        return Flows(entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data)

    def _ticked(self, start: Floats, adverse: int) -> Any:
        """Return [from, to] over one tick, in which each subsystem moves on its own. The rarest may be dropped."""
        from scipy import sparse

        source, target, moved, rates = self.moves
        step_hours, flows = self.packed.case.step_hours, sparse.diags_array(start, format="csr")
        for number, factor in enumerate(self.factors):
            own = moved == number
            stays = 1 - step_hours * exit_rates(factor.chain, adverse)[self.combinations.own_states[:, number]]
            tick = sparse.csr_array((rates[own, adverse] * step_hours, (source[own], target[own])), shape=flows.shape)
            flows = flows @ (tick + sparse.diags_array(np.maximum(stays, 0.0)))
            if flows.nnz > MOST_STEP_FLOWS:
                flows.data[flows.data < np.partition(flows.data, -MOST_STEP_FLOWS)[-MOST_STEP_FLOWS]] = 0.0
                flows.eliminate_zeros()
        return flows

    def _step_matrix(self) -> Any:
        """Over one step the components move in the weather that it began with."""
        from scipy import sparse

        case = self.packed.case
        if not self.combinations.is_complete or len(self.combinations) ** 2 > MOST_STEP_FLOWS:
            reason = "weather with the stepped clock has an exact solution only for about ten components, in full"
            raise CaseError(Problem(reason, 'Use clock = "continuous", or `mcrel run`', case.source))
        weather, ones = np.eye(2) + weather_rates(case) * case.step_hours, np.ones(len(self.combinations))
        return sum(sparse.kron(self._ticked(ones, each), np.eye(2)[each][:, None] * weather) for each in range(2))


def _rank(packed: PackedCase, factor: Factor) -> Floats:
    """Return the weights that order the contingencies. Several outages at once come mostly in adverse weather."""
    if not packed.stationary:
        from scipy.linalg import expm

        return factor.probability + factor.probability @ expm(factor.chain.rates() * packed.horizon_hours)
    if factor.chain.in_weather:
        return stationary(in_weather(packed.case, factor.chain))[1::2]
    return factor.probability
