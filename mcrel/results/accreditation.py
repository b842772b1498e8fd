"""This is the result of `accredit`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from mcrel.results.credit import Scoped, in_percent
from mcrel.results.estimate import Estimate
from mcrel.results.result import Indices
from mcrel.results.views import Chart, Table, curve_of, index_table
from mcrel.results.wording import standard_text


@dataclass(frozen=True)
class AccreditedClass:
    """The `indices` are `marginal_elcc` and `average_elcc` as shares of the rating, and each with `_mw` in MW."""

    kind: str
    capacity_mw: float
    indices: Indices


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Accreditation(Scoped):
    study: ClassVar[str] = "accredit"

    classes: list[AccreditedClass]
    indices: Indices  # These are the peak load at which the classes were accredited, and the EENS there.
    target_metric: str | None
    target: float | None

    peak_mw: ClassVar[Estimate]
    eens: ClassVar[Estimate]

    def headline(self) -> str:
        at = f"a peak load of {self.with_interval(self.indices['peak_mw'], 'MW')}"
        if self.target_metric and self.target:
            at = f"{at}, which meets {standard_text(self.target_metric, self.target, self.period_hours)}"
        known = [each for each in self.classes if each.indices["marginal_elcc"].value is not None]
        ranked = sorted(known, key=lambda each: float(each.indices["marginal_elcc"]))
        ends = [f"{100 * float(each.indices['marginal_elcc']):.0f} % for {each.kind}" for each in ranked]
        if len(ends) > 1:
            found = f"the marginal ELCC runs from {ends[0]} to {ends[-1]}"
        else:
            found = f"the marginal ELCC is {ends[0] if ends else 'not known'}"
        return f"{self._subject}at {at}{self._scope}, {found} {self.basis}."

    def tables(self) -> dict[str, Table]:
        names = ("marginal_elcc", "average_elcc")
        in_mw: list[Any] = [
            (each.kind, each.capacity_mw, *(each.indices[f"{name}_mw"] for name in names)) for each in self.classes
        ]
        shares: list[Any] = [
            (each.kind, each.capacity_mw, *(in_percent(each.indices[name]) for name in names)) for each in self.classes
        ]
        columns = ("kind", "capacity_mw")
        return {
            "classes": Table("ELCC in per cent of the rating", (*columns, *(f"{n}_percent" for n in names)), shares),
            "classes_mw": Table("ELCC in MW", (*columns, *(f"{name}_mw" for name in names)), in_mw),
            "indices": index_table(self.indices, "The system that was accredited"),
        }

    def charts(self) -> dict[str, Chart]:
        charts = {}
        for name, title in (("marginal_elcc", "Marginal ELCC"), ("average_elcc", "Average ELCC")):
            known = [each for each in self.classes if each.indices[name].value is not None]
            curves = [
                curve_of(each.kind, [row], [in_percent(each.indices[name])], "points")
                for row, each in enumerate(sorted(known, key=lambda each: -float(each.indices[name])), 1)
            ]
            charts[name] = Chart(title, "Class", "Per cent of the rating", curves, y_marks={"firm capacity": 100.0})
        return charts
