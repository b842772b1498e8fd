"""This module tells which key a column holds, and in what unit: `Capacity (MW)`, `MTTF [h]`, `FOR %`."""

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from mcrel.model.limits import HOURS_PER_YEAR

TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?|summe|gesamt", re.IGNORECASE)
_YEAR = int(HOURS_PER_YEAR)
_MILE_KM = Fraction("1.609344")
_Factor = Fraction | int


def _spelt(*entries: tuple[str, _Factor]) -> dict[str, _Factor]:
    return {word: factor for words, factor in entries for word in words.split()}


_HOURS = _spelt(
    ("h hr hrs hour hours", 1),
    ("min mins minutes", Fraction(1, 60)),
    ("d day days", 24),
    ("week weeks", 168),
    ("y a yr yrs year years", _YEAR),
)
_COUNTED = ("", "1_", "f_", "occ_", "failures_", "repairs_", "outages_", "events_")
_KILOMETRES = _spelt(("km", 1), ("m", Fraction(1, 1000)), ("mi mile miles", _MILE_KM))
_SHARE = _spelt(("pu p_u share fraction", 1), ("percent pct", Fraction(1, 100))) | {"": 1}
_POWER_UNITS = _spelt(
    ("mw mva mwe mwel mw_el mwac mw_ac", 1), ("kw kva kwe", Fraction(1, 1000)), ("gw", 1000), ("万kw", 10)
)
_ENERGY_UNITS = _spelt(("mwh", 1), ("kwh", Fraction(1, 1000)), ("gwh", 1000))
# The ending of a key gives the units that its column may be in.
_UNITS: dict[str, dict[str, _Factor]] = {
    "_per_km_year": {
        f"{counted}per_{length}{joint}{year}": Fraction(1) / km
        for counted in _COUNTED
        for length, km in (_KILOMETRES | {"100_km": 100, "100km": 100}).items()
        for joint in ("_", "_per_")
        for year in ("year", "yr", "a")
    },
    "_per_year": {
        f"{counted}per_{word}": Fraction(_YEAR) / hours for counted in _COUNTED for word, hours in _HOURS.items()
    },
    "_per_mwh": {f"{money}per_mwh": 1 for money in ("", "usd_", "eur_", "gbp_")},
    "_mw": _POWER_UNITS,
    "_mwh": _ENERGY_UNITS,
    "_hours": _HOURS,
    "_km": _KILOMETRES,
    "_degrees": _spelt(("deg degree degrees", 1), ("rad radians", Fraction("57.29577951308232"))),
    "_pu": _spelt(("pu p_u per_unit", 1), ("percent", Fraction(1, 100))),
}
_SHARE_ENDINGS = (
    "_rate",
    "_efficiency",
    "_fraction",
    "_probability",
    "_charge",
    "_per_hour",
    "_uncertainty",
    "precision",
)
_OTHER_UNITS = frozenset(("month", "months", "s", "sec", "seconds", "ohm", "ohms", "w", "tw", "mv"))
_SYNONYMS = {
    "name": "id unit unit_name generator generator_name",
    "kind": "type category technology",
    "bus": "node bus_id",
    "from_bus": "from bus_from",
    "to_bus": "to bus_to",
    "count": "number_of_units no_of_units",
    "capacity_mw": "installed_capacity rated_capacity rating size pmax p_max",
    "peak_mw": "peak_load peak_demand",
    "energy_mwh": "energy_capacity",
    "reactance_pu": "x",
    "mttf_hours": "mean_time_to_failure",
    "mttr_hours": "mean_time_to_repair repair_time repair outage_duration",
    "failure_rate_per_year": "outage_rate λ lambda",
    "repair_rate_per_year": "μ mu",
    "forced_outage_rate": "for efor eford",
    "switching_hours": "switching_time",
    "cost_per_mwh": "voll",
}
_NAMED_THINGS = "plant gen asset component line branch circuit transformer breaker load customer feeder battery bus"
# These may mean something else, so they are read only where the table cannot do without the key.
_LOOSE_WORDS = {
    "name": " ".join(f"{thing} {thing}_name {thing}_id" for thing in _NAMED_THINGS.split()),
    "bus": "substation station location site busbar bus_name bus_no bus_number node_id",
    "from_bus": "from_substation from_station from_node sending_bus sending_end",
    "to_bus": "to_substation to_station to_node receiving_bus receiving_end",
    "count": "units quantity qty no_units circuits number_of_circuits no_of_circuits",
    "capacity_mw": "power limit thermal_limit thermal_rating nameplate nameplate_capacity net_capacity unit_size"
    " existing_cap existing_capacity max_cap max_capacity maximum_capacity nameplate_rating p_nom",
    "peak_mw": "load demand max_demand maximum_demand max_load maximum_load",
    "power_mw": "capacity rating size rated_power power_capacity power_rating nameplate_capacity",
    "energy_mwh": "capacity size storage storage_capacity nameplate_energy_capacity",
    "charge_power_mw": "maximum_charge_rate max_charge_rate charge_rate",
    "charge_efficiency": "efficiency round_trip round_trip_efficiency roundtrip_efficiency rte",
    "initial_charge": "soc initial_soc state_of_charge",
    "reactance_pu": "impedance",
    "failure_rate_per_year": "outages failures faults trips fault_rate frequency outage_frequency failure_frequency",
    "mttr_hours": "downtime outage_time mean_repair_time average_repair_time repair_duration",
    "forced_outage_rate": "unavailability forced_outage",
}
_UNRELATED = frozenset(("country", "county", "state", "status"))  # near "count" and "states" only in spelling


