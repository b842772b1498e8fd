"""This module holds the steps that turn any reader's draft into a case."""

import math
import re
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import INJECTION, Draft, Origin
from mcrel.formats.importers.common.link_losses import apply_link_losses
from mcrel.formats.importers.common.phase_shifts import cancel_vector_groups
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem

_UNLIMITED_PEAKS = 100  # an unlimited source gets this many times the summed peak loads
_VAGUE_KINDS = ("", "gen", "sgen", "wye", "delta", "other")  # with these, only the name can tell what a unit is
_PLACEHOLDER_MW = re.compile(r"9{4,}(\.9+)?")
# The capitals are MATPOWER's codes for wind turbines, and the German abbreviations that pandapower's networks use.
_WIND_OR_SUN = re.compile(
    r"(?<![a-z])((on|off)(shore)?)?(wind(farm|park|power|turbine)?s?|solar|sun|(rt)?pv|photovoltaics?)(?![a-z])"
    r"|(?-i:^(W[TSP1-4]|WKA|WEA)\b)",
    re.IGNORECASE,
)


def build_case(draft: Draft, *, has_load_series: bool) -> Case:
    """Return the case. `has_load_series` says that the loads will get their series from elsewhere."""
    peak_mw = _add_demands(draft)
    for unit in draft.tables.get("generators", ()):
        _check_capacity(draft, unit, peak_mw)
    cancel_vector_groups(draft)
    apply_link_losses(draft)
    _drop_unused_profiles(draft)
    study = dict(draft.study)
    if draft.steps:
        study |= _period(draft)
    elif not draft.profiles and not has_load_series:
        hint = "--profile ieee-rts or --area-loads gives them a shape"
        draft.notices.append(f"{draft.source}: the loads are constant all year; {hint}.")
    buses = {row["bus"] for rows in draft.tables.values() for row in rows if "bus" in row}
    if len(buses) > 1 and not draft.tables.get("lines"):
        study["network"] = "transport"  # or separate buses would be merged into one
    sections: dict[str, Any] = {"name": draft.name, "profiles": draft.profiles, "study": study, **draft.tables}
    return Case(source=draft.source, notices=draft.all_notices(), **sections)


def _add_demands(draft: Draft) -> float:
    """Add the loads, and return the sum of their peaks in MW."""
    total_mw = 0.0
    for name, bus, demand_mw in draft.demands:
        drawn, injected = np.maximum(demand_mw, 0), np.maximum(np.negative(demand_mw), 0)
        total_mw += float(np.max(drawn))
        if np.min(drawn) < np.max(drawn):
            draft.add("loads", name, bus=bus, profile=draft.profile(name, drawn))
        elif np.max(drawn) != 0:
            draft.add("loads", name, bus=bus, peak_mw=float(np.max(drawn)))
        if np.max(injected) > 0:
            draft.inform(f"negative loads become generators of the kind {INJECTION}, which may be curtailed", name)
            name = f"{name} injection"
            draft.add_generator(name, bus, injected, Origin(name, (), ""), kind=INJECTION, **draft.injection_keys)
    if "loads" not in draft.tables:
        raise CaseError(Problem("has no load in service", "Add the demand to be served", draft.source))
    return total_mw


def _check_capacity(draft: Draft, unit: dict[str, Any], peak_mw: float) -> None:
    """Give an unlimited source a size, and point out the capacities that promise more than a plant can keep."""
    name = unit["name"]
    if unit["capacity_mw"] == math.inf:
        unit["capacity_mw"] = _UNLIMITED_PEAKS * peak_mw
        draft.note(f"sources without a limit are given {unit['capacity_mw']:g} MW", name)
    elif _PLACEHOLDER_MW.fullmatch(f"{unit['capacity_mw']:.12g}"):
        draft.note("a capacity such as 9999 MW is kept, but looks like a placeholder, and hides any shortage", name)
    origin, kind = draft.origins[name], unit.get("kind", "")
    labels = (kind, *origin.kinds, origin.name if kind in _VAGUE_KINDS else "")
    if "profile" not in unit and any(map(_WIND_OR_SUN.search, labels)):
        remark = "wind and solar units without a series count at their nameplate, or given output, in every hour"
        draft.note(f"{remark}, which understates the risk; give them a profile or take them out", name)


def _drop_unused_profiles(draft: Draft) -> None:
    rows = (row for rows in draft.tables.values() for row in rows)
    used = {value for row in rows for key, value in row.items() if key.endswith("profile")}
    draft.profiles = {name: profile for name, profile in draft.profiles.items() if name in used}


def _period(draft: Draft) -> dict[str, float]:
    """Return the keys of `[study]` that set the period, which are needed only where no profile does."""
    if not draft.profiles:
        return {"period_hours": draft.steps * draft.step_hours, "step_hours": draft.step_hours}
    if all(len(profile["values"]) == 1 for profile in draft.profiles.values()):
        # The chronology with the shortest step sets the step of the stepped clock.
        first = next(iter(draft.profiles.values()))
        first.update(values=np.repeat(first["values"], draft.steps), step_hours=draft.step_hours)
    return {}
