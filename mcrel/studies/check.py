"""`check` tests the simulation against the exact solution."""

import dataclasses
import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

from mcrel.exact.solve import solve
from mcrel.jit.stopwatch import Stopwatch
from mcrel.kernels.sequential.customers import CUSTOMER_COLUMNS
from mcrel.kernels.sequential.indices import COLUMNS
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.problems import CaseError, Problem
from mcrel.results.agreement import AGREES, CANNOT_TELL, DISAGREES, Agreement, IndexCheck
from mcrel.results.base import Interrupted
from mcrel.results.estimate import Estimate
from mcrel.results.intervals import is_weak, skewness, standard_error
from mcrel.results.moments import Moments
from mcrel.results.result import Indices, Result
from mcrel.simulation.runner.driver import Driver
from mcrel.simulation.runner.loop import OnProgress
from mcrel.simulation.runner.stopping import Goal
from mcrel.simulation.sequential.blocks import PlanBlocks
from mcrel.simulation.sequential.customer_layout import CUSTOMER_INDICES
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.simulate import build_job
from mcrel.studies.common.options import plain_only_notices, study_for

# The others are these divided by a constant or by each other, and would only be tested twice.
_TESTED = ("eens", "lole", "lolf", "cost", *CUSTOMER_COLUMNS)
_IN_EVERY_LOSS_YEAR = ("eens", "lole")  # a loss may have no price, or last all year and never begin
_ROUNDING = 1e-7


def _gap(mean: float, exact: Estimate) -> float:
    """Return the distance from the nearer bound to the mean."""
    gap = mean - min(max(mean, exact.low or 0.0), math.inf if exact.high is None else exact.high)
    return gap if abs(gap) > _ROUNDING * mean else 0.0


def p_value(moments: Moments, exact: Estimate, least_loss_chance: float = 0.0) -> float | None:
    """Return the two-sided p-value that samples of 0 or more have a mean within the exact bounds, or None if they
    cannot tell.

    A skewed sample that has missed its rare large values is low, and understates its own error too. The error is
    therefore taken at the exact mean, and Hall's transformation takes out the skewness. A weak sample can only be
    shown too high, or to have too few years with a loss, each of which has at least `least_loss_chance`.
    """
    from scipy.special import bdtr, stdtr

    mean, stderr, count = float(moments.mean), standard_error(moments), moments.count
    gap, skew, degrees = _gap(mean, exact), skewness(moments), moments.degrees_of_freedom
    if mean > 0 and exact.high == 0:
        return 0.0
    if not stderr > 0 and gap == 0 and exact.low == exact.high:
        return 1.0
    if is_weak(moments):
        if gap < 0 and least_loss_chance:
            return min(2 * float(bdtr(int(moments.nonzero), count, min(least_loss_chance, 1.0))), 1.0)
        return 2 * float(stdtr(degrees, -gap / stderr)) if gap > 0 and stderr > 0 and skew >= 0 else None
    errors, bend = gap / stderr * math.sqrt(min(mean / (mean - gap), 1.0) if gap < 0 else 1.0), skew / math.sqrt(count)
    straightened = errors + bend * errors**2 / 3 + bend**2 * errors**3 / 27 + bend / 6
    return 2 * float(stdtr(degrees, -min(abs(straightened), abs(errors))))


def _parts(plan: Plan, simulated: Result, exact: Result) -> Iterator[tuple[str, int, Indices, Indices]]:
    yield "system", 0, simulated.indices, exact.indices
    for kind, parts, found, truths in (
        ("area", plan.area_parts, simulated.areas, exact.areas),
        ("load", plan.load_parts, simulated.loads, exact.loads),
    ):
        yield from ((f"{kind} {name}", parts[name], found[name], truths[name]) for name in found if parts[name])


def _samples(totals: Any, part: int, index: str) -> Moments:
    if index in CUSTOMER_COLUMNS:
        return totals.extras[CUSTOMER_INDICES][part, CUSTOMER_COLUMNS.index(index)]
    return totals.moments[part, COLUMNS.index(index)]


