"""Xie and Ji's equations 11 and 12: parallel lines of one rating, each with a breaker at both ends (their Fig. 3).

Both keep only the states with at most one outage, so that they are screening rules and not exact results.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mcrel.model.components import Breaker, Line
from mcrel.model.faults import CaseError, Fault
from mcrel.model.outages import Fallible
from mcrel.model.record import parse

OutageData = Mapping[str, Any]
_ANY_BRANCH = {"name": "branch", "from_bus": "one", "to_bus": "other"}


def _odds(lines: Sequence[OutageData], breaker: OutageData, capacity_mw: float) -> tuple[list[float], float, float]:
    """The probability over that of being up: of each line's repair, a breaker's repair, and its switching."""
    faults: list[Fault] = []
    if len(lines) < 3:
        faults.append(Fault("has fewer than three lines", "Give the outage data of each", "", "lines", len(lines)))
    given: list[tuple[type[Fallible], OutageData, str]] = [
        (Line, {**line, "capacity_mw": capacity_mw}, f"lines[{number}]") for number, line in enumerate(lines, 1)
    ]
    given.append((Breaker, breaker, "breaker"))
    odds, switching = list[float](), 0.0
    for kind, data, place in given:
        row = parse(kind, {**_ANY_BRANCH, **data}, place, faults)
        if row is not None and row.can_fail and not row.repairs_per_hour:
            faults.append(Fault("needs a failure rate and a repair time", "Add mttr_hours", place))
        elif row is not None and kind is Line and row.switching_hours:
            faults.append(Fault("is not part of these equations", "Use `coherence`", place, "switching_hours"))
        elif row is not None:
            odds.append(row.failures_per_hour and row.failures_per_hour / row.repairs_per_hour)
            switching = row.failures_per_hour * (row.switching_hours or 0.0)
    if faults:
        raise CaseError(faults)
    return odds[:-1], odds[-1], switching


def parallel_threshold_mw(*, capacity_mw: float, lines: Sequence[OutageData], breaker: OutageData) -> float:
    """Equation 11: the load in MW up to which the last of three or more `lines` is non-coherent.

    `lines` and `breaker` hold outage data with the keys of a case; the lines' may differ. All probability past the
    first outage counts as total loss, as in `coherence(case, exact=True, order=1, remainder="total-loss")`.
    """
    line_odds, repair, switching = _odds(lines, breaker, capacity_mw)

    def none_and_one_out(odds: list[float]) -> tuple[float, float]:
        all_up = 1 / (math.prod(1 + each for each in odds) * (1 + repair + switching) ** (2 * len(odds)))
        return all_up, all_up * (sum(odds) + 2 * len(odds) * repair)

    all_up, one_out = none_and_one_out(line_odds[:-1])
    served_more = sum(none_and_one_out(line_odds)) - all_up
    most_mw = (len(lines) - 1) * capacity_mw  # above it the other lines alone are always short
    return min((len(lines) - 2) * capacity_mw * one_out / served_more, most_mw) if served_more > 0 else most_mw


def parallel_non_coherent(*, lines: Sequence[OutageData], breaker: OutageData) -> bool:
    """Equation 12: whether the last of three or more `lines` is non-coherent at a load that one outage leaves served.

    Only a switching breaker then loses load. For three lines the condition is A_B² A_L3 ≥ 2/3.
    """
    line_odds, repair, switching = _odds(lines, breaker, 1.0)
    return 1 / ((1 + repair + switching) ** 2 * (1 + line_odds[-1])) >= (len(lines) - 1) / len(lines)
