"""One number of a case, found by a key such as "Tie.capacity_mw", and the case with that number changed."""

import typing
from dataclasses import dataclass
from typing import Any

from mcrel.model.case import Case
from mcrel.model.components import TABLES
from mcrel.model.faults import CaseError, Fault, suggest
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.outages import Fallible
from mcrel.model.record import Record

_STUDY_KEYS = ("peak_mw", "load_uncertainty", "step_hours", "period_hours")  # the others do not describe the system
_FAILURE_KEYS = ("failure_rate_per_year", "mttf_hours", "failure_rate_per_km_year")
_REPAIR_KEYS = ("repair_rate_per_year", "mttr_hours")
_RATE_KEYS = (*_FAILURE_KEYS, *_REPAIR_KEYS, "forced_outage_rate", "switching_hours")
_FORMS = "Write peak_mw, NAME.key, TABLE.key, TABLE.NAME.key, profiles.NAME.key, weather.key or study.key"


def _is_number(annotation: Any) -> bool:
    is_list = typing.get_origin(annotation) in (tuple, dict)
    return annotation in (int, float) or (not is_list and any(map(_is_number, typing.get_args(annotation))))


def _number_in(row: Any, key: str) -> float | None:
    """Outage data count in whichever of their forms they were given."""
    if getattr(row, key) is not None or key not in _RATE_KEYS or not row.failures_per_hour:
        return row.scale_mw if key == "peak_mw" else getattr(row, key)
    failures, repairs = row.failures_per_hour, row.repairs_per_hour
    forms = {"failure_rate_per_year": failures * HOURS_PER_YEAR, "mttf_hours": 1 / failures}
    if row.length_km:
        forms["failure_rate_per_km_year"] = failures * HOURS_PER_YEAR / row.length_km
    if repairs:
        down_hours = 1 / repairs + (row.switching_hours or 0)
        forms |= {"repair_rate_per_year": repairs * HOURS_PER_YEAR, "mttr_hours": 1 / repairs}
        forms["forced_outage_rate"] = down_hours / (down_hours + 1 / failures)
    return forms.get(key)


def _rates_that_stay(row: Fallible, key: str) -> dict[str, Any]:
    """The row's keys, less those that would contradict `key`, and with the other side's rate held as it is."""
    data = {name: value for name, value in row.given().items() if name != "forced_outage_rate"}
    if row.repairs_per_hour and not data.keys() & _REPAIR_KEYS:
        data["mttr_hours"] = 1 / row.repairs_per_hour
    if (row.failures_per_hour or row.forced_outage_rate == 0) and not data.keys() & _FAILURE_KEYS:
        data["failure_rate_per_year"] = row.failures_per_hour * HOURS_PER_YEAR
    replaced = {"switching_hours": (), "length_km": _FAILURE_KEYS[:2]} | dict.fromkeys(_REPAIR_KEYS, _REPAIR_KEYS)
    return {name: value for name, value in data.items() if name not in replaced.get(key, _FAILURE_KEYS)}


def _changed(row: Any, key: str, value: float) -> dict[str, Any]:
    sets_rate = key in _RATE_KEYS or (key == "length_km" and row.failure_rate_per_km_year is not None)
    data = _rates_that_stay(row, key) if sets_rate else row.given()
    if key in ("capacity_mw", "power_mw") and isinstance(row, Fallible) and row.states and row.full_capacity_mw:
        shares = [(state.name, state.capacity_mw / row.full_capacity_mw) for state in row.states]
        data["states"] = [{"name": name, "capacity_mw": share * value} for name, share in shares]
    return data | {key: value}


def _find_owners(case: Case, owner: str) -> tuple[str, dict[str, Record]]:
    """The section that `owner` points into, and the records that it means, by name."""
    if owner == "study" or (owner == "weather" and case.weather):
        return owner, {owner: getattr(case, owner)}
    if owner in TABLES and getattr(case, owner):
        return owner, {row.name: row for row in getattr(case, owner)}
    named = [(table, row.name, row) for table in TABLES for row in getattr(case, table)]
    named += [("profiles", name, profile) for name, profile in case.profiles.items()]
    found = [(section, name, row) for section, name, row in named if owner in (name, f"{section}.{name}")]
    if len(found) == 1:
        return found[0][0], {found[0][1]: found[0][2]}
    if found:
        mend = "Write " + " or ".join(f"{section}.{name}" for section, name, _ in found)
        raise CaseError(Fault("names more than one thing", mend, case.source, "key", owner))
    known = [*(name for _, name, _ in named), *(table for table in (*TABLES, "weather") if getattr(case, table))]
    raise CaseError(Fault("is not in the case", f"{suggest(owner, known)}. {_FORMS}", case.source, "key", owner))


@dataclass(frozen=True)
class Setting:
    """With `scale`, a value multiplies what the case has instead of replacing it."""

    case: Case
    section: str
    key: str
    owners: dict[str, Record]
    scale: bool
    notices: tuple[str, ...]

    @classmethod
    def find(cls, case: Case, path: str, *, scale: bool = False) -> "Setting":
        owner, _, key = path.strip().rpartition(".")
        section, owners = _find_owners(case, owner or "study")
        fields = type(next(iter(owners.values()))).model_fields
        numeric = _STUDY_KEYS if section == "study" else [key for key in fields if _is_number(fields[key].annotation)]
        if key not in numeric:
            mend = suggest(key, numeric) if owner and numeric else _FORMS
            raise CaseError(Fault("is not a number of the system that can be varied", mend, case.source, "key", path))

        def applies(row: Any) -> bool:
            if scale and section != "study":
                return _number_in(row, key) is not None
            return owner not in TABLES or key not in _RATE_KEYS or row.failures_per_hour > 0

        chosen = {name: row for name, row in owners.items() if applies(row)}
        if not chosen:
            mend = "Give it a value in the case first"
            raise CaseError(Fault("has nothing to change", mend, case.source, "key", path))
        left = [repr(name) for name in owners if name not in chosen]
        shown = ", ".join(left[:10]) + (f" and {len(left) - 10} more" if len(left) > 10 else "")
        notices = (f"Rows without such data keep their values, whatever {key} is: {shown}.",) if left else ()
        return cls(case, section, key, chosen, scale, notices)

    def at(self, value: float) -> Case:
        case, key = self.case, self.key
        if self.section == "study":
            present = case.study.load_uncertainty if key == "load_uncertainty" else getattr(case, key)
            value = value * present if self.scale else value
            return case.with_peak(value) if key == "peak_mw" else case.with_study(**{key: value})
        changed = {
            name: _changed(row, key, value * (_number_in(row, key) or 0) if self.scale else value)
            for name, row in self.owners.items()
        }
        if self.section == "weather":
            return case.replace(**changed)
        if self.section == "profiles":
            return case.replace(profiles={**case.profiles, **changed})
        table: dict[str, Any] = {self.section: [changed.get(row.name, row) for row in getattr(case, self.section)]}
        return case.replace(**table)
