"""Tilts that force the combinations of outages which lose load.

The combinations of outages that are worth solving one by one.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import NONE
from mcrel.kernels.outages.spells import STATE
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.simulation.importance.nominal import Array, Law
from mcrel.simulation.importance.proposals import Cells, Tilt
from mcrel.simulation.importance.samplers import Prober, sticky_system

Rows = NDArray[np.int64]  # [combination, member] states, padded with NONE

_MOST_PAIRED_STATES = 100
_FEW_UNITS = 16
_MOST_OF_ORDER = {3: 1500, 4: 300, 5: 100, 6: 50, 7: 20, 8: 10}
_WIDTH = max(_MOST_OF_ORDER)
_MOST_STATES_AT_A_NODE = 16


def _padded(rows: Rows) -> Rows:
    padded = np.full((len(rows), _WIDTH), NONE)
    padded[:, : rows.shape[1]] = rows
    return padded


def singles(law: Law) -> Rows:
    """Nothing out, and then each outage alone."""
    return _padded(np.r_[NONE, np.flatnonzero(law.is_outage)][:, None])


def _extended(law: Law, rows: Rows, states: NDArray[np.int64]) -> Rows:
    """Each row with each state of a later process."""
    row, state = np.nonzero(law.state_process[rows[:, -1], None] < law.state_process[states])
    return np.column_stack([rows[row], states[state]])


def _neighbours(law: Law) -> Rows:
    """Pairs of the network's outages that meet at a bus."""
    first_effect, at_node = law.system.first_effect, dict[int, list[int]]()
    for state in np.flatnonzero(law.is_outage & law.touches_network).tolist():
        elements = law.system.effects[first_effect[state] : first_effect[state + 1], 0]
        for node in set(law.system.element_nodes[elements].ravel().tolist()) - {NONE}:
            at_node.setdefault(node, []).append(state)
    pairs = {pair for near in at_node.values() for pair in itertools.combinations(near[:_MOST_STATES_AT_A_NODE], 2)}
    rows = np.array(sorted(pairs), np.int64).reshape(-1, 2)
    return rows[law.state_process[rows[:, 0]] != law.state_process[rows[:, 1]]]


def _overlaps(law: Law, states: NDArray[np.int64]) -> Iterator[Rows]:
    """All pairs, and the likeliest of each higher order."""
    rows = _extended(law, states[:, None], states)
    yield _padded(rows)
    for most in _MOST_OF_ORDER.values():
        rows = _extended(law, rows, states)
        if len(rows) > most:
            rows = rows[np.argsort(-law.state_probability[rows].prod(axis=1), kind="stable")[:most]]
        yield _padded(rows)


def combinations(law: Law) -> Rows:
    """Singles, and overlaps in the network. Units join in only where they are too few for a shortage tilt to fit."""
    outages, in_network = np.flatnonzero(law.is_outage), np.flatnonzero(law.is_outage & law.touches_network)
    frequency = (law.state_probability * law.space.exit_rate)[in_network]
    found = [singles(law), *_overlaps(law, in_network[np.argsort(-frequency, kind="stable")[:_MOST_PAIRED_STATES]])]
    if len(in_network) > _MOST_PAIRED_STATES:
        return np.unique(np.vstack([*found, _padded(_neighbours(law))]), axis=0)
    if 0 < len(outages) - len(in_network) <= _FEW_UNITS and len(outages) <= _MOST_PAIRED_STATES:
        rows, is_unit = np.vstack(list(_overlaps(law, outages))), np.r_[~law.touches_network, False]
        found.append(rows[is_unit[rows].any(axis=1)])
    return np.vstack(found)


_TRIES_PER_BREAKER = 8
_MOST_TRIES = 200
_MOST_MAINTENANCE_PROBES = 20_000
_MINOR_SHARE = 0.02


