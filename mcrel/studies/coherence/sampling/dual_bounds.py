"""The duals of one DC curtailment program bound what opening each line could save in that state.

Opening a line is the same as giving it the phase shift that makes its flow zero. That shift adds s = −b·δ MW to the
flow, where b is the line's susceptance and δ the angle across it once it is open. The least curtailment is convex in s,
and the duals give its slope σ at s = 0, so that opening the line saves at most |σ·b·δ|. Any other path between the
line's ends bounds δ by the sum of reactance × rating along it. The bound is zero for a line whose flow has no price,
such as a radial one, and small for one that is far from the congestion.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.kernels.coherence.duals import LinePrices, find_line_prices
from mcrel.kernels.coherence.state_lists import StateList
from mcrel.packing.case import PackedCase
from mcrel.studies.coherence.sampling.evaluator import Evaluator
from mcrel.studies.coherence.sampling.loss_table import incidence

_MOST_VISITS = 150  # A longer detour would give a useless bound.
_NO_PRICE = 1e-9


class _Detours:
    """This finds short paths by Dijkstra's method, with the largest angle across each branch as its length."""

    def __init__(self, packed: PackedCase) -> None:
        system, shifters = packed.system, {line.name for line in packed.case.phase_shifters}
        rating_mw = (system.branch_mw * system.factors.max(axis=(0, 1))[system.branch_series]).max(axis=1)
        angles = np.where(system.branch_is_breaker, 0.0, np.abs(system.branch_reactance_pu) * rating_mw)
        self.is_shifter = [element.row.name in shifters for element in packed.branches]
        self._links: list[list[tuple[float, int, int]]] = [[] for _ in range(packed.nodes)]
        for branch, (angle, (one, other)) in enumerate(zip(angles.tolist(), system.branch_nodes.tolist(), strict=True)):
            if math.isfinite(angle) and not self.is_shifter[branch]:
                self._links[one].append((angle, other, branch))
                self._links[other].append((angle, one, branch))

    def shortest(self, ends: list[int], avoided: Sequence[int]) -> tuple[float, tuple[int, ...]]:
        """Give the length, in MW × pu, and the branches of the shortest path. Without one, the length is infinite."""
        start, end = sorted(ends, key=lambda node: len(self._links[node]))  # A dead end is then found at once.
        frontier: list[tuple[float, int, tuple[int, ...]]] = [(0.0, start, ())]
        visited = set[int]()
        while frontier and len(visited) < _MOST_VISITS:
            length, node, path = heapq.heappop(frontier)
            if node == end:
                return length, path
            if node not in visited:
                visited.add(node)
                for angle, far_node, branch in self._links[node]:
                    if far_node not in visited and branch not in avoided:
                        heapq.heappush(frontier, (length + angle, far_node, (*path, branch)))
        return math.inf, ()


class DualBounds:
    """Each variant is given by its branches, which must be parallel lines with their breakers, or only breakers."""

    def __init__(self, packed: PackedCase, variants: Sequence[list[int]]) -> None:
        system, detours = packed.system, _Detours(packed)
        lines = [[branch for branch in branches if not system.branch_is_breaker[branch]] for branches in variants]
        found = [
            detours.shortest(system.branch_nodes[own[0]].tolist(), branches)
            if own and not any(detours.is_shifter[branch] for branch in own)
            else (math.inf, ())
            for own, branches in zip(lines, variants, strict=True)
        ]
        self._angles = np.array([angle for angle, _ in found])
        self._lines = incidence(lines, len(packed.branches))
        self._paths = incidence([path for _, path in found], len(packed.branches))
        self._susceptance = np.nan_to_num(1 / np.abs(system.branch_reactance_pu))
        # Opening a breaker splits a bus, which has no price. A forced shift may trip, and then nothing is convex.
        self._is_unbounded = np.array([not own or packed.case.has_forced_phase_shift for own in lines])

    def __call__(
        self, evaluator: Evaluator, states: StateList, numbers: Ints, extra_supply_mw: Floats
    ) -> tuple[Floats, Floats]:
        """Give [state, variant] of the most that opening could save, and of what it saves to first order, in MW."""
        shape = len(numbers), len(self._susceptance)
        prices = LinePrices(
            numbers=numbers,
            extra_supply_mw=extra_supply_mw,
            price=np.zeros(shape),
            flow_mw=np.zeros(shape),
            is_out=np.zeros(shape, bool),
        )
        find_line_prices(evaluator.solver, evaluator.system, evaluator.state, states, prices)
        has_no_duals = np.isnan(prices.price[:, :1])
        price = np.where(np.abs(prices.price) > _NO_PRICE, prices.price, 0.0)
        slope = (self._lines @ (np.abs(price) * self._susceptance).T).T
        angles = np.where((self._paths @ prices.is_out.T).T > 0, np.inf, self._angles)
        most_mw = np.multiply(slope, angles, out=np.zeros_like(slope), where=slope > 0)
        most_mw[has_no_duals | self._is_unbounded] = np.inf
        return most_mw, (self._lines @ (price * prices.flow_mw).T).T
