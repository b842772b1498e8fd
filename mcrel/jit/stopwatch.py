"""The stopwatch measures wall time without the time spent compiling or loading kernels."""

import time

import numpy.ma  # noqa: F401 - else numba imports it while the watch runs, at the first array that a kernel is given
from numba.core import event


class Stopwatch:
    def __enter__(self) -> "Stopwatch":
        self._compiler = event.TimingListener()
        event.register("numba:compiler_lock", self._compiler)
        self._start = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self._compiler)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start - (self._compiler.duration if self._compiler.done else 0.0)
