"""Outage data by name or by kind, for cases that come without any."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from mcrel.formats.importers.draft import INJECTION, Draft, Origin
from mcrel.formats.table_file import read_rows
from mcrel.formats.tabular.headers import slug
from mcrel.model.case import Case
from mcrel.model.components import Bus
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem, listed, suggest
from mcrel.model.record import Name, Share, parse
from mcrel.model.tables import Folder, SourceTable, parse_rows

# The kinds that stand for a whole table. "line" does not: it would give transformers the data of lines.
_GENERAL_KINDS = {
    "generators": ("generator", "generators"),
    "lines": ("branch", "branches"),
    "breakers": ("breaker", "breakers"),
    "storage": ("storage",),
    "demand_response": ("demand_response",),
    "buses": ("bus", "buses"),
}
_PARTS = (INJECTION, "winding")  # not components of their own
_KEPT_KEYS = ("name", "length_km", "maintenance", "initial_state")


class OutageRow(Fallible):
    name: Name | None = None  # type: ignore[assignment]
    kind: Name | None = None
    stuck_probability: Share | None = None

    def problems(self) -> Iterator[Problem]:
        """The outage keys are checked once they stand in a component's row."""
        if self.name is None and self.kind is None:
            yield Problem("is missing", "Give a name or a kind", key="name")


def with_outages(read: Case | Draft, data: Any, folder: Folder) -> Case:
    """The case with the table applied, if there is one, and a count of what still never fails."""
    case, origins, left_out = (
        (read, {}, set()) if isinstance(read, Case) else (read.build(), read.origins, read.left_out)
    )
    if data is not None:
        case = _apply(case, data, folder, origins, left_out)
    elif isinstance(read, Case) or read.has_outage_data:
        return case
    return case.replace(notices=[_never_failing_notice(case, origins)])


def _apply(case: Case, data: Any, folder: Folder, origins: Mapping[str, Origin], left_out: Collection[str]) -> Case:
    """A row by name wins over one by kind. It replaces the outage data that the component had."""
    notices: list[str] = []
    problems: list[Problem] = []
    is_rows = isinstance(data, list | tuple)
    given_rows = SourceTable(data) if is_rows else read_rows(OutageRow, "outages", data, "", folder, notices)
    rules, _ = parse_rows(OutageRow, "outages", given_rows, problems)
    tables = {table: list(getattr(case, table)) for table in _GENERAL_KINDS}
    if any(slug(rule.kind) in _GENERAL_KINDS["buses"] or rule.name in case.bus_names for rule, _ in rules):
        given = {bus.name for bus in case.buses}
        tables["buses"] += [Bus.model_validate({"name": name}) for name in case.bus_names if name not in given]
    labels = {
        (table, at): _labels(table, row, origins) for table, rows in tables.items() for at, row in enumerate(rows)
    }
    chosen = _choose(rules, labels, left_out, problems, notices)
    for (table, at), (rule, place) in chosen.items():
        row = tables[table][at]
        kept = {
            key: value for key, value in row.given().items() if key in _KEPT_KEYS or key not in Fallible.model_fields
        }
        given_keys = {key: value for key, value in rule.given().items() if key not in ("name", "kind")}
        tables[table][at] = parse(type(row), kept | given_keys, place, problems)
    if problems:
        raise CaseError(problems, notices=notices)
    listed_buses = len(case.buses)
    tables["buses"] = [bus for at, bus in enumerate(tables["buses"]) if at < listed_buses or ("buses", at) in chosen]
    return case.replace(notices=notices, **tables)


def _labels(table: str, row: Any, origins: Mapping[str, Origin]) -> tuple[set[str], list[str]]:
    """The names that a component answers to, and its kinds from the most specific."""
    origin = origins.get(row.name, Origin(row.name, ()))
    if table == "buses" and "trafo3w" not in origin.kinds:
        origin = Origin(row.name, ())  # any other entry belongs to a component named after the bus
    own = getattr(row, "kind", None) or ("line" if table == "lines" else "")
    kinds = [*origin.kinds, own] if table == "lines" else [own, *origin.kinds]
    general = () if set(kinds) & set(_PARTS) else _GENERAL_KINDS[table]
    return {row.name, origin.name}, [slug(kind) for kind in (*kinds, *general) if kind]


def _choose(
    rules: list[tuple[OutageRow, str]],
    labels: dict[tuple[str, int], tuple[set[str], list[str]]],
    left_out: Collection[str],
    problems: list[Problem],
    notices: list[str],
) -> dict[tuple[str, int], tuple[OutageRow, str]]:
    named: dict[str, list[tuple[str, int]]] = {}
    for component, (names, _) in labels.items():
        for name in names:
            named.setdefault(name, []).append(component)
    chosen: dict[tuple[str, int], tuple[OutageRow, str]] = {}
    by_kind: dict[str, tuple[OutageRow, str]] = {}
    for rule, place in rules:
        if rule.name is None:
            if by_kind.setdefault(slug(rule.kind), (rule, place))[0] is not rule:
                problems.append(Problem("is a duplicate", "Give each kind one row", place, "kind", rule.kind))
            continue
        found = named.get(rule.name, [])
        found = [component for component in found if slug(rule.kind) in labels[component][1]] or found
        found = [component for component in found if component[0] != "buses"] or found
        if not found and rule.name not in left_out:
            problems.append(Problem("is not a component", suggest(rule.name, named), place, "name", rule.name))
        elif len(found) > 1:
            problems.append(
                Problem("fits several components", "Add its kind, or use its new name", place, "name", rule.name)
            )
        elif found and chosen.setdefault(found[0], (rule, place))[0] is not rule:
            problems.append(Problem("is a duplicate", "Give each component one row", place, "name", rule.name))
    for component, (_, kinds) in labels.items():
        if match := next((by_kind[kind] for kind in kinds if kind in by_kind), None):
            chosen.setdefault(component, match)
    present = {kind for _, kinds in labels.values() for kind in kinds}
    notices.extend(
        f"{place}: no component is of the kind {rule.kind!r}. {suggest(kind, present)}."
        for kind, (rule, place) in by_kind.items()
        if kind not in present
    )
    return chosen


def _never_failing_notice(case: Case, origins: Mapping[str, Origin]) -> str:
    components = [
        (table, row)
        for table in _GENERAL_KINDS
        for row in getattr(case, table)
        if "winding" not in (kinds := _labels(table, row, origins)[1]) and (table != "buses" or "trafo3w" in kinds)
    ]
    perfect = [(table, row) for table, row in components if not row.can_fail]
    notice = f"{case.source}: {len(perfect)} of {len(components)} components have no outage data and never fail"
    if not perfect:
        return f"{case.source}: all {len(components)} components have outage data."
    counts = Counter(getattr(row, "kind", None) or _GENERAL_KINDS[table][0] for table, row in perfect)
    kinds_shown = ", ".join(f"{kind}: {count}" for kind, count in counts.most_common(12))
    return f"{notice} ({kinds_shown}): {listed([row.name for _, row in perfect])}. Give it with --outages."
