"""A constant load is added to every area, which is the usual way to stress a system that is too reliable to study."""

import math
from typing import Any

from mcrel.formats.area_loads import profiles_of_loads_alone
from mcrel.model.case import Case
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem
from mcrel.model.profiles import ByWeatherYear, Chronology, Profile


def add_load(case: Case, add_load_mw: float) -> Case:
    """Return the case with more load in each area, shared by the loads' peaks. Loads without an area count as one."""
    if not 0 <= add_load_mw < math.inf:
        raise CaseError(Problem("is not a number of 0 or more", "Correct it", "options", "add_load_mw", add_load_mw))
    area_mw: dict[str, float] = {}
    for load in case.loads:
        area = case.load_areas.get(load.name, "")
        area_mw[area] = area_mw.get(area, 0) + load.scale_mw * (case.profile(load.profile).peak if load.profile else 1)
    profiles: dict[str, Any] = dict(case.profiles)
    loads = []
    for load in case.loads:
        area = case.load_areas.get(load.name, "")
        if not area_mw[area]:
            raise CaseError(
                Problem("cannot be shared among loads of zero", "Give them a size", case.place_of(load), "add_load_mw")
            )
        share = add_load_mw / area_mw[area]
        if load.profile is None:
            loads.append(load.given() | {"peak_mw": load.scale_mw * (1 + share)})
            continue
        profile = case.profile(load.profile)
        name = f"{load.profile} + {add_load_mw:g} MW" + (f" in {area}" if area else "")
        profiles[name] = _raised(profile, share * profile.peak, case.place_of(load))
        loads.append(load.given() | {"profile": name})
    replaced = profiles_of_loads_alone(case)
    where = f"each of {len(area_mw)} areas" if len(area_mw) > 1 else "the system"
    return case.replace(
        notices=[Information(f"{add_load_mw:g} MW of constant load is added to {where}.")],
        loads=loads,
        profiles={name: profile for name, profile in profiles.items() if name not in replaced},
    )


def _raised(profile: Profile, amount: float, place: str) -> Any:
    if isinstance(profile, Chronology):
        return profile.given() | {"values": profile.values + amount}
    if isinstance(profile, ByWeatherYear):
        return {"by_weather_year": {year: _raised(one, amount, place) for year, one in profile.by_weather_year.items()}}
    raise CaseError(
        Problem("needs constant loads or chronologies", "Add a constant load to the case", place, "add_load_mw")
    )
