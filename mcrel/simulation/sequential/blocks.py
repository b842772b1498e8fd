"""These are the blocks that the runner draws from a plan."""

from collections.abc import Callable
from typing import TypeVar

from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block, Worker

T = TypeVar("T")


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

    def new_sampler(self) -> Callable[[int, int], T]:
        worker = Worker(self.plan)
        worker.simulate(0, 0)
        return lambda first_year, years: self.reduce(self.plan, self.schedule.simulate(worker, first_year, years))
