"""These figures rank loads, areas and causes by the energy not supplied."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from mcrel.report.style import BLUE, INK, Drawing, literal, plain_numbers
from mcrel.report.words import grouped
from mcrel.results.estimate import Estimate
from mcrel.results.result import Result
from mcrel.results.result_tables import combination_text
from mcrel.results.wording import axis_label

_MOST_BARS = 12
_LONGEST_INTERVAL = 2  # times the longest bar. A wider one is cut, so that it does not flatten the bars.
_LONGEST_LABEL = 52
_OVERLAP = "Several can cause one loss, so the bars do not add up."
_BINDING = "A bar is all that was lost while the limit held back supply, which can be more than raising it would save."
Ranking = list[tuple[str, Estimate]]


def _wrapped(name: str) -> str:
    """A long combination goes on two lines, so that none of its members is cut."""
    members = name.split(" + ")
    if len(name) <= _LONGEST_LABEL or len(members) == 1:
        return literal(name, _LONGEST_LABEL)
    half = (len(members) + 1) // 2
    lines = (" + ".join(members[:half]), " + ".join(["", *members[half:]]).lstrip())
    return "\n".join(literal(line, _LONGEST_LABEL) for line in lines)


def _draw(ranking: Ranking, label: str, figure: Any) -> None:
    axes = figure.subplots()
    rows = np.arange(len(ranking))
    value, low, high = np.array([(each.value, each.low, each.high) for _, each in ranking], float).T
    high = np.where(value > 0, high, np.nan)  # the bound on what was never seen would dwarf the bars
    high = np.minimum(high, _LONGEST_INTERVAL * value.max())
    axes.barh(rows, value, color=BLUE, height=0.66)
    axes.hlines(rows, low, high, color=INK, lw=1)
    for row, end, (_, each) in zip(rows, np.fmax(value, high), ranking, strict=True):
        text = grouped(each.rounded(each.value)) if each.value or each.stderr == 0 else "none seen"
        axes.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(rows, [_wrapped(name) for name, _ in ranking])
    axes.set(xlabel=label, xlim=(0, 1.1 * np.fmax(value, high).max()), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(True, axis="x")
    axes.tick_params(axis="y", length=0)
    plain_numbers(axes.xaxis)


def _ranking_drawing(
    label: str, title: str, entries: Iterable[tuple[str, Estimate]], remark: str = "", fewest: int = 2
) -> Drawing | None:
    ranking = sorted(entries, key=lambda entry: -(entry[1].value or 0))
    if len(ranking) < fewest or not ranking[0][1].value:
        return None
    shown = ranking[:_MOST_BARS]
    is_cut = any(each.value and (each.high or 0) > _LONGEST_INTERVAL * float(shown[0][1]) for _, each in shown)
    sentences = (
        f"The largest {len(shown)}; the table has more." if len(ranking) > len(shown) else "",
        "Lines are 95 % intervals." if any(each.stderr for _, each in shown) else "",
        "Those that reach the edge are cut there." if is_cut else "",
        remark,
    )
    row_inches = 0.36 if any("\n" in _wrapped(name) for name, _ in shown) else 0.24
    return Drawing(
        title, partial(_draw, shown, label), " ".join(filter(None, sentences)), 0.7 + row_inches * len(shown)
    )


def ranking_drawings(result: Result) -> dict[str, Drawing | None]:
    drawings = {}
    drawing = partial(_ranking_drawing, axis_label("eens", result.period_hours))
    for key in ("areas", "loads", "weather_years"):
        parts = [(name, indices["eens"]) for name, indices in getattr(result, key).items() if "eens" in indices]
        drawings[key] = drawing(f"{key.replace('_', ' ').capitalize()} ranked", parts)
    by_kind = {kind: indices["eens"] for kind, indices in result.by_cause.items()}
    kinds = [
        (kind.capitalize(), eens) for kind, eens in (by_kind or (result.causes.kinds if result.causes else {})).items()
    ]
    if any(eens.value for kind, eens in kinds if kind != "Generation"):
        drawings["cause_kinds"] = drawing("Why load was lost", kinds, "Each MWh is counted once.")
    if result.causes is None:
        return drawings
    for key, name, title, remark in (
        ("components", "causes", "Outages that caused a loss", _OVERLAP),
        ("combinations", "combinations", "Combinations of outages", "Each MWh is counted once."),
        ("binding_lines", "binding_lines", "Lines at their limit when load was lost", _BINDING),
    ):
        entries = [(combination_text(cause), cause.eens) for cause in getattr(result.causes, key)]
        drawings[name] = drawing(title, entries, remark, fewest=1)
    return drawings
