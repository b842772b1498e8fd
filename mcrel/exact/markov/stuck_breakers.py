"""A fault can meet several breakers, and each set of them may stick with its own probability."""

import heapq
import math
from collections.abc import Sequence

from mcrel.kernels.core.system import NONE
from mcrel.packing.case import PackedCase

_LEAST_SHARE = 1e-13
_MOST_SETS = 256


def _next_to_open(packed: PackedCase, faulted: Sequence[int], stuck: tuple[int, ...], opened: tuple[int, ...]) -> int:
    """Return a breaker at the edge of the fault that may stick and is not yet decided, or NONE."""
    system = packed.system
    nodes = list(dict.fromkeys(node for element in faulted for node in system.element_nodes[element] if node != NONE))
    for node in nodes:  # the list grows as the fault spreads
        for branch in system.link_branch[system.first_link[node] : system.first_link[node + 1]].tolist():
            if not system.branch_is_breaker[branch] or branch in stuck:
                nodes += [far for far in system.branch_nodes[branch] if far not in nodes]
            elif branch not in opened and system.branch_stuck_probability[branch] > 0:
                return branch
    return NONE


def stuck_sets(packed: PackedCase, faulted: Sequence[int]) -> list[tuple[tuple[int, ...] | None, float]]:
    """Return the sets of stuck breakers with their probabilities, the likeliest first.

    None stands for all the sets that are too rare to list. Other outages can only shrink a fault's reach, so that the
    breakers which it meets with everything in service are all that can ever matter.
    """
    if not faulted or not packed.system.can_stick:
        return [((), 1.0)]
    found: list[tuple[tuple[int, ...] | None, float]] = []
    pending: list[tuple[float, tuple[int, ...], tuple[int, ...]]] = [(-1.0, (), ())]
    while pending and len(found) < _MOST_SETS and -pending[0][0] >= _LEAST_SHARE:
        negative_share, stuck, opened = heapq.heappop(pending)
        breaker = _next_to_open(packed, faulted, stuck, opened)
        if breaker == NONE:
            found.append((stuck, -negative_share))
            continue
        sticks = float(packed.system.branch_stuck_probability[breaker])
        heapq.heappush(pending, (negative_share * sticks, (*stuck, breaker), opened))
        if sticks < 1:
            heapq.heappush(pending, (negative_share * (1 - sticks), stuck, (*opened, breaker)))
    return [*found, (None, -math.fsum(entry[0] for entry in pending))] if pending else found
