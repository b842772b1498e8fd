"""The breakers of the usual substation schemes."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from mcrel.model.components import Breaker
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import as_name, parse

_CIRCUITS_PER_STRING = {"double-bus-double-breaker": 1, "breaker-and-a-half": 2, "breaker-and-a-third": 3}
SCHEMES = ("single-bus", *_CIRCUITS_PER_STRING, "ring")


def substation(scheme: str, circuits: Sequence[str], *, name: str, **outage_data: Any) -> list[dict[str, Any]]:
    """Rows for a case's `breakers` that join `circuits`: the buses at which lines, units and loads end.

    `scheme` is "single-bus", "double-bus-double-breaker", "breaker-and-a-half", "breaker-and-a-third" or "ring".
    Circuits fill the strings, or go round the ring, in the order given; the last string may be shorter. Breakers
    are called NAME1, NAME2, … and the main buses NAME-bus, or NAME-bus1 and NAME-bus2. Every breaker gets
    `outage_data`, such as `failure_rate_per_year`, `mttr_hours` and `switching_hours`.
    """
    place = f"substation {name}"
    buses = [] if isinstance(circuits, str) else [as_name(bus) for bus in circuits]
    problems = [
        Problem("is named twice", "Give each circuit a bus of its own", place, "circuits", bus)
        for bus, count in Counter(buses).items()
        if count > 1
    ]
    if scheme not in SCHEMES:
        problems.append(Problem("is not a known scheme", suggest(str(scheme), SCHEMES), place, "scheme", scheme))
    if len(buses) < (least := 2 if scheme == "ring" else 1):
        problems.append(
            Problem(f"needs {least} or more buses", "List the bus of each circuit", place, "circuits", circuits)
        )
    parse(Breaker, {"name": name, "from_bus": "one", "to_bus": "other"} | outage_data, place, problems)
    if problems:
        raise CaseError(problems)
    return [
        outage_data | {"name": f"{name}{number}", "from_bus": start, "to_bus": end}
        for number, (start, end) in enumerate(_links(scheme, buses, f"{name}-bus"), 1)
    ]


def _links(scheme: str, buses: list[str], main_bus: str) -> list[tuple[str, str]]:
    if scheme == "single-bus":
        return [(bus, main_bus) for bus in buses]
    if scheme == "ring":
        return list(pairwise([*buses, buses[0]]))
    size = _CIRCUITS_PER_STRING[scheme]
    strings = [[f"{main_bus}1", *buses[first : first + size], f"{main_bus}2"] for first in range(0, len(buses), size)]
    return [link for string in strings for link in pairwise(string)]
