"""The profiles of a case are parsed together, since a curve reads another profile."""

from collections.abc import Mapping
from typing import Any

from mcrel.model.curves import Curve
from mcrel.model.problems import Problem, join_places, suggest
from mcrel.model.profiles import BUILT_IN_PROFILES, Profile, built_in_profile, chronologies, parse_profile
from mcrel.model.record import as_name

Parsed = dict[str, Profile | Curve | None]


def curve_inputs(profiles: Mapping[str, Any]) -> set[str]:
    """Return the names that curves read, whether these are parsed yet or not."""
    inputs = (
        data.get("of") if isinstance(data, Mapping) else data.of if isinstance(data, Curve) else None
        for _, data in profiles.items()
    )
    return {str(as_name(name)) for name in inputs if name is not None}


def _reaches_chronology(name: str, profiles: Parsed, place: str, problems: list[Problem]) -> bool:
    seen, profile = [name], profiles[name]
    while isinstance(profile, Curve):
        if profile.of in seen:
            problems.append(Problem("leads back to this curve", "Name a series of values", place, "of", seen[-1]))
            return False
        if profile.of not in (*profiles, *BUILT_IN_PROFILES):
            problems.append(Problem("is not a known profile", suggest(profile.of, profiles), place, "of", profile.of))
            return False
        seen.append(profile.of)
        profile = profiles[profile.of] if profile.of in profiles else built_in_profile(profile.of)
    if profile is not None and not chronologies(profile):
        problems.append(Problem("is a load model, not a chronology", "Name a series of values", place, "of", seen[-1]))
    return profile is not None and bool(chronologies(profile))


def parse_profiles(given: Any, source: str, folder: Any, problems: list[Problem], notices: list[str]) -> Parsed:
    """Return each profile by its name, and None for those that were rejected."""
    inputs, places = (
        curve_inputs(given),
        {str(name): join_places(source, f"profiles.{name}") for name, _ in given.items()},
    )
    profiles: Parsed = {
        str(name): parse_profile(data, places[str(name)], folder, problems, notices, signed=str(name) in inputs)
        for name, data in given.items()
    }
    curves = [name for name, profile in profiles.items() if isinstance(profile, Curve)]
    broken = [name for name in curves if not _reaches_chronology(name, profiles, places[name], problems)]
    return profiles | dict.fromkeys(broken)
