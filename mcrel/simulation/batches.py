"""Spreads blocks of years over the cores, and hands back what they gave in year order."""

import threading
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed

from mcrel.simulation.plan import Plan
from mcrel.simulation.worker import Block, Worker

T = TypeVar("T")


def block_spans(first_year: int, last_year: int, block_years: int) -> Iterator[tuple[int, int]]:
    """The first year and the length of each block."""
    return ((year, min(block_years, last_year - year)) for year in range(first_year, last_year, block_years))


def in_order(
    work: Callable[[Any], T], tasks: Iterator[Any], jobs: int | None, cancel: Callable[[], None]
) -> Generator[T, None, None]:
    """Runs `work` on threads. Closing the generator hands out no more tasks and calls `cancel` for those under way."""
    jobs = jobs or cpu_count()
    if jobs == 1:
        yield from map(work, tasks)
        return
    stopped = False

    def calls() -> Iterator[Any]:
        for task in tasks:
            if stopped:
                return
            yield delayed(work)(task)

    results = Parallel(n_jobs=jobs, backend="threading", return_as="generator", batch_size=1)(calls())
    try:
        for result in results:  # noqa: UP028 - `yield from` would close joblib's generator, which then warns
            yield result
    finally:
        stopped = True
        cancel()
        for _ in results:
            pass


def simulate_blocks(
    plan: Plan,
    reduce: Callable[[Plan, Block], T],
    first_year: int,
    last_year: int,
    *,
    jobs: int | None = None,
    batch_years: int | None = None,
) -> Generator[T, None, None]:
    """Yields `reduce(plan, block)` for each block of the years [first_year, last_year)."""
    local = threading.local()
    local.worker = Worker(plan)
    local.worker.simulate(first_year, 0)  # compiles here, where Ctrl-C reaches it
    batch_years = max(round((batch_years or 0) / plan.block_years), 1) * plan.block_years
    if last_year - first_year <= batch_years:
        jobs = 1

    def work(batch: tuple[int, int]) -> list[T]:
        if not hasattr(local, "worker"):
            local.worker = Worker(plan)
        spans = block_spans(batch[0], sum(batch), plan.block_years)
        blocks = (local.worker.simulate(*span) for span in spans if not plan.cancelled[0])
        return [reduce(plan, block) for block in blocks]

    batches = in_order(work, block_spans(first_year, last_year, batch_years), jobs, lambda: plan.cancelled.fill(True))
    try:
        for batch in batches:
            yield from batch
    finally:
        batches.close()
        plan.cancelled = plan.cancelled & False  # a new flag, as a thread cut off by Ctrl-C may still watch the old
