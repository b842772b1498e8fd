"""A credit or a standard may count the risk of one area only, or of one season only."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mcrel.kernels.sequential.calendar import MONTH_COLUMNS
from mcrel.model.case import Case
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import as_name
from mcrel.packing.case import PackedCase
from mcrel.results.calendar_risk import months_covered
from mcrel.results.moments import Array
from mcrel.results.wording import MONTH_NAMES
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.tally_layout import BY_MONTH
from mcrel.simulation.sequential.worker import Block

Season = str | int | Iterable[int]
_SEASONS = {"winter": "12-2", "spring": "3-5", "summer": "6-8", "autumn": "9-11", "fall": "9-11"}
_FORMS = "Write winter, spring, summer or autumn, or months such as 6-9, Jun-Sep or 12,1,2"


def _month(word: str, season: object) -> int:
    word = word.strip()
    for number, name in enumerate(MONTH_NAMES, 1):
        if word.lstrip("0") == str(number) or (len(word) >= 3 and name.casefold().startswith(word)):
            return number
    raise CaseError(Problem("is not a season", _FORMS, "options", "season", season))


def months_of(season: Season) -> tuple[int, ...]:
    """Return the months of a season, from 1, in the order given. A range may run over the new year."""
    text = ",".join(map(str, season)) if isinstance(season, Iterable) and not isinstance(season, str) else str(season)
    months: list[int] = []
    for part in text.casefold().split(","):
        ends = re.split("[-–:]", _SEASONS.get(part.strip(), part), maxsplit=1)
        first, last = _month(ends[0], season), _month(ends[-1], season)
        months += [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
    return tuple(dict.fromkeys(months))


@dataclass(frozen=True)
class Scope:
    """The scope says where and when the risk is counted. The whole system is always simulated over the whole period."""

    area: str | None = None
    months: tuple[int, ...] = ()
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, case: Case, area: str | None, season: Season | None) -> "Scope":
        area, areas = as_name(area), sorted(set(case.load_areas.values()))
        if area is not None and area not in areas:
            hint = suggest(area, areas) if areas else "Give the buses of the loads an area first"
            raise CaseError(Problem("is not an area with load", hint, "options", "area", area))
        if season is None:
            return cls(area)
        months = months_of(season)
        calendars = [case.timeline.calendar(name) for name in [year.name for year in case.weather_years] or [""]]
        if not set(months) & set(covered := months_covered(calendars)):
            hint = f"Choose among {', '.join(MONTH_NAMES[month - 1] for month in covered)}"
            raise CaseError(Problem("is outside the period of the case", hint, "options", "season", season))
        notices: list[str] = []
        if isinstance(season, str) and any(name in season.casefold() for name in _SEASONS):
            named = ", ".join(MONTH_NAMES[month - 1] for month in months)
            notices.append(Information(f"The season is that of the northern hemisphere: {named}."))
        if not all(calendar.is_known for calendar in calendars):
            notices.append("The case has no dates, so that the season's months are counted from 1 January at hour 0.")
        return cls(area, months, tuple(notices))

    @property
    def fields(self) -> dict[str, Any]:
        return {"area": self.area, "months": list(self.months)}

    def new_plan(self, case: Case, seed: int) -> Plan:
        plan = Plan(PackedCase(case), seed)
        if self.months:
            plan.layout.keep_months()
        return plan

    def measure(self, plan: Plan, block: Block) -> Array:
        """Return the risk of each year, by [year, column of `MONTH_COLUMNS`]."""
        part = 0 if self.area is None else plan.area_parts[self.area]
        if not self.months:
            return block.rows[:, part, : len(MONTH_COLUMNS)].copy()
        return block.extras[BY_MONTH][:, part, [month - 1 for month in self.months]].sum(axis=1)
