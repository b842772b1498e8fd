"""This is the result of `replay`."""

from dataclasses import astuple, dataclass, field, fields
from typing import ClassVar

from mcrel.results.base import StudyResult
from mcrel.results.estimate import Estimate
from mcrel.results.views import Chart, Curve, Table

_MOST_CURVES = 6


def _rounded(number: float) -> str:
    return Estimate.exact(number).rounded_text


@dataclass(frozen=True)
class OutageSpell:
    component: str
    state: str
    start_hour: float
    end_hour: float  # cut to the period


@dataclass(frozen=True)
class ReplayedLoss:
    start_hour: float
    end_hour: float
    curtailed_mw: float
    level: int  # of a multi-step load or the forecast error
    level_probability: float


@dataclass(frozen=True)
class StoredEnergy:
    """This is a state of charge, the rest of a budget, or demand response's debt. It is linear between points."""

    hours: list[float]
    energy_mwh: list[float]


@dataclass(frozen=True)
class LineFlow:
    """This is the flow from a line's `from_bus` during one of the losses, once the load has been shed."""

    start_hour: float  # of the loss
    line: str
    flow_mw: float
    limit_mw: float | None  # in the direction of the flow; 0 while the line is out, and None if it has no rating


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replay(StudyResult):
    """This is one simulated year in full, with its outages, losses, states of charge and flows during losses."""

    study: ClassVar[str] = "replay"

    period_hours: float
    year: int
    seed: int
    weather_year: str | None
    totals: dict[str, float]
    outages: list[OutageSpell]
    losses: list[ReplayedLoss]
    shown_level: int = 0  # The next two are of this load level, which adds most to the year's EENS.
    stored_energy: dict[str, StoredEnergy] = field(default_factory=dict)
    flows: list[LineFlow] = field(default_factory=list)

    def headline(self) -> str:
        weather = f", weather year {self.weather_year}" if self.weather_year else ""
        lost = f"{_rounded(self.totals['eens'])} MWh were not supplied in {_rounded(self.totals['lole'])}"
        subject = f"Year {self.year} of seed {self.seed}{weather}"
        return f"{subject} had {len(self.outages)} outages, and {lost} of its {self.period_hours:g} h."

    def tables(self) -> dict[str, Table]:
        outages = [tuple(vars(spell).values()) for spell in self.outages]
        columns = list(ReplayedLoss.__annotations__)
        if all(loss.level_probability == 1 for loss in self.losses):
            columns = columns[:3]
        losses = [[getattr(loss, column) for column in columns] for loss in self.losses]
        return {
            "outages": Table("Outages", list(OutageSpell.__annotations__), outages, len(outages)),
            "losses": Table("Losses", columns, losses, len(losses)),
            **self._storage_tables(),
            **self._flow_tables(),
        }

    def _storage_tables(self) -> dict[str, Table]:
        points = [
            (name, *point)
            for name, each in self.stored_energy.items()
            for point in zip(each.hours, each.energy_mwh, strict=True)
        ]
        ranges = [
            (name, each.energy_mwh[0], min(each.energy_mwh), max(each.energy_mwh), each.energy_mwh[-1])
            for name, each in self.stored_energy.items()
        ]
        columns = ("store", "initial_mwh", "lowest_mwh", "highest_mwh", "final_mwh")
        tables = {
            "stores": Table("Stored energy", columns, ranges),
            "stored_energy": Table("Stored energy over the year", ("store", "hour", "energy_mwh"), points, 0),
        }
        return tables if points else {}

    def _flow_tables(self) -> dict[str, Table]:
        columns = [each.name for each in fields(LineFlow)]
        full = [astuple(flow) for flow in self.flows if flow.limit_mw and abs(flow.flow_mw) > flow.limit_mw - 1e-6]
        tables = {
            "full_lines": Table("Lines at their limit during a loss", columns, full, 10),
            "flows": Table("Flows during losses", columns, [tuple(vars(flow).values()) for flow in self.flows], 0),
        }
        return tables if self.flows else {}

    def charts(self) -> dict[str, Chart]:
        curves = []
        for level in sorted({loss.level for loss in self.losses})[-_MOST_CURVES:]:
            edges = {0.0: 0.0, self.period_hours: 0.0}
            for loss in self.losses:
                if loss.level == level:
                    edges |= {loss.start_hour: loss.curtailed_mw, loss.end_hour: 0.0}
            hours = sorted(edges)
            curves.append(Curve(f"Load level {level}", hours, [edges[hour] for hour in hours], style="steps"))
        charts = {"losses": Chart(f"Year {self.year}", "Hour", "Load not supplied (MW)", curves)} if curves else {}
        by_swing = sorted(
            self.stored_energy.items(), key=lambda item: min(item[1].energy_mwh) - max(item[1].energy_mwh)
        )
        if stores := [Curve(name, each.hours, each.energy_mwh) for name, each in by_swing[:_MOST_CURVES]]:
            charts["stored_energy"] = Chart("Stored energy", "Hour", "Energy (MWh)", stores)
        return charts
