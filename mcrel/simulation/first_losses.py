"""When each history first loses load, and how close to that it is at a given time."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels import loss_log
from mcrel.kernels.bundle import blank
from mcrel.kernels.next_loss import Exits, rates_into_loss
from mcrel.kernels.outages import END, START, STATE
from mcrel.network.packed import PackedCase, grouped
from mcrel.simulation.batches import YearBlocks
from mcrel.simulation.plan import Plan
from mcrel.simulation.worker import Block

_MOST_LOGGED_STEPS = 4_000_000
_CACHED_RATES = 2**14


def _first_hours(plan: Plan, block: Block) -> NDArray[np.float64]:
    hours, losses = np.full((len(block.rows), len(plan.packed.levels.weights)), np.inf), block.losses
    where = losses[:, loss_log.ROW].astype(int), losses[:, loss_log.LEVEL].astype(int)
    np.minimum.at(hours, where, losses[:, loss_log.START_HOUR])
    return hours


class FirstLosses(YearBlocks[NDArray[np.float64]]):
    """A block gives the hour of the first loss, infinite past the horizon: [history, level]."""

    def __init__(self, packed: PackedCase, seed: int) -> None:
        super().__init__(Plan(packed, seed, log=loss_log.EVENTS), _first_hours)
        self.plan.set_passes(None)  # the log does not tell weather years apart
        self.is_random = self.plan.is_random or len(packed.series.weather_weights) > 1
        steps = packed.system.factors.shape[1] * len(packed.levels.weights)
        self.block_size = min(self.block_size, max(_MOST_LOGGED_STEPS // steps, 1))
        solves = (self.plan.histories.spells_per_year + 10) * len(packed.levels.weights) + steps / 10
        self.microseconds_each = solves * (0.05 + self.plan.model.microseconds_per_solve)  # a rough guide


def has_rates_into_loss(packed: PackedCase) -> bool:
    """Whether the outages under way at an instant say everything about the next instant."""
    case = packed.case
    if case.timeline.has_chronology or case.storage or case.demand_response or case.study.clock == "stepped":
        return False
    return not packed.can_stick and all(
        not (each.kind == "planned" or each.chain.shapes or each.chain.in_weather) and each.effects.count(()) == 1
        for each in packed.processes
    )


def new_rate_finder(plan: Plan, hours: Sequence[float]) -> Callable[[int, NDArray[np.float64]], NDArray[np.float64]]:
    """A function of a block's first number and `FirstLosses`, for one thread.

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
