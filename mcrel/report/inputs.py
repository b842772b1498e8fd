"""This module lists the inputs and assumptions behind a result."""

from collections.abc import Mapping
from typing import Any

from mcrel.model.case import Case
from mcrel.model.components import TABLES
from mcrel.model.profiles import Chronology, MultiStep, Profile, chronologies
from mcrel.report.words import heading
from mcrel.results.base import RESULT_FORMAT, StudyResult
from mcrel.results.result import Result
from mcrel.results.views import Cell, Table, cell_text
from mcrel.version import __version__


def run_facts(result: StudyResult) -> dict[str, str]:
    fields = vars(result)
    drawn = "Samples" if isinstance(result, Result) and result.method != "plain" else "Simulated years"
    facts = {
        "Method": result.method,
        drawn: fields.get("years") and f"{fields['years']:,}",
        "Years with a loss": fields.get("loss_years") and f"{fields['loss_years']:,}",
        "Seed": fields.get("seed"),
        **{heading(key): value for key, value in fields.get("diagnostics", {}).items()},
        "Computing time": f"{result.compute_seconds:,.2f} s",
        "Case hash": result.case_hash,
        "Written by": f"mcrel {__version__}, result format {RESULT_FORMAT}",
    }
    return {key: cell_text(_cell(value)) for key, value in facts.items() if value not in (None, "")}


def case_facts(case: Case, per_period: bool) -> dict[str, str]:
    timeline, study = case.timeline, case.study
    steps = f", in {timeline.steps:,} steps of {timeline.step_hours:g} h" if timeline.has_chronology else ""
    start = f", from {timeline.start:%Y-%m-%d %H:%M}" if timeline.start else ""
    units = [unit for unit in case.generators if unit.profile is None]
    varying = sum(unit.count for unit in case.generators if unit.profile is not None)
    capacity_mw = sum(unit.count * unit.capacity_mw for unit in units)
    count = sum(unit.count for unit in units)
    equipment = (*case.generators, *case.lines, *case.breakers, *case.storage)
    facts = {
        "Case": cell_text(case.name),
        "Period": f"{case.period_hours:g} h{steps}{start}" if per_period or timeline.has_chronology else "",
        "Peak load": f"{case.peak_mw:,.6g} MW",
        "Generation": f"{capacity_mw:,.7g} MW in {count:,} unit{'s' * (count != 1)}"
        + (f", and {varying:,} more with a profile" if varying else ""),
        "Never failing": f"{sum(not row.can_fail for row in equipment):,} of {len(equipment):,} rows of equipment",
        "Network model": case.network_model.description,
        "Clock": "Continuous: outages start and end at any time"
        if study.clock == "continuous"
        else f"Stepped: states change only every {case.step_hours:g} h",
        "Forecast error": f"{100 * study.load_uncertainty:g} % standard deviation, in seven steps"
        if study.load_uncertainty
        else "None",
    }
    if weather := case.weather:
        facts["Weather"] = (
            f"Normal for {weather.normal_hours:g} h and adverse for {weather.adverse_hours:g} h on average"
        )
    if case.storage:
        facts["Storage"] = "Discharges only to avoid a loss, longest time-to-go first, and charges from any surplus"
    if any(unit.has_budget for unit in case.generators):
        facts["Energy budgets"] = "Used after the other generators and before storage; nothing carries over"
    if case.emergency_steps:
        facts["Emergency steps"] = "Called in their order, within their limits; their relief is no loss of load"
    if reserve_mw := sum(load.held_reserve_mw for load in case.loads):
        facts["Held reserve"] = f"Load is shed to keep {reserve_mw:,.6g} MW in reserve"
    facts["Loss of load"] = "The least curtailment that the network allows exceeds 0.000001 MW"
    return {key: text for key, text in facts.items() if text}


def _cell(value: Any) -> Cell:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {cell_text(_cell(entry))}".removeprefix("name ") for key, entry in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(cell_text(_cell(entry)) for entry in value)
    return value


def _profile_row(name: str, profile: Profile) -> tuple[Cell, ...]:
    if series := chronologies(profile):
        kind = f"{len(series[0].values):,} steps of {series[0].step_hours:g} h"
        kind += "" if isinstance(profile, Chronology) else f", for each of {len(series)} weather years"
    else:
        kind = f"{len(profile.levels)} load levels" if isinstance(profile, MultiStep) else "Daily-peak model"
    return name, kind, float(profile.peak)


def case_tables(case: Case) -> list[Table]:
    """Return the case's tables, each with the keys that any of its rows gives."""
    tables = []
    for key in TABLES:
        if rows := getattr(case, key):
            given = {column for row in rows for column in row.given()}
            known = sorted(TABLES[key].model_fields, key=lambda column: not column.endswith(("name", "bus", "_mw")))
            columns = [column for column in known if column in given]
            data = [row.model_dump(include=set(columns), by_alias=True) for row in rows]
            cells = [[_cell(row[column]) for column in columns] for row in data]
            tables.append(Table(heading(key), columns, cells))
    if profiles := [_profile_row(*each) for each in case.used_profiles.items()]:
        tables.append(Table("Profiles", ("name", "kind", "highest_value"), profiles))
    return tables
