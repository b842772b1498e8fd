"""This module draws the feeders as a single-line diagram, coloured by SAIDI."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from mcrel.kernels.core.system import NONE
from mcrel.model.case import Case
from mcrel.packing.case import PackedCase
from mcrel.report.feeder_layout import FeederLayout
from mcrel.report.style import BLUE, GREY, INK, Drawing, legend, literal
from mcrel.results.result import Result
from mcrel.results.wording import axis_label

_MOST_BUSES, _MOST_NAMED_LOADS = 320, 60
_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0.2, 1, 200)))
_SWITCH_MARKS = {"breaker": "s", "recloser": "D", "fuse": "o", "disconnector": "|"}


class _Feeders:
    """The SAIDI of a bus is that of the customers at it, and that of a branch is of all the customers behind it."""

    def __init__(self, result: Result, case: Case) -> None:
        self.case, self.packed = case, PackedCase(case)
        assert self.packed.switched_network is not None
        self.tree, self._sector = self.packed.switched_network.tree, self.packed.switched_network.gear.node_sector
        loads, nodes = self.packed.loads, self.packed.system.load_node
        customers = np.array([load.customers or 0 for load in loads], float)
        hours = np.array([float(result.loads[load.name]["saidi"]) if load.customers else 0.0 for load in loads])
        self._customers, self._hours = (
            np.bincount(nodes, each, self.packed.nodes) for each in (customers, customers * hours)
        )
        with np.errstate(invalid="ignore"):
            self.at_bus = self._hours / self._customers
            self.behind = self.tree.subtree_sums(self._hours) / self.tree.subtree_sums(self._customers)
        self.load_names = dict(zip(nodes.tolist(), (load.name for load in loads), strict=True))
        tree, listed = self.tree, {row.name: place for place, row in enumerate((*case.lines, *case.breakers))}
        self.layout = FeederLayout(
            {node: None if tree.parent[node] == NONE else int(tree.parent[node]) for node in self._shown_nodes()},
            set(tree.branch_nodes[tree.is_tie].ravel().tolist()),
            lambda node: listed[self.packed.branches[tree.feeding_branch[node]].row.name],
        )

    def _shown_nodes(self) -> list[int]:
        """A large network shows only the feeders with the most customer hours, and their paths to a supply."""
        tree, is_shown = self.tree, ~self.tree.is_spare
        if is_shown.sum() > _MOST_BUSES:
            worst = np.argsort(-np.bincount(self._sector, self._hours), kind="stable")
            sizes = np.cumsum(np.bincount(self._sector)[worst])
            is_chosen = np.isin(self._sector, worst[: max(np.searchsorted(sizes, _MOST_BUSES), 1)])
            is_shown &= tree.subtree_sums(is_chosen) > 0
        return tree.preorder[is_shown[tree.preorder]][: 2 * _MOST_BUSES].tolist()

    def path(self, branch: int) -> Any:
        """Return the corners of a branch from its from-bus on, or None if it is not drawn."""
        ends, points = self.tree.branch_nodes[branch].tolist(), self.layout.points
        if not all(end in points for end in ends):
            return None
        child = self.tree.child[branch]
        if child == NONE:
            return np.array([points[end] for end in ends])
        near, far = points[self.tree.parent[child]], points[child]
        corner = (near[0], far[1]) if float(far[1]).is_integer() else (far[0], near[1])
        corners = np.array([near, corner, far] if corner not in (near, far) else [near, far])
        return corners if ends[1] == child else corners[::-1]


def _draw_branches(axes: Any, feeders: _Feeders, scale: ScalarMappable) -> dict[str, Any]:
    marks, tree = {}, feeders.tree
    for branch in range(len(tree.child)):
        if (path := feeders.path(branch)) is None:
            continue
        if tree.child[branch] == NONE:
            style = {"color": GREY, "lw": 1.1, "ls": "--" if tree.is_tie[branch] else "-"}
            curve = {"arrowstyle": "-", "connectionstyle": "arc3,rad=-0.25", **style}
            axes.annotate("", path[1], path[0], arrowprops=curve, zorder=0.5)
            marks["Tie, normally open" if tree.is_tie[branch] else "Closed loop"] = Line2D([], [], **style)  # type: ignore[arg-type]
        else:
            hours = feeders.behind[tree.child[branch]]
            axes.plot(*path.T, color=GREY if np.isnan(hours) else scale.to_rgba(hours), lw=2.2, zorder=1)
    return marks


def _draw_switches(axes: Any, feeders: _Feeders) -> dict[str, Any]:
    """Draw each switch on the part of its line that no other line overlaps."""
    marks, branches = {}, {element.row.name: number for number, element in enumerate(feeders.packed.branches)}
    places: list[tuple[str, str, str | None]]
    places = [(each.line, each.kind, each.bus) for each in feeders.case.switches if not each.normally_open]
    places += [(each.name, each.kind, None) for each in feeders.case.breakers if not each.normally_open]
    for name, kind, bus in places:
        branch = branches[name]
        if (path := feeders.path(branch)) is None or (child := feeders.tree.child[branch]) == NONE:
            continue
        far, near = path[:-3:-1] if feeders.tree.branch_nodes[branch, 1] == child else path[:2]
        share = 0.5 if bus is None else 0.72 if feeders.packed.node(bus) == child else 0.28
        marker = _SWITCH_MARKS[kind]
        (marks[kind.capitalize()],) = axes.plot(
            *(near + share * (far - near)),
            marker=marker,
            ls="",
            mfc="white",
            mec=INK,
            markersize={"|": 9, "o": 3.5}.get(marker, 5),
        )
    return marks


def _draw_buses(axes: Any, feeders: _Feeders, scale: ScalarMappable) -> dict[str, Any]:
    marks, points = {}, feeders.layout.points
    with_customers = [node for node in points if not np.isnan(feeders.at_bus[node])]
    for node in points:
        if feeders.tree.parent[node] == NONE:
            (marks["Supply"],) = axes.plot(*points[node], "^", color=BLUE, markersize=9, zorder=3)
    are_named = len(with_customers) <= _MOST_NAMED_LOADS
    for node in with_customers:
        hours, (x, y) = feeders.at_bus[node], points[node]
        axes.plot(x, y, "o", color=scale.to_rgba(hours), mec=INK, mew=0.5, markersize=9 if are_named else 5, zorder=3)
        marks["Load point"] = Line2D([], [], marker="o", ls="", mfc="white", mec=INK, mew=0.5, markersize=8)
        if are_named:
            text = f"{literal(feeders.load_names[node], 12)}\n{hours:#.3g} h"
            axes.annotate(text, (x, y), (7, 0), textcoords="offset points", va="center", size=7, color=INK)
    return marks


def _draw(feeders: _Feeders, label: str, figure: Any) -> None:
    axes = figure.subplots()
    shown_hours = feeders.at_bus[list(feeders.layout.points)]
    most_hours = np.nanmax(np.r_[shown_hours, 1e-9])
    scale = ScalarMappable(Normalize(np.nanmin(np.r_[shown_hours, 0.7 * most_hours]), most_hours), _COLOURS)
    marks = _draw_branches(axes, feeders, scale) | _draw_switches(axes, feeders) | _draw_buses(axes, feeders, scale)
    axes.margins(0.09, 0.06)
    axes.set_axis_off()
    figure.colorbar(scale, ax=axes, label=label, shrink=0.7, aspect=30)
    legend(figure, [(mark, text) for text, mark in marks.items()])


def feeder_drawing(result: Any, case: Case) -> Drawing | None:
    if not (isinstance(result, Result) and "saidi" in result.indices and case.has_switching):
        return None
    feeders = _Feeders(result, case)
    label = axis_label("saidi", result.period_hours)
    caption = "Each load point has the colour of its SAIDI, and each line that of all the customers behind it."
    if (shown := len(feeders.layout.points)) < (buses := int((~feeders.tree.is_spare).sum())):
        caption += f" Only {shown} of {buses:,} buses are drawn: those of the feeders with the most customer hours."
    return Drawing(
        "The feeders by SAIDI", partial(_draw, feeders, label), caption, min(1.6 + 1.05 * feeders.layout.rows, 12.0)
    )
