"""One pass over the states that lose load bounds the gain of every candidate at once.

Opening a circuit can help only in a state that loses load, and saves at most that loss. If it were opened in exactly
the states in which it helps, it would save E[max(loss with it − loss without it, 0)]. No plan can save more, as this
leaves out all harm. Few of those differences need a solve:

- A circuit that a fault has tripped may have caused or spread the fault. It is always tried.
- Any other leaves the dead zones as they are, and cannot save what the islands would lose even without ratings. In a
  monotone network it saves nothing. Under DC flow it saves at most the congestion, and at most its dual bound.
- In each congested state the most promising lines are tried, and the others are counted at their bounds.

A store that has less to cover in one hour has more left for the next. So the years are run with the stores idle, which
makes every shortage a loss, and a circuit gains what it does with them either idle or at full power.
"""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.kernels.coherence.state_lists import StateList
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import Estimate
from mcrel.simulation.radial import find_bridges
from mcrel.simulation.sequential.plan import Plan
from mcrel.studies.coherence.circuits import AS_BUILT, Variant, depends_only_on_dispatch
from mcrel.studies.coherence.sampling.dual_bounds import DualBounds
from mcrel.studies.coherence.sampling.evaluator import NO_SUPPLY, Evaluator, HeldSystem, solve_microseconds
from mcrel.studies.coherence.sampling.loss_table import LossStates, Sums, incidence, membership
from mcrel.studies.coherence.sampling.paired_states import MOST_BRANCHES
from mcrel.studies.coherence.sampling.statistics import gain_bound_mwh, unseen_mwh

_LEAST_TRIES = 4  # in each congested state of a large network
_FEW_YEARS = 3
_VALUES_AT_ONCE = 500_000  # states × candidates
_MOST_IDLE_SHARE = 0.1  # of the peak load. With more than this left idle, too many hours would be short.


def _limited_power_mw(packed: PackedCase) -> Floats:
    """Sum, for each node, the ratings of the stores and of all else that is limited in energy."""
    power_mw = np.zeros(packed.nodes)
    for row in packed.case.energy_limited:
        power_mw[packed.node(row.bus)] += (row.full_capacity_mw or 0.0) * getattr(row, "count", 1)
    return power_mw


