"""Several cases are simulated on common random numbers, so that most of the noise cancels in their differences.

Components of the same name share their outage histories, and the cases share one schedule of weather years.
"""

import math
import operator
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential.indices import COLUMNS, EENS
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.results.strata import Strata
from mcrel.simulation.importance.choice import accelerated_jobs, plain_notice
from mcrel.simulation.importance.job import AcceleratedYears
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.job import Blocks
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing, running_totals
from mcrel.simulation.runner.stopping import Goal
from mcrel.simulation.sequential.blocks import PlanBlocks, YearBlocks
from mcrel.simulation.sequential.customer_layout import CUSTOMER_INDICES
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block

T = TypeVar("T")
Rows = NDArray[np.float64]  # [year, ...]
Pair = tuple[int, int]  # These are the positions of two cases. The difference is the first less the second.
Measure = Callable[[Plan, Block], Rows]  # It gives [year, quantity].

_MOST_BLOCK_VALUES = 1_000_000
ROUNDING = 1e-10  # A relative difference below this comes from the order of sums.


def require_one_period(cases: Sequence[Case], labels: Sequence[str]) -> None:
    first_hours = cases[0].period_hours
    hint = "Indices are per period: give both the same profile, or the same period_hours in [study]"
    problems = [
        Problem(f"has a period of {case.period_hours:g} h, but {labels[0]} has {first_hours:g} h", hint, label)
        for case, label in zip(cases, labels, strict=True)
        if not math.isclose(case.period_hours, first_hours, rel_tol=1e-9)
    ]
    if problems:
        raise CaseError(problems)


