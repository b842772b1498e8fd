"""Each step of the study is a run of the common loop, on years of its own and with a budget of work."""

import dataclasses
from collections.abc import Callable, Generator

from mcrel.model.settings import Study
from mcrel.results.details import Progress
from mcrel.results.estimate import UNITS
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing, part_of_progress, running_totals
from mcrel.simulation.runner.stopping import Goal
from mcrel.studies.coherence.sampling.loss_table import Sums
from mcrel.studies.coherence.sampling.statistics import estimate_of

# Scoring takes the years that `simulate` would. No run can reach the others.
FIRST_CHOOSING_YEAR, FIRST_THRESHOLD_YEAR = 2**41, 2**42
SCREENING, CHOOSING, CURVES, SCORING = range(4)  # Each has an equal part of the progress bar.
_BUDGET_MICROSECONDS = {SCREENING: 8e6, CHOOSING: 8e6, CURVES: 4e6, SCORING: 12e6}
_PATIENCE = 2.0  # Past its budget, an open question waits until EENS is this many times more precise than asked.
_OUT_OF_BUDGET = "the study has spent the effort that it takes unasked"


class Runs:
    def __init__(self, study: Study, progress: OnProgress | None, is_random: bool) -> None:
        self._study, self._progress, self.is_random = study, progress, is_random
        self.goal = Goal.of(study) if is_random else dataclasses.replace(Goal.of(study), most_years=1)
        self._is_capped = not {"years", "precision", "max_years"} & study.given().keys()
        self._share_shown = 0.0

    def _stages(self, blocks: Blocks[Sums], first_year: int, years: int) -> Generator[Sums, None, None]:
        return running_totals(sample_blocks(blocks, first_year, first_year + years, jobs=self._study.jobs))

    def _loop(self, goal: Goal, step: int) -> RunLoop:
        return RunLoop(goal, part_of_progress(self._show if self._progress else None, step, SCORING + 1))

    def _show(self, reached: Progress, share: float) -> None:
        """The bar never goes back, though a step may be repeated."""
        assert self._progress is not None
        self._share_shown = max(self._share_shown, share)
        self._progress(reached, self._share_shown)

    def _standing(self, sums: Sums, step: int, is_settled: bool, is_capped: bool) -> Standing:
        """A step ends when EENS is precise and its own question is settled, or else when its budget is spent."""
        eens, spent = sums.moments["eens"], sums.microseconds / _BUDGET_MICROSECONDS[step]
        is_precise = not self.is_random or self.goal.is_precise(eens)
        gives_up = spent >= 1 and sums.years > 1 and (is_capped or self.goal.finer(_PATIENCE).is_precise(eens))
        share = self.goal.share_of_needed(eens) if is_settled or not is_precise else spent
        return Standing(
            sums.years,
            is_precise,
            min(max(share, spent) if is_capped else share, 1.0),
            estimate_of(eens, UNITS["eens"], self.is_random),
            reason_to_give_up=_OUT_OF_BUDGET if gives_up else "",
            goes_on=not is_settled,
        )

    def for_years(self, blocks: Blocks[Sums], first_year: int, years: int) -> Sums:
        loop = RunLoop(Goal(self.goal.precision, years, stops_early=False))
        return loop.run_whole(self._stages(blocks, first_year, years), lambda sums: Standing(sums.years, True, 1.0))

    def choose(
        self, blocks: Blocks[Sums], step: int, is_settled: Callable[[Sums], bool], most_years: int | None = None
    ) -> Sums:
        """Sample the choosing years. Given a number of years, a settled step still takes those that fit its budget."""
        most_years = min(most_years or self.goal.most_years, self.goal.most_years)

        def assess(sums: Sums) -> Standing:
            if self.goal.stops_early:
                return self._standing(sums, step, is_settled(sums), self._is_capped or step == CURVES)
            standing = self._standing(sums, step, False, True)
            may_end = standing.reason_to_give_up and (step == CURVES or (standing.is_precise and is_settled(sums)))
            return standing if may_end else dataclasses.replace(standing, reason_to_give_up="")

        loop = self._loop(dataclasses.replace(self.goal, most_years=most_years), step)
        return loop.run_whole(self._stages(blocks, FIRST_CHOOSING_YEAR, most_years), assess)

    def score(
        self, blocks: Blocks[Sums], is_settled: Callable[[Sums], bool], years: int | None = None
    ) -> tuple[Sums, RunLoop]:
        """Sample the scoring years, or as many as `years` if an earlier step has settled that. Ctrl-C keeps them."""

        def assess(sums: Sums) -> Standing:
            standing = self._standing(sums, SCORING, is_settled(sums), self._is_capped)
            if years is None and self.goal.stops_early:
                return standing
            is_last = self.goal.stops_early and sums.years == years
            return dataclasses.replace(standing, reason_to_give_up=_OUT_OF_BUDGET if is_last else "", goes_on=True)

        loop = self._loop(self.goal, SCORING)
        return loop.run(self._stages(blocks, 0, years or self.goal.most_years), assess), loop
