"""A job's blocks, added up where they are sampled, in stretches that grow with the run.

One process can add only so many totals a second, which would cap a cluster at a few dozen cores. The stretches depend
on nothing but the sample numbers, so that the order of the sums, and with it every bit, is the same wherever they run.
"""

import functools
import operator
from collections.abc import Callable, Iterator
from typing import TypeVar

from mcrel.simulation.job import Blocks, Job

T = TypeVar("T")
_RUN_PER_STRETCH = 64  # a run passes its goal by at most 1/64
_MOST_BLOCKS = 64


class Stretches(Blocks[T]):
    def __init__(self, job: Job[T]) -> None:
        self.job, self.block_size, self.serial_seconds = job, job.block_size, job.serial_seconds
        self._cancelled = False

    def length(self, first: int) -> int:
        """Of the whole stretch that starts at this sample."""
        return self.block_size * min(max(first // self.block_size // _RUN_PER_STRETCH, 1), _MOST_BLOCKS)

    def spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        while first < last:
            yield first, min(self.length(first), last - first)
            first += self.length(first)

    def new_sampler(self) -> Callable[[int, int], T]:
        sample = self.job.new_sampler()

        def sample_stretch(first: int, length: int) -> T:
            spans = self.job.spans(first, first + length)
            return functools.reduce(
                operator.add, (sample(*span) for span in spans if span[0] == first or not self._cancelled)
            )

        return sample_stretch

    def cancel(self, cancelled: bool) -> None:
        self._cancelled = cancelled
        self.job.cancel(cancelled)
