"""A year's outage history is an unsorted list of spells, in each of which a process is not in its normal state."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mcrel.jit.bundle import Bundle, Floats, Floats2, Floats3, Ints, Keys
from mcrel.jit.compiler import inlined

START, END, STATE = 0, 1, 2
SPELL_SIZE = 3
SPELLS_AT_ONCE = 32


class Outages(Bundle):
    horizon_hours: float
    lanes: int  # years held at the moment
    year_keys: Keys  # [lane]
    weather_years: Ints  # [lane] the one that each year has
    counts: Ints  # [lane]
    spells: Floats3  # [lane, spell, (START, END, STATE)]; a spell may end after the horizon
    flat_spells: Floats  # the same memory, for loops that cannot afford to multiply by its shape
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


@intrinsic
def _overlaps_at_once(_: Any, spells: Any, start_hour: Any, end_hour: Any) -> Any:
    """Does `overlap_bits` in LLVM's vectors, since numba's loops cannot pack comparisons into bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def positions(numbers: Any) -> Any:
            return ir.Constant(ir.VectorType(ir.IntType(32), SPELLS_AT_ONCE), list(numbers))

        def spread(number: Any) -> Any:
            one = builder.insert_element(ir.VectorType(ir.DoubleType(), 1)(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, positions([0] * SPELLS_AT_ONCE))

        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        rows = builder.load(
            builder.bitcast(data, ir.VectorType(ir.DoubleType(), 3 * SPELLS_AT_ONCE).as_pointer()), align=8
        )
        starts, ends = (
            builder.shuffle_vector(rows, rows, positions(range(at, 3 * SPELLS_AT_ONCE, 3))) for at in (START, END)
        )
        inside = builder.and_(
            builder.fcmp_ordered("<", starts, spread(values[2])), builder.fcmp_ordered(">", ends, spread(values[1]))
        )
        inside = builder.and_(inside, builder.fcmp_ordered("<", starts, ends))
        return builder.zext(builder.bitcast(inside, ir.IntType(SPELLS_AT_ONCE)), ir.IntType(64))

    return types.int64(spells, types.float64, types.float64), generate


@inlined
def overlap_bits(spells: Floats2, count: int, start_hour: float, end_hour: float) -> int:
    """Returns a bit for each of the first `count` spells that overlaps the span. `count` is up to SPELLS_AT_ONCE."""
    if len(spells) >= SPELLS_AT_ONCE:
        return _overlaps_at_once(spells, start_hour, end_hour) & ((1 << count) - 1)
    bits = 0
    for spell in range(count):
        bits |= (max(spells[spell, START], start_hour) < min(spells[spell, END], end_hour)) << spell
    return bits
