"""This module reads outage data by name or by kind, for cases that come without any."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from mcrel.formats.importers.common.draft import INJECTION, Draft, Origin
from mcrel.formats.table_file import read_rows
from mcrel.formats.tabular.headers import slug
from mcrel.model.case import Case
from mcrel.model.components import Bus
from mcrel.model.notices import Information
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem, listed, suggest
from mcrel.model.record import Name, NonNegative, Share, parse
from mcrel.model.switchgear import IslandingHours, Switch
from mcrel.model.tables import Folder, SourceTable, parse_rows

# These kinds stand for a whole table. "line" does not: it would give transformers the data of lines.
_GENERAL_KINDS = {
    "generators": ("generator", "generators"),
    "lines": ("branch", "branches"),
    "breakers": ("breaker", "breakers"),
    "switches": ("switch", "switches"),
    "storage": ("storage",),
    "demand_response": ("demand_response",),
    "buses": ("bus", "buses"),
}
_KEPT_KEYS = ("name", "length_km", "initial_state")


class OutageRow(Fallible):
    name: Name | None = None  # type: ignore[assignment]
    kind: Name | None = None
    stuck_probability: Share | None = None
    operating_hours: NonNegative | None = None
    islanding_hours: IslandingHours | None = None

    def problems(self) -> Iterator[Problem]:
        """Check only that the row says what it is for. Its other keys are checked in the component's row."""
        if self.name is None and self.kind is None:
            yield Problem("is missing", "Give a name or a kind", key="name")


class _Target(NamedTuple):
    """This is a component that a row may be meant for."""

    table: str  # "" for one that the reader left out
    position: int
    names: frozenset[str]
    kinds: tuple[str, ...]  # the most specific comes first
    role: str  # the table that its source would put it in


_Rule = tuple[OutageRow, str]  # a row and its place


def with_outages(case: Case, draft: Draft | None, data: Any, folder: Folder) -> Case:
    """Return the case with the table applied, if there is one, and with a count of what still never fails."""
    if data is not None:
        case = _apply(case, draft, data, folder)
    elif draft is None or draft.has_outage_data:
        return case
    return case.replace(notices=[_never_failing_notice(case, draft)])


def _apply(case: Case, draft: Draft | None, data: Any, folder: Folder) -> Case:
    notices: list[str] = []
    problems: list[Problem] = []
    is_rows = isinstance(data, list | tuple)
    given_rows = SourceTable(data) if is_rows else read_rows(OutageRow, "outages", data, "", folder, notices)
    rules, _ = parse_rows(OutageRow, "outages", given_rows, problems)
    tables = {table: list(getattr(case, table)) for table in _GENERAL_KINDS}
    listed_buses = {bus.name for bus in case.buses}
    tables["buses"] += [Bus.model_validate({"name": name}) for name in case.bus_names if name not in listed_buses]
    targets = [_target(table, at, row, draft) for table, rows in tables.items() for at, row in enumerate(rows)]
    left_out = [_target_of("", at, origin) for at, origin in enumerate(draft.left_out if draft else ())]
    by_name = _match_names([rule for rule in rules if rule[0].name], [*targets, *left_out], problems, notices)
    by_kind = _match_kinds([rule for rule in rules if not rule[0].name], targets, problems, notices)
    chosen = by_kind | by_name  # a row by name wins
    unfailing = []
    for target, (rule, place) in chosen.items():
        row = tables[target.table][target.position]
        keys = row.given()
        if _only_adds(rule) and target in by_kind:
            keys = _with_rule(keys, by_kind[target][0])
        keys = _with_rule(keys, rule)
        if isinstance(row, Switch) and keys.keys() - Switch.model_fields.keys():
            unfailing.append(row.name)
            keys = {key: value for key, value in keys.items() if key in Switch.model_fields}
        tables[target.table][target.position] = parse(type(row), keys, place, problems)
    if unfailing:
        reason = "Switches at the end of a line can stick but not fail, so these take only stuck_probability"
        notices.append(f"{reason} and operating_hours ({len(unfailing)}): {listed(unfailing)}.")
    if problems:
        raise CaseError(problems, notices=notices)
    failing = {target.position for target in chosen if target.table == "buses"}
    tables["buses"] = [bus for at, bus in enumerate(tables["buses"]) if bus.name in listed_buses or at in failing]
    return case.replace(notices=notices, **tables)


def _outage_keys(rule: OutageRow) -> dict[str, Any]:
    return {key: value for key, value in rule.given().items() if key not in ("name", "kind")}


def _only_adds(rule: OutageRow) -> bool:
    """Return whether a row says something, such as its maintenance, and yet nothing of how the component fails."""
    groups = set(map(_group, _outage_keys(rule)))
    return bool(groups) and "failures" not in groups


def _with_rule(keys: dict[str, Any], rule: OutageRow) -> dict[str, Any]:
    """Return a component's keys with those of the row. Failure data are replaced as a whole, and so is maintenance."""
    replaced = {*map(_group, _outage_keys(rule)), None if _only_adds(rule) else "failures"} - {None}
    return {key: value for key, value in keys.items() if _group(key) not in replaced} | _outage_keys(rule)


