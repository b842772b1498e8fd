"""This module holds the customer indices of IEEE 1366 in a result, and their tables."""

from dataclasses import dataclass
from typing import Any

from mcrel.results.estimate import UNITS, Estimate, complement
from mcrel.results.views import Table

Indices = dict[str, Estimate]
Cemi = dict[str, Estimate]  # the share of customers with at least "1" to "10" sustained interruptions in a period
CUSTOMER_INDICES = ("saifi", "saidi", "caidi", "asai", "maifi")
LISTED_CONTRIBUTIONS = 1000
_PRINTED_ROWS = 10


@dataclass(frozen=True)
class Contribution:
    """This is the part of the system's indices that comes from interruptions begun by this component's outages."""

    name: str
    indices: Indices


@dataclass(frozen=True)
class LimitRisk:
    limit: float
    chance: Estimate  # that one period's index is above it


def with_asai(indices: Indices, period_hours: float) -> Indices:
    """Add the share of customer hours with supply, and put the customer indices in their usual order."""
    indices = indices | {"asai": complement(indices["saidi"].scaled(1 / period_hours, UNITS["asai"]))}
    return {name: indices[name] for name in CUSTOMER_INDICES if name in indices}


def customer_table(title: str, column: str, parts: dict[str, Indices]) -> Table:
    """Tabulate the parts that have customers, starting with the largest SAIDI."""
    counted = [(name, indices) for name, indices in parts.items() if "saidi" in indices]
    counted.sort(key=lambda entry: -(entry[1]["saidi"].value or 0.0))
    names = [name for name in CUSTOMER_INDICES if name != "asai" and all(name in indices for _, indices in counted)]
    rows: list[Any] = [(part, *(indices[name] for name in names)) for part, indices in counted]
    return Table(title, (column, *names), rows, _PRINTED_ROWS if len(rows) > 1 else 0, ("caidi", "maifi"))


def cemi_table(system: Cemi) -> Table:
    """Only the counts that some customer reached are printed."""
    printed = sum(bool(share.value) for share in system.values())
    rows = [(int(count), share) for count, share in system.items()]
    return Table("Customers with repeated interruptions (CEMI)", ("at_least", "share"), rows, printed)


def cemi_by_part_table(areas: dict[str, Cemi], loads: dict[str, Cemi]) -> Table:
    rows = [
        (kind, name, int(count), share)
        for kind, parts in (("area", areas), ("load", loads))
        for name, cemi in parts.items()
        for count, share in cemi.items()
    ]
    return Table("CEMI of each area and load", ("part", "name", "at_least", "share"), rows, 0)


def limit_table(over_limit: dict[str, LimitRisk], period: str) -> Table:
    rows = [(index, risk.limit, risk.chance) for index, risk in over_limit.items()]
    return Table(f"Chance that a {period} exceeds the limit", ("index", "limit", "chance"), rows)


def contribution_table(contributions: list[Contribution]) -> Table:
    names = list(contributions[0].indices)
    rows: list[Any] = [(each.name, *each.indices.values()) for each in contributions]
    return Table("Components that contribute most", ("component", *names), rows, _PRINTED_ROWS)
