"""These keys of outage data are shared by every component that can fail."""

import math
import re
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, model_validator

from mcrel.model.limits import HOURS_PER_YEAR, MAX_STATES
from mcrel.model.problems import Problem, suggest
from mcrel.model.record import Count, Megawatts, Name, NonNegative, Positive, Record, Share
from mcrel.model.state_checks import state_problems

# Published tables round their redundant columns to two or three digits.
REDUNDANCY_TOLERANCE = 0.01
_RATE_KEYS = (
    *("failure_rate_per_year", "mttf_hours", "failure_rate_per_km_year"),
    *("repair_rate_per_year", "mttr_hours", "forced_outage_rate", "switching_hours"),
    *("temporary_rate_per_year", "temporary_hours", "passive_failure_rate_per_year"),
)
_FAILURE_KEYS = ("failure_rate_per_year", "mttf_hours", "failure_rate_per_km_year", "forced_outage_rate")
_POSITIVE_KEYS = ("mttf_hours", "mttr_hours", "repair_rate_per_year")
_EXTREME = 1e100  # products and reciprocals of rates within it stay finite and above zero
_SHAPE_RANGES = {"weibull": (0.1, 100.0), "lognormal": (1e-3, 4.0)}


def _is_zero(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and float(value) == 0
    except (TypeError, ValueError, OverflowError):
        return False


class State(Record):
    name: Name
    capacity_mw: Megawatts


class Transition(Record):
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    rate_per_year: NonNegative


class Maintenance(Record):
    start_hour: NonNegative
    hours: Positive
    copy_number: Count | None = None  # from 1; without it the window holds for every copy

    @property
    def end_hour(self) -> float:
        return self.start_hour + self.hours


class Distribution(Record):
    """`shape` is Weibull's k, or the standard deviation of a lognormal's logarithm. The text
    "weibull(2)" also works.
    """

    kind: Literal["weibull", "lognormal"]
    shape: Positive

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        match = re.fullmatch(r"\s*(\w+)\s*\((.+)\)\s*", value)
        if not match:
            raise ValueError('is not a distribution with its shape. Write "weibull(2)" or "lognormal(0.5)"')
        return {"kind": match[1].lower(), "shape": match[2]}


class Fallible(Record):
    """This is a component with outage data. Without any, it never fails."""

    name: Name
    failure_rate_per_year: NonNegative | None = None
    mttf_hours: Positive | None = None
    failure_rate_per_km_year: NonNegative | None = None
    length_km: NonNegative | None = None
    repair_rate_per_year: Positive | None = None
    mttr_hours: Positive | None = None
    forced_outage_rate: Share | None = None
    switching_hours: NonNegative | None = None
    sectioning_hours: NonNegative | None = None  # a fixed time, and part of the time to repair
    temporary_rate_per_year: NonNegative | None = None
    temporary_hours: NonNegative | None = None
    passive_failure_rate_per_year: NonNegative | None = None  # of further failures, which trip nothing
    states: tuple[State, ...] = Field((), max_length=MAX_STATES)
    transitions: tuple[Transition, ...] = ()
    maintenance: tuple[Maintenance, ...] = ()
    maintenance_days_per_year: NonNegative | None = Field(None, le=366)
    maintenance_profile: Name | None = None  # 0 where those days may not fall
    adverse_failure_fraction: Share | None = None
    forced_outage_rate_profile: Name | None = None
    failure_rate_profile: Name | None = None
    repair_rate_profile: Name | None = None
    up_distribution: Distribution | None = None
    repair_distribution: Distribution | None = None
    initial_state: Name | None = None  # the present state, for `reserve` and `survival`

    @model_validator(mode="before")
    @classmethod
    def _zeros_mean_never(cls, row: Any) -> Any:
        """Tables write 0 in every column of a unit that never fails, even where it is a mean time."""
        if not isinstance(row, dict):
            return row
        zeros = [key for key in _POSITIVE_KEYS if _is_zero(row.get(key))]
        if (
            not zeros
            or row.get("forced_outage_rate_profile")
            or not all(row.get(key) is None or _is_zero(row[key]) for key in _FAILURE_KEYS)
        ):
            return row
        kept = {key: value for key, value in row.items() if key not in zeros}
        return kept | {"failure_rate_per_year": 0.0} if "mttf_hours" in zeros else kept

    @property
    def full_capacity_mw(self) -> float | None:
        """Return the rating of which the capacities of `states` are a share, or None if there is none."""
        return None

    @property
    def states_from_up(self) -> list[State]:
        """Return the states with the best one first, because the first state counts as "up" everywhere."""
        best = max(self.states, key=lambda state: state.capacity_mw, default=None)
        return sorted(self.states, key=lambda state: state is not best)

    @property
    def state_names(self) -> tuple[str, ...]:
        if self.states:
            return tuple(state.name for state in self.states_from_up)
        return ("up", "switching", "down") if self.switching_hours else ("up", "down")

    @property
    def failures_per_hour(self) -> float:
        if given := self._failure_rates():
            return next(iter(given.values()))
        if self.forced_outage_rate and self.forced_outage_rate < 1 and (given := self._repair_rates()):
            down_hours = 1 / next(iter(given.values())) + (self.switching_hours or 0)
            return self.forced_outage_rate / (1 - self.forced_outage_rate) / down_hours
        return 0.0

    @property
    def repairs_per_hour(self) -> float:
        """Return the repair rate, which is zero if the component is never repaired."""
        if given := self._repair_rates():
            return next(iter(given.values()))
        if self.forced_outage_rate and self.forced_outage_rate < 1 and self.failures_per_hour:
            down_hours = self.forced_outage_rate / (1 - self.forced_outage_rate) / self.failures_per_hour
            repair_hours = down_hours - (self.switching_hours or 0)
            return 1 / repair_hours if repair_hours > 0 else 0.0
        return 0.0

    @property
    def can_fail(self) -> bool:
        return self.has_own_chain or bool(self.temporary_rate_per_year or self.passive_failure_rate_per_year)

    @property
    def has_own_chain(self) -> bool:
        """Return whether the component has failures other than temporary and passive ones."""
        return self.failures_per_hour > 0 or bool(self.states) or self.forced_outage_rate_profile is not None

    @property
    def has_maintenance(self) -> bool:
        return bool(self.maintenance or self.maintenance_days_per_year)

    def _failure_rates(self) -> dict[str, float]:
        rates = {}
        if self.failure_rate_per_year is not None:
            rates["failure_rate_per_year"] = self.failure_rate_per_year / HOURS_PER_YEAR
        if self.mttf_hours is not None:
            rates["mttf_hours"] = 1 / self.mttf_hours
        if self.failure_rate_per_km_year is not None and self.length_km is not None:
            rates["failure_rate_per_km_year"] = self.failure_rate_per_km_year * self.length_km / HOURS_PER_YEAR
        return rates

    def _repair_rates(self) -> dict[str, float]:
        rates = {}
        if self.repair_rate_per_year is not None:
            rates["repair_rate_per_year"] = self.repair_rate_per_year / HOURS_PER_YEAR
        if self.mttr_hours is not None:
            rates["mttr_hours"] = 1 / self.mttr_hours
        return rates

    def _problem(self, key: str, reason: str, hint: str) -> Problem:
        return Problem(reason, hint, key=key, value=getattr(self, key))

    def problems(self) -> Iterator[Problem]:
        if self.forced_outage_rate_profile is not None:
            yield from self._rate_profile_problems()
        elif self.states or self.transitions:
            yield from self._chain_problems()
        else:
            yield from self._rate_problems()
        yield from self._fault_problems()
        if self.maintenance_profile is not None and self.maintenance_days_per_year is None:
            yield self._problem("maintenance_profile", "has no days to place", "Add maintenance_days_per_year")
        for window in self.maintenance:
            if (window.copy_number or 1) > (count := getattr(self, "count", 1)):
                hint = f"Use a copy_number of at most {count}"
                yield Problem("is for a copy that does not exist", hint, key="maintenance", value=window.given())
        if self.initial_state is not None and self.initial_state not in self.state_names:
            yield self._problem(
                "initial_state", "is not one of its states", suggest(self.initial_state, self.state_names)
            )

    def _fault_problems(self) -> Iterator[Problem]:
        if self.sectioning_hours is not None:
            if self.switching_hours:
                hint = "Keep one: sectioning_hours is fixed and part of the repair, and switching_hours is random"
                yield self._problem("sectioning_hours", "cannot be combined with switching_hours", hint)
            elif self.states:
                yield self._problem("sectioning_hours", "cannot be combined with states", "Remove one of them")
            elif self.sectioning_hours * self.repairs_per_hour > 1 + 1e-9:
                reason = f"is longer than the repair, which takes {1 / self.repairs_per_hour:g} h and includes it"
                yield self._problem("sectioning_hours", reason, "Shorten it, or count mttr_hours from the fault")
        if self.temporary_rate_per_year and not self.temporary_hours:
            reason = "does not say how long a temporary fault lasts"
            yield self._problem("temporary_rate_per_year", reason, "Add temporary_hours; one minute is 0.0167")
        elif self.temporary_hours and self.temporary_rate_per_year is None:
            yield self._problem("temporary_hours", "has no rate with it", "Add temporary_rate_per_year (0: never)")
        if self.passive_failure_rate_per_year and not self.repairs_per_hour:
            yield self._problem("passive_failure_rate_per_year", "does not say how long outages last", "Add mttr_hours")

    def _rate_profile_problems(self) -> Iterator[Problem]:
        """The profile is the outage rate itself, so that nothing else may say how often the component is out."""
        allowed = (
            "name",
            "length_km",
            "mttr_hours",
            "repair_rate_per_year",
            "initial_state",
            "forced_outage_rate_profile",
        )
        for key in Fallible.model_fields:
            if key not in allowed and not key.startswith("maintenance") and getattr(self, key) not in (None, ()):
                reason = "cannot be combined with forced_outage_rate_profile, which gives the chance of being out"
                yield self._problem(key, reason, "Remove it, or use failure_rate_profile, which multiplies a rate")
        if len(self._repair_rates()) != 1:
            hint = "Give mttr_hours, or else repair_rate_per_year"
            yield self._problem("forced_outage_rate_profile", "needs one figure for how long outages last", hint)

    def _rate_problems(self) -> Iterator[Problem]:
        if extreme := [key for key in _RATE_KEYS if not 1 / _EXTREME < (getattr(self, key) or 1) < _EXTREME]:
            yield from (self._problem(key, "is too extreme to compute with", "Correct it") for key in extreme)
            return
        failure, repair, share = self._failure_rates(), self._repair_rates(), self.forced_outage_rate
        if self.failure_rate_per_km_year is not None and self.length_km is None:
            yield self._problem("failure_rate_per_km_year", "needs a length", "Add length_km")
            return
        for rates in (failure, repair):
            keys = list(rates)
            for key in keys[1:]:
                if not math.isclose(rates[key], rates[keys[0]], rel_tol=REDUNDANCY_TOLERANCE):
                    reason = f"disagrees with {keys[0]} = {getattr(self, keys[0]):g} (a year is 8760 h)"
                    yield self._problem(key, reason, "Keep one of the two")
        if share == 1:
            yield self._problem(
                "forced_outage_rate", "means that it never runs", "Use a value below 1, or remove the row"
            )
        elif share is not None and failure and repair:
            odds = self.failures_per_hour * (1 / self.repairs_per_hour + (self.switching_hours or 0))
            if not math.isclose(share, odds / (1 + odds), rel_tol=REDUNDANCY_TOLERANCE):
                reason = f"disagrees with the failure and repair data, which give {odds / (1 + odds):.4g}"
                yield self._problem("forced_outage_rate", reason, "Keep two of the three")
        elif share == 0 and self.failures_per_hour:
            yield self._problem("forced_outage_rate", "disagrees with the failure data", "Keep one of the two")
        elif share and not failure and not repair:
            yield self._problem(
                "forced_outage_rate", "does not say how long outages last", "Add mttr_hours or mttf_hours"
            )
        elif share is not None and failure and bool(share) != bool(self.failures_per_hour and self.repairs_per_hour):
            yield self._problem("forced_outage_rate", "leaves no time for repair", "Give mttr_hours instead")
        elif share is None and repair and not failure and self.passive_failure_rate_per_year is None:
            yield self._problem(
                next(iter(repair)), "has no failure data with it", "Add failure_rate_per_year (0: never)"
            )
        for key in ("up_distribution", "repair_distribution"):
            if (distribution := getattr(self, key)) is not None:
                low, high = _SHAPE_RANGES[distribution.kind]
                if not low <= distribution.shape <= high:
                    yield Problem("is out of range", f"Use {low:g} to {high:g}", "", f"{key}.shape", distribution.shape)

    def _chain_problems(self) -> Iterator[Problem]:
        for key in (*_RATE_KEYS, "up_distribution", "repair_distribution"):
            if getattr(self, key) is not None:
                yield self._problem(key, "cannot be combined with states", "Put every rate into transitions")
        states = [(state.name, state.capacity_mw) for state in self.states]
        transitions = [(move.source, move.target, move.rate_per_year) for move in self.transitions]
        yield from state_problems(states, transitions, self.full_capacity_mw)
