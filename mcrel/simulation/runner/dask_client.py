"""Batches run on a Dask cluster, through joblib."""

import itertools
import logging
import multiprocessing
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from typing import Any

import cloudpickle
from distributed import Client
from joblib import Parallel, delayed
from joblib._dask import DaskDistributedBackend

from mcrel.model.problems import CaseError, Problem
from mcrel.simulation.runner import dask_worker as remote
from mcrel.simulation.runner.job import Blocks

_CONNECT_SECONDS = 4
_FIRST_WORKER_SECONDS = 10
_STALL_SECONDS = 30  # time enough for Dask to restart a worker
_WATCH_SECONDS = 1.0
_TASKS_PER_THREAD = 16  # in one round, which bounds the results that can wait for a slow one
# They print a traceback for each task that is given up, or lost with its machine.
_NOISY_LOGS = ("distributed", "distributed.client", "tornado.application", "asyncio")
_SAME_CODE = "Install the same mcrel and Python on the scheduler and on every worker"


class _Backend(DaskDistributedBackend):
    threads = 2

    def effective_n_jobs(self, n_jobs: Any) -> int:
        """joblib would run everything in this process if the cluster had one thread."""
        return max(self.threads, 2)

    def abort_everything(self, ensure_ready: bool = True) -> None:
        """joblib's own empties a queue under the client's event loop, which can then block on it for ever."""


class Cluster:
    def __init__(self, address: str) -> None:
        self.address, self.was_used = address, False
        with ExitStack() as stack:
            for log in map(logging.getLogger, _NOISY_LOGS):
                stack.callback(log.setLevel, log.level)
                log.setLevel(logging.CRITICAL)
            self.client = self._connect()
            stack.callback(self._disconnect)
            self._check_machines()
            self.close = stack.pop_all().close

    def _connect(self) -> Any:
        try:
            if not isinstance(self.address, str) or not self.address.strip():  # Dask would start a cluster of its own
                raise ValueError("it is not an address")
            return Client(self.address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            hint = "Start `dask scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786"
            raise self._error(f"cannot be reached ({error})", hint) from None

    def _disconnect(self) -> None:
        with suppress(OSError):
            self.client.close(timeout=_CONNECT_SECONDS)

    def _error(self, reason: str, hint: str) -> CaseError:
        return CaseError(Problem(reason, hint, key="scheduler", value=self.address))

    def _mismatch(self, worker: str, found: object) -> Problem:
        has = found if isinstance(found, str) else f"no mcrel that works ({found})"
        return Problem(f"has {has}, but this is {remote.installation()}", _SAME_CODE, f"worker {worker}")

    def _check_machines(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise self._error("has no workers", f"Start some: dask worker {self.address}") from None
        found = self.client.run(remote.installation, on_error="return")
        if problems := [self._mismatch(*each) for each in sorted(found.items()) if each[1] != remote.installation()]:
            raise CaseError(problems)
        try:
            abandoned = self.client.run_on_scheduler(remote.abandoned_shipments)
        except (ImportError, AttributeError) as error:
            raise self._error(f"has no mcrel that works ({error})", _SAME_CODE) from None
        for name in abandoned:
            self._recall(name)

    def _recall(self, name: str) -> None:
        with suppress(Exception):  # the scheduler may be gone, or another run may have been quicker
            if self.client.status == "running":
                self.client.sync(self.client.unregister_worker_plugin, name, callback_timeout=_CONNECT_SECONDS)

    def run(self, blocks: Blocks[Any], batches: Iterator[Any]) -> Generator[list[Any], None, None]:
        """Yield what each batch gave, in order. Dask gives the tasks of a lost worker to another."""
        self.was_used, name = True, f"{remote.PREFIX}{self.client.id}/{uuid.uuid4().hex}"
        try:
            self.client.register_plugin(remote.Shipment(cloudpickle.dumps(blocks)), name=name)
            while True:
                backend = _Backend(client=self.client)
                backend.threads = max(sum(self.client.nthreads().values()), 1)  # workers come and go
                tasks = list(itertools.islice(batches, _TASKS_PER_THREAD * backend.threads))
                if not tasks:
                    return
                parallel = Parallel(n_jobs=-1, backend=backend, return_as="generator", batch_size=1)
                yield from self._watched(parallel, [delayed(remote.sample_batch)(name, task) for task in tasks])
        except remote.OtherInstallation as error:
            raise CaseError(self._mismatch(*error.args)) from None
        except Exception as error:
            if not isinstance(error, OSError | multiprocessing.TimeoutError) and self.client.status == "running":
                raise
            lost = "has no workers left that take the run's tasks" if self.client.status == "running" else "was lost"
            raise self._error(lost, "Repair the cluster, and if the run has --out continue it with --resume") from None
        finally:
            self._recall(name)

    def _is_busy(self) -> bool:
        return any(self.client.sync(self.client.processing, callback_timeout=_STALL_SECONDS).values())

    def _watched(self, parallel: Parallel, calls: list[Any]) -> Iterator[Any]:
        """joblib would wait for ever on a cluster that has gone, so a second thread looks out for that."""
        over, last_result = threading.Event(), time.monotonic()

        def watch() -> None:
            last_work = time.monotonic()
            with suppress(Exception):
                while not over.wait(_WATCH_SECONDS) and self.client.status == "running":
                    if time.monotonic() - last_result > _WATCH_SECONDS and self._is_busy():
                        last_work = time.monotonic()
                    if time.monotonic() - max(last_work, last_result) > _STALL_SECONDS:
                        break
            parallel.timeout = 0

        results = parallel(calls)
        threading.Thread(target=watch, daemon=True).start()
        try:
            for result in results:
                yield result
                last_result = time.monotonic()
        finally:
            over.set()
            with warnings.catch_warnings(action="ignore"):  # about the tasks given up at the goal
                results.close()
