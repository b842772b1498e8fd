"""This module converts phase shifts and angle limits. Under DC flow, flow = (angle at from_bus − angle at to_bus −
shift) / reactance.

Only the sum of the shifts round each loop moves power. Adding an offset to the angle of every bus changes each shift
by the difference of the offsets at its ends, and changes no flow. That removes a transformer's vector group, such as
the 150° of Dyn5, wherever the groups agree round every loop, as they must in a network that can be switched on.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcrel.formats.importers.common.draft import BASE_MVA, FLOW_KEYS, Draft, Series
from mcrel.model.limits import MAX_POWER_MW

_CLOCK_DEGREES = 30  # vector groups shift by whole hours of the clock
_SHIFT = "phase_shift_degrees"
_RANGE = ("min_phase_shift_degrees", "max_phase_shift_degrees")
_DIGITS = 9  # shifts that cancel do so only to within rounding
_Branch = dict[str, Any]


def cancel_vector_groups(draft: Draft) -> None:
    """Remove the shifts that move no power, and tell of those that remain."""
    lines = [line for line in draft.tables.get("lines", ()) if "reactance_pu" in line]
    if not any(_shift(line) or _RANGE[0] in line for line in lines):
        return
    branches = [*draft.tables.get("breakers", ()), *lines]
    _move_angles(branches, _offsets(branches, lambda shift: _CLOCK_DEGREES * round(shift / _CLOCK_DEGREES)))
    offsets = _offsets(branches, lambda shift: shift)
    if not any(_RANGE[0] in branch or _moved(branch, offsets) for branch in branches):
        _move_angles(branches, offsets)
    for line in lines:
        if _RANGE[0] in line:
            draft.inform("these phase shifters are adjusted within their range, so as to lose the least", line["name"])
        elif _shift(line) and _shift(line) % _CLOCK_DEGREES == 0:
            remark = "the vector groups do not agree round a loop, so the phase shifts drive a very large flow through"
            draft.note(f"{remark} these transformers", line["name"])
        elif _shift(line):
            draft.inform("these phase shifts stay as they are set", line["name"])


def _shift(branch: _Branch) -> float:
    return branch.get(_SHIFT, 0.0)


def _offsets(branches: list[_Branch], part_of: Callable[[float], float]) -> dict[str, float]:
    """Return the angle of each bus that takes up this part of the shifts along a spanning tree.

    The tree prefers branches without a shift, and then pure vector groups, so that a true phase shifter keeps its own.
    """

    def rank(branch: _Branch) -> tuple[bool, bool, bool]:
        return part_of(_shift(branch)) != 0, _RANGE[0] in branch, _shift(branch) % _CLOCK_DEGREES != 0

    offsets: dict[str, float] = {}
    groups: dict[str, list[str]] = {}  # the buses that the tree has joined so far, by each of them
    for branch in sorted(branches, key=rank):
        ends = branch["from_bus"], branch["to_bus"]
        first, second = (groups.setdefault(bus, [bus]) for bus in ends)
        change = offsets.setdefault(ends[0], 0.0) - offsets.setdefault(ends[1], 0.0) - part_of(_shift(branch))
        if first is second:
            continue
        if len(first) < len(second):
            first, second, change = second, first, -change
        first += second
        for bus in second:
            offsets[bus] += change
            groups[bus] = first
    return offsets


def _moved(branch: _Branch, offsets: dict[str, float]) -> float:
    """Return the branch's shift, between −180° and 180°, once the buses have these offsets."""
    shift = math.remainder(_shift(branch) - offsets[branch["from_bus"]] + offsets[branch["to_bus"]], 360)
    return shift if round(shift, _DIGITS) else 0.0


def _move_angles(branches: list[_Branch], offsets: dict[str, float]) -> None:
    for branch in branches:
        before, after = _shift(branch), _moved(branch, offsets)
        branch.pop(_SHIFT, None)
        if after:
            branch[_SHIFT] = after
        if _RANGE[0] in branch:
            branch.update({key: after + (branch[key] - before) for key in _RANGE})


def angle_limited_ratings(
    draft: Draft, name: str, rating_mw: Series, reactance_pu: float, shift_degrees: float, limits: tuple[float, float]
) -> dict[str, Any]:
    """Return the keys of a branch's ratings, lowered to the flows at which its angle difference reaches the limits.

    The limits are in degrees. They and the rating are infinite where there is none.
    """
    forward_mw = backward_mw = math.inf
    if reactance_pu:
        least_mw, most_mw = sorted(BASE_MVA * math.radians(limit - shift_degrees) / reactance_pu for limit in limits)
        if least_mw > 0 or most_mw < 0:
            draft.note("limits on the angle difference that would force a flow are not applied", name)
        else:
            forward_mw, backward_mw = most_mw, -least_mw
    if min(forward_mw, backward_mw) < np.max(rating_mw):
        draft.inform("limits on the angle difference lower the ratings of these branches", name)
    elif np.max(rating_mw) == math.inf:
        return {}
    there_mw, back_mw = (np.minimum(rating_mw, min(limit_mw, MAX_POWER_MW)) for limit_mw in (forward_mw, backward_mw))
    return draft.rated_both_ways(name, FLOW_KEYS, there_mw, back_mw)
