"""`standard` finds the peak load, and the firm capacity, at which a system just meets a reliability standard."""

import math
from numbers import Real

from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.limits import HOURS_PER_DAY
from mcrel.model.problems import CaseError, Problem
from mcrel.model.ratings import installed_capacity_mw
from mcrel.model.record import as_name
from mcrel.results.credit import Standard
from mcrel.results.estimate import Z_95, Estimate
from mcrel.results.wording import period_word
from mcrel.simulation.runner.loop import OnProgress
from mcrel.studies.capacity_credit.answers import answer, searched_result
from mcrel.studies.capacity_credit.scope import Scope, Season
from mcrel.studies.capacity_credit.search import Question
from mcrel.studies.common.case_edits import block_shares, load_peaks_mw, with_offset
from mcrel.studies.common.options import study_for


def chosen_target(case: Case, **targets: float | None) -> tuple[str, float]:
    """Return the metric and the value of the one target that is given."""
    given = {metric: target for metric, target in targets.items() if target is not None}
    if not given and case.study.standard and case.study.standard.target[0] in targets:
        given = case.study.standard.given()
    if len(given) != 1:
        raise CaseError(Problem("a standard has one target", f"Give one of {', '.join(targets)}", "options"))
    ((metric, target),) = given.items()
    ceiling = {"lole": case.period_hours, "loss_days": case.period_hours / HOURS_PER_DAY}.get(metric, math.inf)
    if not isinstance(target, Real) or not 0 < float(target) < ceiling:
        hint = "Use a number above 0" + (f" and below the whole period, {ceiling:g}" if ceiling < math.inf else "")
        raise CaseError(Problem("is not a target", hint, "options", metric, target))
    return metric, float(target)


def period_notices(case: Case) -> list[str]:
    if period_word(case.period_hours) == "year":
        return []
    return [f"The target is taken per period of {case.period_hours:g} h, which is not a year."]


def peak_question(case: Case, target: float) -> Question:
    """Ask at which system peak the risk reaches the target, with all loads scaled together."""
    peak_mw, limit_mw = case.peak_mw, 10 * (sum(load_peaks_mw(case).values()) + installed_capacity_mw(case))
    return Question(
        lambda mw: [(1.0, case.with_peak(mw))], target, (0.95 * peak_mw, peak_mw), (1e-6 * peak_mw, limit_mw)
    )


def _reserve_margin(installed_mw: float, peak_mw: Estimate) -> Estimate:
    value, low, high = (installed_mw / mw - 1 if mw else None for mw in (peak_mw.value, peak_mw.high, peak_mw.low))
    stderr = peak_mw.stderr and (None if low is None or high is None else (high - low) / (2 * Z_95))
    return Estimate(value, stderr, low, high, "share of peak")


@takes_case
def standard(
    case: Case,
    *,
    lole: float | None = None,
    eens: float | None = None,
    loss_days: float | None = None,
    bus: str | None = None,
    area: str | None = None,
    season: Season | None = None,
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
    """Find the highest peak load, and the least firm capacity to add, that keep one index within its target.

    Parameters
    ----------
    case : Case
        The system.
    lole, eens, loss_days : float
        The target per period, in hours, in MWh or in days with a loss. Give one of them, unless the case's
        `[study]` has such a `standard`.
    bus : str, optional
        Where the firm capacity is added. By default it goes to the buses with load, by their peaks.
    area : str, optional
        The target is that of this area, and the firm capacity is added there. The peak stays that of the system.
    season : str or list of int, optional
        The target is that of these months, such as "summer", "Jun-Sep" or [12, 1, 2].
    exact : bool
        Solve each case exactly instead.
    order, remainder
        These are as in `solve`.
    precision : float, optional
        The relative standard error of the index at the answer.
    years, max_years, seed, jobs, progress
        These are as in `simulate`.

    Returns
    -------
    Standard
        Its `peak_mw` and `firm_capacity_mw` are in MW. The latter is negative where constant load could be added
        instead. Its `reserve_margin` is the installed capacity over `peak_mw`, less 1.

    Examples
    --------
    >>> result = mcrel.standard(mcrel.load_case("rts79"), lole=2.4, exact=True)
    >>> print(f"{result.peak_mw.value:.0f} MW, a margin of {result.reserve_margin.value:.1%}")
    2653 MW, a margin of 28.4%
    """
    study = study_for(
        case, exact, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs, order=order,
        remainder=remainder,
    )  # fmt: skip
    (metric, target), bus = chosen_target(case, lole=lole, eens=eens, loss_days=loss_days), as_name(bus)
    scope, installed_mw = Scope.of(case, area, season), installed_capacity_mw(case)
    shares, peak = block_shares(case, bus, scope.area), peak_question(case, target)
    limits = (-peak.limits[1], peak.limits[1])
    firm = Question(lambda mw: with_offset(case, shares, mw), target, (-0.05 * case.peak_mw, 0), limits)
    answers = answer(case, [peak, firm], metric, study, scope, exact, progress)
    answers.notices.extend(period_notices(case))
    margin = {"reserve_margin": _reserve_margin(installed_mw, answers.crossings[0].mw)}
    return searched_result(
        Standard, case, ("peak_mw", "firm_capacity_mw"), answers, margin, bus=bus, target=target,
        present_peak_mw=case.peak_mw, installed_capacity_mw=installed_mw,
    )  # fmt: skip
