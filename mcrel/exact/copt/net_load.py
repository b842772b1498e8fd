"""The net load is what the units in the COPT must serve: the load, less all generation that is not in the table."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats, Ints
from mcrel.exact.common.totals import Totals
from mcrel.exact.copt.units import rated_mw, shares_left, touched_elements
from mcrel.exact.markov.components import find_subsystems
from mcrel.exact.markov.state_space import StateSpace
from mcrel.kernels.core.system import NONE
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.case import PackedCase


class PriorityClass(NamedTuple):
    """These are the loads of one priority class. Each is its share in a state times its shape in a segment."""

    shares: Floats  # [load, state]
    shapes_mw: Floats  # [load, segment]
    total_mw: Floats  # [state, segment]
    net_mw: Floats  # [state, segment] what the table must give to serve them, and all of a higher priority


class Scenario(NamedTuple):
    """This is the net load of one weather year at one load level."""

    year: int
    level: int
    weight: float  # of the level
    priority_classes: list[PriorityClass]
    needs_mw: Floats  # [kind of part, state, segment] it loses load where the table has less than this


def kinds_of_part(packed: PackedCase, members: Flags) -> tuple[Flags, Ints]:
    """Return the loads whose loss decides each kind of part, and the kind of each part in `members`.

    The loads of one priority class lose together, except that a load of 0 loses nothing. So most parts are alike.
    """
    system, deciding = packed.system, np.zeros_like(members)
    least_share = np.ones(packed.elements.perfect + 1)
    for effect in (effect for effects in packed.state_effects for effect in effects):
        least_share[effect.element] = min(least_share[effect.element], effect.share)
    least_mw = system.load_mw * system.factors.min(axis=(0, 1))[system.load_series] * least_share[system.load_element]
    never_zero = least_mw * system.level_factors.min(axis=0)[system.load_shape] > LOSS_TOLERANCE_MW
    for first, last in pairwise(system.first_in_priority_class):
        deciding[:, first:last] = members[:, first:last]
        whole = (members & never_zero)[:, first:last].any(axis=1)
        deciding[whole] = False
        deciding[whole, first + never_zero[first:last].argmax()] = True
    kinds, which = np.unique(deciding, axis=0, return_inverse=True)
    return kinds, which.ravel()


class NetLoad:
    """This gives the net load in each state of the processes `outside` the table.

    Those are the load models, and the units that both fail and follow a profile. If some of their states are left out,
    one more state comes last that is at least as bad as any: all these units are out, and all loads are at their peak.
    """

    def __init__(self, totals: Totals, outside: list[int], most_lookups: int, fewest_states: int) -> None:
        packed, timetable = self._packed, self._timetable = totals.packed, totals.timetable
        system = packed.system
        self.kinds, self.kind_of_part = kinds_of_part(packed, totals.members)
        most = max(most_lookups // (totals.lolp[0].size * len(self.kinds)), fewest_states)
        self.space = space = StateSpace.of(packed, most=most, subsystems=find_subsystems(packed, outside))
        random = [number for number, process in enumerate(packed.processes) if process.kind != "planned"]
        own = set(touched_elements(packed, outside))
        tabled = set(touched_elements(packed, random)) - own
        others = set(touched_elements(packed, range(len(packed.processes)))) - tabled
        units = sorted(element for element in others if system.element_group[element] != NONE)
        actives = [space.contingencies.active(each) for each in range(len(space.contingencies))]
        self.has_worst = bool(space.left_out or space.unlisted_frequency)
        worst = [[float(element not in own) for element in units]] * self.has_worst
        self._unit_shares = np.vstack([shares_left(packed, actives, units), *worst])
        models = sorted(set(system.load_element.tolist()))
        model_shares = shares_left(packed, actives + [[]] * self.has_worst, models)
        self._load_shares = model_shares.T[np.searchsorted(models, system.load_element)]  # [load, state]
        self._in_service = shares_left(packed, timetable.planned, units)
        self._unit_mw, self._series = rated_mw(packed, units), system.group_series[system.element_group[units]]
        self._tabled_mw = float(rated_mw(packed, sorted(tabled)).sum())

    def _supply_mw(self, factors: Floats, epochs: Ints) -> Floats:
        system = self._packed.system
        full_mw = factors[:, system.group_series] @ (system.group_quanta * system.quantum_mw) - self._tabled_mw
        supply_mw = np.tile(full_mw, (len(self._unit_shares), 1))
        for series in np.unique(self._series):
            unit_mw = self._unit_mw * (self._series == series)
            lost_mw = unit_mw.sum() - (self._unit_shares * unit_mw) @ self._in_service.T
            supply_mw -= lost_mw[:, epochs] * factors[:, series]
        return supply_mw

    def scenarios(self, segments: Ints, *, start_links: bool = False) -> Iterator[Scenario]:
        """Yield the net load in each weather year and level. A part loses load as soon as its last-served load does."""
        system, timetable = self._packed.system, self._timetable
        for year, level in product(range(len(system.factors)), range(len(system.level_factors))):
            own_segments = timetable.link_starts(year, segments) if start_links else segments
            factors = system.factors[year, timetable.step[own_segments]]
            peaks_mw = system.load_mw * system.level_factors[level, system.load_shape]
            all_shapes_mw = factors.T[system.load_series] * peaks_mw[:, None]
            net_mw = -self._supply_mw(factors, timetable.epoch[segments])
            needs_mw, priority_classes = np.full((len(self.kinds), *net_mw.shape), -np.inf), []
            for first, last in pairwise(system.first_in_priority_class):
                shares, shapes_mw = self._load_shares[first:last], all_shapes_mw[first:last]
                total_mw = shares.T @ shapes_mw
                net_mw = net_mw + total_mw
                priority_classes.append(PriorityClass(shares, shapes_mw, total_mw, net_mw))
                for kind in np.flatnonzero((deciding := self.kinds[:, first:last]).any(axis=1)):
                    own_mw = shares[deciding[kind]].T @ shapes_mw[deciding[kind]]
                    np.copyto(needs_mw[kind], net_mw, where=own_mw > LOSS_TOLERANCE_MW)
            yield Scenario(year, level, self._packed.levels.weights[level], priority_classes, needs_mw)
