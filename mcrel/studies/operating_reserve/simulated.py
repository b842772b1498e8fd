"""The risk over a lead time is found by simulating it again and again from the present state."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.indices import EENS, LOLE, LOLF
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import Estimate
from mcrel.results.intervals import (
    allowing_for,
    is_weak,
    mean_estimate,
    probability_estimate,
    standard_error,
    unseen_share_bound,
)
from mcrel.results.moments import Moments
from mcrel.results.reserve_risk import RESERVE_UNITS
from mcrel.results.strata import Strata
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing, running_totals
from mcrel.simulation.runner.stopping import LEAST_LOSS_YEARS, Goal
from mcrel.simulation.sequential.blocks import YearBlocks
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block

Floats = NDArray[np.float64]
_INDICES = ("fractional_duration", "interval_frequency", "eens")
_INSTANT = 1e-9  # of the lead time: how far "just before" and "just after" are from their hour
_MOST_VALUES = 2_000_000  # So many are held at once.


class Sample(NamedTuple):
    """`moments` has the three `_INDICES`, then each hour's two sides from just after 0 to just before the end."""

    moments: Moments
    packed: PackedCase
    is_random: bool
    loop: RunLoop

    @property
    def weak(self) -> bool:
        return self.is_random and not self.loop.converged and is_weak(self.moments[-1])

    def indices(self) -> dict[str, Estimate]:
        # Where no entry was seen, the bound on the frequency is one on the share of trials with an entry.
        ceilings = (1.0, np.inf if self.moments.nonzero[1] else 1.0, np.inf)
        indices = {}
        for at, (name, heavy) in enumerate(zip(_INDICES, self._heavy_trial(), strict=True)):
            moments, ceiling = self.moments[at], ceilings[at]
            found = mean_estimate(moments, RESERVE_UNITS[name], floor=0.0, ceiling=ceiling, is_random=self.is_random)
            indices[name] = allowing_for(found, moments, heavy, ceiling)
        return indices

    def _heavy_trial(self) -> list[float]:
        """Return what a trial adds to each index if the likeliest load level is short throughout it.

        A light level that is often short can hide that one, which may have been too rare to be seen. It is taken to
        lack as much as the shortages that were seen, or the largest unit if that is more.
        """
        packed, (duration, _, eens_mwh) = self.packed, self.moments.mean[: len(_INDICES)]
        if len(packed.levels.weights) == 1:
            return [0.0] * len(_INDICES)
        largest_mw = max((unit.capacity_mw for unit in packed.case.generators if unit.can_fail), default=0.0)
        lost_mwh = max(eens_mwh / duration if duration else 0.0, largest_mw * packed.horizon_hours)
        return (packed.levels.weights.max() * np.array([1.0, 1.0, lost_mwh])).tolist()

    def security(self) -> list[Estimate]:
        sides = range(len(_INDICES), len(self.moments.mean))
        return [probability_estimate(self.moments[at], RESERVE_UNITS["risk"], is_random=self.is_random) for at in sides]


def _by_stratum(hours: Floats, schedule: WeatherSchedule, _: Plan, block: Block) -> Strata:
    strata = schedule.draw(block.first_year, len(block.rows))[0]
    of_losses = strata[block.losses[:, loss_log.ROW].astype(np.int64)]
    counts = np.bincount(strata, minlength=len(schedule.weights)).tolist()
    found = (_moments(hours, block, block.losses[of_losses == at], n) if n else None for at, n in enumerate(counts))
    return Strata(schedule.weights, tuple(found))


def _moments(hours: Floats, block: Block, losses: Floats, count: int) -> Moments:
    """Return the moments of `count` trials of the block, which had these losses."""
    lead_hours = hours[-1]
    instants = (hours[:, None] + np.array([-1, 1]) * _INSTANT * lead_hours).ravel()[1:-1]
    trials, row = np.unique(losses[:, loss_log.ROW].astype(np.int64), return_inverse=True)
    weight, start_hour, end_hour = losses[:, [loss_log.WEIGHT, loss_log.START_HOUR, loss_log.END_HOUR]].T
    first, last = np.searchsorted(instants, start_hour), np.searchsorted(instants, end_hour)
    totals = block.rows[trials, 0]
    entries = totals[:, LOLF] - np.bincount(row, weight * (start_hour == 0), len(trials))
    indices = np.column_stack([totals[:, LOLE] / lead_hours, entries, totals[:, EENS]])
    width = len(instants) + 1
    moments = Moments(count - len(trials), *np.zeros((4, len(_INDICES) + len(instants))))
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

    def assess(strata: Strata) -> Standing:
        moments = strata.pooled()
        eens = mean_estimate(moments[_INDICES.index("eens")], RESERVE_UNITS["eens"], floor=0.0)
        is_precise = not plan.is_random or _is_precise(goal, moments[-1])
        reason = "the risk is above its limit" if give_up_above and _is_clearly_above(moments, give_up_above) else ""
        return Standing(moments.count, is_precise, goal.share_of_needed(moments[-1]), eens, reason)

    loop = RunLoop(goal, progress, unit="lead times", advice=("use --exact",))
    run = loop.run if give_up_above is None else loop.run_whole
    schedule = WeatherSchedule([plan])
    blocks = sample_blocks(
        YearBlocks(plan, partial(_by_stratum, hours, schedule), schedule), 0, trials, jobs=study.jobs
    )
    return Sample(run(running_totals(blocks), assess).pooled(), packed, plan.is_random, loop)
