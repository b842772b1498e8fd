"""This is the result of `check`."""

from dataclasses import dataclass
from typing import ClassVar

from mcrel.results.base import StudyResult
from mcrel.results.estimate import Estimate
from mcrel.results.views import Table

AGREES, DISAGREES, CANNOT_TELL = "agrees", "disagrees", "cannot tell"


@dataclass(frozen=True)
class IndexCheck:
    part: str  # "system", "area NAME" or "load NAME"
    index: str
    simulated: Estimate
    exact: Estimate
    standard_errors: float | None  # simulated less the nearer exact bound; 0 between the bounds
    p_value: float | None  # of this index alone, with its skewness allowed for
    verdict: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Agreement(StudyResult):
    """This sets a simulation beside the exact result, index by index. `method` is the exact method."""

    study: ClassVar[str] = "check"

    period_hours: float
    years: int
    seed: int
    simulation_method: str = "plain"
    agrees: bool  # no index disagrees
    false_alarm_rate: float  # how often a correct simulation is said to disagree, in any of the indices
    limit_standard_errors: float  # for one index of a sample without skewness
    checks: list[IndexCheck]

    def headline(self) -> str:
        total = len(self.checks)
        agreeing, failing = (sum(each.verdict == verdict for each in self.checks) for verdict in (AGREES, DISAGREES))
        if failing:
            answer = f"simulation and exact solution DISAGREE in {failing} of {total} indices"
        elif agreeing:
            answer = f"simulation and exact solution agree in {agreeing} of {total} indices"
            answer += "; the rest had too few losses to tell" if agreeing < total else ""
        else:
            answer = "too few losses were simulated to tell whether simulation and exact solution agree"
        limit = (
            f"false-alarm rate {100 * self.false_alarm_rate:g} %, or {self.limit_standard_errors:.2f} standard errors"
        )
        sample = f"{self.years:,} simulated years" if self.simulation_method == "plain" else self.simulation_method
        return f"{self._subject}{answer} [{sample}; method: {self.method}; {limit}]."

    def tables(self) -> dict[str, Table]:
        columns = ("part", "index", "simulated", "exact", "standard_errors", "verdict")
        rows = [
            (each.part, each.index, each.simulated, each.exact, errors and round(errors, 2), each.verdict)
            for each in sorted(self.checks, key=lambda each: each.verdict != DISAGREES)
            for errors in [each.standard_errors]
        ]
        return {"checks": Table("Simulated and exact", columns, rows, has_all_digits=True)}
