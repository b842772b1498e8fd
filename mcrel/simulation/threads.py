"""Runs tasks on the cores, and hands back what they gave in order."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed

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
