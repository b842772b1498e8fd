"""This finds when each simulated history first loses load.

The mean time to the first loss comes from following each history until it has one. The failure rate at a given time
comes from the rate at which the histories that have survived until then would pass into a loss.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from mcrel.jit.bundle import blank
from mcrel.kernels.outages.spells import END, START, STATE
from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.hazard_rate import Exits, rates_into_loss
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.problems import CaseError
from mcrel.packing.case import PackedCase
from mcrel.packing.grouping import grouped
from mcrel.results.estimate import Estimate
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.results.survival import TIME_UNIT
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.sequential.blocks import YearBlocks
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block

_MOST_LOGGED_STEPS = 4_000_000
_CACHED_RATES = 2**14


def _first_hours(plan: Plan, block: Block) -> NDArray[np.float64]:
    hours, losses = np.full((len(block.rows), len(plan.packed.levels.weights)), np.inf), block.losses
    where = losses[:, loss_log.ROW].astype(int), losses[:, loss_log.LEVEL].astype(int)
    np.minimum.at(hours, where, losses[:, loss_log.START_HOUR])
    return hours


class FirstLosses(YearBlocks[NDArray[np.float64]]):
    """A block gives the hour of the first loss as [history, level]. It is infinite past the horizon."""

    def __init__(self, packed: PackedCase, seed: int) -> None:
        super().__init__(Plan(packed, seed, log=loss_log.EVENTS), _first_hours)
        self.plan.set_passes(None)  # the log does not tell weather years apart
        self.is_random = self.plan.is_random or len(packed.series.weather_weights) > 1
        steps = packed.system.factors.shape[1] * len(packed.levels.weights)
        self.block_size = min(self.block_size, max(_MOST_LOGGED_STEPS // steps, 1))
        solves = (self.plan.histories.spells_per_year + 10) * len(packed.levels.weights) + steps / 10
        self.microseconds_each = solves * (0.05 + self.plan.model.microseconds_per_solve)  # a rough guide


def has_rates_into_loss(packed: PackedCase) -> bool:
    """Tell whether the outages under way at an instant say everything about the next instant."""
    case = packed.case
    if case.timeline.has_chronology or case.energy_limited or case.study.clock == "stepped":
        return False
    return not packed.can_stick and all(
        not (each.kind == "planned" or each.chain.shapes or each.chain.in_weather) and each.effects.count(()) == 1
        for each in packed.processes
    )


def new_rate_finder(plan: Plan, hours: Sequence[float]) -> Callable[[int, NDArray[np.float64]], NDArray[np.float64]]:
    """Return a function of a block's first number and `FirstLosses`, for one thread.

    It gives the rate per hour of a first loss just after each of `hours`, weighted over the levels: [history, hour].
    Its mean is the density of the time to first loss, with no smoothing.
    """
    packed, solver, state = plan.packed, plan.model.new_solver(), plan.packed.new_state()
    firsts = list(zip(packed.processes, packed.first_state, strict=False))
    listed = [
        (at + move.source, at + move.target, move.rate_per_hour) for each, at in firsts for move in each.chain.moves
    ]
    moves = np.array(listed).reshape(-1, 3)
    first_move, order = grouped(moves[:, 0], packed.first_state[-1])
    resting = [at + each.effects.index(()) for each, at in firsts]
    exits = Exits(
        process=np.repeat(np.arange(len(firsts)), np.diff(packed.first_state)),
        resting=resting,
        now=resting,
        first_move=first_move,
        target=moves[order, 1],
        rate_per_hour=moves[order, 2],
        **blank(_CACHED_RATES, "known_keys", "known_rates"),
    )

    def find(first: int, first_hours: NDArray[np.float64]) -> NDArray[np.float64]:
        count = len(first_hours)
        histories, spells = plan.histories.spells(plan.seed, first, count)
        found = np.zeros((count, len(hours)))
        for column, hour in enumerate(hours):
            under_way = (spells[:, START] <= hour) & (hour < spells[:, END])
            starts = np.r_[0, np.cumsum(np.bincount(histories[under_way] - first, minlength=count))]
            rows, levels = np.nonzero(first_hours > hour)
            queries, rates = np.column_stack([levels, starts[rows], starts[rows + 1]]), np.zeros(len(rows))
            active = spells[under_way, STATE].astype(np.int64)
            rates_into_loss(solver, packed.system, state, exits, np.ascontiguousarray(queries), active, rates)
            found[:, column] = np.bincount(rows, rates * packed.levels.weights[levels], count)
        return found

    return find


_GROWTH = 3
_MOST_ROUNDS = 16
_LEAST_BUDGET_MICROSECONDS = 2e7  # by the rough guide, so that the answer does not depend on the machine
_CALL_MICROSECONDS = 200


class _Unfinished(Blocks[NDArray[np.float64]]):
    """These blocks simulate again only the histories without a loss, and the short gaps between them."""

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
    """Extend the histories whose first losses are at `hours` over a horizon as long as is needed or affordable.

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
    """Estimate the mean time to the first loss. If some histories had none, it is a lower bound with a notice."""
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
