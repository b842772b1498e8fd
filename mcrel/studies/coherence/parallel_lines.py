"""Equations 11 and 12 of Xie and Ji judge parallel lines of one rating, each with a breaker at both ends.

Both keep only the states with at most one outage, so that they are screening rules and not exact results.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mcrel.model.components import Breaker, Line
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem
from mcrel.model.record import parse

OutageData = Mapping[str, Any]
_ANY_BRANCH = {"name": "branch", "from_bus": "one", "to_bus": "other"}


def _odds(lines: Sequence[OutageData], breaker: OutageData, capacity_mw: float) -> tuple[list[float], float, float]:
    """Give the odds, against being up, of each line's repair, of a breaker's repair, and of its switching state."""
    problems: list[Problem] = []
    if len(lines) < 3:
        problems.append(Problem("has fewer than three lines", "Give the outage data of each", "", "lines", len(lines)))
    given: list[tuple[type[Fallible], OutageData, str]] = [
        (Line, {**line, "capacity_mw": capacity_mw}, f"lines[{number}]") for number, line in enumerate(lines, 1)
    ]
    given.append((Breaker, breaker, "breaker"))
    odds, switching = list[float](), 0.0
    for kind, data, place in given:
        row = parse(kind, {**_ANY_BRANCH, **data}, place, problems)
        if row is not None and row.can_fail and not row.repairs_per_hour:
            problems.append(Problem("needs a failure rate and a repair time", "Add mttr_hours", place))
        elif row is not None and kind is Line and row.switching_hours:
            problems.append(Problem("is not part of these equations", "Use `coherence`", place, "switching_hours"))
        elif row is not None:
            odds.append(row.failures_per_hour and row.failures_per_hour / row.repairs_per_hour)
            switching = row.failures_per_hour * (row.switching_hours or 0.0)
    if problems:
        raise CaseError(problems)
    return odds[:-1], odds[-1], switching


def parallel_threshold_mw(*, capacity_mw: float, lines: Sequence[OutageData], breaker: OutageData) -> float:
    """Find the load up to which the last of three or more parallel lines is non-coherent, by equation 11.

    All probability past the first outage counts as total loss, as in
    `coherence(case, exact=True, order=1, remainder="total-loss")`.

    Parameters
    ----------
    capacity_mw : float
        The rating of each line, in MW.
    lines : sequence of dict
        The outage data of each line, with the keys of a case. They may differ.
    breaker : dict
        The outage data of the breaker at each end of each line, with its `switching_hours`.

    Returns
    -------
    float
        The threshold load, in MW.

    Examples
    --------
    >>> import mcrel
    >>> line = {"failure_rate_per_year": 0.45, "repair_rate_per_year": 325}
    >>> breaker = {"failure_rate_per_year": 0.03, "repair_rate_per_year": 95, "switching_hours": 1}
    >>> round(mcrel.parallel_threshold_mw(capacity_mw=1200, lines=[line] * 3, breaker=breaker), 2)
    1204.77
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
    """Tell whether the last of three or more parallel lines is non-coherent at low load, by equation 12.

    At a load that one outage leaves served, only a switching breaker loses load. For three lines the condition is
    A_B² A_L3 ≥ 2/3, where A is an availability.

    Parameters
    ----------
    lines : sequence of dict
        The outage data of each line, with the keys of a case. They may differ.
    breaker : dict
        The outage data of the breaker at each end of each line, with its `switching_hours`.

    Returns
    -------
    bool
        Whether the system is no less reliable without the last line.

    Examples
    --------
    >>> import mcrel
    >>> line = {"failure_rate_per_year": 0.45, "repair_rate_per_year": 325}
    >>> breaker = {"failure_rate_per_year": 0.03, "repair_rate_per_year": 95, "switching_hours": 1}
    >>> mcrel.parallel_non_coherent(lines=[line] * 3, breaker=breaker)
    True
    """
    line_odds, repair, switching = _odds(lines, breaker, 1.0)
    return 1 / ((1 + repair + switching) ** 2 * (1 + line_odds[-1])) >= (len(lines) - 1) / len(lines)
