"""Spreads blocks of samples over the cores or a cluster, and hands back what they gave in order.

Runs tasks on the cores, and hands back what they gave in order.
"""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from joblib import Parallel, cpu_count, delayed

from mcrel.results.moments import Moments
from mcrel.simulation.runner.dask_context import active_cluster
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block, Worker

T = TypeVar("T")
_TASKS_AHEAD_PER_THREAD = 4


def in_order(
    work: Callable[[Any], T], tasks: Iterator[Any], jobs: int | None, cancel: Callable[[], None]
) -> Generator[T, None, None]:
    """Runs `work` on threads. Closing the generator hands out no more tasks and calls `cancel` for those under way.

    Each of joblib's threads serves a queue, because its own generator polls only every 10 ms, and runs ahead of a
    slow reader without limit.
    """
    first = list(itertools.islice(tasks, jobs or cpu_count()))
    threads, tasks = len(first), itertools.chain(first, tasks)
    if threads <= 1:
        yield from map(work, tasks)
        return
    queue: SimpleQueue[tuple[Future[T], Any] | None] = SimpleQueue()
    pending: deque[Future[T]] = deque()

    def serve() -> None:
        for future, task in iter(queue.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(task))
                except BaseException as error:
                    future.set_exception(error)

    pool = Parallel(n_jobs=threads, backend="threading", batch_size=1)
    try:
        threading.Thread(target=pool, args=([delayed(serve)()] * threads,), daemon=True).start()
        while True:
            for task in itertools.islice(tasks, _TASKS_AHEAD_PER_THREAD * threads - len(pending)):
                pending.append(Future())
                queue.put((pending[-1], task))
            if not pending:
                return
            yield pending[0].result()
            pending.popleft()
    finally:
        under_way = [future for future in pending if not future.cancel()]
        cancel()
        for _ in range(threads):
            queue.put(None)
        wait(under_way)


Batch = list[tuple[int, int]]  # the first number and the length of each block in one task
_BLOCKS_PER_CLUSTER_TASK = 16


class Samplers(Generic[T]):
    """Lends each thread a sampler, and keeps it for the next."""

    def __init__(self, blocks: Blocks[T]) -> None:
        self._blocks = blocks
        self._idle = [blocks.new_sampler()]  # compiles here, where Ctrl-C reaches it
        self.stopped = False

    def __call__(self, batch: Batch) -> list[T]:
        try:
            sampler = self._idle.pop()
        except IndexError:
            sampler = self._blocks.new_sampler()
        found = [sampler(*span) for span in batch if not self.stopped]
        self._idle.append(sampler)
        return found

    def stop(self) -> None:
        self.stopped = True
        self._blocks.cancel(True)


def _batches(spans: Iterator[tuple[int, int]], batch_size: int) -> Iterator[Batch]:
    for span in spans:
        batch = [span]
        while sum(batch[-1]) - span[0] < batch_size and (following := next(spans, None)):
            batch.append(following)
        yield batch


def _on_threads(blocks: Blocks[T], batches: Iterator[Batch], jobs: int | None) -> Generator[list[T], None, None]:
    samplers = Samplers(blocks)
    serial_until = time.perf_counter() + blocks.serial_seconds
    while time.perf_counter() < serial_until and (batch := next(batches, None)):
        yield samplers(batch)
    try:
        yield from in_order(samplers, batches, jobs, samplers.stop)
    finally:
        blocks.cancel(False)


def sample_blocks(
    blocks: Blocks[T], first: int, last: int, *, jobs: int | None = None, batch_size: int | None = None
) -> Generator[T, None, None]:
    """Yields what each block of the samples [first, last) gave. A task has about `batch_size` samples."""
    if cluster := active_cluster.get():
        batches = _batches(blocks.spans(first, last), batch_size or _BLOCKS_PER_CLUSTER_TASK * blocks.block_size)
        results = cluster.run(blocks, batches)
    else:
        results = _on_threads(blocks, _batches(blocks.spans(first, last), batch_size or 1), jobs)
    with closing(results):
        for found in results:
            yield from found


def sum_until(blocks: Generator[Moments, None, None], is_enough: Callable[[Moments], bool]) -> tuple[Moments, bool]:
    """The sum of the blocks, and whether Ctrl-C ended it. Before the first block, Ctrl-C is passed on."""
    totals: Moments | None = None
    try:
        with closing(blocks):
            for more in blocks:
                totals = totals + more if totals else more
                if is_enough(totals):
                    break
    except KeyboardInterrupt:
        if totals is None:
            raise
        return totals, True
    assert totals is not None
    return totals, False


class PlanBlocks(Blocks[T]):
    """Blocks whose kernels watch the plan's flag."""

    plan: Plan

    def cancel(self, cancelled: bool) -> None:
        if cancelled:
            self.plan.cancelled.fill(True)
        else:  # a new flag, as a thread cut off by Ctrl-C may still watch the old
            self.plan.cancelled = self.plan.cancelled & False


class YearBlocks(PlanBlocks[T]):
    """Simulated years, each block of them boiled down by `reduce`."""

    def __init__(self, plan: Plan, reduce: Callable[[Plan, Block], T]) -> None:
        self.plan, self.reduce, self.block_size = plan, reduce, plan.block_years

    def new_sampler(self) -> Callable[[int, int], T]:
        worker = Worker(self.plan)
        worker.simulate(0, 0)
        return lambda first_year, years: self.reduce(self.plan, worker.simulate(first_year, years))
