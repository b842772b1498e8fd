"""The driver takes a job of `simulate` through the run loop, with checkpoints and a record of its convergence.

One process can add only so many totals a second, which would cap a cluster at a few dozen cores. Blocks are therefore
added up where they are sampled, in stretches that grow with the run. The stretches depend on nothing but the sample
numbers, so that the order of the sums, and with it every bit, is the same wherever they run.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from mcrel.results.details import Progress
from mcrel.results.estimate import UNITS
from mcrel.results.intervals import mean_estimate
from mcrel.results.result import Result
from mcrel.simulation.runner.array_tree import records_within
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.checkpoint import Checkpoint
from mcrel.simulation.runner.job import Blocks, Job
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing
from mcrel.simulation.runner.stopping import Goal

T = TypeVar("T")
_RUN_PER_STRETCH = 64  # A run passes its goal by at most 1/64.
_MOST_BLOCKS = 64
_CONVERGENCE_SPACING = 1.1


class Stretches(Blocks[T]):
    def __init__(self, job: Job[T]) -> None:
        self.job, self.block_size, self.serial_seconds = job, job.block_size, job.serial_seconds
        self._cancelled = False

    def length(self, first: int) -> int:
        """Return the length of the whole stretch that starts at this sample."""
        return self.block_size * min(max(first // self.block_size // _RUN_PER_STRETCH, 1), _MOST_BLOCKS)

    def spans(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        while first < last:
            yield first, min(self.length(first), last - first)
            first += self.length(first)

    def new_sampler(self) -> Callable[[int, int], T]:
        sample = self.job.new_sampler()

        def sample_stretch(first: int, length: int) -> T:
            spans = self.job.stretch_spans(first, first + length)
            return functools.reduce(
                operator.add, (sample(*span) for span in spans if span[0] == first or not self._cancelled)
            )

        return sample_stretch

    def cancel(self, cancelled: bool) -> None:
        self._cancelled = cancelled
        self.job.cancel(cancelled)


def _progress(job: Job[Any], totals: Any, samples: int) -> Progress:
    return Progress(samples, mean_estimate(job.eens(totals), UNITS["eens"], floor=0.0))


@dataclass(frozen=True)
class Reached:
    """This is all that a run knows. It is replaced whole, so that Ctrl-C cannot leave it half changed."""

    samples: int = 0
    totals: Any = None
    convergence: tuple[Progress, ...] = ()
    before_cut: "Reached | None" = None  # A longer run goes on from here, if the last stretch was cut short.

    def after(self, job: Job[Any], more: Any, length: int, last: int) -> "Reached":
        totals, convergence = self.totals + more if self.samples else more, self.convergence
        samples = min(self.samples + length, last)
        if not convergence or samples >= _CONVERGENCE_SPACING * convergence[-1].years:
            convergence += (_progress(job, totals, samples),)
        return Reached(samples, totals, convergence, self if self.samples + length > last else None)


class Driver:
    """`seconds` is a function that tells the time spent so far. The `opening` notices come first in every result."""

    def __init__(
        self,
        job: Job[Any],
        goal: Goal,
        seconds: Callable[[], float],
        checkpoint: Checkpoint | None,
        opening: tuple[str, ...] = (),
    ) -> None:
        self._opening = opening
        self.job, self.goal, self.seconds, self.checkpoint = job, goal, seconds, checkpoint
        self.last = goal.most_years if job.is_random else 1
        self.reached = Reached()
        if checkpoint:
            self._records = records_within(Reached, job.totals_type)
            self.reached = checkpoint.restore(job.block_size, self.last, self._records) or Reached()
        if self.reached.samples:
            job.resume_from(self.reached.totals)

    def run(self, jobs: int | None, batch_size: int | None, progress: OnProgress | None) -> Result:
        """After Ctrl-C the result is marked `interrupted`."""
        self._save(self.reached)  # This claims the folder and keeps the goal.
        faster = ("use --method accelerated",) if self.job.method == "plain" else ()
        loop = RunLoop(self.goal, progress, advice=(*faster, "raise the load with --peak-mw"))
        resumed = self.reached if self.reached.samples else None
        self.reached = loop.run(self._stages(jobs, batch_size), self._assess, resumed)
        result = self._conclude(self.reached, loop)
        self._save(self.reached, result)
        return result

    def _assess(self, reached: Reached) -> Standing:
        eens = self.job.eens(reached.totals)
        is_precise = not self.job.is_random or self.goal.is_precise(eens)
        estimate = mean_estimate(eens, UNITS["eens"], floor=0.0)
        return Standing(reached.samples, is_precise, self.goal.share_of_needed(eens), estimate)

    def _is_done(self, reached: Reached) -> bool:
        can_stop = self.goal.stops_early and reached.samples > 0 and not reached.before_cut
        return reached.samples == self.last or (can_stop and self._assess(reached).is_precise)

    def _stages(self, jobs: int | None, batch_size: int | None) -> Generator[Reached, None, None]:
        if self._is_done(self.reached):
            return
        stretches, reached = Stretches(self.job), self.reached.before_cut or self.reached
        with closing(sample_blocks(stretches, reached.samples, self.last, jobs=jobs, batch_size=batch_size)) as results:
            for more in results:
                reached = reached.after(self.job, more, stretches.length(reached.samples), self.last)
                yield reached
                if self.checkpoint and self.checkpoint.is_due and reached.samples < self.last:
                    self._save(reached)

    def _save(self, reached: Reached, result: Result | None = None) -> None:
        """A checkpoint of a run that is under way holds the result that Ctrl-C would give."""

        def conclude() -> Result:
            if result:
                return result
            stopped = RunLoop(self.goal)
            stopped.standing, stopped.interrupted = self._assess(reached), True
            return self._conclude(reached, stopped)

        if self.checkpoint:
            size = self.job.block_size
            self.checkpoint.save(reached, self._records, reached.samples, size, conclude if reached.samples else None)

    def _conclude(self, reached: Reached, loop: RunLoop) -> Result:
        end = _progress(self.job, reached.totals, reached.samples)
        points = [*(point for point in reached.convergence if point.years < end.years), end]
        result = self.job.summarise(
            reached.totals, loop.notices, converged=loop.converged, interrupted=loop.interrupted, convergence=points
        )
        earlier_seconds = self.checkpoint.earlier_seconds if self.checkpoint else 0.0
        notices = (*self._opening, *result.notices)
        return dataclasses.replace(result, compute_seconds=earlier_seconds + self.seconds(), notices=notices)
