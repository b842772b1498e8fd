"""Draws the charts that any study describes."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from mcrel.report.style import COLOURS, GREY, Drawing, label_axes, legend, literal
from mcrel.results.views import Chart, Curve

_MOST_MARKED_POINTS = 25


def _draw_curve(axes: Any, curve: Curve, colour: str, dashes: str) -> Any:
    x, y = np.array(curve.x, float), np.array(curve.y, float)
    if curve.style == "points":
        (line,) = axes.plot(x, y, "o", color=colour, markersize=4.5)
    else:
        marker = "o" if curve.style == "line" and len(x) <= _MOST_MARKED_POINTS else ""
        steps = "steps-post" if curve.style == "steps" else "default"
        (line,) = axes.plot(x, y, color=colour, ls=dashes, lw=1.5, marker=marker, markersize=3, drawstyle=steps)
    if curve.low is not None and curve.high is not None:
        low, high = np.array(curve.low, float), np.array(curve.high, float)
        if curve.style == "points" or len(x) == 1:
            axes.vlines(x, low, high, color=colour, lw=1.2)
        else:
            step = "post" if curve.style == "steps" else None
            axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0, step=step)
    return line


def _has_positive(chart: Chart, key: str) -> bool:
    return any((np.array(getattr(curve, key), float) > 0).any() for curve in chart.curves)


def _draw(chart: Chart, figure: Any) -> None:
    axes = figure.subplots()
    if chart.log_x and _has_positive(chart, "x"):
        axes.set_xscale("log", nonpositive="mask")
    if chart.log_y and _has_positive(chart, "y"):
        axes.set_yscale("log")
    looks = itertools.cycle(itertools.product(("-", "--", ":"), COLOURS))
    entries = [
        (_draw_curve(axes, curve, colour, dashes), curve.label)
        for curve, (dashes, colour) in zip(chart.curves, looks, strict=False)
    ]
    words: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8}
    for row, (text, x) in enumerate(chart.x_marks.items()):
        axes.axvline(x, color=GREY, ls="--", lw=1)
        axes.annotate(literal(text), (x, 1), (4, -10 - 11 * row), xycoords=("data", "axes fraction"), **words)
    for text, y in chart.y_marks.items():
        axes.axhline(y, color=GREY, ls="--", lw=1)
        axes.annotate(literal(text), (0, y), (4, 3), xycoords=("axes fraction", "data"), **words)
    label_axes(axes, chart.x_label, chart.y_label)
    if len(entries) > 1:
        legend(figure, entries)


def chart_drawing(chart: Chart) -> Drawing:
    caption = chart.curves[0].label if len(chart.curves) == 1 and chart.curves[0].low is not None else ""
    return Drawing(chart.title, partial(_draw, chart), caption, 3.4 + 0.07 * min(len(chart.curves) - 1, 40))
