"""This finds how often losses begin, from the spans of load points in which each contingency loses load."""

from mcrel.jit.bundle import Bundle, Floats, Floats2, Ints
from mcrel.jit.compiler import inlined, kernel


class Spans(Bundle):
    """A position is part × points + point. Each contingency's spans are sorted, and none crosses a weather year."""

    first_span: Ints  # [contingency + 1]
    start: Ints  # [span] positions
    stop: Ints
    year: Ints  # [point]
    hours_before: Floats  # [point + 1] cumulative


class Steps(Bundle):
    """These are the passages from one load point to the next, grouped by the point that they lead to."""

    first_into: Ints  # [point + 1]
    source: Ints
    repeats: Floats  # in a period
    known: Floats  # [point] the entries into a lone span that starts there, as last found,
    known_stop: Ints  # and where that span stopped
    visits: int


@kernel
def add_changes(spans: Spans, before: Ints, after: Ints, frequency: Floats, entries: Floats2) -> None:
    """Adds to [weather year, part] each frequency times the hours in which `after` loses load and `before` does not."""
    points = len(spans.year)
    for flow in range(len(frequency)):
        other, last = spans.first_span[before[flow]], spans.first_span[before[flow] + 1]
        for span in range(spans.first_span[after[flow]], spans.first_span[after[flow] + 1]):
            position, stop = spans.start[span], spans.stop[span]
            part = position // points
            offset, year, hours = part * points, spans.year[position - part * points], 0.0
            while position < stop:
                while other < last and spans.stop[other] <= position:
                    other += 1
                until = min(max(spans.start[other], position), stop) if other < last else stop
                hours += spans.hours_before[until - offset] - spans.hours_before[position - offset]
                position = spans.stop[other] if until < stop else stop
            entries[year, part] += frequency[flow] * hours


@inlined
def _first_ending_after(spans: Spans, low: int, high: int, position: int) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if spans.stop[middle] > position else (middle + 1, high)
    return low


@kernel
def _entries_into(spans: Spans, steps: Steps, span: int, before: int, offset: int) -> float:
    first, last, total = spans.first_span[before], spans.first_span[before + 1], 0.0
    for link in range(steps.first_into[spans.start[span] - offset], steps.first_into[spans.stop[span] - offset]):
        position = offset + steps.source[link]
        other = _first_ending_after(spans, first, last, position)
        if other == last or spans.start[other] > position:
            total += steps.repeats[link]
        steps.visits += 1
    return total


@kernel
def add_steps(
    spans: Spans, steps: Steps, before: Ints, after: Ints, frequency: Floats, entries: Floats2, most_visits: int
) -> int:
    """Adds each frequency times the passages after which `after` loses load, where `before` did not.

    It returns the number of transitions that it has done within `most_visits`.
    """
    points = len(spans.year)
    for flow in range(len(frequency)):
        if steps.visits > most_visits:
            return flow
        first, last = spans.first_span[after[flow]], spans.first_span[after[flow] + 1]
        for span in range(first, last):
            part = spans.start[span] // points
            offset = part * points
            point, stop = spans.start[span] - offset, spans.stop[span] - offset
            is_first = span == first or spans.stop[span - 1] <= offset
            is_last = span + 1 == last or spans.start[span + 1] >= offset + points
            if before[flow] != after[flow] or not is_first or not is_last:
                count = _entries_into(spans, steps, span, before[flow], offset)
            else:
                if steps.known_stop[point] != stop:
                    steps.known[point] = _entries_into(spans, steps, span, before[flow], offset)
                    steps.known_stop[point] = stop
                count = steps.known[point]
            entries[spans.year[point], part] += frequency[flow] * count
    return len(frequency)
