"""A run with several weather years keeps its moments by weather year too, and pools them by their weights."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcrel.kernels.sequential.indices import EENS, LOLE, LOLF
from mcrel.results.moments import Array
from mcrel.results.strata import Strata
from mcrel.simulation.sequential.totals import Totals, row_moments, sample_moments
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block


def _scaled_to(sums: Array, totals: Array, axis: int | None) -> Array:
    found = sums.sum(axis=axis, keepdims=True)
    return sums * totals / np.where(found > 0, found, 1.0)


@dataclass(frozen=True)
class StratifiedTotals:
    rows: Strata
    extras: dict[str, Strata]
    weight_sums: Array  # These are the sum of the years' weights and the sum of their squares.

    @classmethod
    def of(cls, schedule: WeatherSchedule, block: Block) -> "StratifiedTotals":
        strata, year_weights = schedule.draw(block.first_year, len(block.rows))
        return cls(
            Strata.of(block.rows, strata, schedule.weights, partial(row_moments, part_has_loss=block.part_has_loss)),
            {name: Strata.of(each, strata, schedule.weights, sample_moments) for name, each in block.extras.items()},
            np.array([year_weights.sum(), (year_weights**2).sum()]),
        )

    def __add__(self, later: "StratifiedTotals") -> "StratifiedTotals":
        extras = {name: strata + later.extras[name] for name, strata in self.extras.items()}
        return StratifiedTotals(self.rows + later.rows, extras, self.weight_sums + later.weight_sums)

    def pooled(self, totals: Totals) -> Totals:
        """Return `totals` with the stratified estimates in place of the plain means.

        The sums by step, hour and event carry the years' weights, which are exact only over whole cycles of the
        schedule. They are scaled so that they add up to the indices.
        """
        moments = self.rows.pooled()
        sums, cells = moments.mean * moments.count, totals.by_month_and_hour
        weight_sum, square_sum = self.weight_sums
        return dataclasses.replace(
            totals,
            moments=moments,
            extras={name: strata.pooled() for name, strata in self.extras.items()},
            by_step=_scaled_to(totals.by_step, sums[0, [LOLE, EENS]], 0),
            by_month_and_hour=None if cells is None else _scaled_to(cells, sums[: len(cells), None, [LOLE, EENS]], 1),
            event_counts=_scaled_to(totals.event_counts, sums[0, LOLF], None),
            spread=totals.spread * (weight_sum / square_sum),
            effective_years=float(weight_sum**2 / square_sum),  # This is Kish's effective sample size.
        )
