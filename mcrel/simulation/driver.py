"""Carries any sampling job to its goal."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from mcrel.results.details import Progress
from mcrel.results.result import Result
from mcrel.simulation.batches import sample_blocks
from mcrel.simulation.job import Job
from mcrel.simulation.stopping import Goal

OnProgress = Callable[[Progress, float], None]  # with a guess at the share of the work that is done
_CONVERGENCE_SPACING = 1.1


@dataclass(frozen=True)
class Reached:
    """All that a run knows. It is replaced whole, so that Ctrl-C cannot leave it half changed."""

    samples: int = 0
    totals: Any = None
    convergence: tuple[Progress, ...] = ()

    def after(self, job: Job[Any], more: Any, samples: int) -> "Reached":
        totals, convergence = self.totals + more if self.samples else more, self.convergence
        if not convergence or job.eens(totals).count >= _CONVERGENCE_SPACING * convergence[-1].years:
            convergence += (job.progress(totals),)
        return Reached(samples, totals, convergence)


def drive(
    job: Job[Any],
    goal: Goal,
    *,
    jobs: int | None = None,
    batch_size: int | None = None,
    progress: OnProgress | None = None,
) -> Result:
    """After Ctrl-C the result is marked `interrupted`."""
    reached, last, interrupted = Reached(), job.sample_limit(goal), False
    try:
        with closing(sample_blocks(job, 0, last, jobs=jobs, batch_size=batch_size)) as blocks:
            for more in blocks:
                reached = reached.after(job, more, min(reached.samples + job.block_size, last))
                if progress:
                    progress(job.progress(reached.totals), job.share_done(reached.totals, goal))
                if goal.stops_early and job.is_precise(reached.totals, goal):
                    break
    except KeyboardInterrupt:
        if not reached.samples:
            raise
        interrupted = True
    return _conclude(job, goal, reached, interrupted)


def _conclude(job: Job[Any], goal: Goal, reached: Reached, interrupted: bool) -> Result:
    converged = not job.is_random or (job.is_precise(reached.totals, goal) and not interrupted)
    notices = []
    if interrupted:
        notices.append(f"Interrupted after {reached.samples:,} {job.unit}.")
    elif goal.stops_early and not converged:
        notices.append(f"The precision of {goal.precision:g} was not reached in max_years = {goal.most_years:,}.")
    end = job.progress(reached.totals)
    convergence = [*(point for point in reached.convergence if point.years < end.years), end]
    return job.summarise(reached.totals, notices, converged=converged, interrupted=interrupted, convergence=convergence)
