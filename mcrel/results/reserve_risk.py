"""This is the result of `reserve`."""

from dataclasses import dataclass, field
from typing import ClassVar

from mcrel.results.base import SampledOrExact
from mcrel.results.estimate import Estimate
from mcrel.results.views import Chart, Curve, Table, index_table

RESERVE_UNITS = {
    "risk": "probability",
    "highest_risk": "probability",
    "modified_pjm_risk": "index",
    "fractional_duration": "share of lead time",
    "interval_frequency": "1/lead time",
    "eens": "MWh/lead time",
    "carrying_capability_mw": "MW",
}


@dataclass(frozen=True)
class SecurityPoint:
    """This is the probability of being short. It jumps where the load steps or a standby unit comes in."""

    hour: float
    just_before: Estimate | None  # None at hour 0
    just_after: Estimate | None  # None at the lead time


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReserveRisk(SampledOrExact):
    """This is the risk over a lead time. Each index is an attribute too: `result.risk.value`.

    `years` counts the simulated lead times.
    """

    study: ClassVar[str] = "reserve"

    lead_hours: float
    start_hour: float = 0.0
    weak: bool = False
    tolerable_risk: float | None = None
    secure: bool | None = None  # None without a tolerable risk, and where an interval straddles it
    first_insecure_hour: float | None = None
    indices: dict[str, Estimate]
    security: list[SecurityPoint]
    standby_hours: list[float] = field(default_factory=list)  # when standby units come in

    risk: ClassVar[Estimate]
    highest_risk: ClassVar[Estimate]
    modified_pjm_risk: ClassVar[Estimate]
    fractional_duration: ClassVar[Estimate]
    interval_frequency: ClassVar[Estimate]
    eens: ClassVar[Estimate]
    carrying_capability_mw: ClassVar[Estimate]

    def headline(self) -> str:
        risk = self.indices["risk"]
        basis = f"method: {self.method}" if risk.stderr == 0 else f"{self.years:,} simulated lead times"
        caveat = "; weak: few had a loss" if self.weak else "" if self.converged else "; not converged"
        answer = f"the risk of being short after {self.lead_hours:g} h is {self.with_interval(risk, '')}"
        return f"{self._subject}{answer} [{basis}{caveat}].{self._verdict()}"

    def _verdict(self) -> str:
        if self.tolerable_risk is None:
            return ""
        limit = f"the tolerable {self.tolerable_risk:g}"
        if self.secure is None:
            return f" It is too close to tell whether the risk stays within {limit}."
        if self.secure:
            return f" The risk stays within {limit}."
        return f" The risk passes {limit} by hour {self.first_insecure_hour:g}."

    def tables(self) -> dict[str, Table]:
        columns = ("hour", "just_before", "just_after")
        rows = [(point.hour, point.just_before, point.just_after) for point in self.security]
        tables = {
            "indices": index_table(self.indices, "Operating reserve"),
            "security": Table("Security function: the probability of being short", columns, rows, 25),
        }
        if standby := [row for row in rows if row[0] in self.standby_hours]:
            tables["standby"] = Table("Risk as standby units come in", columns, standby + rows[-1:])
        return tables

    def charts(self) -> dict[str, Chart]:
        points = [
            (point.hour, risk) for point in self.security for risk in (point.just_before, point.just_after) if risk
        ]
        value, low, high = ([getattr(risk, key) or 0.0 for _, risk in points] for key in ("value", "low", "high"))
        band = (None, None) if low == high else (low, high)
        chart = Chart(
            "Security function",
            "Hours ahead",
            "Probability of being short",
            [Curve("Risk", [hour for hour, _ in points], value, *band)],
            x_marks={f"standby, {hour:g} h": hour for hour in self.standby_hours},
            y_marks={"tolerable risk": self.tolerable_risk} if self.tolerable_risk else {},
        )
        return {"security": chart}
