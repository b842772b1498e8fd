"""The gain at each load, from paired years that are kept apart from those on which the indices are scored."""

import functools
import operator
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.kernels.sequential.loss_log import END_HOUR, ENERGY, EVENTS, LEVEL, ROW, START_HOUR, WEIGHT
from mcrel.model.case import Case
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.coherence import LoadPoint
from mcrel.results.estimate import UNITS, Z_95, Estimate
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block
from mcrel.studies.coherence.curve import UNKNOWN, Gain, LoadCurve, Point, first_loads_mw, is_narrow
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.common.common_random_numbers import Measure, difference, paired_blocks

FIRST_CHOOSING_YEAR = 2**40  # past any year that a run can reach
IN, OUT, GAIN = range(3)
_FIRM_STANDARD_ERRORS = 3  # many loads are looked at, and more than once
LEAST_DIFFERING_YEARS = 30
_UNLUCKY_YEARS = 2  # differing years that a stage may have missed by chance
_STAGE_GROWTH = 4
_DC_EFFORT = 4  # high loads need linear programs, which the model's own guide leaves out
_LEAST_FIRST_STAGE_SPELLS = 4000


def new_plan(case: Case, seed: int, log: int) -> Plan:
    plan = Plan(PackedCase(case), seed, log=log)
    if len(case.weather_years) > 1:  # each loss must belong to a known weather year
        plan.is_random = True
        plan.set_passes(None)
    return plan


def year_microseconds(plan: Plan) -> float:
    """A rough cost of one pass over a year. It rests on the case alone, so that no result depends on the clock."""
    solves = plan.histories.spells_per_year + 1 + plan.packed.system.factors.shape[1] / 1000
    return 0.1 + solves * plan.model.microseconds_per_solve * (
        _DC_EFFORT if plan.packed.case.network_model.follows_reactances else 1
    )


def sample_pair(plans: Sequence[Plan], measure: Measure, first_year: int, years: int, jobs: int | None) -> Moments:
    """[(IN, OUT, GAIN), quantity]"""

    def reduce(samples: Floats) -> Moments:
        return Moments.of(np.concatenate([samples, difference(samples[:, :1], samples[:, 1:])], axis=1))

    years = years if any(plan.is_random for plan in plans) else 1
    with closing(paired_blocks(plans, reduce, first_year, first_year + years, measure=measure, jobs=jobs)) as blocks:
        return functools.reduce(operator.add, blocks)


def estimate_of(plans: Sequence[Plan], moments: Moments, row: int, quantity: int, unit: str) -> Estimate:
    is_random = any(plan.is_random for plan in (plans if row == GAIN else plans[row : row + 1]))
    return mean_estimate(moments[row, quantity], unit, floor=-np.inf if row == GAIN else 0.0, is_random=is_random)


def gain_of(estimate: Estimate, differing_years: float) -> Gain:
    """A handful of years can all favour one side and still miss the rare event that outweighs them."""
    value, low, high = float(estimate), estimate.low, estimate.high
    if low is None or high is None or (estimate.stderr and differing_years < LEAST_DIFFERING_YEARS):
        return Gain(value, -UNKNOWN, UNKNOWN, -UNKNOWN, UNKNOWN)
    wider = _FIRM_STANDARD_ERRORS / Z_95
    return Gain(value, low, high, value - wider * (value - low), value + wider * (high - value))


def losses_by_group(block: Block, metric: str, group: Ints, groups: int) -> Floats:
    """[year, group] of the metric, given the group of each entry of the block's loss log."""
    losses = block.losses
    if metric == "lolf":
        goes_on = (losses[1:, START_HOUR] == losses[:-1, END_HOUR]) & (
            np.diff(losses[:, [ROW, LEVEL]], axis=0) == 0
        ).all(1)
        amounts = (losses[:, START_HOUR] > 0) & ~np.r_[False, goes_on][: len(losses)]
    else:
        amounts = losses[:, ENERGY] if metric == "eens" else losses[:, END_HOUR] - losses[:, START_HOUR]
    cells = losses[:, ROW].astype(np.int64) * groups + group
    return np.bincount(cells, amounts * losses[:, WEIGHT], len(block.rows) * groups).reshape(-1, groups).astype(float)


