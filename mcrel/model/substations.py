"""This module lays out the breakers of the usual substation schemes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from mcrel.model.components import Breaker
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import as_name, parse

_CIRCUITS_PER_STRING = {"double-bus-double-breaker": 1, "breaker-and-a-half": 2, "breaker-and-a-third": 3}
_WITH_COUPLER = ("sectionalised", "main-and-transfer")
SCHEMES = ("single-bus", *_CIRCUITS_PER_STRING, "ring", *_WITH_COUPLER)

Row = dict[str, Any]


def substation(
    scheme: str, circuits: Sequence[str], *, name: str, normally_open: bool | None = None, **outage_data: Any
) -> list[Row]:
    """Build the rows of a case's `breakers` that join circuits in one of the usual schemes.

    Parameters
    ----------
    scheme : str
        "single-bus", "sectionalised", "main-and-transfer", "double-bus-double-breaker", "breaker-and-a-half",
        "breaker-and-a-third" or "ring".
    circuits : sequence of str
        The buses at which the lines, units and loads end. They fill the strings, or go round the ring, in this order,
        and the last string may be shorter. A sectionalised bus takes the first half on one section.
    name : str
        The breakers are called NAME1, NAME2 and so on, with any coupler last. The main buses are NAME-bus, or NAME-bus1
        and NAME-bus2. A transfer bus is NAME-transfer, and the open disconnector from a circuit to it, which never
        fails, is NAME-bypass1, NAME-bypass2 and so on.
    normally_open : bool, optional
        Whether the coupler of a sectionalised bus is normally open, which it is by default.
    **outage_data
        Keys that every breaker gets, such as `failure_rate_per_year`, `passive_failure_rate_per_year`, `mttr_hours`,
        `switching_hours` and `operating_hours`.

    Returns
    -------
    list of dict
        One row for each breaker and disconnector.

    Examples
    --------
    >>> rows = mcrel.substation("sectionalised", ["T1", "Town", "T2", "Works"], name="B")
    >>> rows[-1]
    {'name': 'B5', 'from_bus': 'B-bus1', 'to_bus': 'B-bus2', 'normally_open': True}
    """
    buses, place = [] if isinstance(circuits, str) else [as_name(bus) for bus in circuits], f"substation {name}"
    scheme = "sectionalised" if scheme == "sectionalized" else scheme
    problems = list(_problems(scheme, buses, circuits, normally_open, place))
    parse(Breaker, {"name": name, "from_bus": "one", "to_bus": "other"} | outage_data, place, problems)
    if problems:
        raise CaseError(problems)
    rows = [
        outage_data | {"name": f"{name}{number}", "from_bus": start, "to_bus": end}
        for number, (start, end) in enumerate(_links(scheme, buses, name), 1)
    ]
    if scheme in _WITH_COUPLER and normally_open is not False:
        rows[-1]["normally_open"] = True
    return rows + _bypasses(buses, name, outage_data) if scheme == "main-and-transfer" else rows


def _problems(
    scheme: str, buses: list[str], circuits: Any, normally_open: bool | None, place: str
) -> Iterator[Problem]:
    for bus, count in Counter(buses).items():
        if count > 1:
            yield Problem("is named twice", "Give each circuit a bus of its own", place, "circuits", bus)
    if scheme not in SCHEMES:
        yield Problem("is not a known scheme", suggest(str(scheme), SCHEMES), place, "scheme", scheme)
    elif normally_open is not None and scheme != "sectionalised":
        hint = "Leave it out, or set it in the rows that you mean"
        yield Problem("applies only to the coupler of a sectionalised bus", hint, place, "normally_open", normally_open)
    if len(buses) < (least := 2 if scheme in ("ring", "sectionalised") else 1):
        yield Problem(f"needs {least} or more buses", "List the bus of each circuit", place, "circuits", circuits)


def _links(scheme: str, buses: list[str], name: str) -> list[tuple[str, str]]:
    """Return the two buses of each breaker."""
    main_bus, first_bus, second_bus = f"{name}-bus", f"{name}-bus1", f"{name}-bus2"
    if scheme == "single-bus":
        return [(bus, main_bus) for bus in buses]
    if scheme == "main-and-transfer":
        return [*((bus, main_bus) for bus in buses), (main_bus, f"{name}-transfer")]
    if scheme == "sectionalised":
        sections = [first_bus if 2 * place < len(buses) else second_bus for place in range(len(buses))]
        return [*zip(buses, sections, strict=True), (first_bus, second_bus)]
    if scheme == "ring":
        return list(pairwise([*buses, buses[0]]))
    size = _CIRCUITS_PER_STRING[scheme]
    strings = [[first_bus, *buses[first : first + size], second_bus] for first in range(0, len(buses), size)]
    return [link for string in strings for link in pairwise(string)]


def _bypasses(buses: list[str], name: str, outage_data: Row) -> list[Row]:
    keys = {"kind": "disconnector", "normally_open": True}
    keys |= {key: value for key, value in outage_data.items() if key == "operating_hours"}
    return [
        {"name": f"{name}-bypass{number}", "from_bus": bus, "to_bus": f"{name}-transfer", **keys}
        for number, bus in enumerate(buses, 1)
    ]
