"""A condition of two areas holds their loads, their generation outside the tables, and the ratings between them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats, Ints
from mcrel.exact.common.segments import Timetable
from mcrel.exact.copt.units import rated_mw, shares_left, touched_elements
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.two_area.assistance import OWN_NEED
from mcrel.kernels.core.system import NONE
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.case import PackedCase

_UNLIMITED_MW = 1e15  # finite, so that a line that is out can be multiplied by 0


class View(NamedTuple):
    """These are the conditions [state, segment, column] as one node sees them, or as both do where `node` is None."""

    node: int | None
    conditions: Floats


class AreaScenario(NamedTuple):
    """These are the conditions of one weather year at one load level."""

    parts: list[View]
    loads: list[tuple[View, Floats]]  # the loads of its priority at its node, and its share of what they lose


class AreaConditions:
    """`space` lists the states of everything that is not in the tables, which hold the elements `tabled`."""

    def __init__(self, packed: PackedCase, timetable: Timetable, space: StateSpace, tabled: list[int]) -> None:
        self._packed, self._timetable, system = packed, timetable, packed.system
        touched = set(touched_elements(packed, range(len(packed.processes)))) - set(tabled)
        self._units = sorted(element for element in touched if system.element_group[element] != NONE)
        listed = sorted({*self._units, *system.load_element.tolist(), *system.branch_element.tolist()})
        self._column = {element: at for at, element in enumerate(listed)}
        actives = [space.contingencies.active(each) for each in range(len(space.contingencies))]
        self._by_state, self._by_epoch = (shares_left(packed, each, listed) for each in (actives, timetable.planned))
        self._tabled_mw = np.bincount(system.element_nodes[tabled, 0], rated_mw(packed, tabled), 2)

    def _share(self, element: int, segments: Ints) -> Floats:
        """Return what is left of an element in each [state, segment]."""
        column = self._column[element]
        return np.outer(self._by_state[:, column], self._by_epoch[self._timetable.epoch[segments], column])

    def _supply_mw(self, factors: Floats, segments: Ints) -> Floats:
        """Return the generation outside the tables as [node, state, segment]."""
        system = self._packed.system
        group_mw = factors[:, system.group_series] * (system.group_quanta * system.quantum_mw)
        full_mw = (system.group_node == np.arange(2)[:, None]) @ group_mw.T - self._tabled_mw[:, None]
        supply_mw = np.repeat(full_mw[:, None], len(self._by_state), axis=1)
        for element, unit_mw in zip(self._units, rated_mw(self._packed, self._units), strict=True):
            group = system.element_group[element]
            out_mw = (1 - self._share(element, segments)) * unit_mw * factors[:, system.group_series[group]]
            supply_mw[system.group_node[group]] -= out_mw
        return supply_mw

    def _import_limits_mw(self, factors: Floats, segments: Ints) -> Floats:
        """Return what each node can import as [node, state, segment]."""
        packed, system = self._packed, self._packed.system
        names = [branch.row.name for branch in packed.branches]
        by_branch = np.zeros((len(names), 2, len(self._by_state), len(segments)))
        for branch, element in enumerate(system.branch_element):
            for side, node in enumerate(system.branch_nodes[branch, ::-1]):
                rating_mw = (
                    min(system.branch_mw[branch, side], _UNLIMITED_MW) * factors[:, system.branch_series[branch, side]]
                )
                by_branch[branch, node] = self._share(element, segments) * rating_mw
        limits_mw = np.zeros(by_branch.shape[1:])
        for interface in packed.case.interfaces:
            lines = (*interface.lines, *interface.reversed_lines)
            members, ends = np.isin(names, lines), system.branch_nodes[names.index(lines[0])]
            for node, rating_mw, series in zip(
                ends[::-1] if interface.lines else ends, *packed.rating(interface), strict=True
            ):
                limits_mw[node] += np.minimum(by_branch[members, node].sum(axis=0), rating_mw * factors[:, series])
            by_branch[members] = 0.0
        return limits_mw + by_branch.sum(axis=0)

    def scenario(self, year: int, level: int, segments: Ints, members: Flags) -> AreaScenario:
        """`members` is [part, load]. A part loses load as soon as the last of its loads to be served does."""
        system = self._packed.system
        factors = system.factors[year, self._timetable.step[segments]]
        peaks_mw = system.load_mw * system.level_factors[level, system.load_shape]
        need_mw, limit_mw = -self._supply_mw(factors, segments), self._import_limits_mw(factors, segments)
        by_load: list[tuple[View, Floats]] = []
        is_on = []
        for first, last in pairwise(system.first_in_priority_class):
            loads_mw = [
                self._share(system.load_element[load], segments) * peaks_mw[load] * factors[:, system.load_series[load]]
                for load in range(first, last)
            ]
            nodes = system.load_node[first:last]
            class_mw = np.tensordot(nodes == np.arange(2)[:, None], loads_mw, 1)
            claim_mw, need_mw, views = np.maximum(need_mw, 0.0), need_mw + class_mw, []
            for own, other in ((0, 1), (1, 0)):
                exports_mw = limit_mw[other] * (claim_mw[other] > 0)
                columns = need_mw[own], need_mw[other], claim_mw[other], limit_mw[own], exports_mw, class_mw[own]
                views.append(View(own, np.stack(columns, axis=-1)))
            for node, load_mw in zip(nodes, loads_mw, strict=True):
                by_load.append((views[node], load_mw / np.maximum(class_mw[node], 1e-300)))
                is_on.append(load_mw > LOSS_TOLERANCE_MW)
        whole = View(None, np.stack([*need_mw, need_mw[1], *limit_mw, 0 * need_mw[0]], axis=-1))
        parts = []
        for loads in map(np.flatnonzero, members):
            if len(set(system.load_node[loads])) > 1:  # an area that has both nodes has all the loads
                parts.append(whole)
                continue
            conditions = by_load[loads[0]][0].conditions.copy()
            conditions[~is_on[loads[0]], OWN_NEED] = -np.inf
            for load in loads[1:]:
                np.copyto(conditions, by_load[load][0].conditions, where=is_on[load][..., None])
            parts.append(View(by_load[loads[0]][0].node, conditions))
        return AreaScenario(parts, by_load)
