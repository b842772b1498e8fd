"""`simulate`: indices by sequential Monte Carlo."""

import dataclasses

from mcrel.kernels.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.results.base import Interrupted
from mcrel.results.result import Result
from mcrel.simulation.driver import OnProgress, drive
from mcrel.simulation.methods import build_job
from mcrel.simulation.stopping import Goal


def simulate(
    case: Case,
    *,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    method: str | None = None,
    batch_years: int | None = None,
    causes: bool = False,
    per_year: bool = False,
    progress: OnProgress | None = None,
) -> Result:
    """Simulate a case, for `years` or until the standard error of EENS is `precision` times its value.

    Options left out come from the case's `[study]`. The result has the same bits for any `jobs` (default: all
    cores) and `batch_years` (the years in one task). `causes` ranks what the losses came with, and `per_year` keeps
    each year's totals. Ctrl-C raises a `KeyboardInterrupt` whose `result` holds what was reached.
    """
    study = case.study.overridden(
        years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs, method=method
    )
    with Stopwatch() as watch:
        job = build_job(case, study.method, study.seed, causes=causes, per_year=per_year)
        result = drive(job, Goal.of(study), jobs=study.jobs, batch_size=batch_years, progress=progress)
        result = dataclasses.replace(result, compute_seconds=watch.seconds)
    if result.interrupted:
        raise Interrupted(result)
    return result
