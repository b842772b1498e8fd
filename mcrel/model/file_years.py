"""This module finds the weather years of profiles that take all their years from one file."""

from collections.abc import Mapping
from typing import Any

from mcrel.model.components import WeatherYear
from mcrel.model.curves import Curve
from mcrel.model.notices import Information
from mcrel.model.profiles import ByWeatherYear, Profile

_KEYS = {"weather_year_column", "weather_years_in"}

Profiles = dict[str, Profile | Curve | None]


def with_years_of_files(
    given: Mapping[Any, Any], profiles: Profiles, declared: tuple[WeatherYear, ...], notices: list[str]
) -> tuple[Profiles, tuple[WeatherYear, ...]]:
    """Return the profiles and the weather years of the case.

    If the case declares no weather years, the first such file does, with equal weights. If it declares some, a file
    that holds more gives only those.
    """
    names = [str(name) for name, keys in given.items() if isinstance(keys, Mapping) and _KEYS & set(keys)]
    of_files = {name: profile for name in names if isinstance(profile := profiles[name], ByWeatherYear)}
    if not declared and of_files:
        years = next(iter(of_files.values())).by_weather_year
        return profiles, tuple(WeatherYear.model_validate({"name": year}) for year in years)
    wanted, profiles = {year.name for year in declared}, dict(profiles)
    for name, profile in of_files.items():
        if wanted < set(profile.by_weather_year):
            kept = {year: one for year, one in profile.by_weather_year.items() if year in wanted}
            profiles[name] = profile.model_copy(update={"by_weather_year": kept})
            count = len(profile.by_weather_year)
            notices.append(Information(f"The case uses {len(kept)} of the {count} weather years of {name!r}."))
    return profiles, declared