class CurveSampler:
    """Simulates in growing stages, and gives more years only to the loads at which there may be a gain."""

    def __init__(self, cases: Sequence[Case], levels: LoadLevels, study: Study, microseconds: float) -> None:
        self._cases, self._levels, self._study = cases, levels, study
        self._first_loads_mw = first_loads_mw(cases[0], levels)
        plan = new_plan(levels.at_constant_loads(cases[0], [levels.highest_mw]), study.seed, EVENTS)
        self._passes = self._passes_left = microseconds / (2 * year_microseconds(plan))
        self._least_years = max(_LEAST_FIRST_STAGE_SPELLS / (plan.histories.spells_per_year + 1), 100)
        self.curve = LoadCurve()

    def sample(self, years: int, most_years: int, is_settled: Callable[[LoadCurve], bool]) -> LoadCurve:
        """Up to `years`, and on to `most_years` while the curve is not settled, as far as the effort allows."""
        affordable = self._passes_left / (2 * len(self._first_loads_mw))
        wanted = max(min(years / _STAGE_GROWTH**2, affordable / _STAGE_GROWTH), self._least_years)
        stage = max(int(min(wanted, years, affordable)), 2)
        self._evaluate(self._first_loads_mw, stage)
        while True:
            self._refine(stage)
            limit = years if is_settled(self.curve) else most_years
            self.curve.drop_redundant()
            critical_mw = sorted({*self._worth_more_years(limit), *self._behind(stage + 1)})
            crossings = len(self.curve.crossings())
            following = min(_STAGE_GROWTH * stage, limit, int(self._passes_left / (len(critical_mw) + crossings or 1)))
            if not critical_mw or following < 1.25 * stage:
                return self.curve
            stage = following
            self._evaluate(critical_mw, stage)

    def _worth_more_years(self, most_years: int) -> list[float]:
        """The loads in doubt, but for those at which the variants differ too seldom to be told apart in time."""
        points = [point for point in self.curve.points if point.gain.needs_more_years]
        reach = min(most_years, self._passes_left / max(len(points), 1))
        return [
            point.load_mw
            for point in points
            if (point.differing_years + _UNLUCKY_YEARS) * reach / point.years >= LEAST_DIFFERING_YEARS
        ]

    def _behind(self, years: int) -> list[float]:
        """A threshold is read off between two points, which must then be from the same years."""
        pairs = [pair for pair in self.curve.crossings() if not is_narrow(*pair)]
        return [
            point.load_mw
            for pair in pairs
            for point in pair
            if point.years < years and point.shown.reduction.stderr != 0
        ]

    def _refine(self, years: int) -> None:
        while loads_mw := sorted({*self.curve.loads_to_refine(2), *self._behind(years)}):
            if self._passes_left < -self._passes:
                return
            self._evaluate(loads_mw, years)

    def _evaluate(self, loads_mw: Sequence[float], years: int) -> None:
        study, count, unit = self._study, len(loads_mw), UNITS[self._study.metric]
        plans = [new_plan(self._levels.at_constant_loads(case, loads_mw), study.seed, EVENTS) for case in self._cases]

        def measure(_: Plan, block: Block) -> Floats:
            return count * losses_by_group(block, study.metric, block.losses[:, LEVEL].astype(np.int64), count)

        moments = sample_pair(plans, measure, FIRST_CHOOSING_YEAR, years, study.jobs)
        self._passes_left -= count * moments.count
        points = []
        for level, load_mw in enumerate(loads_mw):
            shown = LoadPoint(load_mw, *(estimate_of(plans, moments, row, level, unit) for row in (IN, OUT, GAIN)))
            differing_years = int(moments.nonzero[GAIN, level])
            points.append(Point(shown, gain_of(shown.reduction, differing_years), years, differing_years))
        self.curve.add(points)
