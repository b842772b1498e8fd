"""`survival` finds how long a system goes, from its present state, before it first loses load."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from mcrel.exact.survival.method import solve_survival
from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.problems import CaseError, Problem
from mcrel.model.unequal_years import refuse_unequal_years
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.elements import Elements
from mcrel.packing.outages.failures_and_repairs import unrepaired
from mcrel.packing.outages.processes import find_processes
from mcrel.results.base import Interrupted
from mcrel.results.survival import Survival, Window
from mcrel.simulation.runner.loop import OnProgress
from mcrel.simulation.survival.curve import simulate_survival
from mcrel.simulation.survival.first_loss import has_rates_into_loss
from mcrel.studies.common.options import plain_only_notices, study_for

_USUAL_YEARS = (1.0, 2.0, 5.0, 10.0)
_MOST_TIMES, _LATEST_YEARS = 1000, 1e6
_HALF_WINDOW = 0.05  # of the time


def _windows(packed: PackedCase, at_years: tuple[float, ...], exact: bool) -> tuple[list[Window], list[str]]:
    """Return the spans over which the failure rate is averaged where it cannot be had at an instant."""
    case = packed.case
    if case.timeline.has_chronology or any(process.kind == "planned" for process in packed.processes):
        period_years = case.period_hours / HOURS_PER_YEAR
        notice = "The risk varies over the period, so each failure rate is the mean over the period up to its time."
        return [[max(years - period_years, 0.0), years] for years in at_years], [notice]
    if exact or has_rates_into_loss(packed):
        return [None] * len(at_years), []
    least_years = case.step_hours / HOURS_PER_YEAR if case.study.clock == "stepped" else 0.0
    halves = [max(_HALF_WINDOW * years, least_years) for years in at_years]
    notice = "This case's failure rate cannot be sampled at an instant, so each is the mean over the window given."
    return [[max(years - half, 0.0), years + half] for years, half in zip(at_years, halves, strict=True)], [notice]


@takes_case
def survival(
    case: Case,
    *,
    at: float | Iterable[float] | None = None,
    repair: bool = True,
    exact: bool = False,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: OnProgress | None = None,
) -> Survival:
    """Find the probability that no load has been lost by given times, and the mean time to the first loss.

    Every component starts up, unless it has an `initial_state`.

    Parameters
    ----------
    case : Case
        The system.
    at : float or list of float
        The times, in years of 8760 h.
    repair : bool
        Whether components that have repair data are repaired.
    exact : bool
        Solve the case exactly instead.
    precision : float, optional
        The relative standard error of the probability of a loss.
    years, max_years, seed, jobs, progress
        These are as in `simulate`, but `years` and `max_years` count histories.

    Returns
    -------
    Survival
        Each of its `times` has a `reliability` and a `failure_rate_per_year`. It also has
        `mean_time_to_first_loss_years`.

    Examples
    --------
    >>> unit = {"name": "G", "capacity_mw": 100, "mttf_hours": 8760, "mttr_hours": 50}
    >>> case = mcrel.Case(generators=[unit], loads=[{"name": "Town", "peak_mw": 80}])
    >>> f"{mcrel.survival(case, at=1, exact=True).times[0].reliability:.4f}"
    '0.3679'
    """
    refuse_unequal_years(case, "`survival`")
    times_asked: Any = [at] if isinstance(at, Real) else list(at) if isinstance(at, Iterable) else at
    study = study_for(
        case, exact, at=times_asked, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs
    )
    at_years = study.at or _USUAL_YEARS
    if len(at_years) > _MOST_TIMES or max(at_years) > _LATEST_YEARS:
        hint = f"Give at most {_MOST_TIMES:,} times, of at most {_LATEST_YEARS:,.0f} years"
        raise CaseError(Problem("is past the limit", hint, "options", "at"))
    with Stopwatch() as watch:
        given = find_processes(case, Elements.of(case), stationary=False)
        never_repaired = tuple(map(unrepaired, given))
        processes = given if repair else never_repaired
        packed = PackedCase(case, stationary=False, processes=processes)
        windows, notices = _windows(packed, at_years, exact)
        fields: dict[str, Any] = {}
        if exact:
            times, mean, more_notices = solve_survival(packed, at_years, windows)
        else:
            # The span is a little longer, so that the state at the last time itself is known.
            horizon_hours = HOURS_PER_YEAR * max(*at_years, *(end for span in windows for end in span or ()), 1e-6)
            packed = PackedCase(case, horizon_hours=horizon_hours * (1 + 1e-6), stationary=False, processes=processes)
            times, mean, more_notices, fields = simulate_survival(packed, at_years, windows, study, progress)
        if len(packed.levels.weights) * len(packed.series.weather_weights) > 1:
            notices.append("A load level, forecast error or weather year holds for the whole of a history.")
        result = Survival(
            case_name=case.name,
            case_hash=case.fingerprint,
            method="absorbing chain" if exact else "plain",
            repair=processes != never_repaired,
            times=times,
            indices={"mean_time_to_first_loss_years": mean},
            notices=(*plain_only_notices(study, exact), *notices, *more_notices),
            compute_seconds=watch.seconds,
            **fields,
        )
    if result.interrupted:
        raise Interrupted(result)
    return result
