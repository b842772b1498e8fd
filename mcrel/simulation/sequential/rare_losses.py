"""A run may have missed losses that are rare and heavy. The intervals allow for them, and notices say where."""

import math

import numpy as np

from mcrel.kernels.sequential.indices import COLUMNS, EENS, LOLE, LOLF
from mcrel.model.problems import listed
from mcrel.results.intervals import FEW_LOSS_YEARS, allowing_for, is_weak, samples_for_skewness, unseen_loss
from mcrel.results.moments import Moments
from mcrel.results.result import Indices
from mcrel.simulation.runner.stopping import LEAST_LOSS_YEARS
from mcrel.simulation.sequential.plan import Plan


def _one_event(moments: Moments) -> np.ndarray:
    """Return what the mean loss event adds to each column."""
    return moments.mean / moments.mean[LOLF] if moments.mean[LOLF] else np.zeros(len(moments.mean))


def with_rare_losses(
    plan: Plan, indices: Indices, moments: Moments, demand_mwh: float, system: Moments | None
) -> Indices:
    """Widen one part's intervals. `system` holds the system's moments if the part is an area or a load.

    A light load level that is often short can hide a heavy level that seldom is. Likewise, a load that often sheds its
    small share of a shortage may seldom be cut off altogether, for about as long as the system's events last.
    """
    levels, hours, widened = plan.packed.levels.weights, plan.packed.horizon_hours, dict(indices)
    heavy = _one_event(moments) * levels.max() * (len(levels) > 1)
    is_seldom_short = moments.nonzero[EENS] < LEAST_LOSS_YEARS
    if system and (is_seldom_short or plan.packed.nodes > 1):
        event_hours = _one_event(system)[LOLE]
        heavy[[EENS, LOLE]] = np.maximum(heavy[[EENS, LOLE]], [demand_mwh / hours * event_hours, event_hours])
    for column, name in enumerate(COLUMNS):
        if name in indices:
            size = max(heavy[column], unseen_loss(moments[column]) if system and is_seldom_short else 0.0)
            ceiling = {"lole": hours, "loss_days": plan.layout.most_days}.get(name, math.inf)
            widened[name] = allowing_for(indices[name], moments[column], float(size), ceiling)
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
        return f"only {counted}"
    if not eens.is_representative:
        return "the years are fewer than the weather years"
    if not eens.square_sum > 0:
        return "every year lost the same, so that the years say nothing of the error"
    if eens.count < (needed := samples_for_skewness(eens)):
        return f"{counted}, but the losses are so skewed that the interval needs about {math.ceil(needed):,} years"
    return "a weather year that matters has been simulated too few times"
