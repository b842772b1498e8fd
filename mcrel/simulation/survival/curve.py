"""The reliability over time is estimated from histories that start in the present state."""

import dataclasses
import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.failures_and_repairs import fastest_exit_per_hour
from mcrel.results.estimate import Estimate, complement, unknown
from mcrel.results.intervals import probability_estimate, ratio_estimate, unseen_share_bound
from mcrel.results.moments import Moments
from mcrel.results.survival import RATE_UNIT, SurvivalTime, Window, constant_rate
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing, running_totals
from mcrel.simulation.runner.stopping import Goal
from mcrel.simulation.survival.first_loss import FirstLosses, followed_until_loss, mean_time_to_loss, new_rate_finder

_LOST, _TOP, _BOTTOM, _BOTH = range(4)  # for each time: lost by then, and the two sides of its failure rate
_PATIENCE = 3.0  # failure rates and early times get up to nine times the histories that the last reliability needs
_MOST_KEPT_HOURS = 2_000_000


class _Times(Blocks[tuple[Moments, NDArray[np.float64]]]):
    def __init__(self, losses: FirstLosses, at_years: Sequence[float], windows: Sequence[Window]) -> None:
        self.losses, self.block_size = losses, min(losses.block_size, max(250_000 // len(at_years), 1))
        self._hours = [years * HOURS_PER_YEAR for years in at_years]
        self._windows = [[end * HOURS_PER_YEAR for end in window] for window in windows if window]

    def new_sampler(self) -> Callable[[int, int], tuple[Moments, NDArray[np.float64]]]:
        plan, sample = self.losses.plan, self.losses.new_sampler()
        find_rates = None if self._windows else new_rate_finder(plan, self._hours)

        def share(chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
            return (chosen * plan.packed.levels.weights).sum(axis=1)

        def measure(first: int, count: int) -> tuple[Moments, NDArray[np.float64]]:
            hours = sample(first, count)
            lost = np.array([share(hours <= hour) for hour in self._hours]).T
            if find_rates:
                top, starts = find_rates(first, hours) * HOURS_PER_YEAR, self._hours
            else:
                top = np.array([share((start < hours) & (hours <= end)) for start, end in self._windows]).T
                starts = [start for start, _ in self._windows]
            bottom = np.array([share(hours > start) for start in starts]).T
            return Moments.of(np.stack([lost, top, bottom, top + bottom], axis=2)), hours

        return measure

    def cancel(self, cancelled: bool) -> None:
        self.losses.cancel(cancelled)


def _binomial(events: int, trials: int) -> Estimate:
    """Estimate a share with the interval of Clopper and Pearson, which holds however few the events are."""
    share = events / trials
    low = betaincinv(events, trials - events + 1, 0.025) if events else 0.0
    high = betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return Estimate(share, math.sqrt(share * (1 - share) / trials) or None, low, high)


def _ratio(moments: Moments, ceiling: float) -> Estimate:
    """Where all survivors were alike, the interval allows for a share of others that was too small to be seen."""
    survivors = int(moments.nonzero[_BOTTOM])
    if not survivors:
        return unknown()
    ratio = ratio_estimate(moments[_TOP], moments[_BOTTOM], moments[_BOTH])
    value, unseen = ratio.value or 0.0, min(unseen_share_bound(survivors), 1.0)
    if ratio.stderr and ratio.stderr > 1e-6 * value:
        return dataclasses.replace(ratio, high=min(ratio.high or ceiling, max(ceiling, value)))
    room = max(ceiling - value, 0.0)
    stderr = max(room, value) / survivors if value else None  # what one such survivor would change
    return Estimate(value, stderr, value * (1 - unseen), value + unseen * room)


def _time(losses: FirstLosses, moments: Moments, years: float, window: Window) -> SurvivalTime:
    packed, counts = losses.plan.packed, moments.nonzero.astype(int).tolist()
    is_binomial = len(packed.levels.weights) == 1
    lost = _binomial(counts[_LOST], moments.count) if is_binomial else probability_estimate(moments[_LOST])
    if window and is_binomial and counts[_BOTTOM]:
        rate = constant_rate(_binomial(counts[_TOP], counts[_BOTTOM]), window[1] - window[0])
    elif window:
        rate = constant_rate(_ratio(moments, 1.0), window[1] - window[0])
    else:
        fastest = HOURS_PER_YEAR * sum(fastest_exit_per_hour(each, failures_only=True) for each in packed.processes)
        rate = _ratio(moments, fastest).scaled(1.0, RATE_UNIT)
    if not losses.is_random:
        lost, rate = Estimate.exact(lost.value), Estimate.exact(rate.value, RATE_UNIT)
    return SurvivalTime(years, complement(lost), lost, rate, constant_rate(lost, years), window)


def simulate_survival(
    packed: PackedCase, at_years: Sequence[float], windows: Sequence[Window], study: Study, progress: OnProgress | None
) -> tuple[list[SurvivalTime], Estimate, list[str], dict[str, Any]]:
    """Return the reliability at each time, the mean time to the first loss, the notices, and how the run ended."""
    goal, losses = Goal.of(study), FirstLosses(packed, study.seed)
    finer, last = goal.finer(_PATIENCE), int(np.argmax(at_years))
    least = math.ceil(goal.precision**-2)  # so many give the mean time to about the precision
    wanted = min(max(least, (study.years or 0) // 10), max(_MOST_KEPT_HOURS // len(packed.levels.weights), 1))
    most, kept = goal.most_years if losses.is_random else 1, list[NDArray[np.float64]]()

    def is_precise(moments: Moments, goal: Goal = goal) -> bool:
        is_certain = moments.nonzero == moments.count and not moments.square_sum
        return moments.count * goal.precision**2 >= 1 and bool(is_certain or goal.is_precise(moments))

    def are_precise(moments: Moments) -> bool:
        watched = [(time, _LOST) for time, years in enumerate(at_years) if years]
        watched += [(time, _TOP) for time, _ in watched if moments.nonzero[time, _BOTTOM]]
        return all(is_precise(moments[each]) for each in watched) and moments.count >= least

    def sampled() -> Generator[Moments, None, None]:
        histories = 0
        with closing(sample_blocks(_Times(losses, at_years, windows), 0, most, jobs=study.jobs)) as blocks:
            for moments, hours in blocks:
                if histories < wanted:
                    kept.append(hours)
                histories += len(hours)
                yield moments

    def assess(totals: Moments) -> Standing:
        lost = totals[last, _LOST]
        share = min(finer.share_of_needed(lost), totals.count / (least * _PATIENCE**2))
        goes_on = not (is_precise(lost, finer) or are_precise(totals))
        return Standing(totals.count, not losses.is_random or is_precise(lost), share, goes_on=goes_on)

    loop = RunLoop(goal, progress, unit="histories", advice=("use --exact",))
    totals = loop.run(running_totals(sampled()), assess)
    followed, first_hours = losses, np.concatenate(kept)[:wanted]
    if not loop.interrupted:
        with loop.interruptible():
            followed, first_hours = followed_until_loss(losses, first_hours, study.jobs)
    mean, notices = mean_time_to_loss(followed, first_hours)
    times = [_time(losses, totals[time], *asked) for time, asked in enumerate(zip(at_years, windows, strict=True))]
    return times, mean, [*notices, *loop.notices], {"seed": study.seed, **loop.fields}
