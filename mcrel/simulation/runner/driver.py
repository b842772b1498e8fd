"""Carries any sampling job to its goal.

A job's blocks, added up where they are sampled, in stretches that grow with the run.

One process can add only so many totals a second, which would cap a cluster at a few dozen cores. The stretches depend
on nothing but the sample numbers, so that the order of the sums, and with it every bit, is the same wherever they run.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from mcrel.results.details import Progress
from mcrel.results.result import Result
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.checkpoint import Checkpoint
from mcrel.simulation.runner.job import Blocks, Job
from mcrel.simulation.runner.stopping import Goal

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


OnProgress = Callable[[Progress, float], None]  # with a guess at the share of the work that is done
_CONVERGENCE_SPACING = 1.1


def _progress(job: Job[Any], totals: Any, samples: int) -> Progress:
    """A method may take its error from groups of samples, but users count samples."""
    return Progress(samples, job.progress(totals).eens)


@dataclass(frozen=True)
class Reached:
    """All that a run knows. It is replaced whole, so that Ctrl-C cannot leave it half changed."""

    samples: int = 0
    totals: Any = None
    convergence: tuple[Progress, ...] = ()
    before_cut: "Reached | None" = None  # where a longer run must go on from, if the last stretch was cut short

    def after(self, job: Job[Any], more: Any, length: int, last: int) -> "Reached":
        totals, convergence = self.totals + more if self.samples else more, self.convergence
        samples = min(self.samples + length, last)
        if not convergence or samples >= _CONVERGENCE_SPACING * convergence[-1].years:
            convergence += (_progress(job, totals, samples),)
        return Reached(samples, totals, convergence, self if self.samples + length > last else None)


class Driver:
    """`seconds` tells the time spent so far."""

    def __init__(self, job: Job[Any], goal: Goal, seconds: Callable[[], float], checkpoint: Checkpoint | None) -> None:
        self.job, self.goal, self.seconds, self.checkpoint = job, goal, seconds, checkpoint
        self.last = job.sample_limit(goal)
        self.reached: Reached = (checkpoint and checkpoint.restore(job.block_size, self.last)) or Reached()

    def run(self, jobs: int | None, batch_size: int | None, progress: OnProgress | None) -> Result:
        """After Ctrl-C the result is marked `interrupted`."""
        self._save()  # at once: to claim the folder, and to keep the goal
        interrupted = False
        try:
            if not self._is_done():
                self._sample(jobs, batch_size, progress)
        except KeyboardInterrupt:
            if not self.reached.samples:
                raise
            interrupted = True
        result = self._conclude(interrupted)
        self._save(result)
        return result

    def _is_done(self) -> bool:
        if self.reached.samples == self.last:
            return True
        can_stop = self.goal.stops_early and self.reached.samples > 0 and not self.reached.before_cut
        return can_stop and self.job.is_precise(self.reached.totals, self.goal)

    def _sample(self, jobs: int | None, batch_size: int | None, progress: OnProgress | None) -> None:
        job, stretches, whole = self.job, Stretches(self.job), self.reached.before_cut or self.reached
        with closing(sample_blocks(stretches, whole.samples, self.last, jobs=jobs, batch_size=batch_size)) as results:
            for more in results:
                self.reached = whole = whole.after(job, more, stretches.length(whole.samples), self.last)
                if progress:
                    progress(_progress(job, whole.totals, whole.samples), job.share_done(whole.totals, self.goal))
                if self._is_done():
                    return
                if self.checkpoint and self.checkpoint.is_due:
                    self._save()

    def _save(self, result: Result | None = None) -> None:
        if self.checkpoint:
            conclude = (lambda: result or self._conclude(interrupted=True)) if self.reached.samples else None
            self.checkpoint.save(self.reached, self.reached.samples, self.job.block_size, conclude)

    def _conclude(self, interrupted: bool) -> Result:
        job, goal, reached = self.job, self.goal, self.reached
        converged = not job.is_random or (job.is_precise(reached.totals, goal) and not interrupted)
        notices = []
        if interrupted:
            notices.append(f"Interrupted after {reached.samples:,} {job.unit}.")
        elif goal.stops_early and not converged:
            notices.append(goal.missed_notice)
        end = _progress(job, reached.totals, reached.samples)
        points = [*(point for point in reached.convergence if point.years < end.years), end]
        result = job.summarise(
            reached.totals, notices, converged=converged, interrupted=interrupted, convergence=points
        )
        earlier_seconds = self.checkpoint.earlier_seconds if self.checkpoint else 0.0
        return dataclasses.replace(result, compute_seconds=earlier_seconds + self.seconds())
