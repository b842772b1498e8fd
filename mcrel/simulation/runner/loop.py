"""Every simulated study runs in this one loop, which reports progress, stops at the goal and handles Ctrl-C.

A study gives the loop its *stages*, which are the successive states that it reaches (usually running totals), and a
function that tells the `Standing` of a stage:

    loop = RunLoop(Goal.of(study), progress)
    totals = loop.run(running_totals(sample_blocks(blocks, 0, loop.goal.most_years)), assess)
    result = SomeResult(..., notices=loop.notices, **loop.fields)
"""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from mcrel.results.details import Progress
from mcrel.results.estimate import Estimate, unknown
from mcrel.simulation.runner.forecast import Forecast
from mcrel.simulation.runner.stopping import Goal

T = TypeVar("T")
OnProgress = Callable[[Progress, float], None]  # The second argument estimates the share of the work that is done.


@dataclass(frozen=True)
class Standing:
    """This is how far a stage is from the goal."""

    samples: int
    is_precise: bool
    share_of_needed: float  # This estimates the samples so far over those at which the run would stop without a cap.
    eens: Estimate = field(default_factory=unknown)  # It is shown beside the progress bar.
    reason_to_give_up: str = ""  # A clause here ends a run that is not precise, and goes into the notice.
    goes_on: bool = False  # A study may better a precise answer while that is cheap.


def running_totals(blocks: Generator[Any, None, None]) -> Generator[Any, None, None]:
    """Yield the sum of the blocks so far, after each block."""
    with closing(blocks):
        totals = None
        for more in blocks:
            totals = more if totals is None else totals + more
            yield totals


class RunLoop:
    """The loop runs one study to its goal, and then tells how the run ended.

    `unit` is what the study calls its samples. `advice` lists what else the command accepts that would reach the
    precision sooner, such as "use --exact".
    """

    def __init__(
        self, goal: Goal, progress: OnProgress | None = None, *, unit: str = "years", advice: tuple[str, ...] = ()
    ) -> None:
        self.goal, self.unit, self._progress = goal, unit, progress
        self.standing, self.interrupted = Standing(0, False, 0.0), False
        self._forecast = Forecast(goal, unit, advice)

    def run(self, stages: Generator[T, None, None], assess: Callable[[T], Standing], reached: T | None = None) -> T:
        """Return the last stage that was reached. `reached` is the stage that a resumed run starts from.

        Ctrl-C ends the run and sets `interrupted`. Before there is any stage to return, it is passed on.
        """
        last = None if reached is None else (reached, assess(reached))
        with self.interruptible(), closing(stages):
            for stage in stages:
                last = (stage, standing := assess(stage))
                self.report(standing)
                is_enough = self.goal.stops_early and standing.is_precise and not standing.goes_on
                if is_enough or standing.reason_to_give_up:
                    break
        if last is None:
            raise KeyboardInterrupt
        self.standing = last[1]
        return last[0]

    def run_whole(self, stages: Generator[T, None, None], assess: Callable[[T], Standing]) -> T:
        """Run a part of a larger study, which has no use for half a part. Ctrl-C is always passed on."""
        reached = self.run(stages, assess)
        if self.interrupted:
            raise KeyboardInterrupt
        return reached

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let Ctrl-C end the work inside this `with`, and mark the run as interrupted."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True

    def report(self, standing: Standing) -> None:
        """Show the progress. A study whose stages take long calls this in between."""
        share = standing.samples / self.goal.most_years
        if self.goal.stops_early:
            share = max(share, standing.share_of_needed)
            self._forecast.warn_if_far_off(time.monotonic(), standing.samples, standing.share_of_needed)
        if self._progress:
            self._progress(Progress(standing.samples, standing.eens), min(share, 1.0))

    @property
    def converged(self) -> bool:
        return self.standing.is_precise and not self.interrupted

    @property
    def fields(self) -> dict[str, Any]:
        """These are the fields of the study's result that tell how the run ended."""
        return {"years": self.standing.samples, "converged": self.converged, "interrupted": self.interrupted}

    @property
    def notices(self) -> list[str]:
        """A notice says why the run ended short of its goal, if it did."""
        goal, samples = self.goal, self.standing.samples
        if self.interrupted:
            return [f"Interrupted after {samples:,} {self.unit}."]
        if self.converged or not goal.stops_early:
            return []
        missed = f"The precision of {goal.precision:g} was not reached in"
        if samples >= goal.most_years or not self.standing.reason_to_give_up:
            return [f"{missed} max_years = {goal.most_years:,}."]
        return [
            f"{missed} {samples:,} {self.unit}: {self.standing.reason_to_give_up}. "
            "Give the number of years to go further."
        ]


def part_of_progress(progress: OnProgress | None, part: int, parts: int) -> OnProgress | None:
    """Fit the progress of one of several equal runs into the study's single bar."""
    if progress is None:
        return None
    return lambda reached, share: progress(reached, (part + share) / parts)
