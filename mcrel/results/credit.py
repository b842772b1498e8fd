"""These are the results of `credit` and `standard`."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from mcrel.results.base import SampledOrExact
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.result import Indices
from mcrel.results.views import Chart, Table, curve_of, index_table
from mcrel.results.wording import SHORT_MONTH_NAMES, metric_name, short_unit, standard_text

SHARE_OF_RATING = "share of rating"
_AXES = {
    "elcc_mw": ("Search for the ELCC", "Load added (MW)"),
    "efc_mw": ("Search for the EFC", "Firm capacity in its place (MW)"),
    "peak_mw": ("Search for the peak load", "Peak load (MW)"),
    "firm_capacity_mw": ("Search for the firm capacity", "Firm capacity added (MW)"),
}


def in_percent(share: Estimate) -> Estimate:
    return share.scaled(100.0, "%")


@dataclass(frozen=True)
class Trial:
    mw: float
    above_target: Estimate  # This is the risk there, less the one to be met.


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Scoped(SampledOrExact):
    """The risk of such a study may be that of one area or of some months."""

    period_hours: float
    metric: str
    bus: str | None  # The constant block is at this bus, or else spread over the buses with load.
    area: str | None = None
    months: list[int] = field(default_factory=list)

    @property
    def _scope(self) -> str:
        months = ", ".join(SHORT_MONTH_NAMES[month - 1] for month in self.months)
        counted = " and ".join(text for text in (self.area and f"area {self.area}", months) if text)
        return f" (counting {counted})" if counted else ""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Searched(Scoped):
    indices: Indices
    trials: dict[str, list[Trial]]  # Each index that was searched for has its own.

    def _mw(self, name: str) -> str:
        return "not found" if self.indices[name].value is None else self.with_interval(self.indices[name], "MW")

    def tables(self) -> dict[str, Table]:
        rows: list[Any] = [(name, each.mw, each.above_target) for name, own in self.trials.items() for each in own]
        return {
            "indices": index_table(self.indices),
            "trials": Table("Trials", ("index", "mw", "above_target"), rows, 0),
        }

    def charts(self) -> dict[str, Chart]:
        charts = {}
        for name, trials in self.trials.items():
            if trials:
                curve = curve_of(
                    "Trials", [each.mw for each in trials], [each.above_target for each in trials], "points"
                )
                found = {} if self.indices[name].value is None else {name: float(self.indices[name])}
                height = f"Risk above the target ({short_unit(UNITS[self.metric], self.period_hours)})"
                charts[name] = Chart(*_AXES[name], height, [curve], x_marks=found, y_marks={"target": 0.0})
        return charts


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Credit(Searched):
    study: ClassVar[str] = "credit"

    components: list[str]
    capacity_mw: float | None  # This is their rating, which is None if one of them has no limit.
    kinds: list[str] = field(default_factory=list)  # The components are all those of these kinds, if any are listed.

    elcc_mw: ClassVar[Estimate]
    efc_mw: ClassVar[Estimate]

    def _credit(self, name: str) -> str:
        value_mw = self.indices[name].value
        if value_mw is None or not self.capacity_mw:
            return self._mw(name)
        return f"{100 * value_mw / self.capacity_mw:.1f} % or {self._mw(name)}"

    def headline(self) -> str:
        group = self.kinds or self.components
        names = " + ".join(group) if len(group) <= 4 else f"{len(self.components)} components"
        rating = "" if self.capacity_mw is None else f" ({self.capacity_mw:g} MW)"
        found = f"the ELCC is {self._credit('elcc_mw')} and the EFC is {self._credit('efc_mw')}"
        return f"{names}{rating}: by {metric_name(self.metric)}{self._scope}, {found} {self.basis}."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Standard(Searched):
    study: ClassVar[str] = "standard"

    target: float
    present_peak_mw: float
    installed_capacity_mw: float | None = None

    peak_mw: ClassVar[Estimate]
    firm_capacity_mw: ClassVar[Estimate]
    reserve_margin: ClassVar[Estimate]

    def headline(self) -> str:
        standard = f"{standard_text(self.metric, self.target, self.period_hours)}{self._scope}"
        spare = " (negative: load that could be added)" if float(self.indices["firm_capacity_mw"]) < 0 else ""
        margin = self.indices.get("reserve_margin")
        with_margin = f", a reserve margin of {100 * margin.value:.1f} %" if margin and margin.value is not None else ""
        return (
            f"{self._subject}to meet {standard}, the highest peak load is {self._mw('peak_mw')}{with_margin}; at the "
            f"present {self.present_peak_mw:g} MW, the firm capacity to add is {self._mw('firm_capacity_mw')}{spare} "
            f"{self.basis}."
        )
