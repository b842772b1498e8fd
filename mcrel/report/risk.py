"""These figures show when in the period the risk lies."""

from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.model.local_calendar import LocalCalendar
from mcrel.report.style import HEAT, RED, Drawing, colour_bar, label_axes, plain_numbers
from mcrel.results.calendar_risk import sum_by_month_and_hour
from mcrel.results.details import StepRisk
from mcrel.results.result import Result
from mcrel.results.wording import SHORT_MONTH_NAMES, period_word

_SHORTEST_CALENDAR_HOURS = 24 * 56
_MOST_DRAWN_AREAS = 4


def loss_hours_by_month_and_hour(risk: StepRisk) -> NDArray[np.float64]:
    """Return the LOLE as [month, hour of the day], for results of the first release, which hold it only by step."""
    start = datetime.fromisoformat(risk.start).replace(tzinfo=None) if risk.start else None
    calendar, hours = LocalCalendar(risk.step_hours * len(risk.lolp), start), np.full(len(risk.lolp), risk.step_hours)
    return sum_by_month_and_hour(calendar, hours, [risk.lolp]).reshape(len(SHORT_MONTH_NAMES), -1)


def _draw_calendar(grid: NDArray[np.float64], label: str, figure: Any) -> None:
    cells, months = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    mesh = cells.pcolormesh(np.ma.masked_where(~(grid > 0), grid), cmap=HEAT, vmin=0, edgecolors="white", lw=0.4)
    cells.set(xlabel="Hour of the day", xticks=range(0, 25, 3), ylim=(12, 0))
    cells.set_yticks(np.arange(12) + 0.5, SHORT_MONTH_NAMES)
    colour_bar(cells, mesh, label, "left")
    months.barh(np.arange(12) + 0.5, grid.sum(axis=1), color=RED, height=0.7)
    months.set_xlabel("Whole month (h)")
    months.tick_params(labelleft=True)
    months.locator_params(axis="x", nbins=2)
    plain_numbers(months.xaxis)


def _draw_months(grid: NDArray[np.float64], label: str, figure: Any) -> None:
    axes = figure.subplots()
    axes.bar(SHORT_MONTH_NAMES, grid.sum(axis=1), color=RED)
    axes.set_ylabel(label)
    plain_numbers(axes.yaxis)


def _draw_steps(risk: StepRisk, figure: Any) -> None:
    axes = figure.subplots()
    axes.stairs(risk.lolp, risk.step_hours * np.arange(len(risk.lolp) + 1), fill=True, color=RED)
    label_axes(axes, "Hour of the period", "Probability of a loss")


def _calendar_drawing(grid: NDArray[np.float64], risk: StepRisk, whose: str = "") -> Drawing:
    label = f"Loss of load (h per {period_word(risk.step_hours * len(risk.lolp))})"
    undated = "" if risk.start else " The case gives no dates, so its first hour is taken as 00:00 on 1 January."
    if risk.step_hours >= 24:
        return Drawing(
            f"Risk by month{whose}", partial(_draw_months, grid, label), f"The bars add up to the LOLE.{undated}"
        )
    caption = f"The cells add up to the LOLE; a blank one had no loss.{undated}"
    return Drawing(f"Risk by month and hour{whose}", partial(_draw_calendar, grid, label), caption, 3.6)


def risk_drawings(result: Result) -> dict[str, Drawing]:
    """Return the figure `risk` of the system, and `risk_in_NAME` for the areas with the most loss hours."""
    risk, cells = result.by_step, result.by_month_and_hour
    if risk is None or not any(risk.lolp):
        return {}
    if len(risk.lolp) * risk.step_hours < _SHORTEST_CALENDAR_HOURS:
        return {"risk": Drawing("Risk over the period", partial(_draw_steps, risk))}
    if cells is None:
        return {"risk": _calendar_drawing(loss_hours_by_month_and_hour(risk), risk)}
    drawings = {"risk": _calendar_drawing(np.array(cells.system.lole_hours), risk)}
    grids = {area: np.array(each.lole_hours) for area, each in cells.areas.items() if len(cells.areas) > 1}
    for area in sorted(grids, key=lambda area: -grids[area].sum())[:_MOST_DRAWN_AREAS]:
        if grids[area].any():
            drawings[f"risk_in_{area}"] = _calendar_drawing(grids[area], risk, f" in {area}")
    return drawings
