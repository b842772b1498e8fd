"""A sampling method gives the runner its blocks. The runner sees to threads, clusters, stopping and checkpoints."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Generic, TypeVar

from mcrel.results.moments import Moments
from mcrel.results.result import Result

T = TypeVar("T")
Batch = list[tuple[int, int]]  # It holds the first number and the length of each block in one task.


class Blocks(ABC, Generic[T]):
    """Numbered samples are drawn in blocks. What a block gives must depend on nothing but its numbers.

    To run on a cluster the object is pickled, and sent to each worker once.
    """

    block_size: int  # It may depend on the case, but never on the machine or the options.
    serial_seconds = 0.0  # Threads start only after this long, as a short run may be over before they pay.

    @abstractmethod
    def new_sampler(self) -> Callable[[int, int], T]:
        """Return a function of a block's first number and length, for one thread at a time, and compile its kernels."""

    def spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Yield the first number and the length of each block."""
        return ((start, min(self.block_size, last - start)) for start in range(first, last, self.block_size))

    def stretch_spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Yield the spans of one stretch. Its ends never depend on the options, so that its blocks may be joined."""
        return self.spans(first, last)

    def cancel(self, cancelled: bool) -> None:
        """While `cancelled` is True, the blocks under way will be thrown away, and may be cut short."""


class Samplers(Generic[T]):
    """This lends each thread a sampler, and keeps it for the next batch."""

    def __init__(self, blocks: Blocks[T]) -> None:
        self._blocks = blocks
        self._idle = [blocks.new_sampler()]  # The kernels compile here, where Ctrl-C reaches them.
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


class Job(Blocks[T]):
    """A job is a method of `simulate`. The same case and seed must build the same job, as a resumed run builds it anew.

    Its totals add up with `+`, earlier blocks on the left, without changing either side. For checkpoints they are
    made of arrays, numbers, text, None, tuples, lists, dicts and annotated dataclasses (see `array_tree`).
    """

    method: str
    totals_type: ClassVar[type]
    is_random = True  # If it is not, one sample is the whole answer.

    def resume_from(self, totals: T) -> None:
        """A job that goes on from a checkpoint can adapt here to how the earlier version sampled."""

    @abstractmethod
    def eens(self, totals: T) -> Moments:
        """Return the moments of the samples whose mean is the EENS."""

    @abstractmethod
    def summarise(self, totals: T, notices: list[str], **fields: Any) -> Result:
        """Make the result. `fields` are its `converged`, `interrupted` and `convergence`."""
