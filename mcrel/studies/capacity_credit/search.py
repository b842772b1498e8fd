"""Finds the megawatts at which risks meet their targets, exactly or on more and more simulated years."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcrel.model.case import Case
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.details import Progress
from mcrel.results.estimate import Estimate, unknown
from mcrel.results.intervals import is_weak, standard_error
from mcrel.results.moments import Moments
from mcrel.simulation.runner.driver import OnProgress
from mcrel.simulation.runner.stopping import LEAST_LOSS_YEARS, Goal
from mcrel.simulation.sequential.plan import Plan
from mcrel.studies.capacity_credit.risk_difference import ExactGaps, SimulatedGaps
from mcrel.studies.common.case_edits import Mixture
from mcrel.studies.common.common_random_numbers import ROUNDING
from mcrel.studies.common.root_finding import Crossing, Gap, find_crossing

_TOLERANCE = 1e-6  # of the peak load
_MOST_GROWTH, _MARGIN = 16.0, 1.2
_FINER = 4.0  # unless a precision is asked for, the default is bettered so many times where that is cheap:
_CHEAP_BLOCKS = 400  # within so many blocks of years, over all trials
_PATIENCE = 2.0  # a credit that is hard to pin down gets four times the years of its noisier target's run
_LOSS_YEARS_TO_WAIT_FOR = 10  # a target with fewer may be too rare to be pinned down at all
_RUNS_IN_A_SEARCH = 9  # about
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


@dataclass(frozen=True)
class Answers:
    crossings: list[Crossing]
    targets: list[Estimate]
    fields: dict[str, Any]  # of the result
    notices: list[str]


def _cross(question: Question, gaps: Callable[[Mixture], Gap], case: Case, earlier: Estimate = _UNKNOWN) -> Crossing:
    guesses, tolerance_mw = question.guesses, _TOLERANCE * case.peak_mw
    if earlier.value is not None and earlier.stderr is not None:
        guesses = (earlier.value - earlier.stderr, earlier.value + max(earlier.stderr, tolerance_mw))
    return find_crossing(lambda mw: gaps(question.cases_at(mw)), guesses, question.limits, tolerance_mw)


def solve_questions(case: Case, questions: Sequence[Question], metric: str, study: Study) -> Answers:
    gaps = [ExactGaps(question.target, metric, study) for question in questions]
    crossings = [_cross(question, own, case) for question, own in zip(questions, gaps, strict=True)]
    method = ", ".join(dict.fromkeys(method for own in gaps for method in own.methods))
    return Answers(crossings, [own.target for own in gaps], {"method": method}, list(gaps[0].notices))


def _relative_error(risk: Moments | None) -> float:
    """Infinite where too few years had a loss to say."""
    if risk is None:
        return 0.0
    if risk.nonzero < LEAST_LOSS_YEARS:
        return math.inf
    error = standard_error(risk) / float(risk.mean)
    return math.inf if error > ROUNDING and is_weak(risk) else error


def _error(question: Question, crossing: Crossing) -> float:
    """What the precision is compared with."""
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


def simulate_questions(
    case: Case, questions: Sequence[Question], metric: str, study: Study, progress: OnProgress | None
) -> Answers:
    """Each round searches on one set of years, so that the risk is a fixed function of the megawatts.

    The first question's target, if a case, is the base: it must lose load often enough before anything is searched.
    """
    goal, plan = Goal.of(study), Plan(PackedCase(case), study.seed)
    most_years = goal.most_years if plan.is_random else 1
    years = min(max(plan.block_years // 4, LEAST_LOSS_YEARS), most_years) if goal.stops_early else most_years
    crossings = [Crossing(_UNKNOWN, {})] * len(questions)
    answers: Answers | None = None
    simulated, expected = 0, float(years)

    def report(more_years: int) -> None:
        nonlocal simulated
        simulated += more_years
        if progress:
            share = simulated / (_RUNS_IN_A_SEARCH * len(questions) * expected)
            progress(Progress(years, unknown()), min(share, 1.0))

    gaps = [SimulatedGaps(question.target, metric, study, report) for question in questions]
    try:
        while True:
            for own in gaps:
                own.extend(years)
            base, is_last, error = gaps[0].moments, years == most_years, math.inf
            if base is None or (base.nonzero if is_last else _relative_error(base) < math.inf):
                asked = zip(questions, gaps, crossings, strict=True)
                crossings = [_cross(question, own, case, earlier.mw) for question, own, earlier in asked]
                error = max(map(_error, questions, crossings))
            fields = {"method": "plain", "years": years, "seed": study.seed, "converged": error <= goal.precision}
            notices = ["Weak result: too few years had a loss to trust the intervals."] if error == math.inf else []
            answers = Answers(crossings, [own.target for own in gaps], fields, notices)
            cheap_years = _CHEAP_BLOCKS * plan.block_years / (sum(len(each.gaps) for each in crossings) + 1)
            risks = [own.moments for own in gaps if own.moments]
            if is_last or (expected := _years_wanted(years, error, risks, study, cheap_years)) <= years:
                break
            years = min(_next_years(years, expected), most_years)
    except KeyboardInterrupt:
        if answers is None or not answers.crossings[0].gaps:
            raise
        answers.fields.update(interrupted=True, converged=False)
        answers.notices.append(f"Interrupted: this is the result of {answers.fields['years']:,} years.")
        return answers
    if goal.stops_early and not answers.fields["converged"]:
        why = "max_years was reached" if is_last else "it would take far longer. Give the number of years to go further"
        answers.notices.append(f"The precision of {goal.precision:g} was not reached in {years:,} years: {why}.")
    return answers
