"""Steps without a value are refused unless the profile asks for them to be filled."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcrel.formats.tabular.series.keys import SeriesKeys
from mcrel.formats.tabular.series.local_clock import LocalClock
from mcrel.formats.tabular.series.table import Flags, Floats, Ints, SeriesTable
from mcrel.formats.tabular.series.time_axis import TimeAxis, break_problem
from mcrel.formats.tabular.series.time_columns import DAY
from mcrel.model.limits import MAX_STEPS, SHOWN_STEPS
from mcrel.model.problems import CaseError, Problem, join_places

_LONGEST_WORTH_FILLING = 7 * DAY


@dataclass(frozen=True)
class Steps:
    """This holds a value for every step."""

    values: Floats
    clock: LocalClock | None
    gap_lengths: Ints  # of the gaps that were filled, in steps


def on_every_step(
    table: SeriesTable, index: int, values: Floats, axis: TimeAxis, keys: SeriesKeys, notices: list[str]
) -> Steps:
    """`values` has one for each row of the table, which is NaN where the row has none."""
    is_blank = np.isnan(values)
    leading, trailing = _blank_ends(axis, is_blank)
    title = table.label(index)
    if trailing:
        notices.append(f"{table.source}: the last {trailing} steps have no value of {title!r}, and are passed over.")
    if keys.fill and leading > keys.max_fill_steps:
        notices.append(f"{table.source}: the first {leading} steps have no value of {title!r}, and are passed over.")
        leading = 0
    positions = axis.positions - axis.positions[0] + leading
    lengths = np.diff(positions, prepend=-1) - 1  # of the gap before each row
    refused = np.flatnonzero(lengths > (keys.max_fill_steps if keys.fill else 0))
    if len(refused):
        raise CaseError(_gap_problems(table, index, axis, is_blank, refused, lengths, keys))
    if positions[-1] >= MAX_STEPS:
        raise CaseError(Problem(f"has more than the limit of {MAX_STEPS:,} steps", "Shorten it", table.source))
    if not lengths.any():
        return Steps(values[axis.rows], axis.clock, lengths[:0])
    notices.append(
        f"{table.source}: {title!r} lacks {lengths.sum()} of {positions[-1] + 1} steps, which are filled linearly; "
        f"at most {lengths.max()} are missing in a row."
    )
    steps = np.arange(positions[-1] + 1)
    nearest = (np.searchsorted(positions, steps, side="right") - 1).clip(min=0)
    clock = None
    if axis.clock and axis.spacing:
        clock = axis.clock.at(nearest, (steps - positions[nearest]) * axis.spacing.step)
    return Steps(np.interp(steps, positions, values[axis.rows]), clock, lengths[lengths > 0])


def _blank_ends(axis: TimeAxis, is_blank: Flags) -> tuple[int, int]:
    """Count the steps without a value before the first value and after the last."""
    if axis.spacing is None:
        return int(axis.positions[0]), len(is_blank) - 1 - int(axis.rows[-1])
    reading, step = axis.spacing.reading, axis.spacing.step
    times = reading.times[~reading.unreadable]
    valued = reading.times[axis.rows]
    before, after = np.unique(times[times < valued.min()]), np.unique(times[times > valued.max()])
    # Rows that count on past the end of a short day are no steps.
    after = after[:0] if reading.is_numbered and len(after) * step <= 2 * 3600 and axis.spacing.zone else after
    return (
        int(np.count_nonzero((valued.min() - before) % step == 0)),
        int(np.count_nonzero((after - valued.max()) % step == 0)),
    )


def _gap_problems(
    table: SeriesTable, index: int, axis: TimeAxis, is_blank: Flags, refused: Ints, lengths: Ints, keys: SeriesKeys
) -> Iterator[Problem]:
    spacing, longest = axis.spacing, int(lengths.max())
    advice = 'give fill = "linear"' + (f" and max_fill_steps = {longest}" if longest > 3 else "")
    if keys.fill:
        advice = f"give max_fill_steps = {longest}"
    for at in refused[:SHOWN_STEPS].tolist():
        row = _first_blank_row(axis, is_blank, at)
        if row is not None:
            hint = f"Give a number for every step, or {advice}"
            yield Problem("is a missing value", hint, table.place(row), table.label(index), table.cells(index)[row])
        elif spacing is None:
            line = table.row_numbers[axis.rows[at]] - lengths[at]
            hint = f"Give a number for every step, delete the row if it is not a step, or {advice}"
            yield Problem("is blank, so a value is missing", hint, join_places(table.source, f"row {line}"))
        elif lengths[at] * spacing.step <= _LONGEST_WORTH_FILLING:
            yield break_problem(table, spacing, at - 1, f"Add the missing rows, or {advice}")
        else:
            hint = "Add the missing rows, or give consecutive_rows = true to join the parts"
            if lengths[at] * spacing.step >= 364 * DAY:
                hint += ', or weather_years_in = "calendar-years" to make each year a weather year'
            yield break_problem(table, spacing, at - 1, hint)
    if len(refused) > SHOWN_STEPS:
        reason = f"has {len(refused) - SHOWN_STEPS} more such gaps, and lacks {lengths.sum()} steps in all"
        yield Problem(reason, "Mend them too", table.source, table.label(index))


def _first_blank_row(axis: TimeAxis, is_blank: Flags, at: int) -> int | None:
    """Return a row without a value in the gap before number `at` of the sorted rows, if the gap has any rows."""
    times = np.arange(len(is_blank)) if axis.spacing is None else axis.spacing.reading.times
    inside = is_blank & (times < times[axis.rows[at]])
    if at:
        inside &= times > times[axis.rows[at - 1]]
    if axis.spacing is not None:
        inside &= ~axis.spacing.reading.unreadable & ((times - times[axis.rows[at]]) % axis.spacing.step == 0)
    return int(inside.argmax()) if inside.any() else None
