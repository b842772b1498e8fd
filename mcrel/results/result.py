"""The result of `simulate` and `solve`."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from mcrel.results.base import StudyResult
from mcrel.results.details import Causes, EventClass, Progress, Spread, StepRisk, WorstYear
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.views import Chart, Curve, Table, index_table

Indices = dict[str, Estimate]
_PART_COLUMNS = ("eens", "lole", "lolf", "lold", "neens", "cost")


def with_derived_indices(indices: Indices, period_hours: float, demand_mwh: float) -> Indices:
    """Adds LOLP and normalised EENS, and puts the indices in their usual order."""
    indices = indices | {
        "lolp": indices["lole"].scaled(1 / period_hours, UNITS["lolp"]),
        "neens": indices["eens"].scaled(1e6 / demand_mwh if demand_mwh else 0.0, UNITS["neens"]),
    }
    return {name: indices[name] for name in UNITS if name in indices}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(StudyResult):
    """Reliability indices per period. Each index is an attribute too: `result.eens.value`."""

    study: ClassVar[str] = "indices"

    period_hours: float
    years: int | None = None  # None where nothing was sampled
    seed: int | None = None
    converged: bool = True
    weak: bool = False  # too few loss years to trust the intervals
    interrupted: bool = False
    loss_years: int | None = None
    indices: Indices
    areas: dict[str, Indices] = field(default_factory=dict)
    loads: dict[str, Indices] = field(default_factory=dict)
    weather_years: dict[str, Indices] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)  # the method's own figures
    convergence: list[Progress] = field(default_factory=list)
    spread: dict[str, Spread] = field(default_factory=dict)
    events: list[EventClass] = field(default_factory=list)
    causes: Causes | None = None
    worst_year: WorstYear | None = None
    by_step: StepRisk | None = None
    per_year: dict[str, list[float]] | None = None

    def headline(self) -> str:
        eens = self.indices["eens"]
        period = f"period of {self.period_hours:g} h"
        if self.loss_years == 0 and eens.stderr is None:
            bound = self.indices["lolf"]
            return (
                f"{self._subject}no load was lost in {self.years:,} simulated years, so with 95 % confidence it is "
                f"lost less than {bound.digits(bound.high)} times per {period}."
            )
        sampled = self.years is not None and eens.stderr != 0
        interval = f" ({'95 % interval' if sampled else 'bounds'} {eens.interval_text})" if eens.interval_text else ""
        basis = f"{self.years:,} simulated years" if sampled and self.method == "plain" else f"method: {self.method}"
        caveat = "; weak: a handful of years decide it" if self.weak else "" if self.converged else "; not converged"
        answer = f"expected energy not supplied is {eens.digits(eens.value)} MWh per {period}"
        return f"{self._subject}{answer}{interval} [{basis}{caveat}]."

    def tables(self) -> dict[str, Table]:
        tables = {"indices": index_table(self.indices, "System")}
        for name, parts in (("area", self.areas), ("load", self.loads), ("weather_year", self.weather_years)):
            if parts:
                columns = [key for key in _PART_COLUMNS if all(key in indices for indices in parts.values())]
                rows: list[Any] = [(part, *(indices[key] for key in columns)) for part, indices in parts.items()]
                title = f"By {name.replace('_', ' ')}"
                tables[f"{name}s"] = Table(title, (name, *columns), rows, 30 if len(parts) > 1 else 0)
        return tables | self._cause_tables() | self._detail_tables()

    def _cause_tables(self) -> dict[str, Table]:
        if self.causes is None:
            return {}
        tables = {"cause_kinds": Table("EENS by kind of cause", ("kind", "eens"), list(self.causes.kinds.items()))}
        for key, column, title in (
            ("components", "component", "EENS while a component is out"),
            ("combinations", "outages", "EENS by combination of outages"),
            ("binding_lines", "line", "EENS while a limit binds"),
        ):
            rows = [(" + ".join(cause.names) or "nothing out", cause.eens) for cause in getattr(self.causes, key)]
            tables[f"cause_{key}"] = Table(title, (column, "eens"), rows, 10)
        return tables

    def _detail_tables(self) -> dict[str, Table]:
        tables = {}
        if self.spread:
            rows = [
                (index, float(level), quantile, spread.cvar[level])
                for index, spread in self.spread.items()
                for level, quantile in spread.quantiles.items()
            ]
            tables["spread"] = Table("Spread between years", ("index", "level", "quantile", "cvar"), rows, 0)
        if self.events:
            events = [tuple(vars(event).values()) for event in self.events]
            tables["events"] = Table("Events by size and length", tuple(vars(self.events[0])), events, 0)
        if steps := self.by_step:
            hours = [step * steps.step_hours for step in range(len(steps.lolp))]
            risk = list(zip(hours, steps.lolp, steps.eens_mwh, strict=True))
            tables["by_step"] = Table("Risk by step", ("start_hour", "lolp", "eens_mwh"), risk, 0)
        if self.per_year:
            years = list(zip(*self.per_year.values(), strict=True))
            tables["per_year"] = Table("Each simulated year", tuple(self.per_year), years, 0)
        return tables

    def charts(self) -> dict[str, Chart]:
        charts = {}
        if points := [point for point in self.convergence if point.eens.stderr]:
            value, low, high = ([getattr(point.eens, key) for point in points] for key in ("value", "low", "high"))
            curve = Curve("EENS with its 95 % interval", [point.years for point in points], value, low, high)
            charts["convergence"] = Chart("Convergence", "Simulated years", "EENS (MWh/period)", [curve], log_x=True)
        if (spread := self.spread.get("eens")) and spread.values:
            curve = Curve("Simulated years", spread.values, spread.share_at_least)
            marks = {"mean": float(self.indices["eens"])}
            charts["spread"] = Chart(
                "Spread between years", "Energy not supplied in a year (MWh)", "Share of years with at least this",
                [curve], log_x=True, log_y=True, x_marks=marks,
            )  # fmt: skip
        return charts
