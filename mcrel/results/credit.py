"""The results of `credit` and `standard`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from mcrel.results.base import SampledOrExact
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.result import Indices
from mcrel.results.views import Chart, Table, curve_of, index_table

_AXES = {
    "elcc_mw": ("Search for the ELCC", "Load added (MW)"),
    "efc_mw": ("Search for the EFC", "Firm capacity in its place (MW)"),
    "peak_mw": ("Search for the peak load", "Peak load (MW)"),
    "firm_capacity_mw": ("Search for the firm capacity", "Firm capacity added (MW)"),
}


@dataclass(frozen=True)
class Trial:
    mw: float
    above_target: Estimate  # the risk there, less the one to be met


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Searched(SampledOrExact):
    period_hours: float
    metric: str
    bus: str | None  # of the constant block; None: spread over the buses with load
    indices: Indices
    trials: dict[str, list[Trial]]  # for each index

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
                height = f"{self.metric.upper()} above the target ({UNITS[self.metric]})"
                charts[name] = Chart(*_AXES[name], height, [curve], x_marks=found, y_marks={"target": 0.0})
        return charts


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Credit(Searched):
    study: ClassVar[str] = "credit"

    components: list[str]
    capacity_mw: float | None  # their rating; None if one has no limit

    def headline(self) -> str:
        names = " + ".join(self.components) if len(self.components) <= 4 else f"{len(self.components)} components"
        rating = "" if self.capacity_mw is None else f" ({self.capacity_mw:g} MW)"
        found = f"the ELCC is {self._mw('elcc_mw')} and the EFC is {self._mw('efc_mw')}"
        return f"{names}{rating}: by {self.metric.upper()}, {found} {self.basis}."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Standard(Searched):
    study: ClassVar[str] = "standard"

    target: float
    present_peak_mw: float

    def headline(self) -> str:
        standard = f"{self.metric.upper()} of {self.target:g} {UNITS[self.metric]} ({self.period_hours:g} h)"
        spare = " (negative: load that could be added)" if float(self.indices["firm_capacity_mw"]) < 0 else ""
        return (
            f"{self._subject}for a {standard}, the highest peak load is {self._mw('peak_mw')}; at the present "
            f"{self.present_peak_mw:g} MW, the firm capacity to add is {self._mw('firm_capacity_mw')}{spare} "
            f"{self.basis}."
        )