class Screen:
    def __init__(self, plan: Plan, variants: Sequence[Variant]) -> None:
        self._packed = packed = plan.packed
        self._variants, self._held = variants, HeldSystem(plan, [*variants, AS_BUILT])
        branches = self._held.branches[:-1]
        self._ends = incidence([packed.system.branch_nodes[own].ravel().tolist() for own in branches], packed.nodes)
        self._duals = DualBounds(packed, branches) if packed.case.network_model.follows_reactances else None
        limited_mw = _limited_power_mw(packed)
        self.idles_stores = limited_mw.sum() <= _MOST_IDLE_SHARE * packed.case.peak_mw
        self._extra_supplies_mw = [share * limited_mw for share in (0.0, 0.5, 1.0)]
        if self.idles_stores:
            self._extra_supplies_mw = [NO_SUPPLY, limited_mw] if limited_mw.any() else [NO_SUPPLY]

    def new_reducer(self) -> Callable[[LossStates], Sums]:
        evaluator = Evaluator(self._held)
        return lambda losses: self._sums(evaluator, losses)

    def _most_tries(self, losses: LossStates) -> int:
        """In a large network, the tries may take about as long as the years did."""
        affordable = losses.rows.microseconds / (solve_microseconds(self._packed) * max(len(losses.numbers), 1))
        is_large = len(self._packed.branches) > MOST_BRANCHES
        return min(max(int(affordable), _LEAST_TRIES), len(self._variants)) if is_large else len(self._variants)

    def _sums(self, evaluator: Evaluator, losses: LossStates) -> Sums:
        rows, (kept, position) = losses.rows, np.unique(losses.row, return_inverse=True)
        gains_mwh = np.zeros((2, len(kept), len(self._variants)))  # those that were found, and their bounds
        avoidable_mwh, solves = np.zeros(len(kept)), 0
        most_tries = self._most_tries(losses)
        at_once = _VALUES_AT_ONCE // len(self._variants) + 1
        for first in range(0, len(position), at_once):
            part = slice(first, first + at_once)
            found = [
                self._gains_mw(
                    evaluator, losses.states, losses.numbers[part], losses.lost_mw[part], extra_mw, most_tries
                )
                for extra_mw in self._extra_supplies_mw
            ]
            solves += sum(count for _, count in found)
            gains_mw = np.maximum.reduce([gains for gains, _ in found])
            to_rows = membership(position[part], len(kept)).T * losses.hours[part]
            gains_mwh += [to_rows @ each for each in gains_mw]
            avoidable_mwh += to_rows @ gains_mw[1].max(axis=1)
        lost_mwh = np.bincount(position, losses.hours * losses.lost_mw, len(kept)).astype(float)
        counts, helped = rows.counts[kept], avoidable_mwh > 0
        moments = {
            "eens": rows.moments(lost_mwh, counts),
            "avoidable": rows.moments(avoidable_mwh, counts),
            "gains": rows.moments(gains_mwh[:, helped].swapaxes(0, 1), counts[helped]),
        }
        largest = {"eens": float(lost_mwh.max(initial=0.0)), "avoidable": float(avoidable_mwh.max(initial=0.0))}
        return Sums(rows.years, rows.microseconds + solves * solve_microseconds(self._packed), moments, largest)

    def _gains_mw(
        self, evaluator: Evaluator, states: StateList, numbers: Ints, lost_mw: Floats, extra_mw: Floats, most_tries: int
    ) -> tuple[Floats, int]:
        """Give [(the gain that was found, its bound), state, variant], and the number of solves that this took."""
        gains_mw = np.zeros((2, len(numbers), len(self._variants)))
        if len(extra_mw):
            lost_mw = evaluator.lost_mw(states, numbers, np.full(len(numbers), len(self._variants)), (), extra_mw)[:, 0]
        shortage_mw, tripped = evaluator.islands(states, numbers, extra_mw)
        congestion_mw = (lost_mw - shortage_mw) * (not self._packed.case.network_model.is_monotone)
        is_tried = np.zeros(gains_mw.shape[1:], bool)
        if len(congested := np.flatnonzero(congestion_mw > LOSS_TOLERANCE_MW)):
            most_mw = promise_mw = np.broadcast_to(congestion_mw[congested, None], (len(congested), gains_mw.shape[2]))
            if self._duals is not None:
                dual_mw, promise_mw = self._duals(evaluator, states, numbers[congested], extra_mw)
                most_mw = np.minimum(most_mw, dual_mw)
            gains_mw[1, congested] = most_mw = most_mw * (most_mw > LOSS_TOLERANCE_MW)
            rank = np.where(most_mw > 0, np.maximum(promise_mw, 1e-9 * most_mw), 0.0)
            best = np.argpartition(-rank, most_tries - 1, axis=1)[:, :most_tries]
            is_tried[congested[:, None], best] = np.take_along_axis(rank, best, axis=1) > 0
        if tripped.any():
            is_tried |= (self._ends @ tripped.T).T > 0
        state, variant = np.nonzero(is_tried)
        saved_mw = lost_mw[state] - evaluator.lost_mw(states, numbers[state], variant, (), extra_mw)[:, 0]
        gains_mw[:, state, variant] = saved_mw * (saved_mw > LOSS_TOLERANCE_MW)
        return gains_mw, len(state) + len(congested) + len(numbers) * bool(len(extra_mw))

    @staticmethod
    def unseen_gain_mwh(sums: Sums) -> float:
        """A sample that was never met can gain no more than it loses, nor a year more than its avoidable loss.

        The avoidable losses of weighted states are no guide, since those that were missed may have far more weight.
        """
        avoidable, largest_mwh = sums.moments["avoidable"], sums.largest["eens"]
        if (
            avoidable.count == sums.years and avoidable.nonzero
        ):  # The fewer were seen, the likelier they were all small.
            margin = 1 + _FEW_YEARS / float(avoidable.nonzero)
            largest_mwh = min(largest_mwh, margin * sums.largest["avoidable"])
        return unseen_mwh(largest_mwh, avoidable.count)

    def bounds(self, sums: Sums, is_random: bool) -> dict[Variant, Estimate]:
        """The value of each is the gain that was found, and its `high` allows for what was not tried, or not met."""
        gains, unseen, bounds = sums.moments["gains"], self.unseen_gain_mwh(sums), {}
        for position, (variant, cannot_gain) in enumerate(zip(self._variants, self._cannot_gain(), strict=True)):
            found, most = (gain_bound_mwh(gains[side, position], unseen, is_random) for side in range(2))
            high = None if found.high is None or most.high is None else max(found.high, most.high)
            bounds[variant] = Estimate.exact(0.0, found.unit) if cannot_gain else dataclasses.replace(found, high=high)
        return bounds

    def _cannot_gain(self) -> list[bool]:
        """Opening a link, or a branch that is on no loop, only takes a choice of flow away. That needs no samples."""
        packed, system = self._packed, self._packed.system
        if not depends_only_on_dispatch(packed):
            return [False] * len(self._variants)
        is_harmless = np.isnan(system.branch_reactance_pu) & ~system.branch_is_breaker
        is_harmless[find_bridges(system.branch_nodes, np.zeros(packed.nodes)).branches] = True
        is_monotone = packed.case.network_model.is_monotone
        return [is_monotone or bool(is_harmless[branches].all()) for branches in self._held.branches[:-1]]

    def gaining_samples(self, sums: Sums) -> dict[Variant, float]:
        return dict(zip(self._variants, sums.moments["gains"].nonzero[0].tolist(), strict=True))
