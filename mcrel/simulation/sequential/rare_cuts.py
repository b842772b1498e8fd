"""An outage that cuts off load for long, but is expected only a few times in a run, may not be in its sample.

The sample cannot show that, but the network can. The outages tried are those of one bus, of one common mode, and of all
the branches between two buses. Branches in parallel are all out with the product of their unavailabilities, until the
first of them is repaired. Ratings are left out, and ties count as closed.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcrel.model.case import Case

_SELDOM_SEEN = (1e-3, 10.0)  # These bound the expected number of such outages in the run.
_MOST_TRIED = 32


@dataclass(frozen=True)
class RareCut:
    name: str
    removed: frozenset[str]  # These are the names of the branches that are out.
    expected_count: float
    mean_hours: float
    dead_bus: str | None = None
    loads: tuple[str, ...] = ()

    @property
    def unseen_hours(self) -> float:
        """This is the length of the outage that an interval should allow for.

        An outage that is met by chance lasts twice the mean. One that is hardly expected counts in proportion.
        """
        return 2 * self.mean_hours * min(self.expected_count / 3, 1.0)


def _all_out(rows: Sequence[Any], run_hours: float) -> tuple[float, float]:
    """Return how often all copies of these rows are expected to be out together in the run, and for how long."""
    if not all(row.failures_per_hour and row.repairs_per_hour for row in rows):
        return 0.0, 0.0
    copies = [(row.failures_per_hour, row.repairs_per_hour, getattr(row, "count", 1)) for row in rows]
    probability = math.prod((failures / (failures + repairs)) ** count for failures, repairs, count in copies)
    repairs_per_hour = sum(repairs * count for _, repairs, count in copies)
    return probability * repairs_per_hour * run_hours, 1 / repairs_per_hour


def _candidates(case: Case, run_hours: float) -> Iterator[RareCut]:
    corridors = defaultdict(list)
    for branch in (*case.lines, *case.breakers):
        corridors[frozenset((branch.from_bus, branch.to_bus))].append(branch)
    for rows in corridors.values():
        names = sorted(row.name for row in rows)
        yield RareCut(" and ".join(names), frozenset(names), *_all_out(rows, run_hours))
    for mode in case.common_modes:
        yield RareCut(mode.name, frozenset(mode.members), *_all_out([mode], run_hours))
    for bus in case.buses:
        yield RareCut(f"bus {bus.name}", frozenset(), *_all_out([bus], run_hours), dead_bus=bus.name)


def _unsupplied(case: Case, cut: RareCut) -> set[str]:
    """Return the names of the loads that have no path to a generator."""
    from mcrel.packing.networks.spanning_forest import components  # SciPy is slow to import

    number = {name: at for at, name in enumerate(case.bus_names)}
    kept = [row for row in (*case.lines, *case.breakers) if row.name not in cut.removed]
    ends = [
        (number[row.from_bus], number[row.to_bus]) for row in kept if cut.dead_bus not in (row.from_bus, row.to_bus)
    ]
    island = dict(zip(number, components(np.array(ends, np.int64).reshape(-1, 2), len(number)).tolist(), strict=True))
    sources = (row for row in case.generators if row.bus != cut.dead_bus and row.name not in cut.removed)
    supplied = {island[row.bus or ""] for row in sources}
    return {load.name for load in case.loads if island[load.bus or ""] not in supplied}


def rare_cuts(case: Case, years: int) -> list[RareCut]:
    """List the seldom-seen outages that cut off load, among those that are out for the most hours."""
    if not (case.network_model.has_branches and (case.lines or case.breakers)):
        return []
    candidates = _candidates(case, years * case.period_hours)
    rare = [cut for cut in candidates if _SELDOM_SEEN[0] < cut.expected_count < _SELDOM_SEEN[1]]
    tried = sorted(rare, key=lambda cut: (-cut.expected_count * cut.mean_hours, cut.name))[:_MOST_TRIED]
    always = _unsupplied(case, RareCut("", frozenset(), 0.0, 0.0)) if tried else set()
    cuts = (replace(cut, loads=tuple(sorted(_unsupplied(case, cut) - always))) for cut in tried)
    return [cut for cut in cuts if cut.loads]
