"""A gap is how far the risk of a case is from its target, which is a number or the risk of another case."""

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from mcrel.exact.solve import solve
from mcrel.kernels.sequential.indices import COLUMNS, EENS
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Array, Moments
from mcrel.results.strata import Strata
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.studies.capacity_credit.scope import Scope
from mcrel.studies.common.case_edits import Mixture
from mcrel.studies.common.common_random_numbers import ROUNDING, difference, paired_blocks
from mcrel.studies.common.root_finding import Gap


def _beyond_rounding(gap: float, size: float) -> float:
    return float(gap) if abs(gap) > ROUNDING * size else 0.0


class ExactGaps:
    """The gaps come from exact solutions, and their intervals from the solutions' bounds."""

    def __init__(self, target: Case | float, metric: str, study: Study, scope: Scope) -> None:
        if scope.months:
            raise CaseError(Problem("has no exact solution", "Leave out --exact", "options", "season"))
        self._metric, self._study, self._area = metric, study, scope.area
        self.methods: dict[str, None] = {}
        self.notices: tuple[str, ...] = ()
        self._eens_mwh: float | None = None
        if isinstance(target, Case):
            value, low, high, self._eens_mwh = self._solve([(1.0, target)])
            self.target = Estimate(value, 0.0, low, high, UNITS[metric])
        else:
            self.target = Estimate.exact(target, UNITS[metric])
        self._bounds = (self.target.high or 0.0, self.target.low or 0.0)

    def _solve(self, mixture: Mixture) -> list[float]:
        rows = []
        for weight, case in mixture:
            result = solve(case, order=self._study.order, remainder=self._study.remainder)
            indices = result.indices if self._area is None else result.areas.get(self._area, {})
            if (risk := indices.get(self._metric)) is None:
                key = self._metric if indices else "area"
                raise CaseError(Problem("has no exact solution", "Leave out --exact", "options", key))
            self.notices = self.notices if self.methods else result.notices
            self.methods[result.method] = None
            rows.append(weight * np.array([risk.value, risk.low, risk.high, indices["eens"].value]))
        return np.sum(rows, axis=0).tolist()

    def __call__(self, mixture: Mixture) -> Gap:
        *risk, eens_mwh = self._solve(mixture)
        targets = (float(self.target), *self._bounds)
        value, low, high = (_beyond_rounding(own - other, own) for own, other in zip(risk, targets, strict=True))
        tie = 0.0 if self._eens_mwh is None else _beyond_rounding(eens_mwh - self._eens_mwh, eens_mwh)
        return Gap(value, 0.0, low, high, tie)


class SimulatedGaps:
    """The gaps come from the first `years` years, on common random numbers.

    A target that is a case is simulated only once, and its years with a loss are kept.
    """

    def __init__(
        self,
        target: Case | float,
        metric: str,
        study: Study,
        scope: Scope,
        schedule: WeatherSchedule,
        on_block: Callable[[int], None],
    ) -> None:
        self._target, self._unit, self._study, self._on_block = target, UNITS[metric], study, on_block
        self._scope, self._schedule, self._columns = scope, schedule, [COLUMNS.index(metric), EENS]
        self._plan = scope.new_plan(target, study.seed) if isinstance(target, Case) else None
        self._loss_years, self._losses = np.zeros(0, np.int64), np.zeros((0, 2))
        self._strata: Strata | None = None
        self.years = 0

    @property
    def moments(self) -> Moments | None:
        """These are the moments of the metric, if the target is a case."""
        return self._strata.pooled() if self._strata else None

    @property
    def target(self) -> Estimate:
        if isinstance(self._target, float):
            return Estimate.exact(self._target, self._unit)
        assert self._plan and self.moments
        return mean_estimate(self.moments, self._unit, floor=0.0, is_random=self._plan.is_random)

    def _years(self, weighted: list[tuple[float, Plan]], first: int, last: int) -> Iterator[tuple[int, Array]]:
        """Yield each block's first year, and its [year, (metric, EENS)]."""
        weights, columns = np.array([weight for weight, _ in weighted])[:, None], self._columns

        def mixed(first_year: int, samples: Array) -> tuple[int, Array]:
            return first_year, (samples[:, :, columns] * weights).sum(axis=1)

        plans, measure = [plan for _, plan in weighted], self._scope.measure
        with closing(paired_blocks(plans, self._schedule, measure, mixed, first, last, self._study.jobs)) as blocks:
            for first_year, rows in blocks:
                yield first_year, rows
                self._on_block(len(rows))

    def extend(self, years: int) -> None:
        if self._plan:
            found_years, found = [self._loss_years], [self._losses]
            for first, rows in self._years([(1.0, self._plan)], self.years, years):
                more, lossy = self._schedule.moments(rows[:, 0], first), np.flatnonzero(rows[:, 1])
                self._strata = self._strata + more if self._strata else more
                found_years.append(first + lossy)
                found.append(rows[lossy])
            self._loss_years, self._losses = np.concatenate(found_years), np.concatenate(found)
        self.years = years

    def _differences(self, plans: list[tuple[float, Plan]]) -> Moments:
        """Return the moments of the differences from the target in the metric and in EENS, and of the metric itself."""
        totals: Strata | None = None
        for first, rows in self._years(plans, 0, self.years):
            kept, targets = slice(*np.searchsorted(self._loss_years, [first, first + len(rows)])), np.zeros(rows.shape)
            targets[self._loss_years[kept] - first] = self._losses[kept]
            more = self._schedule.moments(np.column_stack([difference(rows, targets), rows[:, 0]]), first)
            totals = totals + more if totals else more
        assert totals is not None
        return totals.pooled()

    def __call__(self, mixture: Mixture) -> Gap:
        plans = [(weight, self._scope.new_plan(case, self._study.seed)) for weight, case in mixture]
        totals = self._differences(plans)
        fixed = self._target if isinstance(self._target, float) else 0.0
        is_random = plans[0][1].is_random or bool(self._plan and self._plan.is_random)
        value, risk = _beyond_rounding(totals.mean[0] - fixed, totals.mean[2]), totals[2] if is_random else None
        tie = _beyond_rounding(totals.mean[1], self._losses[:, 1].sum() / self.years) if self._plan else 0.0
        gap = mean_estimate(totals[0])
        if gap.stderr is None or gap.low is None or gap.high is None or gap.stderr < ROUNDING * totals.mean[2]:
            return Gap(value, 0.0, value, value, tie, risk)
        return Gap(value, gap.stderr, gap.low - fixed, gap.high - fixed, tie, risk)
