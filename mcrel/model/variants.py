"""This module makes the changes behind `Case.without`, `Case.with_peak` and `Case.with_profile`."""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from typing import Any

from mcrel.model.case_data import CaseData
from mcrel.model.components import terminals
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.profiles import BUILT_IN_PROFILES, HIGHEST_SHARE, chronologies
from mcrel.model.supply_paths import SupplyPaths

_CONNECTED_TABLES = ("generators", "loads", "lines", "breakers", "storage", "demand_response", "emergency_steps")
REMOVABLE_TABLES = (*_CONNECTED_TABLES, "switches", "common_modes", "interfaces")


def circuit_of(case: CaseData, names: Iterable[str]) -> set[str]:
    """Return the named components with the breakers that would then lead only to an empty bus."""
    gone = set(names)
    known = {row.name for table in REMOVABLE_TABLES for row in getattr(case, table)}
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


def without(case: CaseData, names: Iterable[str]) -> dict[str, Any]:
    gone = circuit_of(case, names)
    tables = {table: [row for row in getattr(case, table) if row.name not in gone] for table in REMOVABLE_TABLES}
    for position, row in enumerate(tables["interfaces"]):
        weights = (weight for line, weight in zip(row.lines, row.weights, strict=False) if line not in gone)
        tables["interfaces"][position] = row.model_copy(update={"weights": tuple(weights)})
    for table, keys in (("common_modes", ("members",)), ("interfaces", ("lines", "reversed_lines"))):
        trimmed = [
            row.model_copy(update={key: tuple(name for name in getattr(row, key) if name not in gone) for key in keys})
            for row in tables[table]
        ]
        tables[table] = [row for row in trimmed if any(getattr(row, key) for key in keys)]
    tables["switches"] = [switch for switch in tables["switches"] if switch.line not in gone]
    return tables | _with_needed_ties_closed(tables) if case.has_switching else tables


def _with_needed_ties_closed(tables: dict[str, Any]) -> dict[str, Any]:
    """A load that has lost its normal supply for good is fed through a tie for good."""
    paths = SupplyPaths(tables["generators"], tables["lines"], tables["breakers"], tables["switches"])
    ties = set(paths.close_ties_to(load.bus for load in tables["loads"]))
    closed = {"normally_open": False}
    return {
        "breakers": [row.model_copy(update=closed) if row.name in ties else row for row in tables["breakers"]],
        "switches": [row.model_copy(update=closed) if row.line in ties else row for row in tables["switches"]],
    }


def _needs_time_grid(case: CaseData, variant: CaseData) -> bool:
    """A chronology that is new to the variant may bring another period or calendar, which was then asked for."""
    if case.used_profiles.keys() <= variant.used_profiles.keys():
        return False
    new = [
        each
        for name, profile in variant.used_profiles.items()
        if name not in case.used_profiles
        for each in chronologies(profile)
    ]
    if new and (variant.period_hours != case.period_hours or any(each.start for each in new)):
        return False
    return dataclasses.replace(variant.timeline, has_chronology=case.timeline.has_chronology) != case.timeline


def settings_to_keep(case: CaseData, variant: CaseData) -> dict[str, Any]:
    """Return the keys of `[study]` that give the variant back the defaults which it lost along with a component."""
    kept: dict[str, Any] = {}
    if variant.network != case.network:
        kept["network"] = case.network
    if _needs_time_grid(case, variant):
        used = (name for name, profile in case.used_profiles.items() if chronologies(profile))
        kept["time_grid"] = tuple(dict.fromkeys((*case.study.time_grid, *used)))
    return kept


def with_peak(case: CaseData, peak_mw: float) -> dict[str, Any]:
    case.study.overridden(peak_mw=peak_mw)
    present_mw = case.peak_mw
    if present_mw == 0:
        raise CaseError(
            Problem("cannot scale loads that are all zero", "Give the loads a size", "", "peak_mw", peak_mw)
        )
    return {"loads": [load.given() | {"peak_mw": load.scale_mw / present_mw * peak_mw} for load in case.loads]}


def with_profile(case: CaseData, name: str) -> dict[str, Any]:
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
