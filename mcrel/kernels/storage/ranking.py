"""This sorts devices by falling time-to-go, starting from their last order. Ties go by number."""

import math

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import inlined, kernel, unsigned


class Ranking(Bundle):
    order: Ints  # [position] the devices
    hours_to_go: Floats  # [device]
    ranked_hours: Floats  # [position] scratch
    merged: Ints  # scratch


@kernel
def sort_by_insertion(ranking: Ranking, first: int, last: int) -> None:
    """Sorts these positions. It is quickest for stores, which differ, so that their order changes little."""
    order, ranked_hours, one, least_hours = ranking.order, ranking.ranked_hours, unsigned(1), math.inf
    for turn in range(unsigned(first), unsigned(last)):
        device, position = order[turn], unsigned(turn)
        hours = ranking.hours_to_go[unsigned(device)]
        if hours < least_hours:
            least_hours = ranked_hours[position] = hours
            continue
        while position > unsigned(first) and ranked_hours[position - one] <= hours:
            if ranked_hours[position - one] == hours and order[position - one] < device:
                break
            order[position], ranked_hours[position] = order[position - one], ranked_hours[position - one]
            position -= one
        order[position], ranked_hours[position] = device, hours


@inlined
def _is_ahead(ranking: Ranking, position: int, other_position: int) -> bool:
    device, other = unsigned(ranking.order[unsigned(position)]), unsigned(ranking.order[unsigned(other_position)])
    hours, other_hours = ranking.hours_to_go[device], ranking.hours_to_go[other]
    return hours > other_hours or (hours == other_hours and device < other)


@kernel
def _end_of_run(ranking: Ranking, position: int, count: int) -> int:
    position += 1
    while position < count and _is_ahead(ranking, position - 1, position):
        position += 1
    return min(position, count)


@kernel
def sort_by_merging(ranking: Ranking, count: int) -> None:
    """Sorts the first positions by merging the runs that are in order.

    It is quickest for generators with a budget. Many are alike, so that those which were used all fall to the end.
    """
    order, merged, first = ranking.order, ranking.merged, 0
    while True:
        middle = _end_of_run(ranking, first, count)
        if middle == count:
            if first == 0:
                return
            first = 0
            continue
        last, left, right = _end_of_run(ranking, middle, count), first, middle
        for position in range(first, last):
            if right == last or (left < middle and _is_ahead(ranking, left, right)):
                merged[position], left = order[left], left + 1
            else:
                merged[position], right = order[right], right + 1
        for position in range(first, last):
            order[position] = merged[position]
        first = last if last < count else 0
