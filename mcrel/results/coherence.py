"""The result of `coherence`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mcrel.results.base import StudyResult
from mcrel.results.estimate import UNITS, Estimate, unknown
from mcrel.results.views import Chart, Curve, Table, index_table

NON_COHERENT, NO_EFFECT, COHERENT, UNDECIDED = "non-coherent", "no effect", "coherent", "cannot tell yet"
COHERENCE_UNITS = {
    "rnp": "share of time",
    "rnf": "1/period",
    "rnh": "h/period",
    "rne": UNITS["eens"],
    "switch_out_hours": "h/period",
}
_MOST_NAMED = 6
_MOST_CHARTED = 4
_CHART_POINTS = 200


@dataclass(frozen=True)
class LoadRange:
    from_mw: Estimate
    to_mw: Estimate | None  # None: up to the highest load examined
    verdict: str


@dataclass(frozen=True)
class LoadPoint:
    """The study's metric at one constant load, with the circuit in service and out."""

    load_mw: float
    in_service: Estimate
    out_of_service: Estimate
    reduction: Estimate  # in less out


@dataclass(frozen=True, kw_only=True)
class Candidate:
    component: str
    circuit: list[str]  # all that goes out with it
    non_coherent: bool | None  # at some load of the case; None where that cannot be told yet
    verdict: str
    threshold_load_mw: Estimate  # all None where there is no threshold
    ranges: list[LoadRange]
    indices: dict[str, Estimate]
    curve: list[LoadPoint]

    def ranges_text(self) -> str:
        def span(each: LoadRange) -> str:
            start, end = each.from_mw, each.to_mw
            if end is None:
                return f"above {start.digits(start.value)}" if start.value else "all"
            return f"{start.digits(start.value)} to {end.digits(end.value)}"

        notes = {NON_COHERENT: "", NO_EFFECT: " (no effect)", UNDECIDED: " (not sure)"}
        return ", ".join(span(each) + notes[each.verdict] for each in self.ranges) or "none found"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Coherence(StudyResult):
    """`result["L3"]` is one candidate."""

    study: ClassVar[str] = "coherence"

    period_hours: float
    peak_mw: float
    metric: str
    years: int | None = None
    seed: int | None = None
    converged: bool = True
    interrupted: bool = False
    candidates: list[Candidate]

    def __getitem__(self, component: str) -> Candidate:
        return {each.component: each for each in self.candidates}[component]

    def _ranked(self) -> list[Candidate]:
        order = (NON_COHERENT, NO_EFFECT, UNDECIDED, COHERENT)
        return sorted(self.candidates, key=lambda each: (order.index(each.verdict), -float(each.indices["rne"])))

    def headline(self) -> str:
        basis = f"{self.years:,} simulated years" if self.years else f"method: {self.method}"
        answer = _one_answer(self.candidates[0]) if len(self.candidates) == 1 else self._screening_answer()
        return f"{self._subject}{answer} [by {self.metric.upper()}, peak load {self.peak_mw:g} MW; {basis}]."

    def _screening_answer(self) -> str:
        parts = []
        for verdict in (NON_COHERENT, NO_EFFECT, UNDECIDED, COHERENT):
            if names := [each.component for each in self._ranked() if each.verdict == verdict]:
                listed = ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
                parts.append(f"{verdict}: {len(names)}" + ("" if verdict == COHERENT else f" ({listed})"))
        return f"of {len(self.candidates)} lines and breakers, {'; '.join(parts)}"

    def tables(self) -> dict[str, Table]:
        ranked, is_one = self._ranked(), len(self.candidates) == 1
        keys = list(ranked[0].indices)
        columns = ("component", "verdict", "non_coherent_loads_mw", "threshold_load_mw")
        rows: list[Any] = [
            (each.component, each.verdict, each.ranges_text(), each.threshold_load_mw) for each in ranked
        ]
        full = [(*row, *each.indices.values()) for row, each in zip(rows, ranked, strict=True)]
        tables = {"candidates": Table("Candidates", (*columns, *keys), full, 0)}
        if is_one:
            tables["indices"] = index_table(ranked[0].indices, f"Circuit: {', '.join(ranked[0].circuit)}")
        else:
            shown = ("eens_in", "eens_out", "rne")
            brief = [(*row[:3], *(each.indices[key] for key in shown)) for row, each in zip(rows, ranked, strict=True)]
            tables["screening"] = Table("Screening, MWh per period", (*columns[:3], *shown), brief, 60)
        ranges = [
            (each.component, span.from_mw, span.to_mw or unknown(), span.verdict)
            for each in ranked
            for span in each.ranges
        ]
        tables["ranges"] = Table("Non-coherent loads", ("component", "from_mw", "to_mw", "verdict"), ranges, 0)
        points = [(each.component, *vars(point).values()) for each in ranked for point in each.curve]
        by_load = ("component", "load_mw", f"{self.metric}_in", f"{self.metric}_out", "reduction")
        return tables | {"curves": Table("At constant load", by_load, points, 0)}

    def charts(self) -> dict[str, Chart]:
        ranked = self._ranked()
        shown = [each for each in ranked if each.verdict == NON_COHERENT][:_MOST_CHARTED] or ranked[:1]
        return {"coherence" + (f"_{at}" if at > 1 else ""): self._chart(each) for at, each in enumerate(shown, 1)}

    def _chart(self, candidate: Candidate) -> Chart:
        curves = []
        for label, key in (("in service", "in_service"), ("out of service", "out_of_service")):
            points = [(point.load_mw, each) for point in candidate.curve if (each := getattr(point, key)).value]
            if points:
                known_mw = [load_mw for load_mw, _ in points]
                # Between its points a curve is straight in MWh, and so bent on a logarithmic axis.
                loads_mw = np.union1d(known_mw, np.linspace(known_mw[0], known_mw[-1], _CHART_POINTS))
                value, low, high = (
                    np.interp(loads_mw, known_mw, [getattr(each, end) or float(each) for _, each in points]).tolist()
                    for end in ("value", "low", "high")
                )
                curves.append(Curve(f"{candidate.component} {label}", loads_mw.tolist(), value, low, high))
        threshold = candidate.threshold_load_mw
        marks = (
            {} if threshold.value is None else {f"threshold {threshold.digits(threshold.value)} MW": threshold.value}
        )
        name = self.metric.upper()
        title = f"{name} with and without {candidate.component}"
        y_label = f"{name} ({UNITS[self.metric]})"
        return Chart(title, "Constant load (MW)", y_label, curves, log_y=bool(curves), x_marks=marks)


def _one_answer(candidate: Candidate) -> str:
    name, threshold = candidate.component, candidate.threshold_load_mw
    answer = {
        NON_COHERENT: f"{name} is non-coherent",
        NO_EFFECT: f"{name} has no effect at some loads of this case, which counts as non-coherent",
        COHERENT: f"{name} is coherent at the loads of this case",
        UNDECIDED: f"cannot tell yet whether {name} is non-coherent",
    }[candidate.verdict]
    answer += f"; non-coherent loads in MW: {candidate.ranges_text()}"
    if threshold.value is None:
        return answer
    shown = threshold.low != threshold.high or threshold.low is None
    kind = "bounds" if threshold.stderr == 0 else "95 % interval"
    interval = f" ({kind} {threshold.digits(threshold.low)} to {threshold.digits(threshold.high)})" if shown else ""
    return f"{answer}; threshold load {threshold.digits(threshold.value)} MW{interval}"
