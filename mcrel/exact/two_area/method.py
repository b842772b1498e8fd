"""The two-area method builds a COPT for each area, and combines the two in every state of the ties and the loads.

It is that of section 9.4 of the chapter.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from mcrel.exact.common.bounds import HIGH, VALUE, Floats, Ints
from mcrel.exact.common.method import Method, Truncation
from mcrel.exact.common.segments import Timetable
from mcrel.exact.common.totals import Totals
from mcrel.exact.copt.rounding import ROUNDING_RISK, rounding_increment_mw
from mcrel.exact.copt.table import CapacityTable
from mcrel.exact.copt.two_step_table import Change
from mcrel.exact.copt.units import (
    NOT_ADDED,
    Block,
    change_between,
    find_clusters,
    fits_table,
    follows_chronology,
    outage_spreads,
    shared_tables,
    touched_elements,
    variants_by_epoch,
)
from mcrel.exact.markov.components import find_subsystems
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.two_area.assistance import COLUMNS, OTHER_CLAIM, OTHER_NEED, OWN_NEED, Assistance
from mcrel.exact.two_area.load_states import AreaConditions, View
from mcrel.model.components import Bus
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import needs_linear_program
from mcrel.results.result import Result

Tables = tuple[CapacityTable, CapacityTable]
_MOST_STATES = 200_000  # outside the tables
_MOST_CONDITIONS = 3_000_000  # those states × steps × weather years × load levels
_CONDITIONS_AT_ONCE = 100_000
_MOST_LOOKUPS, _ROUNDED_LOOKUPS = 2e8, 3e7  # conditions × table entries within the ties' rating
_FEW_STATES = 512  # of the whole system, for which enumeration gives the frequency under the stepped clock too


def _sorted_clusters(packed: PackedCase) -> tuple[list[list[list[int]]], list[int]]:
    """Return the clusters in each node's table, and the processes outside both."""
    tabled: list[list[list[int]]] = [[], []]
    outside = []
    for cluster in find_clusters(packed):
        nodes = set(packed.system.element_nodes[touched_elements(packed, cluster), 0])
        in_weather = any(packed.processes[number].chain.in_weather for number in cluster)
        if len(nodes) > 1 or in_weather or follows_chronology(packed, cluster) or not fits_table(packed, cluster):
            outside += cluster
        else:
            tabled[nodes.pop()].append(cluster)
    return tabled, outside


def _condition_count(packed: PackedCase, states: int) -> int:
    return states * math.prod(packed.system.factors.shape[:2]) * len(packed.levels.weights)


def objection(packed: PackedCase, truncation: Truncation) -> str | None:
    case = packed.case
    if not case.network_model.has_branches or packed.nodes != 2:
        return "the case is not a network of two buses"
    if needs_linear_program(case):
        return "the flows follow reactances or overlapping interfaces (try --network transport)"
    if packed.reserves:
        return "a load has held_reserve_mw"
    if truncation.is_asked:
        return "a table cannot be cut at an order"
    if packed.elements.of_kind(Bus) or any(each.switching for effects in packed.state_effects for each in effects):
        return "a bus can go dead"
    states = math.prod(len(subsystem.orders) for subsystem in find_subsystems(packed, _sorted_clusters(packed)[1]))
    if states > _MOST_STATES or _condition_count(packed, states) > _MOST_CONDITIONS:
        return "the ties, the load models and the units that fit no table have too many states"
    if case.study.clock == "stepped" and math.prod(len(each.effects) for each in packed.processes) <= _FEW_STATES:
        return "under the stepped clock it gives no frequency"
    return None


class _Lookup:
    """This reads the two tables. Parts often share their conditions, which are then read once."""

    def __init__(self, tables: Tables) -> None:
        self.by_node = {0: Assistance(*tables), 1: Assistance(*tables[::-1]), None: Assistance(*tables, either=True)}
        self._known: list[tuple[View, Floats]] = []

    def risk(self, view: View) -> Floats:
        for known, risk in self._known:
            if known.node == view.node and np.array_equal(known.conditions, view.conditions):
                return risk
        self._known.append((view, self.by_node[view.node].risk(view.conditions)))
        return self._known[-1][1]


