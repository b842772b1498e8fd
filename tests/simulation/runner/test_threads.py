import itertools
import threading
import time
from contextlib import closing

import pytest

from mcrel.simulation.runner.batches import in_order


def test_results_keep_their_order_when_tasks_overtake():
    second_done = threading.Event()

    def work(task):
        assert task or second_done.wait(60)
        second_done.set()
        return task

    assert list(in_order(work, iter(range(50)), 3, lambda: None)) == list(range(50))


def test_threads_do_not_run_ahead_of_a_slow_reader():
    started, cancelled = [], []
    with closing(in_order(started.append, itertools.count(), 2, lambda: cancelled.append(True))) as results:
        for _ in itertools.islice(results, 3):
            time.sleep(0.05)
    assert len(started) <= 3 + 8 and cancelled


def test_an_error_in_a_task_reaches_the_reader():
    with pytest.raises(ZeroDivisionError):
        list(in_order(lambda task: 1 / task, iter([2, 1, 0, 3]), 2, lambda: None))
