"""The mean time to the first loss, by following each history until it has one."""

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from mcrel.model.faults import CaseError
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.network.packed import PackedCase
from mcrel.results.estimate import Estimate
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.results.survival import TIME_UNIT
from mcrel.simulation.batches import sample_blocks
from mcrel.simulation.first_losses import FirstLosses
from mcrel.simulation.job import Blocks

_GROWTH = 3
_MOST_ROUNDS = 16
_LEAST_BUDGET_MICROSECONDS = 2e7  # by the rough guide, so that the answer does not depend on the machine
_CALL_MICROSECONDS = 200


class _Unfinished(Blocks[NDArray[np.float64]]):
    """The first losses again. Only the histories that lack one are simulated, and the short gaps between them."""

    def __init__(self, longer: FirstLosses, hours: NDArray[np.float64]) -> None:
        self._longer, self._hours, self.block_size = longer, hours, longer.block_size
        rows = np.flatnonzero(np.isinf(hours).any(axis=1))
        breaks = (np.diff(rows) - 1) * longer.microseconds_each > _CALL_MICROSECONDS
        breaks |= np.diff(rows // self.block_size) > 0
        self._firsts, self._lasts = rows[np.r_[True, breaks]], rows[np.r_[breaks, True]] + 1
        self.microseconds = np.sum((self._lasts - self._firsts) * longer.microseconds_each + _CALL_MICROSECONDS)

    def new_sampler(self) -> Callable[[int, int], NDArray[np.float64]]:
        sample = self._longer.new_sampler()

        def extend(first: int, count: int) -> NDArray[np.float64]:
            hours = self._hours[first : first + count].copy()
            runs = slice(*np.searchsorted(self._firsts, [first, first + count]))
            for start, end in zip(self._firsts[runs].tolist(), self._lasts[runs].tolist(), strict=True):
                hours[start - first : end - first] = sample(start, end - start)
            return hours

        return extend

    def cancel(self, cancelled: bool) -> None:
        self._longer.cancel(cancelled)


def _longer(losses: FirstLosses, horizon_hours: float) -> FirstLosses | None:
    packed = losses.plan.packed
    try:
        longer = PackedCase(packed.case, horizon_hours=horizon_hours, stationary=False, processes=packed.processes)
        return FirstLosses(longer, losses.plan.seed)
    except CaseError:  # past a limit on steps or events
        return None


def followed_until_loss(
    losses: FirstLosses, hours: NDArray[np.float64], jobs: int | None
) -> tuple[FirstLosses, NDArray[np.float64]]:
    """The first histories and their first losses `hours`, over a horizon as long as is needed or affordable.

    A longer horizon leaves their beginnings as they were.
    """
    budget = max(_LEAST_BUDGET_MICROSECONDS, 30 * len(hours) * losses.microseconds_each)
    for _ in range(_MOST_ROUNDS):
        waiting = int(np.isinf(hours).any(axis=1).sum())
        longer = _longer(losses, max(_GROWTH * losses.plan.packed.horizon_hours, 24.0)) if waiting else None
        if longer is None:
            break
        # Where the cost grows with the horizon, few losses so far mean that there is far to go.
        growth = longer.microseconds_each / losses.microseconds_each
        ahead = len(hours) / (len(hours) - waiting + 3) if growth > _GROWTH - 1 else 1.0
        unfinished = _Unfinished(longer, hours)
        if unfinished.microseconds * max(ahead, 1.0) > budget:
            break
        with closing(sample_blocks(unfinished, 0, len(hours), jobs=jobs)) as blocks:
            losses, hours, budget = longer, np.concatenate(list(blocks)), budget - unfinished.microseconds
    return losses, hours


def mean_time_to_loss(losses: FirstLosses, hours: NDArray[np.float64]) -> tuple[Estimate, list[str]]:
    """With a notice, and only a lower bound, if some histories have had none."""
    packed, waiting = losses.plan.packed, int(np.isinf(hours).any(axis=1).sum())
    years = (np.minimum(hours, packed.horizon_hours) * packed.levels.weights).sum(axis=1) / HOURS_PER_YEAR
    ceiling = packed.horizon_hours / HOURS_PER_YEAR if waiting else math.inf
    mean = mean_estimate(Moments.of(years), TIME_UNIT, floor=0.0, ceiling=ceiling, is_random=losses.is_random)
    if not waiting:
        return mean, []
    notice = (
        f"{waiting:,} of {len(hours):,} histories had lost no load after {packed.horizon_hours / HOURS_PER_YEAR:.3g} "
        f"years, so that all that is known of the mean time to first loss is that it is above {mean.low:.3g} years."
    )
    return Estimate(None, None, mean.low, None, TIME_UNIT), [notice]
