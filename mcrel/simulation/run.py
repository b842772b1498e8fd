"""`simulate`: indices by sequential Monte Carlo."""

import dataclasses
from collections.abc import Callable
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.loss_log import CAUSES, OFF
from mcrel.kernels.stopwatch import Stopwatch
from mcrel.kernels.tally import COLUMNS, EENS
from mcrel.model.case import Case
from mcrel.network.packed import PackedCase
from mcrel.results.base import Interrupted
from mcrel.results.details import Progress
from mcrel.results.estimate import UNITS
from mcrel.results.intervals import mean_estimate
from mcrel.results.result import Result
from mcrel.simulation.batches import simulate_blocks
from mcrel.simulation.plan import Plan
from mcrel.simulation.stopping import Goal
from mcrel.simulation.summary import summarise
from mcrel.simulation.totals import Totals
from mcrel.simulation.worker import Block

OnProgress = Callable[[Progress, float], None]  # with a guess at the share of the work that is done
_CONVERGENCE_SPACING = 1.1


def _reduce(plan: Plan, block: Block) -> tuple[Totals, NDArray[np.float64]]:
    return Totals.of(plan, block), block.rows[:, 0]


def _progress(totals: Totals) -> Progress:
    return Progress(totals.years, mean_estimate(totals.moments[0, EENS], UNITS["eens"], floor=0.0))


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
    goal = Goal.of(study)
    with Stopwatch() as watch:
        plan = Plan(PackedCase(case), study.seed, log=CAUSES if causes else OFF)
        totals: Totals | None = None
        convergence: list[Progress] = []
        rows, interrupted = [], False
        last_year = goal.most_years if plan.is_random else 1
        try:
            with closing(
                simulate_blocks(plan, _reduce, 0, last_year, jobs=study.jobs, batch_years=batch_years)
            ) as blocks:
                for more, more_rows in blocks:
                    if per_year:
                        rows.append(more_rows.copy())
                    totals = totals + more if totals else more
                    if not convergence or totals.years >= _CONVERGENCE_SPACING * convergence[-1].years:
                        convergence.append(_progress(totals))
                    if progress:
                        progress(_progress(totals), goal.share_done(totals.moments[0, EENS]))
                    if goal.stops_early and goal.is_precise(totals.moments[0, EENS]):
                        break
        except KeyboardInterrupt:
            if totals is None:
                raise
            interrupted = True
        assert totals is not None
        converged = not plan.is_random or (goal.is_precise(totals.moments[0, EENS]) and not interrupted)
        notices = []
        if interrupted:
            notices.append(f"Interrupted after {totals.years:,} years.")
        elif goal.stops_early and not converged:
            notices.append(f"The precision of {goal.precision:g} was not reached in max_years = {goal.most_years:,}.")
        if convergence[-1].years < totals.years:
            convergence.append(_progress(totals))
        by_year = None
        if per_year:
            columns = np.concatenate(rows)[: totals.years].T.tolist()
            by_year = {"year": list(range(totals.years)), **dict(zip(COLUMNS, columns, strict=True))}
        result = summarise(
            plan,
            totals,
            notices,
            converged=converged,
            interrupted=interrupted,
            convergence=convergence,
            per_year=by_year,
        )
        result = dataclasses.replace(result, compute_seconds=watch.seconds)
    if interrupted:
        raise Interrupted(result)
    return result
