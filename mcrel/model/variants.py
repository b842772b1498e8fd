"""The changes behind `Case.without`, `Case.with_peak` and `Case.with_profile`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mcrel.model.components import profile_references, terminals
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.profiles import BUILT_IN_PROFILES, HIGHEST_SHARE, ByWeatherYear, Chronology, chronologies

if TYPE_CHECKING:
    from mcrel.model.case import Case

_CONNECTED_TABLES = ("generators", "loads", "lines", "breakers", "storage", "demand_response")
_REMOVABLE_TABLES = (*_CONNECTED_TABLES, "common_modes", "interfaces")


def circuit_of(case: Case, names: Iterable[str]) -> set[str]:
    """The named components with the breakers that would then lead only to an empty bus."""
    gone = set(names)
    known = {row.name for table in _REMOVABLE_TABLES for row in getattr(case, table)}
    if unknown := sorted(gone - known):
        raise CaseError(
            Problem("is not a component", suggest(name, known), case.source, "without", name) for name in unknown
        )
    rows = [row for table in _CONNECTED_TABLES for row in getattr(case, table)]
    while True:
        emptied = {bus for row in rows if row.name in gone for bus in terminals(row)}
        uses = Counter(bus for row in rows if row.name not in gone for bus in terminals(row))
        dangling = {
            breaker.name
            for breaker in case.breakers
            if breaker.name not in gone and any(bus in emptied and uses[bus] == 1 for bus in terminals(breaker))
        }
        if not dangling:
            return gone
        gone |= dangling


def without(case: Case, names: Iterable[str]) -> dict[str, Any]:
    gone = circuit_of(case, names)
    tables = {table: [row for row in getattr(case, table) if row.name not in gone] for table in _REMOVABLE_TABLES}
    for table, keys in (("common_modes", ("members",)), ("interfaces", ("lines", "reversed_lines"))):
        trimmed = [
            row.model_copy(update={key: tuple(name for name in getattr(row, key) if name not in gone) for key in keys})
            for row in tables[table]
        ]
        tables[table] = [row for row in trimmed if any(getattr(row, key) for key in keys)]
    rows = [*case.buses, *(row for table in tables.values() for row in table)]
    used = {name for row in rows for name in profile_references(row).values()}
    study = case.study
    if case.network_model.has_branches and not tables["lines"] and not tables["breakers"]:
        study = study.overridden(network=case.network)  # or losing the last line would join all buses
    if case.timeline.has_chronology and not any(chronologies(case.profile(name)) for name in used):
        # Both variants must cover the same period, or their indices could not be compared.
        study = study.overridden(period_hours=case.period_hours, step_hours=case.step_hours)
    return tables | {"study": study}


def system_peak_mw(case: Case) -> float:
    """The highest total load of any step, level and weather year, without forecast uncertainty."""
    scale_mw: dict[str | None, float] = {}
    for load in case.loads:
        scale_mw[load.profile] = scale_mw.get(load.profile, 0.0) + load.scale_mw
    peaks = []
    for year in [year.name for year in case.weather_years] or [""]:
        total: Any = 0.0
        for name, scale in scale_mw.items():
            profile = None if name is None else case.profile(name)
            profile = profile.by_weather_year[year] if isinstance(profile, ByWeatherYear) else profile
            if isinstance(profile, Chronology):
                total = total + scale * case.timeline.on_steps(profile)
            else:
                total = total + scale * (1.0 if profile is None else profile.peak)
        peaks.append(float(np.max(total)))
    return max(peaks)


def with_peak(case: Case, peak_mw: float) -> dict[str, Any]:
    case.study.overridden(peak_mw=peak_mw)
    present_mw = case.peak_mw
    if present_mw == 0:
        raise CaseError(
            Problem("cannot scale loads that are all zero", "Give the loads a size", "", "peak_mw", peak_mw)
        )
    return {"loads": [load.given() | {"peak_mw": load.scale_mw / present_mw * peak_mw} for load in case.loads]}


def with_profile(case: Case, name: str) -> dict[str, Any]:
    known = [*case.profiles, *BUILT_IN_PROFILES, "constant"]
    if name not in known:
        raise CaseError(Problem("is not a known profile", suggest(name, known), case.source, "profile", name))
    profile = None if name == "constant" and name not in case.profiles else name
    is_share = profile is None or case.profile(profile).peak <= HIGHEST_SHARE
    loads = []
    for load in case.loads:
        # A load whose profile was in MW keeps its peak under a shape.
        in_mw = load.profile is not None and (load.peak_mw is None or case.profile(load.profile).peak > HIGHEST_SHARE)
        peak_mw = (
            load.scale_mw * case.profile(load.profile).peak if load.profile and in_mw and is_share else load.peak_mw
        )
        loads.append(load.given() | {"profile": profile, "peak_mw": peak_mw})
    return {"loads": loads}