def _group(key: str) -> str | None:
    if key in _KEPT_KEYS or key not in Fallible.model_fields:
        return None
    return "maintenance" if key.startswith("maintenance") else "failures"


def _target(table: str, position: int, row: Any, draft: Draft | None) -> _Target:
    origins = {} if draft is None else draft.bus_origins if table == "buses" else draft.origins
    own = getattr(row, "kind", None) or ("line" if table == "lines" else "")
    origin = origins.get(row.name) or Origin(row.name, (), table)
    if table == "breakers" and origin.table == "lines":  # a branch without impedance is no circuit breaker
        own = ""
    kinds = (*origin.kinds, own) if table in ("lines", "breakers", "switches") else (own, *origin.kinds)
    is_part = own in (INJECTION, "winding") or (table == "breakers" and own == "disconnector")
    return _target_of(
        table, position, Origin(origin.name, kinds, "" if is_part else origin.table, (row.name, *origin.aliases))
    )


def _target_of(table: str, position: int, origin: Origin) -> _Target:
    kinds = tuple(slug(kind) for kind in (*origin.kinds, *_GENERAL_KINDS.get(origin.table, ())) if kind)
    return _Target(table, position, frozenset((origin.name, *origin.aliases)), kinds, origin.table)


def _match_names(
    rules: list[_Rule], targets: list[_Target], problems: list[Problem], notices: list[str]
) -> dict[_Target, _Rule]:
    named: dict[str, list[_Target]] = {}
    for target in targets if rules else ():
        for name in target.names:
            named.setdefault(name, []).append(target)
    chosen: dict[_Target, _Rule] = {}
    idle = []
    for rule, place in rules:
        name = str(rule.name)
        found = _fitting(rule, named.get(name, []))
        if name not in named:
            problems.append(Problem("is not a component", suggest(name, named), place, "name", name))
        elif not found:
            kinds = ", ".join(dict.fromkeys(kind for target in named[name] for kind in target.kinds))
            hint = f"Correct the name, or leave the kind empty, or give one of {kinds}"
            problems.append(Problem(f"is not the kind of {name!r}", hint, place, "kind", rule.kind))
        elif not any(target.table for target in found):
            idle.append(name)
        elif len(found) > 1:
            problems.append(
                Problem("fits several components", "Add its kind, or use its new name", place, "name", name)
            )
        elif chosen.setdefault(found[0], (rule, place))[0] is not rule:
            problems.append(Problem("is a duplicate", "Give each component one row", place, "name", name))
    if idle:
        notices.append(f"The outage rows of components that are left out do nothing ({len(idle)}): {listed(idle)}.")
    return chosen


def _fitting(rule: OutageRow, targets: list[_Target]) -> list[_Target]:
    """Return those components of a row's name that it may be meant for, whether they are in the case or left out."""
    if rule.kind is not None:
        fitting = [target for target in targets if slug(rule.kind) in target.kinds]
        if not fitting and slug(rule.kind) in ("line", "lines"):  # a cable, say, is a line by another name
            fitting = [target for target in targets if target.role == "lines" and "transformer" not in target.kinds]
        targets = fitting
    # A load cannot fail, and a bus is meant only where nothing else has its name.
    for passed_over in ("loads", "buses"):
        targets = [target for target in targets if target.role != passed_over] or targets
    # Of two that share both name and kind, only the one in service can be meant.
    present = [target for target in targets if target.table]
    return present if present and len({target.kinds for target in targets}) == 1 else targets


def _match_kinds(
    rules: list[_Rule], targets: list[_Target], problems: list[Problem], notices: list[str]
) -> dict[_Target, _Rule]:
    by_kind: dict[str, _Rule] = {}
    for rule, place in rules:
        if by_kind.setdefault(slug(rule.kind), (rule, place))[0] is not rule:
            problems.append(Problem("is a duplicate", "Give each kind one row", place, "kind", rule.kind))
    present = {kind for target in targets for kind in target.kinds}
    notices.extend(
        f"{place}: no component is of the kind {rule.kind!r}. {suggest(kind, present)}."
        for kind, (rule, place) in by_kind.items()
        if kind not in present
    )
    matches = ((target, next((kind for kind in target.kinds if kind in by_kind), None)) for target in targets)
    return {target: by_kind[kind] for target, kind in matches if kind is not None}


def _never_failing_notice(case: Case, draft: Draft | None) -> str:
    components = [
        (table, row)
        for table in _GENERAL_KINDS
        for row in getattr(case, table)
        if isinstance(row, Fallible)
        if getattr(row, "kind", None) != "winding"
        and (table != "buses" or _target(table, 0, row, draft).role == "lines")
    ]
    perfect = [(table, row) for table, row in components if not row.can_fail]
    if not perfect:
        return Information(f"{case.source}: all {len(components)} components have outage data.")
    counts = Counter(getattr(row, "kind", None) or _GENERAL_KINDS[table][0] for table, row in perfect)
    kinds_shown = ", ".join(f"{kind}: {count}" for kind, count in counts.most_common(12))
    return (
        f"{case.source}: {len(perfect)} of {len(components)} components have no outage data and never fail "
        f"({kinds_shown}): {listed([row.name for _, row in perfect])}. Give it with --outages."
    )
