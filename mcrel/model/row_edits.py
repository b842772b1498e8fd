"""This module makes the changes behind `Case.add` and `Case.update`, which a sweep also makes."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from mcrel.model.case_data import CaseData
from mcrel.model.components import TABLES
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.selection import Names, select
from mcrel.model.tables import Folder, parse_table

_FAILURE_KEYS = ("failure_rate_per_year", "mttf_hours", "failure_rate_per_km_year", "forced_outage_rate_profile")
_REPAIR_KEYS = ("repair_rate_per_year", "mttr_hours")
RATE_KEYS = (*_FAILURE_KEYS, *_REPAIR_KEYS, "forced_outage_rate", "switching_hours")


def _rates_that_stay(row: Fallible, key: str) -> dict[str, Any]:
    """Return the row's keys without those that would contradict `key`, holding the other rate as it is."""
    data = {name: value for name, value in row.given().items() if name != "forced_outage_rate"}
    if row.repairs_per_hour and not data.keys() & _REPAIR_KEYS:
        data["mttr_hours"] = 1 / row.repairs_per_hour
    if (row.failures_per_hour or row.forced_outage_rate == 0) and not data.keys() & _FAILURE_KEYS:
        data["failure_rate_per_year"] = row.failures_per_hour * HOURS_PER_YEAR
    replaced = {"switching_hours": (), "length_km": _FAILURE_KEYS[:2]} | dict.fromkeys(_REPAIR_KEYS, _REPAIR_KEYS)
    return {name: value for name, value in data.items() if name not in replaced.get(key, _FAILURE_KEYS)}


def changed_row(row: Any, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row's keys with these changes. They replace other forms of outage data, and states follow the rating."""
    by_length = getattr(row, "failure_rate_per_km_year", None) is not None
    rate_keys = [
        key for key in keys if keys[key] is not None and (key in RATE_KEYS or (key == "length_km" and by_length))
    ]
    first, *others = [_rates_that_stay(row, key) for key in rate_keys] or [row.given()]
    data = {key: value for key, value in first.items() if all(key in other for other in others)}
    rating_mw = keys.get("capacity_mw", keys.get("power_mw"))
    if isinstance(rating_mw, Real) and isinstance(row, Fallible) and row.states and row.full_capacity_mw:
        shares = [(state.name, state.capacity_mw / row.full_capacity_mw) for state in row.states]
        data["states"] = [{"name": name, "capacity_mw": share * float(rating_mw)} for name, share in shares]
    return {key: value for key, value in (data | dict(keys)).items() if value is not None}


def updated(case: CaseData, components: Names, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changed tables. Only those with all the keys are searched, as a load may share its bus's name."""
    known = {key for kind in TABLES.values() for key in kind.keys_allowed()}
    if unknown := [key for key in keys if key not in known]:
        raise CaseError(Problem("is not a known key", suggest(key, known), "update", key) for key in unknown)
    if not keys:
        raise CaseError(Problem("has no key to change", "Give one, as in capacity_mw=100", "update"))
    tables = [table for table, kind in TABLES.items() if keys.keys() <= set(kind.keys_allowed())]
    chosen = {id(row) for row in select(case, components, tables, f"update of {', '.join(keys)}")}
    return {
        table: [changed_row(row, keys) if id(row) in chosen else row for row in getattr(case, table)]
        for table in tables
    }


def added(case: CaseData, sections: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the tables and named sections that grow, and the notices from reading what is new."""
    changes: dict[str, Any] = {}
    problems: list[Problem] = []
    notices: list[str] = []
    for section, data in sections.items():
        present = getattr(case, section, None)
        if section in TABLES:
            is_one_row = isinstance(data, Mapping) and "file" not in data
            rows, _ = parse_table(section, [data] if is_one_row else data, "add", Folder(Path()), (), problems, notices)
            changes[section] = [*getattr(case, section), *(row for row, _ in rows)]
        elif isinstance(present, Mapping) and hasattr(data, "items"):
            hint = f"Give it another name, or use case.replace({section}=…)"
            problems += [
                Problem("is in the case already", hint, "add", section, name) for name in data if name in present
            ]
            changes[section] = {**present, **dict(data.items())}
        else:
            problems.append(Problem("is not a table", suggest(section, [*TABLES, "profiles"]), "add", section))
    if problems:
        raise CaseError(problems, notices=notices)
    return changes, notices
