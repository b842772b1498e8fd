"""Profiles say how loads, capacities and rates vary."""

import math
import os
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta, timezone
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainSerializer, PlainValidator

from mcrel import hooks
from mcrel.model import rts_load
from mcrel.model.clock_changes import ClockChange, clock_changes_of_zone
from mcrel.model.curves import Curve
from mcrel.model.daily_peak import DailyPeak
from mcrel.model.limits import MAX_LOAD_LEVELS, MAX_POWER_MW, MAX_STEPS, SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, join_places, suggest
from mcrel.model.record import Megawatts, Number, Positive, Record, Share, parse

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
    lowest: ClassVar[float] = 0.0

    values: Annotated[Any, PlainValidator(_as_series), PlainSerializer(lambda series: series)]
    step_hours: Positive = 1
    start: datetime | None = None  # the local time at which the first step begins
    utc_offset_hours: Number | None = Field(default=None, ge=-14, le=14)  # of a start that does not carry its own
    clock_changes: tuple[ClockChange, ...] = ()

    @property
    def zoned_start(self) -> datetime | None:
        """Return the start with its offset from UTC, or None if either is unknown."""
        offset = self.start.utcoffset() if self.start else None
        if offset is None and self.utc_offset_hours is not None:
            offset = timedelta(hours=self.utc_offset_hours)
        return None if self.start is None or offset is None else self.start.replace(tzinfo=timezone(offset))

    @property
    def timing(self) -> dict[str, Any]:
        """Return the keys that place the values in time."""
        return {key: getattr(self, key) for key in ("step_hours", "start", "utc_offset_hours", "clock_changes")}

    @property
    def peak(self) -> float:
        return float(self.values.max())

    @property
    def hours(self) -> float:
        return len(self.values) * self.step_hours

    def problems(self) -> Iterator[Problem]:
        bad = np.flatnonzero(~((self.values >= self.lowest) & (self.values <= MAX_POWER_MW)))
        for step in bad[:SHOWN_STEPS]:
            reason = "is missing (NaN)" if np.isnan(self.values[step]) else "is negative or too large"
            yield Problem(reason, "Give a number of 0 or more", "", f"values[{step + 1}]", float(self.values[step]))
        if len(bad) > SHOWN_STEPS:
            yield Problem(f"has {len(bad) - SHOWN_STEPS} more such steps", "Mend them too", key="values")
        yield from self._calendar_problems()

    def _calendar_problems(self) -> Iterator[Problem]:
        hours = [-1, *(change.hour for change in self.clock_changes), self.hours]
        if any(after <= before for before, after in pairwise(hours)):
            hint = f"List them in order, at hours below {self.hours:g}"
            yield Problem("are out of order, or past the end", hint, key="clock_changes")
        for key in ("clock_changes", "utc_offset_hours"):
            if self.start is None and getattr(self, key) not in (None, ()):
                yield Problem("needs a start", "Add start, or remove it", key=key)
        if self.start and self.start.tzinfo and self.utc_offset_hours is not None:
            yield Problem("is given twice, as start has an offset", "Remove it", key="utc_offset_hours")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Chronology) and self.timing == other.timing and np.array_equal(self.values, other.values)
        )


class Measurement(Chronology):
    """Only curves read this chronology, which may be negative, as a temperature is."""

    lowest: ClassVar[float] = -MAX_POWER_MW


class ByWeatherYear(Record):
    """This holds one chronology for each of the case's weather years."""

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


def without_clock(profile: Profile) -> dict[str, Any]:
    """Return the keys of a profile that its fingerprint holds.

    The clock is left out, because files whose clocks change had their fingerprints before it was recorded.
    """
    if isinstance(profile, ByWeatherYear):
        return {"by_weather_year": {year: without_clock(one) for year, one in profile.by_weather_year.items()}}
    return {key: value for key, value in profile.given().items() if key not in ("clock_changes", "utc_offset_hours")}


def mapped(profile: Profile, curve: Curve) -> Profile:
    """Return the chronologies that a curve makes of these."""
    if isinstance(profile, ByWeatherYear):
        years = {year: mapped(one, curve) for year, one in profile.by_weather_year.items()}
        return profile.model_copy(update={"by_weather_year": years})
    assert isinstance(profile, Chronology)
    return Chronology.model_construct(**vars(profile) | {"values": curve.at(profile.values)})


def parse_profile(
    data: Any, place: str, folder: Any, problems: list[Problem], notices: list[str], *, signed: bool = False
) -> Profile | Curve | None:
    """Make a profile from its keys, or from a list, array, Series or path. Files are looked for in `folder`.

    With `signed` it is the input of a curve, and may be negative.
    """
    if isinstance(data, Profile | Curve):
        return data
    if isinstance(data, str | os.PathLike):
        data = {"file": data}
    elif not isinstance(data, Mapping):
        data = _series_keys(data, place, problems)
    if "file" in data:
        try:
            data = hooks.service("read_profile")(data, place, folder, notices, signed=signed)
        except CaseError as error:
            problems.extend(error.problems)
            return None
    if isinstance(data.get("by_weather_year"), Mapping):
        years = {
            str(name): parse_profile(
                year, join_places(place, f"weather year {name}"), folder, problems, notices, signed=signed
            )
            for name, year in data["by_weather_year"].items()
        }
        if any(year is None for year in years.values()):
            return None
        data = {**data, "by_weather_year": years}
    kinds: tuple[type[Record], ...] = (
        Measurement if signed else Chronology,
        ByWeatherYear,
        MultiStep,
        DailyPeak,
        Curve,
    )
    kind = max(kinds, key=lambda kind: len(set(kind.keys_allowed()) & set(data)))
    if data and not set(kind.keys_allowed()) & set(data):
        known = ["file", *(key for kind in kinds for key in kind.keys_allowed())]
        problems.extend(Problem("is not a known key", suggest(str(key), known), place, str(key)) for key in data)
        return None
    profile: Profile | Curve | None = parse(kind, data, place, problems)  # type: ignore[assignment]
    if "step_hours" not in data and (gap_hours := _first_gap_hours(data.get("values"))) not in (None, 1):
        notices.append(f"{place}: each value lasts 1 h, although the index steps by {gap_hours:g} h. Give step_hours.")
    if isinstance(profile, Chronology) and profile.start and not profile.clock_changes:
        # A case file cannot name the zone of a start, so its changes are written out.
        profile = profile.model_copy(update={"clock_changes": clock_changes_of_zone(profile.start, profile.hours)})
    if isinstance(profile, MultiStep) and abs(math.fsum(profile.probabilities) - 1) > 1e-9:
        notices.append(f"{place}: the probabilities sum to {math.fsum(profile.probabilities):g} and are normalised.")
    if isinstance(profile, DailyPeak) and profile.continuous:
        steps = f"a staircase of {profile.curve_steps} steps (curve_steps)"
        notices.append(f"{place}: the continuous curve is taken as {steps}, except by `margins --exact`.")
    return profile


def _first_gap_hours(values: Any) -> float | None:
    """Return the first step of a Series that is indexed by timestamps, periods or elapsed time."""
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
