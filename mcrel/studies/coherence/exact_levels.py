"""One list of a case's states gives its exact indices at every load."""

from collections.abc import Sequence

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.exact.common.method import Truncation
from mcrel.exact.common.segments import Timetable
from mcrel.exact.common.totals import Totals
from mcrel.exact.enumeration.curtailment import StateLosses
from mcrel.exact.enumeration.indices import add_states
from mcrel.exact.enumeration.truncation_bounds import add_copper_plate
from mcrel.exact.markov.state_space import StateSpace
from mcrel.model.case import Case
from mcrel.model.limits import MAX_LOAD_LEVELS
from mcrel.packing.case import PackedCase
from mcrel.results.result import Result
from mcrel.studies.coherence.load_levels import LoadLevels

_LOLE, _EENS = range(2)
_NEGLIGIBLE_PROBABILITY = 1e-12


def system_indices(space: StateSpace, packed: PackedCase, remainder: str | None) -> Result:
    """Give the indices of `solve`, without its split among loads and its costly narrowing of the upper bounds."""
    totals = Totals(packed, Timetable(packed))
    losses = StateLosses(space, totals, by_load=False)
    losses.evaluate(len(space.contingencies))
    add_states(losses, space, totals, remainder)
    if remainder is None and space.left_out > _NEGLIGIBLE_PROBABILITY:
        add_copper_plate(space, totals)
    return totals.result("", [])


class SolvedLevels:
    """Each figure is [(value, low, high), load], as if that load lasted the whole period."""

    def __init__(self, case: Case, levels: LoadLevels, truncation: Truncation, most_states: int) -> None:
        self._case, self._levels, self._remainder = case, levels, truncation.remainder
        if truncation.order is not None:
            self._remainder = truncation.remainder or "drop"
        packed = PackedCase(levels.at_constant_loads(case, [levels.highest_mw]))
        self.space = StateSpace.of(packed, order=truncation.order, most=most_states)
        self.doubt = self.space.left_out + self.space.misplaced

    def _losses(self, case: Case) -> tuple[Floats, Timetable]:
        """Give [(_LOLE, _EENS), weather year, pass, segment] of the listed states, over each segment's hours."""
        packed = PackedCase(case)
        totals = Totals(packed, Timetable(packed))
        losses = StateLosses(self.space, totals, by_load=False)
        losses.evaluate(len(self.space.contingencies))
        weights = packed.series.weather_weights[:, None, None] * totals.timetable.hours
        return losses.by_point.T[:, losses.load_points.point_of] * weights, totals.timetable

    def _bounded(self, listed: Floats, loads_mw: Floats) -> dict[str, Floats]:
        space, found = self.space, {}
        for metric, row, size in (("lole", _LOLE, np.ones(len(loads_mw))), ("eens", _EENS, loads_mw)):
            most = size * self._case.period_hours
            value = listed[row] + most * self.doubt * (self._remainder == "total-loss")
            found[metric] = np.array([value, listed[row] - most * space.misplaced, listed[row] + most * self.doubt])
        return found

    def at_constant_loads(self, loads_mw: Sequence[float], metric: str) -> Floats:
        if metric != "lolf":
            return self._at_constant_loads(loads_mw)[metric]
        cases = (self._levels.at_constant_loads(self._case, [load_mw]) for load_mw in loads_mw)
        found = [system_indices(self.space, PackedCase(case), self._remainder).lolf for case in cases]
        return np.array([[each.value, each.low, each.high] for each in found]).T

    def _at_constant_loads(self, loads_mw: Sequence[float]) -> dict[str, Floats]:
        lots = (loads_mw[first : first + MAX_LOAD_LEVELS] for first in range(0, len(loads_mw), MAX_LOAD_LEVELS))
        listed = [self._losses(self._levels.at_constant_loads(self._case, lot))[0].sum(axis=(1, 3)) for lot in lots]
        return self._bounded(np.hstack(listed), np.array(loads_mw))

    def at_own_levels(self) -> dict[str, Floats]:
        """Give EENS and LOLE at each load level of the case."""
        levels = self._levels
        if levels.is_uniform and levels.models:
            return self._at_constant_loads(levels.level_mw.tolist())
        listed = np.zeros((2, levels.count))
        for state in range(levels.level_of.shape[3]):
            losses, timetable = self._losses(levels.in_model_state(self._case, state))
            level_of = levels.level_of[:, :, timetable.step, state].ravel()
            for row, values in enumerate(losses * levels.within_step[:, :, state]):
                listed[row] += np.bincount(level_of, values.ravel(), levels.count)
        return self._bounded(listed / levels.level_share, levels.level_mw)
