"""The result of `replay`."""

from dataclasses import dataclass
from typing import ClassVar

from mcrel.results.base import StudyResult
from mcrel.results.views import Chart, Curve, Table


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


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replay(StudyResult):
    study: ClassVar[str] = "replay"

    period_hours: float
    year: int
    seed: int
    weather_year: str | None
    totals: dict[str, float]
    outages: list[OutageSpell]
    losses: list[ReplayedLoss]

    def headline(self) -> str:
        weather = f", weather year {self.weather_year}" if self.weather_year else ""
        lost = f"{self.totals['eens']:.6g} MWh were not supplied in {self.totals['lole']:.6g}"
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
        }

    def charts(self) -> dict[str, Chart]:
        curves = []
        for level in sorted({loss.level for loss in self.losses})[-6:]:
            edges = {0.0: 0.0, self.period_hours: 0.0}
            for loss in self.losses:
                if loss.level == level:
                    edges |= {loss.start_hour: loss.curtailed_mw, loss.end_hour: 0.0}
            hours = sorted(edges)
            curves.append(Curve(f"Load level {level}", hours, [edges[hour] for hour in hours], style="steps"))
        return {"losses": Chart(f"Year {self.year}", "Hour", "Load not supplied (MW)", curves)} if curves else {}
