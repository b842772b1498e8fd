"""The figures of a result, by name."""

import dataclasses
from typing import Any

from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.report.curves import chart_drawing
from mcrel.report.feeders import feeder_drawing
from mcrel.report.losses import events_drawing, worst_year_drawing
from mcrel.report.network import network_drawing
from mcrel.report.rankings import ranking_drawings
from mcrel.report.risk import risk_drawings
from mcrel.report.style import WIDTH_INCHES, Drawing, literal, styled
from mcrel.results.base import StudyResult
from mcrel.results.result import Result

_NEEDS = {"network": "case=, with lines that the model uses", "causes": "a run with causes=True"}


def drawings_of(result: StudyResult, case: Case | None) -> dict[str, Drawing]:
    """Those that apply, in the report's order."""
    sampled = vars(result).get("seed") is not None
    charts = {name: chart_drawing(chart, sampled) for name, chart in result.charts().items() if chart.curves}
    found: dict[str, Drawing | None] = dict(charts)
    if isinstance(result, Result):
        found = {"convergence": None, **risk_drawings(result), **charts}
        found |= {"events": events_drawing(result), "worst_year": worst_year_drawing(result)}
        if len(result.convergence) < 2:
            found["convergence"] = None
        elif result.method != "plain" and (chart := result.charts().get("convergence")):
            found["convergence"] = chart_drawing(dataclasses.replace(chart, x_label="Samples"))
        if "eens" in result.spread and len(result.spread["eens"].values) < 2:
            found["spread"] = None
        found |= ranking_drawings(result)
    if case is not None:
        feeders = feeder_drawing(result, case)
        found = {"network": feeders, **found} if feeders else found | {"network": network_drawing(result, case)}
    return {name: drawing for name, drawing in found.items() if drawing}


def require_own_case(result: StudyResult, case: Case | None) -> None:
    if case is not None and isinstance(result, Result) and result.case_hash not in ("", case.fingerprint):
        raise CaseError(Problem("is not the case that gave this result", "Give that case, or none", key="case"))


def plot_result(result: StudyResult, name: str | None, case: Case | None) -> Any:
    """A figure that pyplot manages, so that `plt.show()` and notebooks show it."""
    from matplotlib import pyplot

    require_own_case(result, case)
    drawings = drawings_of(result, case)
    name = next(iter(drawings), "") if name is None else name
    if name not in drawings:
        needs = f", which needs {_NEEDS[name]}" if name in _NEEDS else ""
        hint = f"Choose from {', '.join(drawings)}" if drawings else "It has only tables: use to_frame()"
        raise CaseError(Problem(f"This result has no figure {name!r}{needs}" if name else "No figure applies", hint))
    drawing = drawings[name]
    with styled():
        figure = pyplot.figure(figsize=(WIDTH_INCHES, drawing.height_inches + 0.3), layout="constrained")
        figure.suptitle(literal(drawing.title))
        drawing.draw(figure)
    return figure
