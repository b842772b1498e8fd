"""The histories of several years: for each, an unsorted list of the spells in which something was not normal."""

from mcrel.kernels.bundle import Bundle, Floats3, Ints, Keys
from mcrel.kernels.compiler import inlined

START, END, STATE = 0, 1, 2


class Outages(Bundle):
    horizon_hours: float
    lanes: int  # years held at the moment
    year_keys: Keys  # [lane]
    counts: Ints  # [lane]
    spells: Floats3  # [lane, spell, (START, END, STATE)]; a spell may end after the horizon
    overflowed: bool  # the caller must make room and draw again


@inlined
def record(outages: Outages, lane: int, state: int, start_hour: float, end_hour: float) -> None:
    count = outages.counts[lane]
    if count >= outages.spells.shape[1]:
        outages.overflowed = True
        return
    outages.spells[lane, count, START] = start_hour
    outages.spells[lane, count, END] = end_hour
    outages.spells[lane, count, STATE] = state
    outages.counts[lane] = count + 1
