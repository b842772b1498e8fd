"""This is the result of `survival`."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from mcrel.results.base import SampledOrExact
from mcrel.results.estimate import Estimate, complement, unknown
from mcrel.results.result import Indices
from mcrel.results.views import Chart, Style, Table, curve_of, index_table

Window = list[float] | None  # the years between which a failure rate is averaged; None: it is that of an instant
RATE_UNIT, TIME_UNIT = "1/year", "years"
_COLUMNS = ("years", "reliability", "unreliability", "failure_rate_per_year", "average_failure_rate_per_year")


def constant_rate(lost: Estimate, years: float, kept: Estimate | None = None) -> Estimate:
    """Return the constant failure rate that loses this share in so many years. `kept` has a tiny remainder's digits."""
    if not years or lost.value is None:
        return unknown(RATE_UNIT)

    def rate(share: float | None, rest: float | None) -> float | None:
        if share is not None and share < 0.5:
            return -math.log1p(-share) / years
        return -math.log(rest) / years if rest is not None and rest > 0 else None

    kept = kept or complement(lost)
    stderr = lost.stderr / kept.value / years if lost.stderr is not None and kept.value else None
    return Estimate(
        rate(lost.value, kept.value), stderr, rate(lost.low, kept.high), rate(lost.high, kept.low), RATE_UNIT
    )


@dataclass(frozen=True)
class SurvivalTime:
    years: float
    reliability: Estimate  # the probability that no load has been lost yet
    unreliability: Estimate
    failure_rate_per_year: Estimate
    average_failure_rate_per_year: Estimate
    window_years: Window


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Survival(SampledOrExact):
    """`years` counts the simulated histories."""

    study: ClassVar[str] = "survival"

    repair: bool
    times: list[SurvivalTime]
    indices: Indices

    mean_time_to_first_loss_years: ClassVar[Estimate]

    def headline(self) -> str:
        last = max(self.times, key=lambda time: time.years)
        subject = f"{self.case_name}, " if self.case_name else ""
        basis = self.basis.replace("simulated years", "simulated histories")
        return (
            f"{subject}{'with' if self.repair else 'without'} repair: the probability of losing no load by year "
            f"{last.years:g} is {self.with_interval(last.reliability, '')} {basis}."
        )

    def tables(self) -> dict[str, Table]:
        rows: list[Any] = [[getattr(time, column) for column in _COLUMNS] for time in self.times]
        columns = list(_COLUMNS)
        if any(time.window_years for time in self.times):
            columns += ["rate_from_years", "rate_to_years"]
            rows = [
                [*row, *(time.window_years or [time.years] * 2)] for row, time in zip(rows, self.times, strict=True)
            ]
        return {"times": Table("Survival", columns, rows, len(rows)), "indices": index_table(self.indices, "Overall")}

    def charts(self) -> dict[str, Chart]:
        times = sorted(self.times, key=lambda time: time.years)
        years = [time.years for time in times]
        style: Style = "line" if len(times) > 2 else "points"
        reliability, rate, average = (
            curve_of(label, years, [getattr(time, column) for time in times], style)
            for label, column in (
                ("Reliability", "reliability"),
                ("Failure rate", "failure_rate_per_year"),
                ("Average since the start", "average_failure_rate_per_year"),
            )
        )
        return {
            "reliability": Chart("Reliability", "Years", "Probability of no loss so far", [reliability]),
            "failure_rate": Chart("Failure rate", "Years", "First losses per year", [rate, average]),
        }
