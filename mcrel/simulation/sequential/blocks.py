"""These are the blocks that the runner draws from a plan."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

from mcrel.packing.networks.registry import block_guide
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.sequential.outage_histories import MOST_LANES
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block, Worker

T = TypeVar("T")
_MOST_JOINED_ROWS = 100_000  # years × parts


class PlanBlocks(Blocks[T]):
    """The kernels of these blocks watch the plan's flag, and stop early when it is set."""

    plan: Plan

    def cancel(self, cancelled: bool) -> None:
        if cancelled:
            self.plan.cancelled.fill(True)
        else:  # This makes a new flag, as a thread cut off by Ctrl-C may still watch the old one.
            self.plan.cancelled = self.plan.cancelled & False


class YearBlocks(PlanBlocks[T]):
    """Each block of simulated years is summed up by `reduce`, on the thread that simulated it.

    With a `schedule`, the years have unequal weights, and their moments must be taken with `schedule.moments`.
    """

    def __init__(self, plan: Plan, reduce: Callable[[Plan, Block], T], schedule: WeatherSchedule | None = None) -> None:
        self.plan, self.reduce, self.block_size = plan, reduce, plan.block_years
        self.schedule = schedule or WeatherSchedule()

    @cached_property
    def _joined_size(self) -> int:
        """Checkpoints keep the blocks of a linear program short, though a screened year costs no more than a block."""
        if block_guide(self.plan.packed, self.plan.model).margins is not None:
            return self.block_size
        return self.block_size * max(min(MOST_LANES, _MOST_JOINED_ROWS // self.plan.parts) // self.block_size, 1)

    def stretch_spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        size = self._joined_size
        return ((start, min(size, last - start)) for start in range(first, last, size))

    def new_sampler(self) -> Callable[[int, int], T]:
        worker = Worker(self.plan)
        worker.simulate(0, 0)
        return lambda first_year, years: self.reduce(self.plan, self.schedule.simulate(worker, first_year, years))