class TwoAreas:
    def __init__(self, packed: PackedCase) -> None:
        self.packed, self.timetable = packed, Timetable(packed)
        self.totals = Totals(packed, self.timetable)
        tabled, outside = _sorted_clusters(packed)
        self.blocks = [[Block(packed, self.timetable, cluster) for cluster in clusters] for clusters in tabled]
        self.space = StateSpace.of(packed, subsystems=find_subsystems(packed, outside))
        self.probability = self.space.probability.sum(axis=1)
        elements = touched_elements(packed, [number for clusters in tabled for each in clusters for number in each])
        self.conditions = AreaConditions(packed, self.timetable, self.space, elements)
        self.empty = [CapacityTable.of(step_mw=self._step_mw(blocks)) for blocks in self.blocks]
        self.variants = [variants_by_epoch(blocks, self.timetable) for blocks in self.blocks]
        self.rounding_mw = 0.0
        for epoch, tables in enumerate(self._tables(self.variants)):
            self._add_epoch(epoch, tables)
        if self.timetable.is_stepped:
            self.totals.lolf[:] = np.nan
        else:
            self._add_changes_of_epoch()
        if self.rounding_mw:
            self.totals.allow_for(4 * ROUNDING_RISK)

    def _step_mw(self, blocks: list[Block]) -> float:
        """Capacities are rounded only where reading the exact tables would take minutes."""
        step_mw = rounding_increment_mw(outage_spreads(blocks))
        conditions = _condition_count(self.packed, len(self.probability))
        table = CapacityTable.of((block.units[0] for block in blocks), step_mw=step_mw)
        window_mw = min(float(self.packed.system.branch_mw.sum()), table.outage_mw[-1])
        if conditions * min(window_mw / step_mw, np.count_nonzero(table.probability)) <= _MOST_LOOKUPS:
            return step_mw
        return max(window_mw * conditions / _ROUNDED_LOOKUPS, step_mw)

    def _tables(self, variants: list[Ints]) -> Iterator[Tables]:
        options = ([block.units for block in blocks] for blocks in self.blocks)
        for tables in zip(*map(shared_tables, self.empty, options, variants), strict=True):
            self.rounding_mw = max(self.rounding_mw, tables[0].rounding_mw + tables[1].rounding_mw)
            yield tables

    def _scenarios(self) -> Iterator[tuple[int, int, float]]:
        for year in range(len(self.packed.system.factors)):
            for level, weight in enumerate(self.packed.levels.weights):
                yield year, level, weight

    def _add_epoch(self, epoch: int, tables: Tables) -> None:
        """Add all that happens within the epoch's segments, and from one of them to the next."""
        totals, timetable = self.totals, self.timetable
        own, stride = np.flatnonzero(timetable.epoch == epoch), max(_CONDITIONS_AT_ONCE // len(self.probability), 1)
        for (year, level, weight), start in product(self._scenarios(), range(0, len(own), stride)):
            segments, lookup = own[start : start + stride], _Lookup(tables)
            onward = segments[timetable.epoch[timetable.links.after[segments]] == epoch]
            before, after = timetable.link_starts(year, onward), timetable.links.after[onward]
            read = np.unique(np.r_[segments, before, after])
            steps = np.searchsorted(read, before), np.searchsorted(read, after)
            hours = timetable.hours[read] * np.isin(read, segments)
            scenario = self.conditions.scenario(year, level, read, totals.members)
            for part, view in enumerate(scenario.parts):
                chance, entries_per_hour, _ = lookup.risk(view)
                totals.lole[:, year, part] += weight * self.probability @ chance @ hours
                if not timetable.is_stepped:
                    entries = self._entries(lookup.by_node[view.node], view.conditions, chance, hours, steps)
                    totals.lolf[:, year, part] += weight * (entries + self.probability @ entries_per_hour @ hours)
            totals.lolp[:, year, level, read] = self.probability @ lookup.risk(scenario.parts[0])[0]
            lost_mw = np.array([self.probability @ (lookup.risk(view)[2] * share) for view, share in scenario.loads])
            totals.eens[:, year] += weight * (totals.members @ (lost_mw @ hours)).T
            totals.lost_mw[year, read] += weight * lost_mw[:, VALUE].sum(axis=0) * (hours > 0)

    def _entries(
        self, assistance: Assistance, conditions: Floats, chance: Floats, hours: Floats, steps: tuple[Ints, Ints]
    ) -> Floats:
        """Count the entries by a move of a tie or a load model, and those as one segment follows another."""
        before, after = steps
        known = chance[..., before], chance[..., after]
        entries = self.probability @ assistance.entry_probability(conditions[:, before], conditions[:, after], known)
        total, transitions, stride = (
            entries.sum(axis=-1),
            self.space.transitions,
            max(_CONDITIONS_AT_ONCE // len(hours), 1),
        )
        for start in range(0, len(transitions.source), stride):
            source, target, frequency = transitions.part(start, start + stride)
            known = chance[:, source], chance[:, target]
            total += frequency @ assistance.entry_probability(conditions[source], conditions[target], known) @ hours
        return total

    def _add_changes_of_epoch(self) -> None:
        """The units whose planned outages change there leave the tables, and are taken state by state."""
        links, epoch, totals = self.timetable.links, self.timetable.epoch, self.totals
        changing = np.flatnonzero(epoch[links.before] != epoch[links.after])
        if not len(changing):
            return
        ends = [(own[epoch[links.before[changing]]], own[epoch[links.after[changing]]]) for own in self.variants]
        unchanged = [np.where(before == after, before, NOT_ADDED) for before, after in ends]
        for at, tables in enumerate(self._tables(unchanged)):
            changes = [
                change_between(blocks, before[at], after[at], ticks=False)
                for blocks, (before, after) in zip(self.blocks, ends, strict=True)
            ]
            chances = np.outer(changes[0].probability, changes[1].probability).ravel()
            totals.lolf[HIGH] += max(1 - chances.sum() - 1e-14, 0.0)
            link, lookup = changing[at : at + 1], _Lookup(tables)
            for year, level, weight in self._scenarios():
                segments = np.r_[self.timetable.link_starts(year, links.before[link]), links.after[link]]
                for part, view in enumerate(self.conditions.scenario(year, level, segments, totals.members).parts):
                    entries = lookup.by_node[view.node].entry_probability(*_net_conditions(view, changes))
                    totals.lolf[:, year, part] += weight * self.probability @ entries @ chances

    def result(self) -> Result:
        notices = []
        if self.rounding_mw:
            notices.append(
                f"Rounding moves the two areas' outages by at most {self.rounding_mw:.3g} MW. The bounds allow for it."
            )
        if self.timetable.is_stepped:
            notices.append(
                "Under the stepped clock the two-area method gives no lolf or lold. Use `mcrel run` for them."
            )
        step_mw = max(table.step_mw for table in self.empty)
        return self.totals.result(TWO_AREAS.name, notices, step_mw=step_mw, rounding_mw=self.rounding_mw)


def _net_conditions(view: View, changes: list[Change]) -> Floats:
    """Take the changing units' capacity off the needs: [(before, after), state, pair of cases, column]."""
    first, second = (np.array([change.before_mw, change.after_mw]) for change in changes)
    by_node = np.repeat(first, second.shape[1], axis=1), np.tile(second, first.shape[1])
    own_mw, other_mw = by_node[::-1] if view.node == 1 else by_node
    capacity_mw = np.zeros((*own_mw.shape, COLUMNS))
    capacity_mw[..., OWN_NEED], capacity_mw[..., [OTHER_NEED, OTHER_CLAIM]] = own_mw, other_mw[..., None]
    return view.conditions.swapaxes(0, 1)[:, :, None] - capacity_mw[:, None]


TWO_AREAS = Method("two-areas", objection, lambda packed, _: TwoAreas(packed).result())
