"""`credit` and `standard`: the megawatts that a component is worth, and those that meet a reliability standard."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeVar

from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import as_name
from mcrel.model.settings import Study
from mcrel.results.base import Interrupted
from mcrel.results.credit import Credit, Searched, Standard, Trial
from mcrel.results.estimate import UNITS, Estimate
from mcrel.simulation.runner.loop import OnProgress
from mcrel.studies.capacity_credit.search import Answers, Question, simulate_questions, solve_questions
from mcrel.studies.common.case_edits import block_shares, load_peaks_mw, with_offset
from mcrel.studies.common.options import plain_only_notices, study_for

R = TypeVar("R", bound=Searched)
_LEAST_SHARE_OF_RATING = 0.1  # a smaller credit is found to the precision of this
_FALLING = ("efc_mw", "firm_capacity_mw")  # searched as negative load


def _members(case: Case, component: str | Iterable[str] | None, study: Study) -> list[Any]:
    """By name, or else by `kind`."""
    rows = (*case.generators, *case.storage, *case.demand_response, *case.lines, *case.breakers)
    known: dict[str, list[Any]] = {}
    for row in rows:
        if kind := getattr(row, "kind", None):
            known.setdefault(kind, []).append(row)
    known |= {row.name: [row] for row in rows}
    given = () if component is None else [component] if isinstance(component, str) else component
    asked = [entry for entry in given if entry != ""] or ([study.component] if study.component else [])
    names = [as_name(name) for entry in asked for name in ([entry] if entry in known else str(entry).split(","))]
    if not names:
        raise CaseError(Problem("is missing", "Name a generator, store or line, or several", "options", "component"))
    if unknown := [name for name in names if name not in known]:
        reason = "is not a generator, store, demand response, line or breaker, nor a kind of them"
        raise CaseError(Problem(reason, suggest(name, known), case.source, "component", name) for name in unknown)
    return list({row.name: row for name in names for row in known[name]}.values())


def _rating_mw(case: Case, row: Any) -> float:
    profile = getattr(row, "profile", None) or getattr(row, "power_profile", None)
    full_mw = math.inf if row.full_capacity_mw is None else row.full_capacity_mw
    return full_mw * getattr(row, "count", 1) * max(case.profile(profile).peak if profile else 1.0, 1.0)


def _answers(
    case: Case, questions: list[Question], metric: str, study: Study, exact: bool, progress: OnProgress | None
) -> Answers:
    with Stopwatch() as watch:
        if exact:
            answers = solve_questions(case, questions, metric, study)
        else:
            answers = simulate_questions(case, questions, metric, study, progress)
        answers.fields.update(compute_seconds=watch.seconds, metric=metric)
    answers.notices.extend(plain_only_notices(study, exact))
    return answers


def _result(
    kind: type[R], case: Case, names: tuple[str, str], answers: Answers, more: dict[str, Estimate], **fields: Any
) -> R:
    indices, trials, notices = {}, {}, list(answers.notices)
    unit = UNITS[answers.fields["metric"]]
    for name, crossing in zip(names, answers.crossings, strict=True):
        mw, sign = crossing.mw, -1 if name in _FALLING else 1
        value, low, high = (
            None if each is None else sign * each + 0.0 for each in (mw.value, *(mw.low, mw.high)[::sign])
        )
        indices[name] = Estimate(value, mw.stderr, low, high, "MW")
        tried = sorted(crossing.gaps.items())[::sign]
        trials[name] = [Trial(sign * at, Estimate(gap.value, gap.stderr, gap.low, gap.high, unit)) for at, gap in tried]
        if value is None and tried:
            side = "above" if crossing.first_above.value > 0 else "within"
            span = f"from {trials[name][0].mw:g} to {trials[name][-1].mw:g} MW"
            notices.append(f"There is no {name}: the risk stays {side} its target {span}.")
        if crossing.flat_mw:
            notices.append(
                f"The metric is flat around {name}. The interval spans that stretch, and EENS picks the value."
            )
    result = kind(
        case_name=case.name,
        case_hash=case.fingerprint,
        period_hours=case.period_hours,
        indices=indices | more,
        trials=trials,
        notices=tuple(notices),
        **answers.fields,
        **fields,
    )
    if result.interrupted:
        raise Interrupted(result)
    return result


@takes_case
def credit(
    case: Case,
    component: str | Iterable[str] | None = None,
    *,
    metric: str | None = None,
    bus: str | None = None,
    exact: bool = False,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    order: int | None = None,
    remainder: str | None = None,
    progress: OnProgress | None = None,
) -> Credit:
    """The ELCC and EFC in MW of one of the case's components, or of several together, named one by one or by `kind`.

    ELCC is the constant load that brings the case back to the risk that it has without them. EFC is the capacity that
    never fails and, in their place, gives the same risk as they do. The risk is `metric`, "eens" or "lole". Both go to
    `bus`, or to the buses with load in proportion to their peaks. `precision` is that of the credits.
    """
    study = study_for(
        case, exact, metric=metric, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs,
        order=order, remainder=remainder,
    )  # fmt: skip
    if study.metric == "lolf":
        raise CaseError(Problem("need not rise with the load", 'Use "eens" or "lole"', "options", "metric", "lolf"))
    rows, bus = _members(case, component, study), as_name(bus)
    names, rating_mw = [row.name for row in rows], sum(_rating_mw(case, row) for row in rows)
    shares, without = block_shares(case, bus), case.without(names)
    size_mw = (case.peak_mw if rating_mw == math.inf else rating_mw) or case.peak_mw
    limit_mw, least_mw = (
        2 * (sum(load_peaks_mw(case).values()) + size_mw),
        _LEAST_SHARE_OF_RATING * min(size_mw, case.peak_mw),
    )
    questions = [
        Question(lambda mw: with_offset(case, shares, mw), without, (0, size_mw), (-limit_mw, limit_mw), least_mw),
        Question(lambda mw: with_offset(without, shares, mw), case, (-size_mw, 0), (-limit_mw, limit_mw), least_mw),
    ]
    answers = _answers(case, questions, study.metric, study, exact, progress)
    risk_without, risk_with = answers.targets
    if not risk_without.value:
        seen = f" in {answers.fields['years']:,} simulated years" if risk_without.stderr is None else ""
        reason = f"no load is lost{seen} even without {', '.join(names[:4])}, so that there is no risk to hold equal"
        raise CaseError(Problem(reason, "Raise the load with --peak-mw", case.source))
    if risk_with.value == 0 and risk_with.stderr is None:
        answers.notices.append("No year had a loss with it, so that a rarer loss could make the EFC larger.")
    elif risk_with.value == risk_without.value and risk_with.stderr:
        answers.notices.append("It changed the risk in no simulated year: a rarer effect is outside the intervals.")
    risks = {f"{study.metric}_with": risk_with, f"{study.metric}_without": risk_without}
    capacity_mw = rating_mw if rating_mw < math.inf else None
    return _result(
        Credit, case, ("elcc_mw", "efc_mw"), answers, risks, bus=bus, components=names, capacity_mw=capacity_mw
    )


def _target(case: Case, **targets: float | None) -> tuple[str, float]:
    given = {metric: target for metric, target in targets.items() if target is not None}
    if len(given) != 1:
        raise CaseError(Problem("a standard has one target", f"Give one of {', '.join(targets)}", "options"))
    ((metric, target),) = given.items()
    ceiling = {"lole": case.period_hours, "loss_days": case.period_hours / HOURS_PER_DAY}.get(metric, math.inf)
    if not isinstance(target, Real) or not 0 < float(target) < ceiling:
        hint = "Use a number above 0" + (f" and below the whole period, {ceiling:g}" if ceiling < math.inf else "")
        raise CaseError(Problem("is not a target", hint, "options", metric, target))
    return metric, float(target)


@takes_case
def standard(
    case: Case,
    *,
    lole: float | None = None,
    eens: float | None = None,
    loss_days: float | None = None,
    bus: str | None = None,
    exact: bool = False,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    order: int | None = None,
    remainder: str | None = None,
    progress: OnProgress | None = None,
) -> Standard:
    """The highest peak load, and the least firm capacity to add, that keep one index within its target per period.

    The capacity goes where `credit` puts it, and is negative where constant load could be added instead.
    `precision` is that of the index at the answer.
    """
    study = study_for(
        case, exact, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs, order=order,
        remainder=remainder,
    )  # fmt: skip
    (metric, target), bus = _target(case, lole=lole, eens=eens, loss_days=loss_days), as_name(bus)
    shares, peak_mw = block_shares(case, bus), case.peak_mw
    supply_mw = sum(_rating_mw(case, row) for row in (*case.generators, *case.storage, *case.demand_response))
    limit_mw = 10 * (sum(load_peaks_mw(case).values()) + supply_mw)
    questions = [
        Question(lambda mw: [(1.0, case.with_peak(mw))], target, (0.95 * peak_mw, peak_mw), (1e-6 * peak_mw, limit_mw)),
        Question(lambda mw: with_offset(case, shares, mw), target, (-0.05 * peak_mw, 0), (-limit_mw, limit_mw)),
    ]
    answers = _answers(case, questions, metric, study, exact, progress)
    if not math.isclose(case.period_hours, HOURS_PER_YEAR, rel_tol=0.01):
        answers.notices.append(f"The target is taken per period of {case.period_hours:g} h, which is not a year.")
    names = ("peak_mw", "firm_capacity_mw")
    return _result(Standard, case, names, answers, {}, bus=bus, target=target, present_peak_mw=peak_mw)