class _PairedBlocks(Blocks[T]):
    def __init__(self, cases: Sequence[PlanBlocks[Rows]], reduce: Callable[[int, Rows], T]) -> None:
        self._cases, self._reduce = cases, reduce
        values_per_year = len(COLUMNS) * sum(case.plan.parts for case in cases)
        self.block_size = min(max(_MOST_BLOCK_VALUES // values_per_year, 1), *(case.block_size for case in cases))

    def new_sampler(self) -> Callable[[int, int], T]:
        samplers = [case.new_sampler() for case in self._cases]
        return lambda first, years: self._reduce(first, np.stack([each(first, years) for each in samplers], axis=1))

    def cancel(self, cancelled: bool) -> None:
        for case in self._cases:
            case.cancel(cancelled)


def paired_blocks(
    plans: Sequence[Plan],
    schedule: WeatherSchedule,
    measure: Measure,
    reduce: Callable[[int, Rows], T],
    first_year: int,
    last_year: int,
    jobs: int | None,
) -> Generator[T, None, None]:
    """For each block of the years [first_year, last_year), yield `reduce` of its first year and [year, case, value]."""
    cases = [YearBlocks(plan, measure, schedule) for plan in plans]
    return sample_blocks(_PairedBlocks(cases, reduce), first_year, last_year, jobs=jobs)


def difference(first: Rows, second: Rows) -> Rows:
    gap = first - second
    return np.where(np.abs(gap) > ROUNDING * np.abs(first), gap, 0.0)


@dataclass(frozen=True)
class Paired:
    """This is what a run of several cases gave. Its size does not grow with the years."""

    method: str
    plans: Sequence[Plan]
    pairs: Sequence[Pair]
    each: Moments  # [case, quantity]
    differences: Moments  # [pair, quantity]
    converged: bool
    interrupted: bool
    notices: tuple[str, ...]

    @property
    def years(self) -> int:
        return self.each.count

    def value(self, case: int, quantity: int, unit: str = "") -> Estimate:
        return mean_estimate(self.each[case, quantity], unit, floor=0.0, is_random=self.plans[case].is_random)

    def difference(self, pair: int, quantity: int, unit: str = "") -> Estimate:
        is_random = any(self.plans[case].is_random for case in self.pairs[pair])
        return mean_estimate(self.differences[pair, quantity], unit, is_random=is_random)


def _rows_with_customers(block: Block) -> Rows:
    return np.dstack([block.rows, block.extras[CUSTOMER_INDICES]])


def _by_method(
    cases: Sequence[Case], study: Study, measure: Callable[[Plan, Rows], Rows]
) -> tuple[Sequence[PlanBlocks[Rows]], WeatherSchedule, str, list[str]]:
    """Return each case's years, their schedule, the method's name, and notices.

    Accelerated years share less of their noise, as each case has its own proposals. The pairs are still independent.
    """
    notices = []
    if study.method == "accelerated":
        jobs = accelerated_jobs(cases, study.seed)
        if not isinstance(jobs, str):
            names = ", ".join(dict.fromkeys(job.kind.name for job in jobs))
            return [AcceleratedYears(job, measure) for job in jobs], WeatherSchedule(), f"accelerated: {names}", []
        notices.append(plain_notice(jobs))
    plans = [Plan(PackedCase(case), study.seed) for case in cases]
    schedule = WeatherSchedule(plans)
    rows_of = _rows_with_customers if all(case.has_customers for case in cases) else operator.attrgetter("rows")
    years = [YearBlocks(plan, lambda plan, block: measure(plan, rows_of(block)), schedule) for plan in plans]
    return years, schedule, "plain", notices


def simulate_paired(
    cases: Sequence[Case],
    study: Study,
    *,
    pairs: Sequence[Pair] | None = None,
    measure: Callable[[Plan, Rows], Rows] = lambda plan, rows: rows[:, 0],
    watched: int = EENS,
    watch_differences: bool = True,
    patience: float = 3.0,
    progress: OnProgress | None = None,
) -> Paired:
    """Simulate with the method, seed, jobs and goal of `study`. `pairs` defaults to each case less the first.

    `measure` turns [year, part, column] into [year, quantity]. If all cases have customers, their columns come last.
    The precision applies to the quantity `watched` of every difference, or else of every case. One that is about
    zero would never reach it, so it is given up once the larger case of its pair (or the largest of all) is known
    `patience` times more precisely than asked. After Ctrl-C the result says `interrupted`, for the caller to raise.
    """
    years, schedule, method, notices = _by_method(cases, study, measure)
    plans = [each.plan for each in years]
    pairs = [(case, 0) for case in range(1, len(cases))] if pairs is None else pairs
    firsts, seconds = np.array(pairs, np.int64).reshape(-1, 2).T
    goal = Goal.of(study)
    finer = goal.finer(patience)
    groups = [list(pair) for pair in pairs] if watch_differences else [[case] for case in range(len(cases))]
    sampled = [number for number, group in enumerate(groups) if any(plans[case].is_random for case in group)]
    is_random = np.array([plan.is_random for plan in plans])
    last_year = goal.most_years if is_random.any() else 1

    def reduce(first_year: int, samples: Rows) -> Strata:
        gaps = difference(samples[:, firsts], samples[:, seconds])
        return schedule.moments(np.concatenate([samples, gaps], axis=1), first_year)

    def open_questions(moments: Moments) -> list[tuple[Moments, Moments]]:
        """List each quantity that is short of the precision, with the case that says when to give it up."""
        found = []
        for number in sampled:
            own = moments[number + len(cases) * watch_differences]
            if not goal.is_precise(own):
                among = [case for case in (groups[number] if watch_differences else sampled) if is_random[case]]
                found.append((own, moments[max(among, key=lambda case: moments.mean[case])]))
        return found

    def assess(strata: Strata) -> Standing:
        totals = strata[:, watched].pooled()
        waiting = open_questions(totals)
        share = min((max(goal.share_of_needed(own), finer.share_of_needed(by)) for own, by in waiting), default=1.0)
        small = "a difference is too small beside the cases" if watch_differences else "a value is too small"
        gives_up = goal.stops_early and waiting and all(finer.is_precise(largest) for _, largest in waiting)
        eens = mean_estimate(strata[0, EENS].pooled(), UNITS["eens"], floor=0.0)
        return Standing(totals.count, not waiting, share, eens, f"{small} to reach it soon" if gives_up else "")

    loop = RunLoop(
        goal,
        progress,
        advice=("use --method accelerated",) if study.method == "plain" and study.metric != "loss_days" else (),
    )
    blocks = sample_blocks(_PairedBlocks(years, reduce), 0, last_year, jobs=study.jobs)
    totals = loop.run(running_totals(blocks), assess).pooled()
    each, differences = totals[: len(cases)], totals[len(cases) :]
    return Paired(method, plans, pairs, each, differences, loop.converged, loop.interrupted, (*notices, *loop.notices))
