"""This module draws the network, with its weak points marked."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from mcrel.model.case import Case
from mcrel.model.components import Branch, Breaker
from mcrel.report.layout import hops, positions, swerve
from mcrel.report.style import BLUE, GREY, INK, ORANGE, RED, Drawing, legend, literal
from mcrel.results.details import Cause
from mcrel.results.result import Result

_MOST_BUSES, _MOST_NAMED_BUSES, _MOST_NAMED_MARKS = 150, 80, 8
_MOST_NAMED_BRANCHES = 25
_LEAST_SHARE = 0.01  # of the EENS, for a branch to be marked
_ALONG = np.linspace(0, 1, 13)[:, None]
_OUT, _BINDING = "Out when load was lost", "At its limit when load was lost"


@dataclass(frozen=True)
class WeakPoints:
    """This holds shares of the EENS, by name."""

    buses: dict[str, float] = field(default_factory=dict)
    out: dict[str, float] = field(default_factory=dict)
    binding: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, case: Case) -> "WeakPoints":
        total_mwh = result.indices["eens"].value
        if not total_mwh:
            return cls()
        buses: dict[str, float] = defaultdict(float)
        for load in case.loads:
            if load.bus and (eens := result.loads.get(load.name, {}).get("eens")) and eens.value:
                buses[load.bus] += eens.value / total_mwh
        if result.causes is None:
            return cls(dict(buses))
        caused_mwh = sum(kind.value or 0 for kind in result.causes.kinds.values()) or total_mwh

        copied = {line.name for line in case.lines if line.count > 1}

        def row_name(name: str) -> str:
            return stem if (stem := name.rpartition("#")[0]) in copied else name

        def shares(causes: Iterable[Cause]) -> dict[str, float]:
            rising = sorted(causes, key=lambda cause: float(cause.eens))  # of a line's copies, the largest counts
            found = {row_name(cause.names[0]): min(float(cause.eens) / caused_mwh, 1.0) for cause in rising}
            return {name: share for name, share in found.items() if share >= _LEAST_SHARE}

        return cls(dict(buses), shares(result.causes.components), shares(result.causes.binding_lines))

    def of_branch(self, branch: Branch) -> float:
        return max(self.out.get(branch.name, 0.0), self.binding.get(branch.name, 0.0))


def _edges(buses: list[str], branches: list[Branch]) -> Any:
    number = {bus: position for position, bus in enumerate(buses)}
    return np.array([(number[each.from_bus], number[each.to_bus]) for each in branches], np.int64).reshape(-1, 2)


def _nearest_buses(case: Case, branches: list[Branch], weak: WeakPoints) -> list[str]:
    buses = list(case.bus_names)
    if len(buses) <= _MOST_BUSES:
        return buses
    scores = Counter(weak.buses)
    for branch in branches:
        scores.update({branch.from_bus: weak.of_branch(branch)})
    centres = [buses.index(bus) for bus, score in scores.most_common(5) if score] or [0]
    distance = hops(len(buses), _edges(buses, branches), centres).min(axis=0)
    return [buses[bus] for bus in np.argsort(distance, kind="stable")[:_MOST_BUSES]]


def _write(axes: Any, text: str, point: Any, offset: tuple[float, float], colour: str) -> None:
    """Write on a pale background, since an outline would turn the text into shapes."""
    plate = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    align = "left" if offset[0] > 0 else "right" if offset[0] < 0 else "center"
    axes.annotate(
        text, point, offset, textcoords="offset points", ha=align, va="center", size=7.5, color=colour, bbox=plate
    )


def _draw_branches(axes: Any, branches: list[Branch], place: dict[str, Any], weak: WeakPoints) -> dict[str, Any]:
    marks: dict[str, Any] = {}
    side_by_side: dict[tuple[str, ...], list[Branch]] = defaultdict(list)
    for branch in branches:
        side_by_side[tuple(sorted((branch.from_bus, branch.to_bus)))] += [branch] * min(getattr(branch, "count", 1), 4)
    unnamed = {branch.name for branch in sorted(branches, key=weak.of_branch, reverse=True)[:_MOST_NAMED_MARKS]}
    for (first, second), group in side_by_side.items():
        span = place[second] - place[first]
        aside = swerve(place[first], place[second], np.array([*place.values()]))
        for lane, branch in enumerate(group):
            bow = (aside + (lane - (len(group) - 1) / 2) * min(0.2, 0.8 / len(group))) * np.array([-span[1], span[0]])
            curve = place[first] + _ALONG * span + 4 * _ALONG * (1 - _ALONG) * bow
            middle = curve[len(curve) // 2]
            axes.plot(*curve.T, color=GREY, lw=0.9, zorder=1)
            for text, shares, colour, width in ((_BINDING, weak.binding, ORANGE, 4), (_OUT, weak.out, RED, 1.5)):
                if share := shares.get(branch.name):
                    axes.plot(*curve.T, color=colour, lw=width + 3 * share, zorder=2, solid_capstyle="butt")
                    marks[text] = Line2D([], [], color=colour, lw=3)
            if isinstance(branch, Breaker):
                (marks["Breaker"],) = axes.plot(*middle, "s", mfc="white", mec=INK, markersize=6, zorder=2.5)
            side_x, side_y = np.where(bow < 0, -1, 1)  # the name goes outside the bow, clear of a twin
            offset = (7 * side_x, 0) if abs(span[1]) > abs(span[0]) else (0, 11 * side_y)
            if branch.name in unnamed and (share := weak.of_branch(branch)):
                unnamed.remove(branch.name)
                _write(axes, f"{literal(branch.name, 20)} ({share:.0%})", middle, offset, RED)
            elif len(branches) <= _MOST_NAMED_BRANCHES and branch not in group[:lane]:
                _write(axes, literal(branch.name, 20), middle, offset, GREY)
    return marks


def _draw_buses(axes: Any, case: Case, place: dict[str, Any], weak: WeakPoints) -> dict[str, Any]:
    marks, supplied = {}, {unit.bus for unit in case.generators}
    worst = sorted(weak.buses, key=weak.buses.__getitem__, reverse=True)[:_MOST_NAMED_MARKS]
    for bus, point in place.items():
        share = weak.buses.get(bus, 0.0)
        if share:
            axes.scatter(*point, s=2500 * share, color=RED, alpha=0.25, lw=0, zorder=0.5, clip_on=False)
            marks["Load lost here"] = Line2D([], [], color=RED, alpha=0.25, ls="", marker="o", mew=0, markersize=12)
        text, marker, colour = ("Bus with generation", "^", BLUE) if bus in supplied else ("Bus", "o", INK)
        size = 7 if bus in supplied else 4
        (marks[text],) = axes.plot(*point, marker, color=colour, markersize=size, zorder=2.8)
        if bus in weak.out:
            (marks["Bus out when load was lost"],) = axes.plot(*point, "o", mfc="none", mec=RED, mew=2, markersize=11)
        is_marked = bus in worst and share >= _LEAST_SHARE
        if is_marked or len(place) <= _MOST_NAMED_BUSES:
            _write(axes, literal(bus, 20) + (f" ({share:.0%})" if is_marked else ""), point, (0, -11), INK)
    return marks


def _draw(case: Case, weak: WeakPoints, figure: Any) -> None:
    axes = figure.subplots()
    branches: list[Branch] = [*case.lines, *case.breakers]
    buses = _nearest_buses(case, branches, weak)
    branches = [branch for branch in branches if branch.from_bus in buses and branch.to_bus in buses]
    place = dict(zip(buses, positions(len(buses), _edges(buses, branches)), strict=True))
    marks = _draw_buses(axes, case, place, weak) | _draw_branches(axes, branches, place, weak)
    axes.margins(0.08, 0.2 if len(buses) <= 4 else 0.12)
    axes.set_aspect("equal" if len(buses) <= 4 else "auto", adjustable="datalim")
    axes.set_axis_off()
    legend(figure, [(mark, text) for text, mark in sorted(marks.items())])


def network_drawing(result: Any, case: Case) -> Drawing | None:
    if not case.network_model.has_branches or not (case.lines or case.breakers):
        return None
    weak, buses = WeakPoints.of(result, case) if isinstance(result, Result) else WeakPoints(), len(case.bus_names)
    if buses < 3 and not weak.buses:
        return None
    caption = "The layout follows the connections, not the map."
    if weak.buses:
        caption += " Percentages, disc areas and line widths show shares of the EENS."
    if buses > _MOST_BUSES:
        caption += (
            f" Only {_MOST_BUSES} of {buses:,} buses are drawn{', around the weak points' if weak.buses else ''}."
        )
    title = "The network and its weak points" if weak.buses else "The network"
    return Drawing(title, partial(_draw, case, weak), caption, min(2.4 + 0.55 * buses**0.5, 8.0))