class CutSetTilts:
    """`margin_mw` is the system's, by cell."""

    def __init__(self, law: Law, margin_mw: Array) -> None:
        self.law, self.prober, self.rows = law, Prober(law), combinations(law)
        self.probability = np.r_[law.state_probability, 1.0]  # NONE finds the last entry
        self.exit_rate = np.r_[law.space.exit_rate, 0.0]
        order = np.argsort(margin_mw, kind="stable")
        self.order = order[law.cell_probability[order] > 0]
        self.share_worse = np.cumsum(law.cell_probability[self.order])
        demand_mw = -law.by_cell(np.zeros(law.packed.nodes), np.ones(law.packed.nodes))
        self.usual = law.cell_probability * (demand_mw / (demand_mw.max() or 1.0) + 1e-3)
        self.tight = np.zeros(law.cells)  # as much for the worst 1 % of the time as for the worst 10 % after it
        self.tight[self.order] = law.cell_probability[self.order] / (self.share_worse + 1e-3)
        self.tight /= self.tight.sum()
        self.usual /= self.usual.sum()

    def _added_mw(self, cell: int, rows: Rows) -> Array:
        """What each combination loses beyond the worst of those with one outage fewer."""
        lost_mw = self.prober.lost_mw(cell, rows)
        row, member = np.nonzero((lost_mw[:, None] > 0) & (rows != NONE))
        fewer, part_mw = rows[row], np.zeros(len(rows))
        fewer[np.arange(len(row)), member] = NONE
        np.maximum.at(part_mw, row, self.prober.lost_mw(cell, fewer))
        added_mw = (lost_mw - part_mw) * (lost_mw - part_mw > LOSS_TOLERANCE_MW)
        faults = (rows[:, 0] != NONE) & (rows[:, 1] == NONE) & self.law.is_fault[rows[:, 0]]
        if self.law.system.can_stick and faults.any():
            breakers = int(np.count_nonzero(self.law.system.branch_stuck_probability))
            tries = min(_TRIES_PER_BREAKER * breakers, _MOST_TRIES)
            prober = Prober(self.law, sticky_system(self.law))
            stuck_mw = prober.lost_mw(cell, np.repeat(rows[faults], tries, axis=0)).reshape(-1, tries)
            added_mw[faults] = np.maximum(added_mw[faults], np.sqrt((stuck_mw**2).mean(axis=1)) - part_mw[faults])
        return added_mw

    def _tilts(self, name: str, weights: Array, rows: Rows, added_mw: Array) -> Iterator[Tilt]:
        """One in proportion to the energy lost, and one for the rest, which may be all of some load's risk."""
        probability = self.probability[rows].prod(axis=1)
        order = np.argsort(-probability * added_mw, kind="stable")[: np.count_nonzero(probability * added_mw)]
        if not len(order):
            return
        rows, probability, shares = rows[order], probability[order], (probability * added_mw)[order]
        cells, shares, factors = Cells(self.law, weights), shares / shares.sum(), np.zeros(self.law.states)
        yield Tilt(name, cells, factors, rows, shares)
        if (minor := shares < _MINOR_SHARE).any():
            shares = np.sqrt(probability * self.exit_rate[rows].sum(axis=1))[minor]
            yield Tilt(f"minor {name}", cells, factors, rows[minor], shares / shares.sum())

    def tilts(self) -> Iterator[Tilt]:
        rows = self.rows
        worst, median = self.order[0], self.order[np.searchsorted(self.share_worse, 0.5)]
        usual_mw = worst_mw = self._added_mw(worst, rows)
        if median != worst:
            kept = (worst_mw > 0) | (rows[:, 1] == NONE)
            rows, worst_mw = rows[kept], worst_mw[kept]
            usual_mw = self._added_mw(median, rows)
            yield from self._tilts("cut sets at high load", self.tight, rows, worst_mw * (usual_mw == 0))
        yield from self._tilts("cut sets", self.usual, rows, usual_mw)

    def during_maintenance(self, most: int) -> list[Tilt]:
        """For the riskiest planned outages. Those of many units are left to the shortage tilts."""
        law, found = self.law, list[tuple[float, Tilt]]()
        states = np.unique(law.planned[:, STATE].astype(int))
        states = states if len(states) <= most else states[law.touches_network[states]]
        rows = self.rows if len(self.rows) * len(states) <= _MOST_MAINTENANCE_PROBES else singles(law)
        for state in states:
            during = law.planned_by_cell(np.arange(law.states) == state) * law.cell_probability > 0
            if not during.any():
                continue
            cell = self.order[np.argmax(during[self.order])]
            added_mw = self._added_mw(cell, rows)
            risk_mw = (self.probability[rows[:, 0]] * added_mw).sum() * law.cell_probability[during].sum()
            name = f"cut sets during maintenance of {law.packed.process_of(state)[0].name}"
            if tilt := next(self._tilts(name, during * (self.usual + self.tight), rows, added_mw), None):
                found = sorted([*found, (risk_mw, tilt)], key=lambda pair: -pair[0])[:most]
        return [tilt for _, tilt in found]
