"""This puts the changes of state within a span of one year in order of time."""

from numba.cpython.unsafe.numbers import trailing_zeros

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import inlined, kernel, signed, unsigned
from mcrel.kernels.core.rng import Word, bits_of_float, mix
from mcrel.kernels.core.system import State, System, change
from mcrel.kernels.outages.spells import END, SPELLS_AT_ONCE, START, STATE, Outages, overlap_bits

_FEW_EVENTS = 24


class Events(Bundle):
    """The code of an event is twice the number of its spell for the start, and one more for the end."""

    spans: int  # how many have been gathered so far
    count: int
    hours: Floats
    codes: Ints
    chosen: Ints  # the spells that overlap the span
    spare_hours: Floats
    spare_codes: Ints
    bucket_starts: Ints


@inlined
def fault_key_of(system: System, outages: Outages, lane: int, spell: int) -> Word:
    """The key decides which breakers stick for the fault that this spell is."""
    if not system.can_stick:
        return unsigned(0)
    process_state, start_hour = signed(outages.spells[lane, spell, STATE]), outages.spells[lane, spell, START]
    return mix(mix(outages.year_keys[lane] ^ system.state_keys[process_state]) + bits_of_float(start_hour))


@inlined
def apply(system: System, state: State, outages: Outages, lane: int, code: int) -> None:
    process_state = signed(outages.spells[lane, unsigned(code >> 1), STATE])
    change(system, state, process_state, 1 - 2 * (code & 1), fault_key_of(system, outages, lane, code >> 1))


@kernel
def _sort_roughly(events: Events, start_hour: float, end_hour: float) -> None:
    """Sorts the events into as many buckets as there are events, so that insertion has little left to do."""
    count, starts = events.count, events.bucket_starts
    per_hour = (count - 1) / (end_hour - start_hour)
    for bucket in range(count + 1):
        starts[bucket] = 0
    for event in range(count):
        events.spare_hours[event], events.spare_codes[event] = events.hours[event], events.codes[event]
        starts[int((events.hours[event] - start_hour) * per_hour) + 1] += 1
    for bucket in range(count):
        starts[bucket + 1] += starts[bucket]
    for event in range(count):
        bucket = int((events.spare_hours[event] - start_hour) * per_hour)
        events.hours[starts[bucket]] = events.spare_hours[event]
        events.codes[starts[bucket]] = events.spare_codes[event]
        starts[bucket] += 1


@kernel
def gather(events: Events, outages: Outages, lane: int, start_hour: float, end_hour: float) -> None:
    """Lists the events of a span. Spells are cut to it, so that applying them all leaves the state as it was."""
    spells, hours, codes = outages.spells[lane], events.hours, events.codes
    chosen, count = 0, outages.counts[lane]
    for first in range(0, count, SPELLS_AT_ONCE):
        overlaps = overlap_bits(spells[first:], min(count - first, SPELLS_AT_ONCE), start_hour, end_hour)
        while overlaps:
            events.chosen[unsigned(chosen)] = first + trailing_zeros(overlaps)
            overlaps &= overlaps - 1
            chosen += 1
    for position in range(chosen):
        spell = events.chosen[position]
        hours[position], codes[position] = max(spells[spell, START], start_hour), 2 * spell
        hours[chosen + position], codes[chosen + position] = min(spells[spell, END], end_hour), 2 * spell + 1
    events.count, events.spans = 2 * chosen, events.spans + 1
    if events.count > _FEW_EVENTS:
        _sort_roughly(events, start_hour, end_hour)
    for event in range(1, events.count):
        hour, code, position = hours[event], codes[event], unsigned(event)
        one = unsigned(1)
        while position > 0 and hours[position - one] > hour:
            hours[position], codes[position] = hours[position - one], codes[position - one]
            position -= one
        hours[position], codes[position] = hour, code
