"""Losses on a copper plate that begin as time moves on: the load rises, a unit goes on maintenance, the clock ticks."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.calendar import Calendar
from mcrel.exact.capacity_table import CapacityTable, Floats
from mcrel.exact.fleet import Block
from mcrel.exact.lattice import lattice_step_mw
from mcrel.exact.pair_table import Change, PairTable
from mcrel.exact.state_space import Flows
from mcrel.exact.surroundings import Surroundings
from mcrel.exact.totals import HIGH, Totals

LEFT_OUT = -1
_MOST_CHANGES = 20_000
_LOOKUPS_AT_ONCE, _MOST_LOOKUPS, _FEWEST_FLOWS = 1_000_000, 60_000_000, 4096
_MOST_PAIR_POINTS, _PAIR_WORK = 4096, 1.7e9
_TAIL_SHARES = 1e-11, 1e-6, 1e-4  # of the LOLE, that a pair table may drop: by choice, and where it must


def shared_tables(table: Any, options: Sequence[Sequence[Any]], variants: NDArray[np.int64]) -> Iterator[Any]:
    """For each row of `variants` [row, block], the table with that option of each block added.

    Neighbouring rows mostly agree, so that by halving them each unit is added only a few times.
    """
    agreed = (variants == variants[0]).all(axis=0)
    added = np.flatnonzero(agreed & (variants[0] != LEFT_OUT)).tolist()
    table = table.added(*(options[at][variants[0, at]] for at in added))
    if len(variants) == 1:
        yield table
        return
    for half in np.array_split(np.where(agreed, LEFT_OUT, variants), 2):
        yield from shared_tables(table, options, half)


def rise_probability(table: CapacityTable, before_mw: Floats, after_mw: Floats, doubt_mw: float) -> Floats:
    """That one and the same capacity serves the first load and not the second."""
    rise = table.loss_probability(after_mw + doubt_mw) - table.loss_probability(before_mw - doubt_mw)
    return np.maximum(rise, 0.0) * (after_mw > before_mw)


def _entry_probability(
    table: CapacityTable | PairTable, before_mw: Floats, after_mw: Floats, doubt_mw: float
) -> Floats:
    if isinstance(table, PairTable):
        return table.entry_probability(before_mw - doubt_mw, after_mw + doubt_mw)
    return rise_probability(table, before_mw, after_mw, doubt_mw)


def together(changes: Sequence[Change]) -> Change:
    """Of independent blocks. Past a limit the rarest cases are dropped."""
    total = Change(np.zeros(1), np.zeros(1), np.ones(1))
    for change in changes:
        sums = np.add.outer(total.before_mw + 1j * total.after_mw, change.before_mw + 1j * change.after_mw)
        distinct, which = np.unique(sums.ravel().round(9), return_inverse=True)
        probability = np.bincount(which, np.outer(total.probability, change.probability).ravel()).astype(float)
        kept = np.argsort(-probability)[:_MOST_CHANGES]
        total = Change(distinct.real[kept], distinct.imag[kept], probability[kept])
    return total


def _empty_pair_table(blocks: list[Block], empty: CapacityTable, tables: int, lolp: float) -> PairTable:
    """It reaches as far as outages matter, on a coarser lattice if that would take too long."""
    full = empty.added(*(max(block.units, key=lambda unit: unit.capacity_mw) for block in blocks))
    work = _PAIR_WORK / max(len(blocks), 1) / (1 + math.log2(tables))
    most_points = min(int(math.sqrt(work)), _MOST_PAIR_POINTS)
    spreads = [(unit.outage_mw, unit.probability) for block in blocks for unit in block.units]
    for share in _TAIL_SHARES:
        span_mw = np.count_nonzero(full.cumulative_probability > share * max(lolp, 1e-12)) * full.step_mw
        if span_mw <= most_points * full.step_mw:
            break
    step_mw = lattice_step_mw(spreads, most_points=most_points, span_mw=span_mw)
    return PairTable.empty(step_mw, math.ceil(span_mw / step_mw) + 2)


class Crossings:
    def __init__(
        self, totals: Totals, blocks: list[Block], variants: NDArray[np.int64], surroundings: Surroundings
    ) -> None:
        self._totals, self._blocks, self._surroundings = totals, blocks, surroundings
        self._calendar: Calendar = totals.calendar
        self._variants = variants  # [epoch, block]
        self.rounding_mw = 0.0

    def add_all(self, empty: CapacityTable, full: CapacityTable | None) -> None:
        """`full` is the table of the only epoch, if there is just one. The LOLE must have been found."""
        lolp = float(self._totals.lole[HIGH, :, 0].min()) / self._calendar.hours.sum()
        links, epoch, blocks = self._calendar.links, self._calendar.epoch, self._blocks
        for ticks in np.unique(links.ticks).tolist():
            chosen = np.flatnonzero(links.ticks == ticks)
            epochs = len(self._calendar.planned)
            pairs, which = np.unique(
                epoch[links.before[chosen]] * epochs + epoch[links.after[chosen]], return_inverse=True
            )
            before, after = self._variants[pairs // epochs], self._variants[pairs % epochs]
            unchanged = np.where(before == after, before, LEFT_OUT)
            if ticks:
                options = [[block.change(each, each, True) for each in range(len(block.units))] for block in blocks]
                tables = shared_tables(_empty_pair_table(blocks, empty, len(pairs), lolp), options, unchanged)
            else:
                tables = iter([full]) if full else shared_tables(empty, [block.units for block in blocks], unchanged)
            for pair, table in enumerate(tables):
                changed = np.flatnonzero(unchanged[pair] == LEFT_OUT)
                change = together([blocks[at].change(before[pair, at], after[pair, at], ticks) for at in changed])
                self._add(chosen[which == pair], table, change)

    def _add(self, chosen: NDArray[np.int64], table: CapacityTable | PairTable, change: Change) -> None:
        totals, links, space = self._totals, self._calendar.links, self._surroundings.space
        states, count = np.arange(len(space.combinations)), links.repeats[chosen]
        flows = space.flows if isinstance(table, PairTable) else Flows(states, states, space.probability[:, 0])
        self.rounding_mw = max(self.rounding_mw, table.rounding_mw)
        dropped = max(1 - change.probability.sum() - 1e-14, 0.0) + getattr(table, "dropped", 0.0)
        totals.lolf[HIGH] += dropped * count.sum()
        ends = (self._surroundings.scenarios(end[chosen]) for end in (links.before, links.after))
        lookups = len(chosen) * len(self._surroundings.kinds) * len(change.probability) * totals.lolp[0, :, :, 0].size
        order = np.argsort(-flows.frequency, kind="stable")
        kept, rare = np.split(order, [max(_MOST_LOOKUPS // lookups, _FEWEST_FLOWS)])
        skipped = flows.frequency[rare].sum()
        flows = Flows(flows.source[kept], flows.target[kept], flows.frequency[kept])
        cases = len(flows.source) * len(change.probability)
        stride = max(_LOOKUPS_AT_ONCE // (len(chosen) * len(self._surroundings.kinds)), 1)
        for before, after in zip(*ends, strict=True):
            if skipped:  # each counts as an entry, if the worst state would lose load
                worst_mw = after.needs_mw.max(axis=1) - change.after_mw.min()
                most = _entry_probability(table, np.full_like(worst_mw, -np.inf), worst_mw, table.rounding_mw) @ count
                totals.lolf[HIGH, before.year] += before.weight * skipped * most[self._surroundings.kind_of_part]
            for start in range(0, cases, stride):
                flow, case = np.divmod(np.arange(start, min(start + stride, cases)), len(change.probability))
                before_mw = before.needs_mw[:, flows.source[flow]] - change.before_mw[case, None]
                after_mw = after.needs_mw[:, flows.target[flow]] - change.after_mw[case, None]
                weights = before.weight * flows.frequency[flow] * change.probability[case]
                doubts_mw = (0.0, -table.rounding_mw, table.rounding_mw) if table.rounding_mw else (0.0,)
                chances = [_entry_probability(table, before_mw, after_mw, doubt_mw) for doubt_mw in doubts_mw]
                entries = np.array([weights @ chance @ count for chance in chances])
                totals.lolf[:, before.year] += entries[:, self._surroundings.kind_of_part]
