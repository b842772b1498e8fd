"""Blocks of samples are spread over the cores or a cluster, and what they give is handed back in order."""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from queue import SimpleQueue
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed

from mcrel.simulation.runner.dask_context import active_cluster
from mcrel.simulation.runner.job import Batch, Blocks, Samplers

T = TypeVar("T")
_TASKS_AHEAD_PER_THREAD = 4
_BLOCKS_PER_CLUSTER_TASK = 16


def in_order(
    work: Callable[[Any], T], tasks: Iterator[Any], jobs: int | None, cancel: Callable[[], None]
) -> Generator[T, None, None]:
    """Run `work` on threads. Closing the generator hands out no more tasks and calls `cancel` for those under way.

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
    """Yield what each block of the samples [first, last) gave. A task has about `batch_size` samples."""
    if cluster := active_cluster.get():
        batches = _batches(blocks.spans(first, last), batch_size or _BLOCKS_PER_CLUSTER_TASK * blocks.block_size)
        results = cluster.run(blocks, batches)
    else:
        results = _on_threads(blocks, _batches(blocks.spans(first, last), batch_size or 1), jobs)
    with closing(results):
        for found in results:
            yield from found
