"""A draft is an unfinished case, which a reader fills with the components of its source."""

import hashlib
import math
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.importers.common.remarks import Remarks
from mcrel.formats.importers.options import ImportOptions
from mcrel.model.limits import HOURS_PER_YEAR, MAX_POWER_MW
from mcrel.model.outages import Fallible
from mcrel.model.profiles import BUILT_IN_PROFILES
from mcrel.model.record import as_name

Series = float | NDArray[np.float64]  # a constant, or one value for each step
BASE_MVA = 100.0
INJECTION = "fixed-injection"
FLOW_KEYS = ("capacity_mw", "profile", "reverse_capacity_mw", "reverse_profile")
STORE_KEYS = ("power_mw", "power_profile", "charge_power_mw", "charge_power_profile")
_JUMPER_REACTANCE_PU = 1e-5  # far below that of any line, yet within reach of the compiled solver


class Origin(NamedTuple):
    """This is what a component was in its source, which is how an outage table may refer to it."""

    name: str
    kinds: tuple[str, ...]  # the most specific comes first
    table: str  # the table that it would be looked for in; "" for a mere part, such as a winding
    aliases: tuple[str, ...] = ()


class LinkLoss(NamedTuple):
    efficiency: Series
    fixed_mw: float = 0.0


class Draft(Remarks):
    def __init__(self, source: str, name: str, options: ImportOptions, *, has_outage_data: bool = False) -> None:
        super().__init__(source)
        self.name, self.options, self.has_outage_data = name, options, has_outage_data
        self.met_requests: set[str] = set()  # the options for which the source had data
        self.tables: dict[str, list[dict[str, Any]]] = {}
        self.profiles: dict[str, dict[str, Any]] = {}
        self.study: dict[str, Any] = {}
        self.demands: list[tuple[str, str, Series]] = []
        self.injection_keys: dict[str, Any] = {}  # for the generators that negative loads become
        self.link_losses: dict[str, LinkLoss] = {}
        self.origins: dict[str, Origin] = {}
        self.bus_origins: dict[str, Origin] = {}  # only of the buses that are more, or less, than a plain bus
        self.left_out: list[Origin] = []
        self.steps, self.step_hours = 0, 1.0
        self.start: datetime | None = None
        self._profile_names: dict[bytes, str] = {}

    def leave_out(self, reason: str, origin: Origin, *, is_harmless: bool = False) -> None:
        """Tell of a component that the case will not have. An outage row for it then does nothing."""
        self.left_out.append(origin)
        tell = self.inform if is_harmless else self.note
        tell(f"these are left out, because {reason}", origin.name)

    def add(self, table: str, name: str, *, origin: Origin | None = None, **keys: Any) -> str:
        """Add a row, and return its name, which is changed if it is taken."""
        unique = name = as_name(name)
        number = len(self.origins)
        if unique in self.origins:
            unique = f"{name} ({table})"
            while unique in self.origins:
                unique, number = f"{name} ({table} {number})", number + 1
            self.inform("these are renamed, because names must be unique", unique)
        self.origins[unique] = origin or Origin(name, (), table)
        given = {key: value for key, value in keys.items() if value is not None and value != ""}
        self.tables.setdefault(table, []).append({"name": unique, **given})
        return unique

    def add_areas(self, areas: dict[str, str]) -> None:
        """Record the area of each bus, where there are several areas."""
        if len(set(areas.values())) > 1:
            rows = [{"name": bus, "area": area} for bus, area in areas.items() if area]
            self.tables.setdefault("buses", []).extend(rows)

    def add_star_bus(self, bus: str, origin: Origin) -> str:
        """Add the bus at which the windings of a transformer meet. It fails in the transformer's place."""
        bus = self.add("buses", bus, origin=origin)
        self.bus_origins[bus] = origin
        return bus

    def leave_open(self, origin: Origin) -> None:
        """Leave out an open switch, as is done unless the user asks for switching."""
        self.leave_out("they are open, and without --switching they are never closed to restore supply", origin)

    def add_demand(self, name: str, bus: str, demand_mw: Series) -> None:
        """Add a load, or a generator where it is negative. Loads are named last, so that others keep a shared name."""
        self.demands.append((name, bus, demand_mw))

    def add_generator(self, name: str, bus: str, capacity_mw: Series, origin: Origin, **keys: Any) -> None:
        if np.max(capacity_mw) <= 0:
            self.leave_out("they supply no active power", origin, is_harmless=True)
        else:
            rating = self.rated(name, "capacity_mw", "profile", capacity_mw)
            self.add("generators", name, origin=origin, bus=bus, **rating, **keys)

    def add_branch(
        self, name: str, ends: tuple[str, str], reactance_pu: float, kind: str, origin: Origin, **keys: Any
    ) -> str | None:
        """Add an AC branch, and return its name if it has become a line."""
        from_bus, to_bus = ends
        if from_bus == to_bus:
            self.leave_out("both their ends are on one bus", origin, is_harmless=True)
            return None
        if reactance_pu == 0:
            if keys.get("capacity_mw") is None and not keys.get("phase_shift_degrees"):
                self.note("branches with neither a reactance nor a rating become closed breakers", name)
                self.add("breakers", name, origin=origin, from_bus=from_bus, to_bus=to_bus, **_outage_keys(keys))
                return None
            self.inform(f"branches without reactance get {_JUMPER_REACTANCE_PU:g} pu, to keep their rating", name)
            reactance_pu = _JUMPER_REACTANCE_PU
        if reactance_pu < 0 and kind != "winding":
            self.inform("negative reactances are kept, with the kind series-capacitor", name)
            origin = origin._replace(kinds=("series-capacitor", *origin.kinds))
        keys |= {"from_bus": from_bus, "to_bus": to_bus, "reactance_pu": reactance_pu}
        return self.add("lines", name, origin=origin, kind="series-capacitor" if reactance_pu < 0 else kind, **keys)

    def branch_rating(self, name: str, normal_mw: float, emergency_mw: float) -> float:
        """Return the rating that the user asked for. An emergency rating of 0 is one that the source does not give."""
        if "rating" not in self.options.requests:
            return normal_mw
        if not emergency_mw:
            if normal_mw:
                self.note("these branches have no emergency rating, so they keep the normal one", name)
            return normal_mw
        self.met_requests.add("rating")
        if emergency_mw < normal_mw:
            self.note("the emergency rating of these branches is used, although it is below the normal one", name)
        return emergency_mw

    def add_link(
        self, name: str, ends: tuple[str, str], limits_mw: tuple[Series, Series], loss: LinkLoss, **keys: Any
    ) -> None:
        """Add a line whose flow is chosen freely, up to what it can deliver forwards and backwards."""
        there_mw, back_mw = (np.clip(limit_mw, 0, MAX_POWER_MW) for limit_mw in limits_mw)
        ratings = self.rated_both_ways(name, FLOW_KEYS, there_mw, back_mw)
        name = self.add("lines", name, from_bus=ends[0], to_bus=ends[1], kind="hvdc", **ratings, **keys)
        if np.any(loss.efficiency != 1) or loss.fixed_mw:
            self.link_losses[name] = loss

    def rated(self, name: str, rating_key: str, profile_key: str, values: Series) -> dict[str, Any]:
        """Return the keys of a rating, with a profile of shares only if it varies."""
        peak = float(np.max(values))
        if np.min(values) == peak or math.isnan(peak):
            return {rating_key: peak}
        label = name if profile_key == "profile" else f"{name} {profile_key.removesuffix('_profile')}"
        return {rating_key: peak, profile_key: self.profile(label, np.divide(values, peak))}

    def rated_both_ways(
        self, name: str, keys: tuple[str, str, str, str], there: Series, back: Series
    ) -> dict[str, Any]:
        """Return the keys of two ratings, of which the second is left out where it equals the first."""
        first = self.rated(name, keys[0], keys[1], there)
        if np.all(there == back):
            return first
        second = self.rated(name, keys[2], keys[3], back)
        if keys[1] in first and keys[3] not in second:
            second[keys[3]] = self.profile("unvarying", 1.0)
        return first | second

    def profile(self, name: str, values: Series) -> str:
        """Return the name of the profile with these values. Equal series are kept once, and a constant as one step."""
        series = np.array(values, dtype=np.float64, ndmin=1)
        series = series[:1] if series.min() == series.max() else series
        digest = hashlib.sha256(series.tobytes()).digest()
        if digest not in self._profile_names:
            while name in self.profiles or name in BUILT_IN_PROFILES:
                name += "_"
            step_hours = self.step_hours * (self.steps or HOURS_PER_YEAR if len(series) == 1 else 1)
            self.profiles[name] = {"values": series, "step_hours": step_hours, "start": self.start}
            self._profile_names[digest] = name
        return self._profile_names[digest]


def _outage_keys(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key in Fallible.model_fields}
