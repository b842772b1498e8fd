"""The search finds the megawatts at which risks meet their targets, exactly or on more and more simulated years."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from mcrel.model.case import Case
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import Estimate, unknown
from mcrel.results.intervals import is_weak, standard_error
from mcrel.results.moments import Moments
from mcrel.simulation.runner.loop import RunLoop, Standing
from mcrel.simulation.runner.stopping import LEAST_LOSS_YEARS, Goal
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.studies.capacity_credit.risk_difference import ExactGaps, SimulatedGaps
from mcrel.studies.capacity_credit.scope import Scope
from mcrel.studies.common.case_edits import Mixture
from mcrel.studies.common.common_random_numbers import ROUNDING
from mcrel.studies.common.root_finding import Crossing, Gap, find_crossing

_TOLERANCE = 1e-6  # This is a share of the peak load.
_MOST_GROWTH, _MARGIN = 16.0, 1.2
# Unless a precision is asked for, the answer is made up to `_FINER` times more precise than the default, as long as
# all trials together take no more than `_CHEAP_BLOCKS` blocks of years.
_FINER, _CHEAP_BLOCKS = 4.0, 400
_PATIENCE = 2.0  # A credit that is hard to pin down gets four times the years of its noisier target's run.
_LOSS_YEARS_TO_WAIT_FOR = 10  # A target with fewer may be too rare to be pinned down at all.
_RUNS_IN_A_SEARCH = 9  # This is a rough figure, for the progress bar.
_SMOOTH_GUESS_ERRORS = 2.5
_UNKNOWN = unknown("MW")


@dataclass(frozen=True)
class Question:
    """The risk of `cases_at(mw)` must rise with the megawatts."""

    cases_at: Callable[[float], Mixture]
    target: Case | float
    guesses: tuple[float, float]
    limits: tuple[float, float]
    # The precision is of the answer, or of this if the answer is smaller. None: it is of the risk at the answer.
    least_mw: float | None = None
    is_smooth: bool = False  # The risk has no large jumps, so that a few trials can be interpolated.


@dataclass(frozen=True)
class Answers:
    crossings: list[Crossing]
    targets: list[Estimate]
    fields: dict[str, Any]  # These are fields of the result.
    notices: list[str]


def _cross(question: Question, gaps: Callable[[Mixture], Gap], case: Case, earlier: Estimate = _UNKNOWN) -> Crossing:
    guesses, tolerance_mw = question.guesses, _TOLERANCE * case.peak_mw
    if earlier.value is not None and earlier.stderr is not None:
        reach_mw = earlier.stderr * (_SMOOTH_GUESS_ERRORS if question.is_smooth else 1.0)
        guesses = (earlier.value - reach_mw, earlier.value + max(reach_mw, tolerance_mw))
    return find_crossing(
        lambda mw: gaps(question.cases_at(mw)), guesses, question.limits, tolerance_mw, question.is_smooth
    )


def solve_questions(case: Case, questions: Sequence[Question], metric: str, study: Study, scope: Scope) -> Answers:
    gaps = [ExactGaps(question.target, metric, study, scope) for question in questions]
    crossings = [_cross(question, own, case) for question, own in zip(questions, gaps, strict=True)]
    method = ", ".join(dict.fromkeys(method for own in gaps for method in own.methods))
    return Answers(crossings, [own.target for own in gaps], {"method": method}, list(gaps[0].notices))


def _relative_error(risk: Moments | None) -> float:
    """The error is infinite where too few years had a loss to tell it."""
    if risk is None:
        return 0.0
    if risk.nonzero < LEAST_LOSS_YEARS:
        return math.inf
    error = standard_error(risk) / float(risk.mean)
    return math.inf if error > ROUNDING and is_weak(risk) else error


def _error(question: Question, crossing: Crossing) -> float:
    """Return the error that the precision is compared with."""
    risk_error, mw = _relative_error(crossing.first_above.risk), crossing.mw
    if question.least_mw is None or risk_error == math.inf:
        return risk_error if mw.value is not None or crossing.first_above.value > 0 else 0.0
    if mw.value is None:
        return 0.0
    if mw.stderr is None:
        return math.inf
    is_flat = crossing.flat_mw > 2 * mw.stderr  # over half the interval, which no number of years would narrow
    return 0.0 if is_flat else mw.stderr / max(abs(mw.value), question.least_mw)


def _years_wanted(years: int, error: float, risks: list[Moments], study: Study, cheap_years: float) -> float:
    """`risks` are those of the targets that are cases, the base first."""
    if risks and _relative_error(risks[0]) == math.inf:
        return years * max(2 * LEAST_LOSS_YEARS / (float(risks[0].nonzero) + 1), 2.0)
    goal = Goal.of(study)
    wanted = years * (4.0 if error == math.inf else (error / goal.precision) ** 2)
    bettered = 0.0 if study.precision else min(wanted * _FINER**2, cheap_years)
    if errors := [standard_error(risk) / float(risk.mean) for risk in risks if risk.nonzero >= _LOSS_YEARS_TO_WAIT_FOR]:
        wanted = min(wanted, years * (_PATIENCE * max(errors) / goal.precision) ** 2)
    return max(wanted, bettered / _MARGIN**2)


def _next_years(years: int, wanted: float) -> int:
    """Every round costs several runs, so that the last but one is kept well below the last."""
    growth = wanted * _MARGIN / years
    return math.ceil(years * (growth if growth <= _MOST_GROWTH else min(2 * growth / _MOST_GROWTH, _MOST_GROWTH)))


@dataclass(frozen=True)
class _Round:
    """This is what a search on one number of years found."""

    years: int
    crossings: list[Crossing]
    targets: list[Estimate]
    error: float
    years_wanted: float


class _SampledSearch:
    """Each round searches on one set of years, so that the risk is a fixed function of the megawatts.

    If the first question's target is a case, it is the base: it must lose load often enough before any search begins.
    """

    def __init__(
        self, case: Case, questions: Sequence[Question], metric: str, study: Study, scope: Scope, loop: RunLoop
    ) -> None:
        self._case, self._questions, self._study, self._loop = case, questions, study, loop
        self._plan = Plan(PackedCase(case), study.seed)
        self._most_years = loop.goal.most_years if self._plan.is_random else 1
        schedule = WeatherSchedule([self._plan])
        self._gaps = [
            SimulatedGaps(question.target, metric, study, scope, schedule, self._report) for question in questions
        ]
        self._years = self._most_years
        if loop.goal.stops_early:
            self._years = min(max(self._plan.block_years // 4, LEAST_LOSS_YEARS), self._most_years)
        self._simulated_years, self._years_wanted = 0, float(self._years)

    def _report(self, more_years: int) -> None:
        """Count the years of all trials as the years of one search."""
        self._simulated_years += more_years
        years = self._simulated_years // (_RUNS_IN_A_SEARCH * len(self._questions))
        self._loop.report(Standing(years, False, years / self._years_wanted))

    def rounds(self) -> Generator[_Round, None, None]:
        crossings = [Crossing(_UNKNOWN, {})] * len(self._questions)
        while True:
            years, gaps = self._years, self._gaps
            for own in gaps:
                own.extend(years)
            base, is_last, error = gaps[0].moments, years == self._most_years, math.inf
            if base is None or (base.nonzero if is_last else _relative_error(base) < math.inf):
                asked = zip(self._questions, gaps, crossings, strict=True)
                crossings = [_cross(question, own, self._case, earlier.mw) for question, own, earlier in asked]
                error = max(map(_error, self._questions, crossings))
            cheap_years = _CHEAP_BLOCKS * self._plan.block_years / (sum(len(each.gaps) for each in crossings) + 1)
            risks = [own.moments for own in gaps if own.moments]
            self._years_wanted = years if is_last else _years_wanted(years, error, risks, self._study, cheap_years)
            if crossings[0].gaps or self._years_wanted <= years:
                yield _Round(years, crossings, [own.target for own in gaps], error, self._years_wanted)
            if self._years_wanted <= years:
                return
            self._years = min(_next_years(years, self._years_wanted), self._most_years)


def simulate_questions(
    case: Case, questions: Sequence[Question], metric: str, study: Study, scope: Scope, loop: RunLoop
) -> Answers:
    def assess(found: _Round) -> Standing:
        goes_on, share = found.years_wanted > found.years, found.years / max(found.years_wanted, found.years)
        reason = "" if goes_on else "it would take far longer"
        return Standing(found.years, found.error <= loop.goal.precision, share, _UNKNOWN, reason, goes_on)

    found = loop.run(_SampledSearch(case, questions, metric, study, scope, loop).rounds(), assess)
    notices = ["Weak result: too few years had a loss to trust the intervals."] if found.error == math.inf else []
    fields = {"method": "plain", "seed": study.seed, **loop.fields}
    return Answers(found.crossings, found.targets, fields, [*notices, *loop.notices])
