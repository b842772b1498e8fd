"""Tilts that force the combinations of outages which lose load."""

from collections.abc import Iterator

import numpy as np

from mcrel.kernels.outages import STATE
from mcrel.kernels.system import NONE
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.simulation.accelerated.combinations import Rows, combinations, singles
from mcrel.simulation.accelerated.law import Array, Law
from mcrel.simulation.accelerated.samplers import Prober, sticky_system
from mcrel.simulation.accelerated.tilts import Cells, Tilt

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
