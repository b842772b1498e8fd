"""This is the result of `margins`."""

from dataclasses import dataclass, fields
from typing import ClassVar

from mcrel.results.base import SampledOrExact
from mcrel.results.estimate import Estimate
from mcrel.results.views import Chart, Table, curve_of, index_table
from mcrel.results.wording import per_period


def cycle_time(frequency: Estimate, period: float, unit: str) -> Estimate:
    """Return the mean time from one entry to the next, from the entries in a period of this length."""
    value, low, high = (period / each if each else None for each in (frequency.value, frequency.high, frequency.low))
    stderr = None if value is None or frequency.stderr is None else value * frequency.stderr / float(frequency)
    return Estimate(value, stderr, low, high, unit)


@dataclass(frozen=True)
class MarginRow:
    """This is the state in which capacity less load is below `margin_mw`. Frequencies are entries per period."""

    margin_mw: float
    probability: Estimate
    frequency: Estimate
    generation_frequency: Estimate
    load_frequency: Estimate
    mean_duration_hours: Estimate
    cycle_time_hours: Estimate


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MarginTable(SampledOrExact):
    study: ClassVar[str] = "margins"

    period_hours: float
    margins: list[MarginRow]
    indices: dict[str, Estimate]  # eens and energy_index_of_reliability

    eens: ClassVar[Estimate]
    energy_index_of_reliability: ClassVar[Estimate]

    def headline(self) -> str:
        row = next(row for row in self.margins if row.margin_mw == 0)
        return (
            f"{self._subject}capacity is below the load with a probability of {row.probability.rounded_text}, "
            f"{row.frequency.rounded_text} times {per_period(self.period_hours)} {self.basis}."
        )

    def tables(self) -> dict[str, Table]:
        columns, rows = [field.name for field in fields(MarginRow)], [tuple(vars(row).values()) for row in self.margins]
        title = f"Capacity less load is below the margin (frequencies {per_period(self.period_hours)})"
        margins = Table(title, columns, rows, len(rows), has_all_digits=True)
        return {"margins": margins, "indices": index_table(self.indices, "Energy")}

    def charts(self) -> dict[str, Chart]:
        def chart(title: str, y_label: str, labels: dict[str, str]) -> Chart:
            curves = []
            for name, label in labels.items():
                if seen := [row for row in self.margins if getattr(row, name).value]:
                    curves.append(
                        curve_of(label, [row.margin_mw for row in seen], [getattr(row, name) for row in seen])
                    )
            return Chart(title, "Margin (MW)", y_label, curves, log_y=True)

        causes = {"frequency": "All", "generation_frequency": "By generation", "load_frequency": "By load"}
        charts = {
            "probability": chart("Probability of a lower margin", "Share of time", {"probability": "Probability"}),
            "frequency": chart("Frequency of a lower margin", f"Entries {per_period(self.period_hours)}", causes),
        }
        return {name: chart for name, chart in charts.items() if chart.curves}
