"""This module reads `[damage_functions.NAME]`, or the same as a table with a row for each point."""

from collections.abc import Mapping
from typing import Any

from mcrel import hooks
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import as_name, parse
from mcrel.model.switchgear import DamageFunction, DamagePoint
from mcrel.model.tables import Folder, SourceTable, parse_rows

SECTION = "damage_functions"


def parse_damage_functions(
    data: Any, source: str, folder: Folder, problems: list[Problem], notices: list[str]
) -> dict[str, DamageFunction | None] | None:
    """Return each function by name, with None for an invalid one. Return None if the table could not be read."""
    if data is None:
        return {}
    if not isinstance(data, Mapping) or isinstance(data.get("file"), str):
        known_problems = len(problems)
        data = _from_points(data, source, folder, problems, notices)
        if len(problems) > known_problems:
            return None
    return {
        str(as_name(name)): parse(DamageFunction, keys, join_places(source, f"{SECTION}.{name}"), problems)
        for name, keys in data.items()
    }


def _from_points(data: Any, source: str, folder: Folder, problems: list[Problem], notices: list[str]) -> dict[str, Any]:
    try:
        if isinstance(data, list | tuple):
            table = SourceTable(data, source)
        else:
            table = hooks.service("read_rows")(DamagePoint, SECTION, data, source, folder, notices)
    except CaseError as error:
        problems.extend(error.problems)
        return {}
    functions: dict[str, Any] = {}
    for point, _ in parse_rows(DamagePoint, SECTION, table, problems)[0]:
        function = functions.setdefault(point.name, {"hours": [], "cost_per_kw": []})
        function["hours"].append(point.hours)
        function["cost_per_kw"].append(point.cost_per_kw)
    return functions
