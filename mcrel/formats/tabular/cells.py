"""This module reads lists inside one cell, such as members, states, transitions and maintenance."""

import re
import tomllib
from collections.abc import Callable
from typing import Any

_ENTRIES = {
    "states": (r"(?P<name>.+):(?P<capacity_mw>[^:]+)", "full: 400; half: 200; down: 0"),
    "transitions": (
        r"(?P<from>[^>→]+?)(?:-?>|→)(?P<to>.+):(?P<rate_per_year>[^:]+)",
        "full > down: 4; down > full: 50",
    ),
    "maintenance": (r"(?P<start_hour>[^+]+)\+(?P<hours>[^+]+)", "2000 + 336; 6000 + 48"),
}
_ENTRIES["standby_transitions"] = _ENTRIES["transitions"]
MIXED_KEYS = ("budget_mwh", "budget_period", "initial_charge")  # each takes a number, or something else
_TEXT_PARTS = ("name", "from", "to")


def to_mixed(key: str, text: str, to_number: Callable[[str], float]) -> Any:
    """Read what such a key has in place of a number: "10; 20", "dry: 0.2; wet: 0.9", or a word such as "week"."""
    entries = [entry.strip() for entry in re.split("[;|\n]", text.strip("[]{}")) if entry.strip()]
    if len(entries) == 1 and (text[0] in "[{" or ", " in text):
        entries = entries[0].split(",")
    if key == "budget_mwh":
        return [to_number(entry) for entry in entries]
    pairs = [re.split("[:=]", entry) for entry in entries]
    if pairs and all(len(pair) == 2 for pair in pairs):
        return {name.strip('" '): to_number(value) for name, value in pairs}
    return text.lower()


def to_list(key: str, text: str, to_number: Callable[[str], float]) -> list[Any]:
    """Read entries that are separated by semicolons, or a TOML array. Raises ValueError("reason. Hint")."""
    if text.startswith("["):
        try:
            return tomllib.loads(f"cell = {text}")["cell"]
        except (ValueError, RecursionError):
            raise ValueError("is not a valid TOML array. Write it as in a case file") from None
    separators = ";|\n" if key in _ENTRIES or re.search("[;|\n]", text) else ","
    entries = [entry.strip() for entry in re.split(f"[{separators}]", text) if entry.strip()]
    if key not in _ENTRIES:
        return [to_number(entry) for entry in entries] if key == "weights" else entries
    pattern, example = _ENTRIES[key]
    rows = []
    for entry in entries:
        match = re.fullmatch(pattern, entry) if len(entry) < 1000 else None
        if not match or entry.count(":") > 1:
            raise ValueError(f"is not a list of {key}. Write it like {example!r}")
        parts = match.groupdict().items()
        rows.append({part: value.strip() if part in _TEXT_PARTS else to_number(value) for part, value in parts})
    return rows
