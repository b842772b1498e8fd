"""A loss on a copper plate can begin because time moves on: the load rises, maintenance starts, or the clock ticks.

The chance of such an entry is that of a capacity which serves the earlier load and not the later one.
"""

import math

import numpy as np

from mcrel.exact.common.bounds import HIGH, SIDES, VALUE, Floats, Ints
from mcrel.exact.common.segments import Timetable
from mcrel.exact.common.totals import Totals
from mcrel.exact.copt.net_load import NetLoad
from mcrel.exact.copt.rounding import rounding_increment_mw
from mcrel.exact.copt.table import CapacityTable, rise_probability
from mcrel.exact.copt.two_step_table import Change, TwoStepTable
from mcrel.exact.copt.units import NOT_ADDED, Block, change_between, outage_spreads, shared_tables
from mcrel.exact.markov.state_space import Transitions

_LOOKUPS_AT_ONCE, _MOST_LOOKUPS, _FEWEST_TRANSITIONS = 1_000_000, 60_000_000, 4096
_MOST_TWO_STEP_POINTS, _TWO_STEP_WORK = 4096, 1.7e9
_TAIL_SHARES = 1e-11, 1e-6, 1e-4  # of the LOLE, that a two-step table may drop: by choice, and where it must


def _entry_probability(
    table: CapacityTable | TwoStepTable, before_mw: Floats, after_mw: Floats, error_mw: float
) -> Floats:
    if isinstance(table, TwoStepTable):
        return table.entry_probability(before_mw - error_mw, after_mw + error_mw)
    return rise_probability(table, before_mw, after_mw, error_mw)


def _empty_two_step_table(blocks: list[Block], empty: CapacityTable, tables: int, lolp: float) -> TwoStepTable:
    """Return a two-step table that reaches as far as outages matter, more coarsely if that would be slow."""
    full = empty.added(*(max(block.units, key=lambda unit: unit.capacity_mw) for block in blocks))
    work = _TWO_STEP_WORK / max(len(blocks), 1) / (1 + math.log2(tables))
    most_points = min(int(math.sqrt(work)), _MOST_TWO_STEP_POINTS)
    for share in _TAIL_SHARES:
        span_mw = np.count_nonzero(full.cumulative_probability > share * max(lolp, 1e-12)) * full.step_mw
        if span_mw <= most_points * full.step_mw:
            break
    step_mw = rounding_increment_mw(outage_spreads(blocks), most_points=most_points, span_mw=span_mw)
    return TwoStepTable.empty(step_mw, math.ceil(span_mw / step_mw) + 2)


class LoadTransitions:
    """This adds the entries into loss between one segment and the next to `totals`."""

    def __init__(self, totals: Totals, blocks: list[Block], variants: Ints, net_load: NetLoad) -> None:
        self._totals, self._blocks, self._net_load = totals, blocks, net_load
        self._timetable: Timetable = totals.timetable
        self._variants = variants  # [epoch, block]
        self.rounding_mw = 0.0

    def add_all(self, empty: CapacityTable, full: CapacityTable | None) -> None:
        """Add them all, after the LOLE has been found. `full` is the COPT if the period has just one epoch."""
        lolp = float(self._totals.lole[HIGH, :, 0].min()) / self._timetable.hours.sum()
        links, epoch, blocks = self._timetable.links, self._timetable.epoch, self._blocks
        for ticks in np.unique(links.ticks).tolist():
            chosen = np.flatnonzero(links.ticks == ticks)
            epochs = len(self._timetable.planned)
            pairs, which = np.unique(
                epoch[links.before[chosen]] * epochs + epoch[links.after[chosen]], return_inverse=True
            )
            before, after = self._variants[pairs // epochs], self._variants[pairs % epochs]
            unchanged = np.where(before == after, before, NOT_ADDED)
            if ticks:
                options = [[block.change(each, each, True) for each in range(len(block.units))] for block in blocks]
                tables = shared_tables(_empty_two_step_table(blocks, empty, len(pairs), lolp), options, unchanged)
            else:
                tables = iter([full]) if full else shared_tables(empty, [block.units for block in blocks], unchanged)
            for pair, table in enumerate(tables):
                self._add(chosen[which == pair], table, change_between(blocks, before[pair], after[pair], ticks=ticks))

    def _add(self, chosen: Ints, table: CapacityTable | TwoStepTable, change: Change) -> None:
        totals, links, space = self._totals, self._timetable.links, self._net_load.space
        states, count = np.arange(len(space.contingencies)), links.repeats[chosen]
        transitions = (
            space.transitions
            if isinstance(table, TwoStepTable)
            else Transitions(states, states, space.probability[:, 0])
        )
        self.rounding_mw = max(self.rounding_mw, table.rounding_mw)
        dropped = change.dropped + (table.dropped if isinstance(table, TwoStepTable) else 0.0)
        totals.lolf[HIGH] += dropped * count.sum()
        scenarios = self._net_load.scenarios
        ends = scenarios(links.before[chosen], start_links=True), scenarios(links.after[chosen])
        lookups = len(chosen) * len(self._net_load.kinds) * len(change.probability) * totals.lolp[VALUE, :, :, 0].size
        order = np.argsort(-transitions.frequency, kind="stable")
        kept, rare = np.split(order, [max(_MOST_LOOKUPS // lookups, _FEWEST_TRANSITIONS)])
        skipped = transitions.frequency[rare].sum()
        transitions = Transitions(transitions.source[kept], transitions.target[kept], transitions.frequency[kept])
        cases = len(transitions.source) * len(change.probability)
        stride = max(_LOOKUPS_AT_ONCE // (len(chosen) * len(self._net_load.kinds)), 1)
        for before, after in zip(*ends, strict=True):
            if skipped:  # each counts as an entry, if the worst state would lose load
                worst_mw = after.needs_mw.max(axis=1) - change.after_mw.min()
                most = _entry_probability(table, np.full_like(worst_mw, -np.inf), worst_mw, table.rounding_mw) @ count
                totals.lolf[HIGH, before.year] += before.weight * skipped * most[self._net_load.kind_of_part]
            for start in range(0, cases, stride):
                transition, case = np.divmod(np.arange(start, min(start + stride, cases)), len(change.probability))
                before_mw = before.needs_mw[:, transitions.source[transition]] - change.before_mw[case, None]
                after_mw = after.needs_mw[:, transitions.target[transition]] - change.after_mw[case, None]
                weights = before.weight * transitions.frequency[transition] * change.probability[case]
                errors_mw = SIDES * table.rounding_mw if table.rounding_mw else (0.0,)
                chances = [_entry_probability(table, before_mw, after_mw, error_mw) for error_mw in errors_mw]
                entries = np.array([weights @ chance @ count for chance in chances])
                totals.lolf[:, before.year] += entries[:, self._net_load.kind_of_part]