class Meaning(NamedTuple):
    key: str
    factor: _Factor
    is_synonym: bool


def slug(text: Any) -> str:
    """Return the text as lower-case words joined by underscores."""
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(text)[:200])).casefold()
    return "_".join(re.findall(r"[^\W_]+", words.replace("%", " percent ").replace("/", " per ")))


def is_share(key: str) -> bool:
    return key.endswith(_SHARE_ENDINGS) or key.endswith("_pu")


def _stem_and_units(key: str) -> tuple[str, dict[str, _Factor]]:
    for ending, units in _UNITS.items():
        if key.endswith(ending):
            return key.removesuffix(ending), units
    return key, _SHARE if is_share(key) else {"": 1}


def _after(words: str, stem: str) -> str | None:
    """Return what follows the stem in a header, or None if it does not start with it."""
    return words[len(stem) + 1 :].removeprefix("in_") if f"{words}_".startswith(f"{stem}_") else None


def meaning(header: Any, keys: Collection[str]) -> Meaning | None:
    """Return the key that a header is sure to mean."""
    words = slug(header)
    own_names, names, _ = _names(tuple(keys))
    if key := own_names.get(words.replace("_", "")):
        return Meaning(key, 1, False)
    return _with_unit(words, names)


def loose_meaning(header: Any, keys: Collection[str]) -> Meaning | None:
    """Return the key that a header may mean."""
    return _with_unit(slug(header), _names(tuple(keys))[2])


_Names = dict[str, list[tuple[str, str]]]  # each key with one of its names, by the first word of that name


@lru_cache(maxsize=256)
def _names(keys: tuple[str, ...]) -> tuple[dict[str, str], _Names, _Names]:
    """Index the keys by their own letters, by their sure names and by their loose ones."""
    sure: _Names = {}
    loose: _Names = {}
    for index, other_names in ((sure, _SYNONYMS), (loose, _LOOSE_WORDS)):
        for key in keys:
            for name in (_stem_and_units(key)[0], *other_names.get(key, "").split()):
                index.setdefault(name.partition("_")[0], []).append((key, name))
    return {key.replace("_", ""): key for key in reversed(keys)}, sure, loose


def _with_unit(words: str, names: _Names) -> Meaning | None:
    for key, name in names.get(words.partition("_")[0], ()):
        stem, units = _stem_and_units(key)
        if (unit := _after(words, name)) in units:
            return Meaning(key, units[unit], name != stem)
    return None


def unit_factor(text: str, key: str, *, is_header: bool = False) -> _Factor | None:
    """Return the factor from a unit to that of a key, or None if the unit does not fit.

    In a header the unit is in brackets or at the end, and one that names none is in the unit of the key.
    """
    units = _stem_and_units(key)[1]
    if key.endswith("_mw"):
        units = units | {"w": Fraction(1, 10**6)}
    if not is_header:
        return units.get(slug(text)) if len(units) > 1 else None
    words = slug(text).split("_")
    brackets = [slug(part) for part in re.findall(r"[(\[]([^)\]]*)", text)]
    endings = ["_".join(words[at:]) for at in range(len(words))]
    # A single letter at the end is more often a label, as in "Rate A", than a unit.
    for unit in (*brackets, *(ending for ending in endings if len(ending) > 1)):
        if unit in units:
            return units[unit]
        if unit and is_unit(unit) and (unit in brackets or unit in (*_POWER_UNITS, *_ENERGY_UNITS, "percent", "ohm")):
            return None
    inside = [word for word in words if word in units and word in (*_POWER_UNITS, *_ENERGY_UNITS, "percent")]
    return units[inside[0]] if inside else 1


def near_miss(header: Any, keys: Collection[str]) -> str | None:
    """Return the key that a header seems meant for, though it is misspelt or lacks a unit that fits."""
    words = slug(header)
    if words in _UNRELATED:
        return None
    for key in keys:
        stem, units = _stem_and_units(key)
        for name in (stem, *_SYNONYMS.get(key, "").split()) if len(units) > 1 else ():
            unit = _after(words, name)
            if unit is not None and len(name) > 1 and (not unit or is_unit(unit) or "(" in str(header)):
                return key
        if sorted(words) == sorted(key):
            return key
    return next(iter(get_close_matches(words, keys, n=1, cutoff=0.8)), None)


def is_unit(text: Any) -> bool:
    words = slug(text)
    return words in _SHARE or words in _OTHER_UNITS or any(words in units for units in _UNITS.values())
