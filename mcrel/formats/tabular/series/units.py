"""This module finds the unit of a column of values, and the factor that turns it into MW or into a share."""

import re
import unicodedata
from fractions import Fraction
from typing import Any, NamedTuple

_PREFIXES = {
    "": Fraction(1, 10**6),
    **dict.fromkeys(("k", "kilo", "к"), Fraction(1, 1000)),
    **dict.fromkeys(("m", "mega", "м", "千k"), Fraction(1)),
    **dict.fromkeys(("g", "giga", "г"), Fraction(1000)),
    **dict.fromkeys(("t", "tera"), Fraction(10**6)),
    **dict.fromkeys(("万k", "萬k"), Fraction(10)),
}
_HOURS = {"h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24}
_POWER = rf"({'|'.join(_PREFIXES)})(w|watts?|va|вт)([ ·*-]?(?:h|hours?|ч))?(p|e|el|th|ac|dc|med|avg)?"
_MONEY = r"[$€£¥]|eur|euro|usd|gbp|chf|ct|dkk|nok|sek"
_OVER = r"(?: ?/ ?| per )"
_UNIT = re.compile(
    rf"(?<![a-zа-я])(?:{_POWER}(?![a-zа-я])(?:{_OVER}(?:{_POWER}(?![a-z])|([a-z]\S*?(?=[\s)\]]|$))))?"
    r"|(percent|per cent|pct)(?![a-z]))|(%)"
)
_MULTIPLE = re.compile(r"(10{1,6}) ?")  # as in "10 MW"
_SHARES = ("pu", "p.u.", "p.u", "per unit", "share", "fraction", "1")
_TEMPERATURE = re.compile(r"(°|deg(rees?)? ?)?[cfk]|celsius|fahrenheit|kelvin")


class Unit(NamedTuple):
    name: str
    size: Fraction  # in MW, in MWh or as a share
    is_energy: bool = False  # for each step, so that it is divided by the step's hours
    is_converted: bool = True  # False for a quantity such as W/m², which is neither a power nor a share

    def factor(self, step_hours: float) -> Fraction:
        return self.size / Fraction(step_hours).limit_denominator(10**6) if self.is_energy else self.size


class TitledUnit(NamedTuple):
    unit: Unit | None = None
    unsure: Unit | None = None  # the header holds it, but may mean something else by it
    rivals: tuple[str, ...] = ()  # the units of a header that names more than one


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:200]).replace("_", " ").strip()
    return text.replace("千瓦", "kW").replace("兆瓦", "MW").replace("W时", "Wh")


def _unit_of(match: re.Match[str], name: str) -> Unit:
    prefix, _, hours, _, lower_prefix, lower_base, lower_hours, _, other, *percent = match.groups()
    if any(percent):
        return Unit("%", Fraction(1, 100))
    size = _PREFIXES[prefix]
    if lower_base:
        return Unit(name, size / _PREFIXES[lower_prefix], bool(hours and not lower_hours))
    if hours and other in _HOURS:
        return Unit(name, size / _HOURS[other])
    return Unit(name, Fraction(1), is_converted=False) if other else Unit(name, size, bool(hours))


def parse_unit(text: str) -> Unit | None:
    """Return the unit that the whole text is, or None."""
    name = _normal(text).strip("()[] ")
    if name.lower() in _SHARES:
        return Unit(name, Fraction(1))
    if _TEMPERATURE.fullmatch(name.lower()):
        return Unit(name, Fraction(1), is_converted=False)
    multiple = _MULTIPLE.match(name)
    match = _UNIT.fullmatch(name[multiple.end() if multiple else 0 :].lower())
    if not match:
        return None
    unit = _unit_of(match, name)
    return unit._replace(size=unit.size * int(multiple[1])) if multiple else unit


def is_unit_text(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() not in ("1", "c", "f", "k") and parse_unit(cell) is not None


def titled_unit(title: str) -> TitledUnit:
    """Return the unit in a header.

    A unit is sure in brackets, after "in", or at the end of the header, and so is a percent sign. After a number it
    may be a rating, as in "Output (5 kW roof)", and a lone W may be a zone.
    """
    text = re.sub(r"(?<=[a-z]{2})(?=[kKMG]W[hH]?\b|Pct|Percent)", " ", _normal(title))  # as in "ConsumptionMWh"
    ranked: dict[int, dict[tuple[Any, ...], Unit]] = {}
    for match in _UNIT.finditer(lower := text.lower()):
        before, after = lower[: match.start()], lower[match.end() :].strip()
        in_brackets = len(re.findall(r"[(\[]", before)) > len(re.findall(r"[)\]]", before))
        is_divisor = re.search(rf"{_OVER}$" if in_brackets or after else rf"( per |(?:{_MONEY}) ?/ ?)$", before)
        if is_divisor or (re.search(r"\d ?$", before) and match[0] == "%" and after):
            continue  # as in "€/MWh" and "10 % POE", while "P / kW" names its unit
        unit = _unit_of(match, text[match.start() : match.end()])
        follows_number = re.search(r"\d ?$" if in_brackets or after else r"\d$", before)
        is_lone_watt = match[0] in ("w", "va", "we", "wp", "wh", "wel", "ve")
        if follows_number and match[0] != "%":
            multiple = re.search(r"[(\[x×] ?(10{1,6}) ?$", before)
            rank, unit = 0, (multiple and parse_unit(f"{multiple[1]} {unit.name}")) or unit
        elif in_brackets or before.endswith(" in "):
            rank = 2
        else:
            rank = int(match[0] == "%" or after.startswith("of ") or (not after and not is_lone_watt))
        if rank or match[0] not in ("va", "we", "wp", "wel", "twe", "mva", "gva"):
            ranked.setdefault(rank, {})[unit[1:]] = unit
    if not ranked:
        return TitledUnit()
    units = list(ranked[max(ranked)].values())
    if not max(ranked):
        return TitledUnit(unsure=units[0])
    return TitledUnit(units[0]) if len(units) == 1 else TitledUnit(rivals=tuple(unit.name for unit in units))


def without_unit(title: str) -> str:
    """Return a header without its unit: "Load" of "Load [MW] - Zone", "Load (°C)" and "load_kw"."""
    stem = re.split(r"\s*[(\[]", title, maxsplit=1)[0]
    if stem != title and stem:
        return stem
    stem, *last = re.split(r"[ _,]+(?=[^ _,]+$)", title)
    return stem.removesuffix(" in") if last and (is_unit_text(last[0]) and last[0].lower() != "w") else title
