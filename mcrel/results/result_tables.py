"""This module holds the tables of a `Result` that break its indices down by place, cause and time."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from mcrel.results.calendar_risk import MonthAndHourRisk, MonthlyIndices
from mcrel.results.details import Cause, Causes, LossEvent
from mcrel.results.estimate import Estimate
from mcrel.results.views import Table

Indices = Mapping[str, Estimate]
_PART_COLUMNS = ("eens", "lole", "loss_days", "lolf", "lold", "neens", "cost")
_LEAST_NEEDED_FIRST = ("neens", "lold", "lolf")
_MOST_PRINTED_PARTS = 30
_MOST_PRINTED_LOADS = 10


def part_table(title: str, key: str, parts: Mapping[Any, Indices], printed_rows: int = _MOST_PRINTED_PARTS) -> Table:
    """Return a table with a row for each part, and the indices that all of them have."""
    columns = [name for name in _PART_COLUMNS if all(name in indices for indices in parts.values())]
    rows = [(part, *(indices[name] for name in columns)) for part, indices in parts.items()]
    optional = _LEAST_NEEDED_FIRST if len(columns) > 3 else ()
    return Table(title, (key, *columns), rows, printed_rows if len(parts) > 1 else 0, optional)


def load_tables(loads: Mapping[str, Indices], worst_loads: Sequence[str]) -> dict[str, Table]:
    """The terminal shows all loads where they are few, and otherwise only the worst."""
    are_few = len(loads) <= (_MOST_PRINTED_LOADS if worst_loads else _MOST_PRINTED_PARTS)
    tables = {"loads": part_table("By load", "load", loads, _MOST_PRINTED_PARTS if are_few else 0)} if loads else {}
    if worst_loads and len(loads) > 1:
        title = f"Worst delivery points, of {len(loads):,}"
        worst = part_table(title, "load", {name: loads[name] for name in worst_loads})
        tables["worst_loads"] = dataclasses.replace(worst, printed_rows=0 if are_few else len(worst_loads))
    return tables


def cause_tables(causes: Causes, print_kinds: bool) -> dict[str, Table]:
    kinds = list(causes.kinds.items())
    tables = {"cause_kinds": Table("EENS by kind of cause", ("kind", "eens"), kinds, 3 if print_kinds else 0)}
    components = [(cause.names[0], cause.eens, cause.added_eens) for cause in causes.components]
    combinations = [(combination_text(cause), cause.eens) for cause in causes.combinations]
    lines = [(cause.names[0], cause.eens) for cause in causes.binding_lines]
    return tables | {
        "cause_components": Table("Outages that cause losses", ("component", "eens", "added_eens"), components, 10),
        "cause_combinations": Table("Outages that cause a loss together", ("outages", "eens"), combinations, 10),
        "cause_binding_lines": Table("EENS while a limit binds", ("line", "eens"), lines, 10),
    }


def combination_text(cause: Cause) -> str:
    return " + ".join([*cause.names, *["smaller outages"] * cause.has_smaller_outages]) or "nothing out"


def month_table(by_month: MonthlyIndices) -> Table:
    """The system's rows have no area."""
    regions = [(None, by_month.system), *by_month.areas.items()]
    columns = [name for name in _PART_COLUMNS if all(name in indices for indices in by_month.system.values())]
    rows = [
        (area, month, *(indices[name] for name in columns))
        for area, months in regions
        for month, indices in months.items()
    ]
    return Table("By month", ("area", "month", *columns), rows, 0)


def month_and_hour_table(risk: MonthAndHourRisk) -> Table:
    """Only the cells with a loss are listed. The system's rows have no area."""
    rows = [
        (area, month + 1, hour, lole_hours, cells.eens_mwh[month][hour])
        for area, cells in [(None, risk.system), *risk.areas.items()]
        for month, hours in enumerate(cells.lole_hours)
        for hour, lole_hours in enumerate(hours)
        if lole_hours
    ]
    return Table("Risk by month and hour", ("area", "month", "hour_of_day", "lole_hours", "eens_mwh"), rows, 0)


def event_table(events: Sequence[LossEvent]) -> Table:
    columns = [field.name for field in dataclasses.fields(LossEvent)]
    return Table("The largest and longest loss events", columns, [tuple(vars(event).values()) for event in events], 0)
