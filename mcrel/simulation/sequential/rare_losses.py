"""A run may have missed losses that are rare and heavy. The intervals allow for them, and notices say where."""

import math
from collections import defaultdict

import numpy as np

from mcrel.kernels.sequential.indices import COLUMNS, EENS, LOLE, LOLF
from mcrel.model.problems import listed
from mcrel.results.intervals import (
    FEW_LOSS_YEARS,
    allowing_for,
    is_weak,
    samples_for_skewness,
    standard_error,
    unseen_loss,
)
from mcrel.results.moments import Array, Moments
from mcrel.results.result import Indices
from mcrel.simulation.runner.stopping import LEAST_LOSS_YEARS
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.rare_cuts import RareCut, rare_cuts


class HeavyLosses:
    """`sizes` holds, by [part, column], the heaviest year that a part's intervals allow for beyond those it has had.

    A light load level that is often short can hide a heavy level that seldom is. A load that often sheds its small
    share of a shortage may seldom be cut off altogether, for about as long as the system's events last. And an outage
    that cuts off load for weeks may be too rare to have been seen.
    """

    def __init__(self, plan: Plan, moments: Moments, load_mwh: dict[str, float], area_mwh: dict[str, float]) -> None:
        self._plan, self._moments, self._hours = plan, moments, plan.packed.horizon_hours
        self._load_mw = {name: mwh / self._hours for name, mwh in load_mwh.items()}
        entries, levels = moments.mean[:, [LOLF]], plan.packed.levels.weights
        events = moments.mean / np.where(entries > 0, entries, np.inf)  # This is what a mean loss event adds.
        self.sizes = events * levels.max() * (len(levels) > 1)
        self.notices: list[str] = []
        for parts, demands_mwh in ((plan.load_parts, load_mwh), (plan.area_parts, area_mwh)):
            for name, part in parts.items():
                if part:
                    self._allow_for_own_losses(part, demands_mwh[name] / self._hours, events[0, LOLE])
        for cut in rare_cuts(plan.packed.case, moments.count) if plan.is_random else ():
            self._allow_for_cut(cut)

    def _allow_for(self, part: int, mw: float, hours: float) -> None:
        self.sizes[part, [EENS, LOLE]] = np.maximum(self.sizes[part, [EENS, LOLE]], [mw * hours, hours])

    def _allow_for_own_losses(self, part: int, mean_mw: float, event_hours: float) -> None:
        is_seldom_short = self._moments.nonzero[part, EENS] < LEAST_LOSS_YEARS
        if is_seldom_short or self._plan.packed.nodes > 1:
            self._allow_for(part, mean_mw, event_hours)
        if is_seldom_short and self._moments.nonzero[part, EENS]:
            for column in range(len(COLUMNS)):
                self.sizes[part, column] = max(self.sizes[part, column], unseen_loss(self._moments[part, column]))

    def _allow_for_cut(self, cut: RareCut) -> None:
        plan, lost_mw = self._plan, defaultdict[int, float](float)
        for name in cut.loads:
            area_part = plan.area_parts.get(plan.packed.case.load_areas.get(name, ""), 0)
            for part in {0, area_part, plan.load_parts[name]}:
                lost_mw[part] += self._load_mw[name]
        for part, mw in lost_mw.items():
            self._allow_for(part, mw, min(cut.unseen_hours, self._hours))
        out_hours = cut.expected_count * cut.mean_hours / self._moments.count
        matters = any(mw * out_hours > standard_error(self._moments[part, EENS]) / 2 for part, mw in lost_mw.items())
        if matters and not self.notices:
            self.notices.append(
                f"An outage of {cut.name} cuts off {listed(list(cut.loads))} for about {cut.mean_hours:.3g} h, but is "
                f"expected only {cut.expected_count:.2g} times in these years. The intervals allow for it."
            )


def allowing_for_heavy(plan: Plan, indices: Indices, moments: Moments, sizes: Array) -> Indices:
    """Widen one part's intervals, given its row of `HeavyLosses.sizes`."""
    ceilings, widened = {"lole": plan.packed.horizon_hours, "loss_days": plan.layout.most_days}, dict(indices)
    for column, name in enumerate(COLUMNS):
        if name in indices and sizes[column]:
            size, ceiling = float(sizes[column]), ceilings.get(name, math.inf)
            widened[name] = allowing_for(indices[name], moments[column], size, ceiling)
    return widened


def weakness_notices(plan: Plan, moments: Moments) -> list[str]:
    """Say why the system's result is weak, or else which loads' results are. `moments` is by [part, column]."""
    eens = moments[0, EENS]
    if is_weak(eens):
        return [f"Weak result: {_weakness(eens)}. Simulate more."]
    parts = plan.load_parts.items()
    if weak := [name for name, part in parts if moments.nonzero[part, EENS] and is_weak(moments[part, EENS])]:
        return [f"The losses of {listed(weak)} are rare or skewed, so that their indices are less certain."]
    return []


def _weakness(eens: Moments) -> str:
    counted = f"{int(eens.nonzero):,} of {eens.count:,} years had a loss"
    if eens.nonzero < FEW_LOSS_YEARS:
        return f"only {counted}" if eens.nonzero < eens.count else f"{eens.count:,} years are too few"
    if not eens.is_representative:
        return "the years are fewer than the weather years"
    if not eens.square_sum > 0:
        return "every year lost the same, so that the years say nothing of the error"
    if eens.count < (needed := samples_for_skewness(eens)):
        return f"{counted}, but the losses are so skewed that the interval needs about {math.ceil(needed):,} years"
    return "a weather year that matters has been simulated too few times"
