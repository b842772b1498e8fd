"""Profiles: how loads, capacities and rates vary."""

import math
import os
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainSerializer, PlainValidator

from mcrel import hooks
from mcrel.model import rts_load
from mcrel.model.daily_peak import DailyPeak
from mcrel.model.limits import MAX_LOAD_LEVELS, MAX_POWER_MW, MAX_STEPS, SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, join_places, suggest
from mcrel.model.record import Megawatts, Positive, Record, Share, parse

_PROBABILITY_SUM_TOLERANCE = 1e-3  # published tables are rounded
HIGHEST_SHARE = 2  # a profile that peaks above this is taken to be in MW


def _as_series(values: Any) -> NDArray[np.float64]:
    if hasattr(values, "__len__") and len(values) > MAX_STEPS:
        raise ValueError(f"has more than the limit of {MAX_STEPS:,} steps. Use longer steps or a shorter period")
    try:
        series = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("is not a list of numbers. Write one number for each step") from None
    if series.ndim != 1 or not series.size:
        raise ValueError("is not a flat list of one or more numbers. Write one number for each step")
    series.flags.writeable = False
    return series


class Chronology(Record):
    values: Annotated[Any, PlainValidator(_as_series), PlainSerializer(lambda series: series)]
    step_hours: Positive = 1
    start: datetime | None = None  # only labels months and hours in reports

    @property
    def peak(self) -> float:
        return float(self.values.max())

    @property
    def hours(self) -> float:
        return len(self.values) * self.step_hours

    def problems(self) -> Iterator[Problem]:
        bad = np.flatnonzero(~((self.values >= 0) & (self.values <= MAX_POWER_MW)))
        for step in bad[:SHOWN_STEPS]:
            reason = "is missing (NaN)" if np.isnan(self.values[step]) else "is negative or too large"
            yield Problem(reason, "Give a number of 0 or more", "", f"values[{step + 1}]", float(self.values[step]))
        if len(bad) > SHOWN_STEPS:
            yield Problem(f"has {len(bad) - SHOWN_STEPS} more such steps", "Mend them too", key="values")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Chronology)
            and (self.step_hours, self.start) == (other.step_hours, other.start)
            and np.array_equal(self.values, other.values)
        )


class ByWeatherYear(Record):
    """One chronology for each of the case's weather years."""

    by_weather_year: dict[str, Chronology] = Field(min_length=1)

    @property
    def peak(self) -> float:
        return max(chronology.peak for chronology in self.by_weather_year.values())


class MultiStep(Record):
    levels: tuple[Megawatts, ...] = Field(min_length=1, max_length=MAX_LOAD_LEVELS)
    probabilities: tuple[Share, ...]

    @property
    def peak(self) -> float:
        return max(self.levels)

    @property
    def weights(self) -> NDArray[np.float64]:
        return np.array(self.probabilities) / math.fsum(self.probabilities)

    def problems(self) -> Iterator[Problem]:
        total = math.fsum(self.probabilities)
        if len(self.levels) != len(self.probabilities):
            reason = f"has {len(self.probabilities)} entries for {len(self.levels)} levels"
            yield Problem(reason, "Give one for each level", key="probabilities")
        elif abs(total - 1) > _PROBABILITY_SUM_TOLERANCE:
            yield Problem(f"sum to {total:g}", "Make them sum to 1", key="probabilities")


Profile = Chronology | ByWeatherYear | MultiStep | DailyPeak
BUILT_IN_PROFILES = ("ieee-rts", "ieee-rts-15-step")


@cache
def built_in_profile(name: str) -> Profile:
    if name == "ieee-rts":
        return Chronology(values=rts_load.hourly_shape())
    levels, probabilities = rts_load.fifteen_steps()
    return MultiStep(levels=tuple(levels), probabilities=tuple(probabilities))


def chronologies(profile: Profile) -> list[Chronology]:
    if isinstance(profile, ByWeatherYear):
        return list(profile.by_weather_year.values())
    return [profile] if isinstance(profile, Chronology) else []


def parse_profile(data: Any, place: str, folder: Any, problems: list[Problem], notices: list[str]) -> Profile | None:
    """A profile from its keys, or from a bare list, array, Series or path. Files are looked for in `folder`."""
    if isinstance(data, Profile):
        return data
    if isinstance(data, str | os.PathLike):
        data = {"file": data}
    elif not isinstance(data, Mapping):
        data = _series_keys(data, place, problems)
    if "file" in data:
        try:
            data = hooks.service("read_profile")(data, place, folder, notices)
        except CaseError as error:
            problems.extend(error.problems)
            return None
    if isinstance(data.get("by_weather_year"), Mapping):
        years = {
            str(name): parse_profile(year, join_places(place, f"weather year {name}"), folder, problems, notices)
            for name, year in data["by_weather_year"].items()
        }
        if any(year is None for year in years.values()):
            return None
        data = {**data, "by_weather_year": years}
    kinds: tuple[type[Record], ...] = (Chronology, ByWeatherYear, MultiStep, DailyPeak)
    kind = max(kinds, key=lambda kind: len(set(kind.keys_allowed()) & set(data)))
    if data and not set(kind.keys_allowed()) & set(data):
        known = ["file", *(key for kind in kinds for key in kind.keys_allowed())]
        problems.extend(Problem("is not a known key", suggest(str(key), known), place, str(key)) for key in data)
        return None
    profile: Profile | None = parse(kind, data, place, problems)  # type: ignore[assignment]
    if "step_hours" not in data and (gap_hours := _first_gap_hours(data.get("values"))) not in (None, 1):
        notices.append(f"{place}: each value lasts 1 h, although the index steps by {gap_hours:g} h. Give step_hours.")
    if isinstance(profile, MultiStep) and abs(math.fsum(profile.probabilities) - 1) > 1e-9:
        notices.append(f"{place}: the probabilities sum to {math.fsum(profile.probabilities):g} and are normalised.")
    if isinstance(profile, DailyPeak) and profile.continuous:
        steps = f"a staircase of {profile.curve_steps} steps (curve_steps)"
        notices.append(f"{place}: the continuous curve is taken as {steps}, except by `margins --exact`.")
    return profile


def _first_gap_hours(values: Any) -> float | None:
    """Of a Series that is indexed by timestamps, periods or elapsed time."""
    index = getattr(values, "index", None)
    if index is None or not hasattr(index, "freq") or len(index) < 2:
        return None
    first, second = (getattr(label, "start_time", label) for label in index[:2])
    return (second - first).total_seconds() / 3600


def _series_keys(values: Any, place: str, problems: list[Problem]) -> dict[str, Any]:
    """A Series indexed by time gives its own step."""
    index = getattr(values, "index", None)
    if index is None or not hasattr(index, "tz") or len(index) < 2:
        return {"values": values}
    gaps_hours = np.unique((index[1:] - index[:-1]).total_seconds()) / 3600
    if len(gaps_hours) > 1:
        problems.append(Problem("the timestamps are not evenly spaced", "Fill the gaps, or pass plain values", place))
    return {"values": values, "step_hours": float(gaps_hours[-1]), "start": index[0].to_pydatetime()}
