"""Draws the charts that any study describes."""

import dataclasses
import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mcrel.report.style import BLUE, COLOURS, GREY, Drawing, label_axes, legend, literal
from mcrel.report.words import heading
from mcrel.results.views import Chart, Curve

_MOST_MARKED_POINTS = 25
_MARK_TEXT: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8}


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


def _mark_verticals(axes: Any, marks: Mapping[str, float]) -> None:
    for row, (text, x) in enumerate(marks.items()):
        axes.axvline(x, color=GREY, ls="--", lw=1)
        words = literal(heading(text) if "_" in text else text)
        axes.annotate(words, (x, 1), (4, 2 - 11 * row), xycoords=("data", "axes fraction"), **_MARK_TEXT)


def _draw(chart: Chart, figure: Any) -> None:
    axes = figure.subplots()
    if chart.log_x and _has_positive(chart, "x"):
        axes.set_xscale("log", nonpositive="mask")
    if chart.log_y and _has_positive(chart, "y"):
        axes.set_yscale("log")
    if chart.linear_y_within:
        axes.set_yscale("symlog", linthresh=chart.linear_y_within, linscale=1.5)
    looks = itertools.cycle(itertools.product(("-", "--", ":"), COLOURS))
    entries = [
        (_draw_curve(axes, curve, colour, dashes), curve.label)
        for curve, (dashes, colour) in zip(chart.curves, looks, strict=False)
    ]
    _mark_verticals(axes, chart.x_marks)
    for text, y in chart.y_marks.items():
        axes.axhline(y, color=GREY, ls="--", lw=1)
        axes.annotate(literal(text), (0, y), (4, 3), xycoords=("axes fraction", "data"), **_MARK_TEXT)
    label_axes(axes, chart.x_label, chart.y_label)
    if chart.linear_y_within:  # Ticks within the linear part would run into each other.
        low, high = axes.get_ylim()
        ticks = (tick for tick in axes.get_yticks() if tick == 0 or abs(tick) > chart.linear_y_within / 2)
        axes.set_yticks([tick for tick in ticks if low <= tick <= high])
    if len(entries) > 1:
        legend(figure, entries)


def _draw_named_points(chart: Chart, figure: Any) -> None:
    axes = figure.subplots()
    for row, curve in enumerate(chart.curves):
        axes.plot(np.array(curve.y, float), row, "o", color=BLUE, markersize=5)
        if curve.low is not None and curve.high is not None:
            axes.hlines(row, np.array(curve.low, float), np.array(curve.high, float), color=BLUE, lw=2)
    _mark_verticals(axes, chart.y_marks)
    label_axes(axes, chart.y_label, "")
    axes.set_yticks(range(len(chart.curves)), [literal(curve.label, 52) for curve in chart.curves])
    axes.set_ylim(len(chart.curves) - 0.4, -0.9)


def chart_drawing(chart: Chart, sampled: bool = True) -> Drawing:
    if "_" in chart.x_label and (words := heading(chart.x_label)) != chart.x_label:
        title = chart.title.replace(chart.x_label, words if words[:2].isupper() else words[0].lower() + words[1:])
        chart = dataclasses.replace(chart, title=title, x_label=words)
    has_intervals = any(curve.low is not None and list(curve.low) != list(curve.y) for curve in chart.curves)
    caption = f"With {'95 % intervals' if sampled else 'bounds'}." if has_intervals else ""
    if all(curve.style == "points" and list(curve.x) == [row] for row, curve in enumerate(chart.curves, 1)):
        return Drawing(chart.title, partial(_draw_named_points, chart), caption, 0.95 + 0.26 * len(chart.curves))
    return Drawing(chart.title, partial(_draw, chart), caption, 3.4 + 0.07 * min(len(chart.curves) - 1, 40))
