"""What is kept of any number of years: its size does not grow with them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential.indices import COLUMNS, EENS, central_sums
from mcrel.kernels.sequential.loss_log import CAUSES
from mcrel.results.moments import Moments
from mcrel.simulation.sequential.causes import CauseTotals
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block


def row_moments(rows: NDArray[np.float64]) -> Moments:
    sums = np.zeros((4, rows.shape[1], len(COLUMNS) + 1))
    if len(rows):
        central_sums(np.ascontiguousarray(rows), sums)
    return Moments(len(rows), *sums)


@dataclass(frozen=True)
class Totals:
    moments: Moments  # [part, column], with LOLE + LOLF as a last column
    by_weather_year: tuple[Moments, ...]  # of the system alone
    by_step: NDArray[np.float64]
    event_counts: NDArray[np.float64]
    spread: NDArray[np.float64]
    worst_year: int
    worst_eens_mwh: float
    causes: CauseTotals | None

    @classmethod
    def of(cls, plan: Plan, block: Block) -> "Totals":
        weather_years = range(len(plan.packed.case.weather_years))
        worst = int(np.argmax(block.rows[:, 0, EENS]))
        return cls(
            row_moments(block.rows),
            tuple(row_moments(block.rows[block.weather_years == year, :1]) for year in weather_years),
            block.by_step,
            block.event_counts,
            block.spread,
            block.first_year + worst,
            float(block.rows[worst, 0, EENS]),
            CauseTotals.of(plan, block) if plan.log == CAUSES else None,
        )

    @property
    def years(self) -> int:
        return self.moments.count

    def __add__(self, later: "Totals") -> "Totals":
        worst = later if later.worst_eens_mwh > self.worst_eens_mwh else self
        return Totals(
            self.moments + later.moments,
            tuple(a + b for a, b in zip(self.by_weather_year, later.by_weather_year, strict=True)),
            self.by_step + later.by_step,
            self.event_counts + later.event_counts,
            self.spread + later.spread,
            worst.worst_year,
            worst.worst_eens_mwh,
            self.causes + later.causes if self.causes and later.causes else None,
        )
