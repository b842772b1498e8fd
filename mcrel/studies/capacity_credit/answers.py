"""`credit` and `standard` put their questions to the search, and turn its answers into a result, in the same way."""

from typing import Any, TypeVar

from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.settings import Study
from mcrel.results.base import Interrupted
from mcrel.results.credit import Searched, Trial
from mcrel.results.estimate import UNITS, Estimate
from mcrel.simulation.runner.loop import OnProgress, RunLoop
from mcrel.simulation.runner.stopping import Goal
from mcrel.studies.capacity_credit.scope import Scope
from mcrel.studies.capacity_credit.search import Answers, Question, simulate_questions, solve_questions
from mcrel.studies.common.options import plain_only_notices
from mcrel.studies.common.root_finding import Crossing

R = TypeVar("R", bound=Searched)
_FALLING = ("efc_mw", "firm_capacity_mw")  # These are searched as negative load.


def answer(
    case: Case,
    questions: list[Question],
    metric: str,
    study: Study,
    scope: Scope,
    exact: bool,
    progress: OnProgress | None,
) -> Answers:
    with Stopwatch() as watch:
        if exact:
            answers = solve_questions(case, questions, metric, study, scope)
        else:
            can_solve = not (scope.months or metric == "loss_days" or case.energy_limited)
            loop = RunLoop(Goal.of(study), progress, advice=("use --exact",) if can_solve else ())
            answers = simulate_questions(case, questions, metric, study, scope, loop)
        answers.fields.update(compute_seconds=watch.seconds, metric=metric, **scope.fields)
    answers.notices.extend([*plain_only_notices(study, exact), *scope.notices])
    return answers


def searched_result(
    kind: type[R], case: Case, names: tuple[str, str], answers: Answers, more: dict[str, Estimate], **fields: Any
) -> R:
    """`names` are the indices that the questions were about, and `more` holds the other indices."""
    indices, trials, notices = {}, {}, list(answers.notices)
    unit = UNITS[answers.fields["metric"]]
    for name, crossing in zip(names, answers.crossings, strict=True):
        sign = -1 if name in _FALLING else 1
        indices[name] = negated(crossing.mw) if name in _FALLING else crossing.mw
        tried = sorted(crossing.gaps.items())[::sign]
        trials[name] = [Trial(sign * at, Estimate(gap.value, gap.stderr, gap.low, gap.high, unit)) for at, gap in tried]
        notices += crossing_notices(name, crossing, sign)
    result = kind(
        case_name=case.name,
        case_hash=case.fingerprint,
        period_hours=case.mean_period_hours,
        indices=indices | more,
        trials=trials,
        notices=tuple(notices),
        **answers.fields,
        **fields,
    )
    if result.interrupted:
        raise Interrupted(result)
    return result


def negated(mw: Estimate) -> Estimate:
    value, low, high = (None if each is None else 0.0 - each for each in (mw.value, mw.high, mw.low))
    return Estimate(value, mw.stderr, low, high, mw.unit)


def crossing_notices(name: str, crossing: Crossing, sign: int = 1) -> list[str]:
    if crossing.mw.value is None and crossing.gaps:
        side = "above" if crossing.first_above.value > 0 else "within"
        first, last = sorted((sign * min(crossing.gaps), sign * max(crossing.gaps)))
        return [f"There is no {name}: the risk stays {side} its target from {first:g} to {last:g} MW."]
    if crossing.flat_mw:
        return [f"The metric is flat around {name}. The interval spans that stretch, and EENS picks the value."]
    return []