def _judge(plan: Plan, totals: Any, simulated: Result, exact: Result, false_alarm_rate: float) -> Agreement:
    tests = [
        (part, index, _samples(totals, number, index), found[index], truths)
        for part, number, found, truths in _parts(plan, simulated, exact)
        for index in _TESTED
        if index in found and index in truths and truths[index].value is not None
        if index != "maifi" or truths[index].value or found[index].value  # most cases have no momentary interruption
    ]
    level, checks = false_alarm_rate / len(tests), []  # Bonferroni, which holds however the indices are correlated
    for part, index, samples, estimate, truths in tests:
        truth = truths[index]
        gap = _gap(float(estimate), truth)
        least_loss_chance = (truths["lolp"].low or 0.0) if index in _IN_EVERY_LOSS_YEAR else 0.0
        chance = p_value(samples, truth, least_loss_chance) if plan.is_random else float(gap == 0)
        verdict = AGREES
        if chance is not None and chance < level:
            verdict = DISAGREES
        elif chance is None or (plan.is_random and is_weak(samples) and (gap or samples.square_sum)):
            verdict = CANNOT_TELL
        errors = gap / estimate.stderr if estimate.stderr else None
        checks.append(IndexCheck(part, index, estimate, truth, errors, chance, verdict))
    return Agreement(
        case_name=exact.case_name,
        case_hash=exact.case_hash,
        method=exact.method,
        notices=(*exact.notices, *simulated.notices),
        period_hours=exact.period_hours,
        years=totals.moments.count,
        seed=plan.seed,
        simulation_method=simulated.method,
        agrees=all(each.verdict != DISAGREES for each in checks),
        false_alarm_rate=false_alarm_rate,
        limit_standard_errors=-NormalDist().inv_cdf(level / 2),
        checks=checks,
        compute_seconds=exact.compute_seconds + simulated.compute_seconds,
    )


@takes_case
def check(
    case: Case,
    *,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    method: str | None = None,
    order: int | None = None,
    remainder: str | None = None,
    false_alarm_rate: float = 0.001,
    progress: OnProgress | None = None,
) -> Agreement:
    """Solve a case exactly, simulate it, and compare the indices of the system, of each area and of each load.

    Parameters
    ----------
    case : Case
        The system.
    years, precision, max_years, seed, jobs, method, progress
        These are as in `simulate`.
    order, remainder
        These are as in `solve`. The simulation is held against the exact bounds.
    false_alarm_rate : float
        The share of seeds for which a correct simulation may be said to disagree in any index.

    Returns
    -------
    Agreement
        Its `agrees` is True if no index disagrees, and its `checks` give each index with its verdict.

    Examples
    --------
    >>> mcrel.check(mcrel.load_case("rts79"), years=2000).agrees
    True
    """
    if not 0 < false_alarm_rate < 1:
        hint = "Use a small share, such as 0.001"
        raise CaseError(Problem("is not between 0 and 1", hint, "options", "false_alarm_rate", false_alarm_rate))
    study = study_for(
        case, False, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs, method=method
    )
    exact = solve(case, order=order, remainder=remainder)
    with Stopwatch() as watch:
        job = build_job(case, study.method, study.seed, causes=False, per_year=False)
        driver = Driver(job, Goal.of(study), lambda: watch.seconds, None)
        simulated = driver.run(study.jobs, None, progress)
    totals = driver.reached.totals.pooled() if job.method == "plain" else driver.reached.totals
    assert isinstance(job, PlanBlocks)
    agreement = _judge(job.plan, totals, simulated, exact, false_alarm_rate)
    notices = (*plain_only_notices(case.study, False, method), *agreement.notices)
    agreement = dataclasses.replace(agreement, notices=notices)
    if simulated.interrupted:
        raise Interrupted(agreement)
    return agreement
