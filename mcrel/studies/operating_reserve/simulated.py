"""The risk over a lead time, by simulating it again and again from the present state."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.indices import EENS, LOLE, LOLF
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import Estimate
from mcrel.results.intervals import is_weak, mean_estimate, probability_estimate, standard_error, unseen_share_bound
from mcrel.results.moments import Moments
from mcrel.results.reserve_risk import RESERVE_UNITS
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing, running_totals
from mcrel.simulation.runner.stopping import LEAST_LOSS_YEARS, Goal
from mcrel.simulation.sequential.blocks import YearBlocks
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block

Floats = NDArray[np.float64]
_INDICES = ("fractional_duration", "interval_frequency", "eens")
_INSTANT = 1e-9  # of the lead time: how far "just before" and "just after" are from their hour
_MOST_VALUES = 2_000_000  # held at once


class Sample(NamedTuple):
    """`moments` has the three `_INDICES`, then each hour's two sides from just after 0 to just before the end."""

    moments: Moments
    is_random: bool
    loop: RunLoop

    @property
    def weak(self) -> bool:
        return self.is_random and not self.loop.converged and is_weak(self.moments[-1])

    def indices(self) -> dict[str, Estimate]:
        # Where no entry was seen, the bound on the frequency is one on the share of trials with an entry.
        ceilings = (1.0, np.inf if self.moments.nonzero[1] else 1.0, np.inf)
        estimate = partial(mean_estimate, floor=0.0, is_random=self.is_random)
        return {
            name: estimate(self.moments[at], RESERVE_UNITS[name], ceiling=ceilings[at])
            for at, name in enumerate(_INDICES)
        }

    def security(self) -> list[Estimate]:
        sides = range(len(_INDICES), len(self.moments.mean))
        return [probability_estimate(self.moments[at], RESERVE_UNITS["risk"], is_random=self.is_random) for at in sides]


def _moments(hours: Floats, _: Plan, block: Block) -> Moments:
    lead_hours, losses = hours[-1], block.losses
    instants = (hours[:, None] + np.array([-1, 1]) * _INSTANT * lead_hours).ravel()[1:-1]
    trials, row = np.unique(losses[:, loss_log.ROW].astype(np.int64), return_inverse=True)
    weight, start_hour, end_hour = losses[:, [loss_log.WEIGHT, loss_log.START_HOUR, loss_log.END_HOUR]].T
    first, last = np.searchsorted(instants, start_hour), np.searchsorted(instants, end_hour)
    totals = block.rows[trials, 0]
    entries = totals[:, LOLF] - np.bincount(row, weight * (start_hour == 0), len(trials))
    indices = np.column_stack([totals[:, LOLE] / lead_hours, entries, totals[:, EENS]])
    width = len(instants) + 1
    moments = Moments(len(block.rows) - len(trials), *np.zeros((4, len(_INDICES) + len(instants))))
    for start in range(0, len(trials), chunk := max(_MOST_VALUES // width, 1)):
        own, size = slice(*np.searchsorted(row, [start, start + chunk])), min(chunk, len(trials) - start)
        rises, falls = (
            np.bincount((row[own] - start) * width + at[own], weight[own], size * width) for at in (first, last)
        )
        short = np.cumsum((rises - falls).reshape(size, width), axis=1)[:, :-1]
        values = np.hstack([indices[start : start + size], short])
        moments += Moments.of(values * (values > 1e-13))  # weights that cancel leave rounding errors behind
    return moments


def _is_precise(goal: Goal, risk: Moments) -> bool:
    """A risk that was the same in every trial is as precise as the share of trials that could differ."""
    if risk.mean > 0 and risk.square_sum <= 1e-20 * risk.count:
        return unseen_share_bound(risk.count) <= goal.precision * float(risk.mean)
    return goal.is_precise(risk)


def _is_clearly_above(moments: Moments, limit: float) -> bool:
    risk = moments[len(_INDICES) + int(np.argmax(moments.mean[len(_INDICES) :]))]
    return bool(risk.nonzero >= LEAST_LOSS_YEARS and risk.mean - 6 * standard_error(risk) > limit)


def sample_lead_time(
    packed: PackedCase,
    hours: Floats,
    study: Study,
    *,
    give_up_above: float | None = None,
    progress: OnProgress | None = None,
) -> Sample:
    """`study.precision` is that of the risk at the end.

    With `give_up_above` the run is one trial of a search, and ends once any risk is clearly above that limit.
    """
    plan, goal = Plan(packed, study.seed, log=loss_log.SEGMENTS), Goal.of(study)
    trials = goal.most_years if plan.is_random else 1

    def assess(moments: Moments) -> Standing:
        eens = mean_estimate(moments[_INDICES.index("eens")], RESERVE_UNITS["eens"], floor=0.0)
        is_precise = not plan.is_random or _is_precise(goal, moments[-1])
        reason = "the risk is above its limit" if give_up_above and _is_clearly_above(moments, give_up_above) else ""
        return Standing(moments.count, is_precise, goal.share_of_needed(moments[-1]), eens, reason)

    loop = RunLoop(goal, progress, unit="lead times", advice=("use --exact",))
    run = loop.run if give_up_above is None else loop.run_whole
    blocks = sample_blocks(YearBlocks(plan, partial(_moments, hours)), 0, trials, jobs=study.jobs)
    return Sample(run(running_totals(blocks), assess), plan.is_random, loop)
