"""When a run has done enough."""

from dataclasses import dataclass, replace

from mcrel.model.settings import Study
from mcrel.results.intervals import is_weak, standard_error
from mcrel.results.moments import Moments

DEFAULT_PRECISION = 0.01
LEAST_LOSS_YEARS = 100  # a run that may stop on fewer stops too often on a lucky streak


@dataclass(frozen=True)
class Goal:
    """A fixed number of years, or a precision with a cap on them."""

    precision: float
    most_years: int
    stops_early: bool

    @classmethod
    def of(cls, study: Study) -> "Goal":
        return cls(study.precision or DEFAULT_PRECISION, study.years or study.max_years, study.years is None)

    @property
    def missed_notice(self) -> str:
        return f"The precision of {self.precision:g} was not reached in max_years = {self.most_years:,}."

    def finer(self, times: float) -> "Goal":
        return replace(self, precision=self.precision / times)

    def is_precise(self, moments: Moments) -> bool:
        if moments.nonzero < LEAST_LOSS_YEARS or is_weak(moments):
            return False
        return standard_error(moments) <= self.precision * abs(float(moments.mean))

    def share_done(self, moments: Moments) -> float:
        """A guess, for progress bars."""
        share = moments.count / self.most_years
        if self.stops_early and (stderr := standard_error(moments)) > 0:
            precise = (self.precision * float(moments.mean) / stderr) ** 2
            share = max(share, min(precise, float(moments.nonzero) / LEAST_LOSS_YEARS))
        return min(share, 1.0)
