"""The goal of a run says when it has sampled enough."""

from dataclasses import dataclass, replace

from mcrel.model.settings import Study
from mcrel.results.intervals import is_weak, standard_error
from mcrel.results.moments import Moments

DEFAULT_PRECISION = 0.01
LEAST_LOSS_YEARS = 100  # A run that may stop on fewer stops too often on a lucky streak.


@dataclass(frozen=True)
class Goal:
    """A goal is either a fixed number of years, or a precision with a cap on the years."""

    precision: float
    most_years: int
    stops_early: bool

    @classmethod
    def of(cls, study: Study) -> "Goal":
        return cls(study.precision or DEFAULT_PRECISION, study.years or study.max_years, study.years is None)

    def finer(self, times: float) -> "Goal":
        return replace(self, precision=self.precision / times)

    def is_precise(self, moments: Moments) -> bool:
        """Tell whether the standard error is small enough, and rests on enough years to be believed."""
        if moments.nonzero < LEAST_LOSS_YEARS or is_weak(moments):
            return False
        return standard_error(moments) <= self.precision * abs(float(moments.mean))

    def share_of_needed(self, moments: Moments) -> float:
        """Estimate what share of the years that the precision needs has been sampled. It is 0 before any loss."""
        if not (stderr := standard_error(moments)) > 0:
            return 0.0
        return min((self.precision * float(moments.mean) / stderr) ** 2, float(moments.nonzero) / LEAST_LOSS_YEARS)
