"""What a sampling method gives the driver, which sees to threads, clusters, stopping, Ctrl-C and checkpoints."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from mcrel.results.details import Progress
from mcrel.results.estimate import UNITS
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.results.result import Result
from mcrel.simulation.runner.stopping import Goal

T = TypeVar("T")


def block_spans(first: int, last: int, block_size: int) -> Iterator[tuple[int, int]]:
    """The first number and the length of each block."""
    return ((start, min(block_size, last - start)) for start in range(first, last, block_size))


class Blocks(ABC, Generic[T]):
    """Numbered samples in blocks. What a block gives must depend on nothing but its numbers.

    To run on a cluster it is pickled, and sent to each worker once.
    """

    block_size: int  # may depend on the case, but never on the machine or the options
    serial_seconds = 0.0  # how long to go on without threads, for runs that may be over before those pay

    @abstractmethod
    def new_sampler(self) -> Callable[[int, int], T]:
        """A function of a block's first number and length, for one thread at a time. Compile its kernels here."""

    def spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        return block_spans(first, last, self.block_size)

    def cancel(self, cancelled: bool) -> None:
        """While True, what is under way will be thrown away and may be cut short."""


class Job(Blocks[T]):
    """A method of `simulate`. The same case and seed must build the same job, as a resumed run builds it anew.

    Its totals `T` add up with `+`, earlier blocks on the left, without changing either side. For checkpoints they are
    made of arrays, numbers, text, None, tuples, lists, dicts and mcrel's own dataclasses.
    """

    method: str
    unit = "years"  # what a sample is called in notices
    is_random = True  # if not, one sample is the whole answer

    @abstractmethod
    def eens(self, totals: T) -> Moments:
        """Of the samples whose mean is the EENS."""

    @abstractmethod
    def summarise(self, totals: T, notices: list[str], **fields: Any) -> Result:
        """`fields` are the result's `converged`, `interrupted` and `convergence`."""

    def sample_limit(self, goal: Goal) -> int:
        return goal.most_years if self.is_random else 1

    def is_precise(self, totals: T, goal: Goal) -> bool:
        """Must hold for every precision coarser than one for which it holds."""
        return goal.is_precise(self.eens(totals))

    def share_done(self, totals: T, goal: Goal) -> float:
        return goal.share_done(self.eens(totals))

    def progress(self, totals: T) -> Progress:
        eens = self.eens(totals)
        return Progress(eens.count, mean_estimate(eens, UNITS["eens"], floor=0.0))
