"""A case in the making, and the account of what its source held that a case cannot."""

import hashlib
import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.model.case import Case
from mcrel.model.limits import HOURS_PER_YEAR, MAX_POWER_MW
from mcrel.model.problems import CaseError, Problem, listed
from mcrel.model.profiles import BUILT_IN_PROFILES
from mcrel.model.record import as_name

Series = float | NDArray[np.float64]  # a constant, or one value for each step
BASE_MVA = 100.0
INJECTION = "fixed-injection"
FLOW_KEYS = ("capacity_mw", "profile", "reverse_capacity_mw", "reverse_profile")
STORE_KEYS = ("power_mw", "power_profile", "charge_power_mw", "charge_power_profile")
_UNLIMITED_PEAKS = 100  # an unlimited source gets this many times the summed peak loads


class Origin(NamedTuple):
    """What an outage table may call a component."""

    name: str
    kinds: tuple[str, ...]  # the most specific first


class Draft:
    def __init__(self, source: str, name: str, *, has_outage_data: bool = False) -> None:
        self.source, self.name, self.has_outage_data = source, name, has_outage_data
        self.has_emergency_ratings = self.has_load_series = False
        self.tables: dict[str, list[dict[str, Any]]] = {}
        self.study: dict[str, Any] = {}
        self.notices: list[str] = []
        self.origins: dict[str, Origin] = {}
        self.left_out: set[str] = set()
        self.steps, self.step_hours = 0, 1.0
        self.start: datetime | None = None
        self._profiles: dict[str, dict[str, Any]] = {}
        self._profile_names: dict[bytes, str] = {}
        self._remarks: dict[str, list[str]] = {}
        self._demands: list[tuple[str, str, Series]] = []

    def note(self, remark: str, name: str) -> None:
        """Remarks are reported once each, with the components that they concern."""
        self._remarks.setdefault(remark, []).append(name)

    def leave_out(self, reason: str, name: str) -> None:
        self.left_out.add(name)
        self.note(f"left out, {reason}", name)

    def add(self, table: str, name: str, *, kinds: Iterable[str] = (), **keys: Any) -> str:
        """Adds a row, and returns its name, which is changed if it is taken."""
        unique = name = as_name(name)
        number = len(self.origins)
        if unique in self.origins:
            unique = f"{name} ({table})"
            while unique in self.origins:
                unique, number = f"{name} ({table} {number})", number + 1
            self.note("renamed, because names must be unique", unique)
        self.origins[unique] = Origin(name, tuple(kind for kind in kinds if kind))
        given = {key: value for key, value in keys.items() if value is not None and value != ""}
        self.tables.setdefault(table, []).append({"name": unique, **given})
        return unique

    def add_areas(self, areas: dict[str, str]) -> None:
        """The area of each bus, where there are several."""
        if len(set(areas.values())) > 1:
            rows = [{"name": bus, "area": area} for bus, area in areas.items() if area]
            self.tables.setdefault("buses", []).extend(rows)

    def add_demand(self, name: str, bus: str, demand_mw: Series) -> None:
        """A load, or where it is negative a generator. Added last, so that a shared name stays with what can fail."""
        self._demands.append((name, bus, demand_mw))

    def add_generator(self, name: str, bus: str, capacity_mw: Series, **keys: Any) -> None:
        if np.max(capacity_mw) <= 0:
            self.leave_out("because they supply no active power", name)
        else:
            self.add("generators", name, bus=bus, **self.rated(name, "capacity_mw", "profile", capacity_mw), **keys)

    def add_branch(
        self,
        name: str,
        ends: tuple[str, str],
        reactance_pu: float,
        kind: str,
        *,
        kinds: Iterable[str] = (),
        **keys: Any,
    ) -> str | None:
        """An AC branch. Returns its name if it has become a line."""
        from_bus, to_bus = ends
        if from_bus == to_bus:
            self.leave_out("because both ends are on one bus", name)
            return None
        if reactance_pu == 0:
            self.note("without reactance, so taken as closed breakers, which have no rating", name)
            self.add("breakers", name, kinds=[*kinds, kind], from_bus=from_bus, to_bus=to_bus)
            return None
        label = "series-capacitor" if reactance_pu < 0 else kind
        if reactance_pu < 0 and kind != "winding":
            self.note("negative reactances are kept, with the kind series-capacitor", name)
        keys |= {"from_bus": from_bus, "to_bus": to_bus, "reactance_pu": reactance_pu}
        return self.add("lines", name, kinds=[*kinds, label, kind], kind=label, **keys)

    def emergency_rating(self, name: str, normal_mw: float, emergency_mw: float) -> float:
        """Return the emergency rating. Where the source gives none (0), the normal one stays."""
        if not emergency_mw:
            if normal_mw:
                self.note("these branches have no emergency rating, so they keep the normal one", name)
            return normal_mw
        self.has_emergency_ratings = True
        if emergency_mw < normal_mw:
            self.note("the emergency rating of these branches is used, although it is below the normal one", name)
        return emergency_mw

    def add_link(self, name: str, ends: tuple[str, str], there_mw: Series, back_mw: Series, **keys: Any) -> None:
        """A line whose flow is chosen freely, up to these limits."""
        there_mw, back_mw = np.clip(there_mw, 0, MAX_POWER_MW), np.clip(back_mw, 0, MAX_POWER_MW)
        ratings = self.rated_both_ways(name, FLOW_KEYS, there_mw, back_mw)
        self.add("lines", name, from_bus=ends[0], to_bus=ends[1], kind="hvdc", **ratings, **keys)

    def rated(self, name: str, rating_key: str, profile_key: str, values: Series) -> dict[str, Any]:
        """A rating, with a profile of shares only if it varies."""
        peak = float(np.max(values))
        if np.min(values) == peak or math.isnan(peak):
            return {rating_key: peak}
        label = name if profile_key == "profile" else f"{name} {profile_key.removesuffix('_profile')}"
        return {rating_key: peak, profile_key: self.profile(label, np.divide(values, peak))}

    def rated_both_ways(
        self, name: str, keys: tuple[str, str, str, str], there: Series, back: Series
    ) -> dict[str, Any]:
        """Two ratings, the second of which follows the first unless it is given."""
        first = self.rated(name, keys[0], keys[1], there)
        if np.all(there == back):
            return first
        second = self.rated(name, keys[2], keys[3], back)
        if keys[1] in first and keys[3] not in second:
            second[keys[3]] = self.profile("unvarying", 1.0)
        return first | second

    def profile(self, name: str, values: Series) -> str:
        """The name of the profile with these values. Equal series are kept once, and a constant as one long step."""
        series = np.array(values, dtype=np.float64, ndmin=1)
        series = series[:1] if series.min() == series.max() else series
        digest = hashlib.sha256(series.tobytes()).digest()
        if digest not in self._profile_names:
            while name in self._profiles or name in BUILT_IN_PROFILES:
                name += "_"
            step_hours = self.step_hours * (self.steps or HOURS_PER_YEAR if len(series) == 1 else 1)
            self._profiles[name] = {"values": series, "step_hours": step_hours, "start": self.start}
            self._profile_names[digest] = name
        return self._profile_names[digest]

    def build(self) -> Case:
        peak_mw = self._add_demands()
        for unit in self.tables.get("generators", ()):
            if unit["capacity_mw"] == math.inf:
                unit["capacity_mw"] = _UNLIMITED_PEAKS * peak_mw
                self.note(f"sources without a limit are given {unit['capacity_mw']:g} MW", unit["name"])
        study = dict(self.study)
        if self.steps:
            study |= self._period()
        elif not self._profiles and not self.has_load_series:
            self.notices.append(
                f"{self.source}: the loads are constant all year; --profile ieee-rts gives them a shape."
            )
        lines = self.tables.get("lines", ())
        if len({row["bus"] for rows in self.tables.values() for row in rows if "bus" in row}) > 1 and not lines:
            study["network"] = "transport"  # or separate buses would be merged into one
        remarks = [
            f"{self.source}: {remark} ({len(names)}): {listed(names)}." for remark, names in self._remarks.items()
        ]
        sections: dict[str, Any] = {"name": self.name, "profiles": self._profiles, "study": study, **self.tables}
        return Case(source=self.source, notices=[*self.notices, *remarks], **sections)

    def _period(self) -> dict[str, float]:
        period = {"period_hours": self.steps * self.step_hours, "step_hours": self.step_hours}
        if self._profiles and all(len(profile["values"]) == 1 for profile in self._profiles.values()):
            # The shortest chronology sets the step of the stepped clock.
            first = next(iter(self._profiles.values()))
            first.update(values=np.repeat(first["values"], self.steps), step_hours=self.step_hours)
        return {} if self._profiles else period

    def _add_demands(self) -> float:
        """Returns the sum of the peaks."""
        total_mw = 0.0
        for name, bus, demand_mw in self._demands:
            drawn, injected = np.maximum(demand_mw, 0), np.maximum(np.negative(demand_mw), 0)
            total_mw += float(np.max(drawn))
            if np.min(drawn) < np.max(drawn):
                self.add("loads", name, bus=bus, profile=self.profile(name, drawn))
            elif np.max(drawn) != 0:
                self.add("loads", name, bus=bus, peak_mw=float(np.max(drawn)))
            if np.max(injected) > 0:
                self.note(f"negative loads become generators of the kind {INJECTION}, which may be curtailed", name)
                self.add_generator(f"{name} injection", bus, injected, kind=INJECTION)
        if "loads" not in self.tables:
            raise CaseError(Problem("has no load in service", "Add the demand to be served", self.source))
        return total_mw
