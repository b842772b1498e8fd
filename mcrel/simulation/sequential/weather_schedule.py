"""The weather years are strata: a schedule says which of them each simulated year has.

The schedule repeats a cycle in which every weather year occurs, from the first years on. At first half of the cycle
goes by weight and half evenly, so that a 1-in-500 year is seen often. As the run grows, a pilot measures the standard
deviation s of EENS in each weather year, and half of the cycle then goes by weight × s, which is Neyman's allocation.
The pilot's years are not counted, so that it cannot bias the result. `mcrel.results.strata` has the estimator.

The schedule depends only on the case, the seed and the year's number. It leaves the outage histories as they are.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential.indices import EENS
from mcrel.model.settings import MAX_YEARS
from mcrel.results.moments import Array, Moments
from mcrel.results.strata import Strata
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block, Worker

Numbers = NDArray[np.int64]
_CYCLE_YEARS_PER_STRATUM = 32
_STAGE_STARTS = (0, 128, 1024)  # These are in years for each stratum, and count at least `_FEWEST_STRATA`.
_FEWEST_STRATA = 4
_RUN_PER_PILOT = 16
_BY_WEIGHT, _EVENLY, _BY_NEYMAN = 0.4, 0.1, 0.5
_FIRST_PILOT_YEAR = MAX_YEARS + 1
_ROUNDING = 1e-14


class WeatherSchedule:
    """The plans of one study share a schedule, which keeps their common random numbers.

    Where their weather years have different weights, a stratum is a range of probability in which none of them changes
    its weather year. Without any plan that has a choice there is one stratum, and weather years are drawn by weight.
    """

    def __init__(self, plans: Sequence[Plan] = ()) -> None:
        by_weights: dict[bytes, Plan] = {}  # The first plan with each set of weights stands for the others.
        for plan in plans:
            if plan.is_random and len(_weights(plan)) > 1:
                by_weights.setdefault(_weights(plan).tobytes(), plan)
        self._plans = list(by_weights.values())
        edges = np.sort(np.concatenate([[0.0, 1.0], *(np.cumsum(_weights(plan)) for plan in self._plans)]))
        edges = edges[np.r_[True, np.diff(edges) > _ROUNDING]]
        self.weights, self._middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
        self.is_stratified = len(self.weights) > 1
        self._starts = [start * max(len(self.weights), _FEWEST_STRATA) for start in _STAGE_STARTS]
        self._cycles: dict[int, Numbers] = {}

    def weather_years(self, plan: Plan) -> Numbers:
        """Return the weather year that this plan has in each stratum."""
        return np.searchsorted(np.cumsum(_weights(plan)), self._middles)

    def draw(self, first_year: int, years: int) -> tuple[Numbers, Array]:
        """Return the stratum of each year, and its weight over the share of its stage's years that it gets."""
        strata, year_weights = np.zeros(years, np.int64), np.ones(years)
        if not self.is_stratified:
            return strata, year_weights
        numbers = np.arange(first_year, first_year + years)
        stages = np.searchsorted(self._starts, numbers, side="right") - 1
        for stage in np.unique(stages).tolist():
            cycle, within = self._cycle(stage), stages == stage
            strata[within] = cycle[(numbers[within] - self._starts[stage]) % len(cycle)]
            year_weights[within] = (self.weights * len(cycle) / np.bincount(cycle))[strata[within]]
        return strata, year_weights

    def simulate(self, worker: Worker, first_year: int, years: int) -> Block:
        if not self.is_stratified:
            return worker.simulate(first_year, years)
        strata, year_weights = self.draw(first_year, years)
        return worker.simulate(first_year, years, self.weather_years(worker.plan)[strata], year_weights)

    def moments(self, samples: Array, first_year: int, moments_of: Callable[[Array], Moments] = Moments.of) -> Strata:
        """Return the moments, by stratum, of samples that hold one value for each year from `first_year` on."""
        return Strata.of(samples, self.draw(first_year, len(samples))[0], self.weights, moments_of)

    def _cycle(self, stage: int) -> Numbers:
        """Threads that need a stage at the same time each run its pilot, and get the same cycle."""
        if stage in self._cycles:
            return self._cycles[stage]
        cancelled, size = [plan.cancelled for plan in self._plans], len(self.weights)
        shares = (self.weights + 1 / size) / 2
        deviations = sum(self._pilot_deviations(plan, stage) for plan in self._plans) if stage else 0.0
        if (neyman := self.weights * deviations).any():
            shares = _BY_WEIGHT * self.weights + _EVENLY / size + _BY_NEYMAN * neyman / neyman.sum()
        counts = np.round(shares * _CYCLE_YEARS_PER_STRATUM * size).astype(np.int64)
        # A run that is shorter than one round gets a random choice of the weather years.
        strata = np.random.RandomState(self._plans[0].seed % 2**32).permutation(size)
        due = np.concatenate([np.arange(count) / count for count in counts[strata]])
        cycle = np.repeat(strata, counts[strata])[np.argsort(due, kind="stable")]
        if not any(cancelled):  # Otherwise the pilot may have been cut short.
            self._cycles[stage] = cycle
        return cycle

    def _pilot_deviations(self, plan: Plan, stage: int) -> Array:
        """Every weather year meets the same outage histories, so that luck does not rank them."""
        years = self._starts[stage] // _RUN_PER_PILOT // len(self.weights)
        worker = Worker(plan)
        eens_mwh = np.array(
            [
                worker.simulate(_FIRST_PILOT_YEAR, years, np.full(years, weather_year)).rows[:, 0, EENS]
                for weather_year in self.weather_years(plan)
            ]
        )
        variances = Moments.of(eens_mwh.T).square_sum
        # The fewer losses the pilot saw, the less it tells the weather years apart.
        return np.sqrt(variances + (self.weights * variances).sum() / max(np.count_nonzero(eens_mwh), 1))


def _weights(plan: Plan) -> Array:
    return plan.packed.series.weather_weights
