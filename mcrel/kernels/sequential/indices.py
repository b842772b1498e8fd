"""Adds up losses. A part is the system (part 0), an area or a load."""

from mcrel.jit.bundle import Bundle, Floats, Floats2, Floats3, Ints
from mcrel.jit.compiler import inlined, kernel, signed, unsigned
from mcrel.kernels.core.rng import bits_of_float
from mcrel.kernels.core.system import NONE, State
from mcrel.model.limits import HOURS_PER_DAY, LOSS_TOLERANCE_MW

COLUMNS = ("eens", "lole", "lolf", "loss_days", "cost")
EENS, LOLE, LOLF, LOSS_DAYS, COST = range(5)
SPREAD_COLUMNS = COLUMNS[:3]

# Histograms are logarithmic: a class is a float's exponent and its leading bits.
LOWEST_OCTAVE, OCTAVES = -20, 56
SPREAD_BITS, EVENT_BITS = 6, 1
_EDGE_DAYS = 1e-9


class Tally(Bundle):
    load_cost: Floats  # [load] per MWh
    load_area_part: Ints  # [load] or NONE
    first_load_part: int  # 0 where the only load is the system
    rows: Floats3  # [year, part, column]
    by_step: Floats2  # [step, (hours, MWh)]
    event_counts: Floats2  # [energy class, length class]
    spread: Floats3  # [column, class, (years, their sum)]

    row: int
    weight: float  # of this pass over the year
    any_loss: bool  # in this pass
    loss_until_hour: Floats  # [part]
    last_loss_day: Ints  # [part]
    part_mw: Floats
    outcome: Floats  # [column] of this year under one forecast error, weighted
    event_mwh: float
    event_hours: float
    event_began_here: bool


@inlined
def _class_of(value: float, bits: int) -> int:
    position = signed(bits_of_float(value) >> unsigned(52 - bits)) - ((1023 + LOWEST_OCTAVE) << bits)
    return min(max(position, 0), (OCTAVES << bits) - 1)


@inlined
def _close_event(tally: Tally) -> None:
    if tally.event_began_here:
        energy, length = _class_of(tally.event_mwh, EVENT_BITS), _class_of(tally.event_hours, EVENT_BITS)
        tally.event_counts[energy, length] += tally.weight
    tally.event_mwh, tally.event_hours, tally.event_began_here = 0.0, 0.0, False


@inlined
def _add_part(tally: Tally, part: int, mw: float, start_hour: float, end_hour: float) -> None:
    row, weight = tally.rows[tally.row, part], tally.weight
    first_day = max(int(start_hour * (1 / HOURS_PER_DAY) + _EDGE_DAYS), tally.last_loss_day[part] + 1)
    last_day = max(int(end_hour * (1 / HOURS_PER_DAY) - _EDGE_DAYS), first_day - 1)
    row[EENS] += weight * mw * (end_hour - start_hour)
    row[LOLE] += weight * (end_hour - start_hour)
    row[LOLF] += weight * (tally.loss_until_hour[part] != start_hour)
    row[LOSS_DAYS] += weight * (last_day - first_day + 1)
    tally.loss_until_hour[part], tally.last_loss_day[part] = end_hour, last_day


@kernel
def _sum_parts(tally: Tally, state: State) -> None:
    for part in range(1, tally.first_load_part):
        tally.part_mw[part] = 0.0
    for load in range(len(state.curtailed_mw)):
        tally.part_mw[tally.first_load_part + load] = state.curtailed_mw[load]
        if tally.load_area_part[load] != NONE:
            tally.part_mw[tally.load_area_part[load]] += state.curtailed_mw[load]


@kernel
def note_loss_before_start(tally: Tally, state: State) -> None:
    """The parts that are short now were so just before hour 0, and a loss of theirs then is no entry."""
    tally.any_loss = True
    tally.loss_until_hour[0] = 0.0
    if tally.first_load_part:
        _sum_parts(tally, state)
        for part in range(1, len(tally.part_mw)):
            if tally.part_mw[part] > LOSS_TOLERANCE_MW:
                tally.loss_until_hour[part] = 0.0


@kernel
def add_loss(tally: Tally, state: State, mw: float, start_hour: float, end_hour: float) -> None:
    """A constant loss within one step. Where there are several loads, it must have been split."""
    hours, weight, rows = end_hour - start_hour, tally.weight, tally.rows[tally.row]
    tally.any_loss = True
    if tally.loss_until_hour[0] != start_hour:
        _close_event(tally)
        tally.event_began_here = True
        tally.outcome[LOLF] += weight
    tally.event_mwh += mw * hours
    tally.event_hours += hours
    tally.outcome[EENS] += weight * mw * hours
    tally.outcome[LOLE] += weight * hours
    tally.by_step[state.step, 0] += weight * hours
    tally.by_step[state.step, 1] += weight * mw * hours
    _add_part(tally, 0, mw, start_hour, end_hour)
    if not tally.first_load_part:
        rows[0, COST] += weight * mw * hours * tally.load_cost[0]
        return
    _sum_parts(tally, state)
    for part in range(1, len(tally.part_mw)):
        if tally.part_mw[part] > LOSS_TOLERANCE_MW:
            _add_part(tally, part, tally.part_mw[part], start_hour, end_hour)
    for load in range(len(state.curtailed_mw)):
        if state.curtailed_mw[load] > LOSS_TOLERANCE_MW:
            cost = weight * state.curtailed_mw[load] * hours * tally.load_cost[load]
            rows[0, COST] += cost
            rows[tally.first_load_part + load, COST] += cost
            if tally.load_area_part[load] != NONE:
                rows[tally.load_area_part[load], COST] += cost


@inlined
def end_pass(tally: Tally) -> None:
    if tally.any_loss:
        _close_event(tally)
        for part in range(len(tally.loss_until_hour)):
            tally.loss_until_hour[part], tally.last_loss_day[part] = -1.0, -1
        tally.any_loss = False


@inlined
def end_outcome(tally: Tally, probability: float) -> None:
    """Files the year's totals under one forecast error, which has this probability."""
    for column in range(len(tally.outcome)):
        if tally.outcome[column] > 0:
            position = _class_of(tally.outcome[column] / probability, SPREAD_BITS)
            tally.spread[column, position, 0] += probability
            tally.spread[column, position, 1] += tally.outcome[column]
            tally.outcome[column] = 0.0


@kernel
def central_sums(rows: Floats3, sums: Floats3) -> None:
    """`Moments.of` without the GIL: sums[(mean, squares, cubes, nonzero), part, column].

    `sums` has one more column than `rows`, for LOLE + LOLF, which gives the covariance that the mean duration needs.
    """
    years, parts, columns = rows.shape
    for part in range(parts):
        for column in range(columns + 1):
            first, second, with_second = (column, 0, 0.0) if column < columns else (LOLE, LOLF, 1.0)
            origin = rows[0, part, first] + with_second * rows[0, part, second]
            total, nonzero, squares, cubes = 0.0, 0, 0.0, 0.0
            for year in range(years):
                value = rows[year, part, first] + with_second * rows[year, part, second]
                total += value - origin
                nonzero += value != 0
            mean = origin + total / years
            for year in range(years if nonzero else 0):
                deviation = rows[year, part, first] + with_second * rows[year, part, second] - mean
                squares += deviation * deviation
                cubes += deviation * deviation * deviation
            sums[0, part, column], sums[1, part, column] = mean, squares
            sums[2, part, column], sums[3, part, column] = cubes, nonzero
