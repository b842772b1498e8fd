"""This is the result of `maintenance`."""

from dataclasses import astuple, dataclass, fields
from typing import ClassVar

from mcrel.results.base import StudyResult
from mcrel.results.views import Chart, Curve, Table


@dataclass(frozen=True)
class MaintenanceBlock:
    name: str
    copy_number: int
    start_hour: float
    hours: float
    scheduled: bool  # whether mcrel placed it; otherwise the case gives its hours


@dataclass(frozen=True)
class MaintenanceDay:
    start_hour: float
    net_load_mw: float  # the day's peak, averaged over the weather years
    in_maintenance_mw: float
    reserve_mw: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MaintenanceSchedule(StudyResult):
    """This holds every planned outage of a case in `blocks`, and the reserve that they leave in `days`."""

    study: ClassVar[str] = "maintenance"

    period_hours: float
    blocks: list[MaintenanceBlock]
    days: list[MaintenanceDay]

    def headline(self) -> str:
        lowest = min(self.days, key=lambda day: day.reserve_mw)
        without_mw = min(day.reserve_mw + day.in_maintenance_mw for day in self.days)
        return (
            f"{self._subject}with {len(self.blocks):,} planned outages the lowest reserve is "
            f"{lowest.reserve_mw:,.0f} MW, from hour {lowest.start_hour:g}; without them it is {without_mw:,.0f} MW."
        )

    def tables(self) -> dict[str, Table]:
        block_columns, day_columns = (
            [each.name for each in fields(kind)] for kind in (MaintenanceBlock, MaintenanceDay)
        )
        return {
            "blocks": Table("Planned outages", block_columns, [astuple(block) for block in self.blocks], 40),
            "days": Table("Reserve by day", day_columns, [astuple(day) for day in self.days], 0),
        }

    def charts(self) -> dict[str, Chart]:
        days = [day.start_hour / 24 for day in self.days]
        curves = [
            Curve("Without maintenance", days, [day.reserve_mw + day.in_maintenance_mw for day in self.days]),
            Curve("With maintenance", days, [day.reserve_mw for day in self.days]),
        ]
        return {"reserve": Chart("Reserve over the expected net load", "Day", "Reserve (MW)", curves)}
