"""When in the period the risk lies."""

from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.report.style import HEAT, RED, Drawing, colour_bar, label_axes, plain_numbers
from mcrel.results.details import StepRisk

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SHORTEST_CALENDAR_HOURS = 24 * 56
_COMMON_YEAR = datetime(2001, 1, 1)
_LABEL = "Loss of load (h per period)"


def loss_hours_by_month_and_hour(risk: StepRisk) -> NDArray[np.float64]:
    """Adds up to the LOLE. A step's risk is spread evenly over it. NaN where the period has no such hour."""
    start = datetime.fromisoformat(risk.start).replace(tzinfo=None) if risk.start else _COMMON_YEAR
    first_hour = np.datetime64(start, "h")
    edges = (np.datetime64(start) - first_hour) / np.timedelta64(1, "h") + risk.step_hours * np.arange(
        len(risk.lolp) + 1
    )
    hours = np.arange(np.ceil(edges[-1] - 1e-9) + 1)
    loss_hours = np.diff(np.interp(hours, edges, np.r_[0, np.cumsum(risk.lolp)] * risk.step_hours))
    stamps = first_hour + hours[:-1].astype("timedelta64[h]")
    cells = stamps.astype("datetime64[M]").astype(int) % 12 * 24 + stamps.astype(int) % 24
    sums = np.bincount(cells, loss_hours, 12 * 24)
    return np.where(np.bincount(cells, minlength=12 * 24) > 0, sums, np.nan).reshape(12, 24)


def _draw_calendar(grid: NDArray[np.float64], figure: Any) -> None:
    cells, months = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    mesh = cells.pcolormesh(np.ma.masked_where(~(grid > 0), grid), cmap=HEAT, vmin=0, edgecolors="white", lw=0.4)
    cells.set(xlabel="Hour of the day", xticks=range(0, 25, 3), ylim=(12, 0))
    cells.set_yticks(np.arange(12) + 0.5, MONTHS)
    colour_bar(cells, mesh, _LABEL, "left")
    months.barh(np.arange(12) + 0.5, np.nansum(grid, axis=1), color=RED, height=0.7)
    months.set_xlabel("Whole month (h)")
    months.tick_params(labelleft=True)
    months.locator_params(axis="x", nbins=2)
    plain_numbers(months.xaxis)


def _draw_months(grid: NDArray[np.float64], figure: Any) -> None:
    axes = figure.subplots()
    axes.bar(MONTHS, np.nansum(grid, axis=1), color=RED)
    axes.set_ylabel(_LABEL)
    plain_numbers(axes.yaxis)


def _draw_steps(risk: StepRisk, figure: Any) -> None:
    axes = figure.subplots()
    axes.stairs(risk.lolp, risk.step_hours * np.arange(len(risk.lolp) + 1), fill=True, color=RED)
    label_axes(axes, "Hour of the period", "Probability of a loss")


def risk_drawing(risk: StepRisk | None) -> Drawing | None:
    if risk is None or not any(risk.lolp):
        return None
    if len(risk.lolp) * risk.step_hours < _SHORTEST_CALENDAR_HOURS:
        return Drawing("Risk over the period", partial(_draw_steps, risk))
    grid = loss_hours_by_month_and_hour(risk)
    undated = "" if risk.start else " The case gives no dates, so its first hour is taken as 00:00 on 1 January."
    if risk.step_hours >= 24:
        return Drawing("Risk by month", partial(_draw_months, grid), f"The bars add up to the LOLE.{undated}")
    caption = f"The cells add up to the LOLE; a blank one had no loss.{undated}"
    return Drawing("Risk by month and hour", partial(_draw_calendar, grid), caption, 3.6)
