"""This module lays the rows of one reading on an even grid of steps, and counts what does not fit."""

import calendar
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from mcrel.formats.tabular.series import daylight_saving
from mcrel.formats.tabular.series.keys import TimeOptions
from mcrel.formats.tabular.series.readings import Reading
from mcrel.formats.tabular.series.table import Flags, Ints
from mcrel.formats.tabular.series.time_columns import DAY, HOUR, dates_of, distinct
from mcrel.model.notices import Information

_OFTEN = 24  # a shorter step that occurs this often is the step of the file, whose resolution then changes
_ALMOST_A_YEAR = 364 * DAY


@dataclass(frozen=True)
class Spacing:
    reading: Reading
    rows: Ints  # those with a value and a time, in the order of time
    instants: Ints  # of these rows: their times, less the offsets that are known or were found
    step: int  # in seconds
    moves: Ints  # the seconds from each of these rows to the next, without the days that may be left out
    unreadable: Ints  # the rows that have a value but no time
    zone: ZoneInfo | None = None  # whose clock changes the times follow
    remarks: tuple[str, ...] = ()

    @property
    def faults(self) -> tuple[int, int]:
        """Return the number of rows that do not fit, and then the steps that are missing or too many."""
        errors = self.moves - self.step
        return len(self.unreadable) + int(np.count_nonzero(errors)), int(np.abs(errors).sum()) // self.step


def find_spacing(reading: Reading, has_value: Flags, options: TimeOptions, titled: ZoneInfo | None) -> Spacing:
    """`titled` is the zone that the header of the time column names."""
    times = reading.times
    rows = np.flatnonzero(has_value & ~reading.unreadable)
    remarks: list[str] = []
    moves = np.diff(times[rows])
    if np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0):
        rows = rows[::-1]
        remarks.append(Information("the rows run newest first, and are reversed"))
    if np.diff(times[rows]).min(initial=0) < -HOUR:
        remarks = [Information("the rows are out of order, and are sorted by time")]
    step = _step(times[~reading.unreadable], times[rows], options, remarks)
    unreadable = np.flatnonzero(has_value & reading.unreadable)
    plain = _on_grid(Spacing(reading, rows, times[rows], step, moves, unreadable, None, tuple(remarks)), options)
    if (
        reading.offsets is not None
        and np.ptp(reading.offsets[~reading.unreadable if len(rows) else [0]])
        and step < DAY
    ):
        return _on_grid(replace(plain, instants=plain.instants - reading.offsets[plain.rows]), options)
    is_in_utc = (titled is not None and titled.key == "UTC") or (
        reading.offsets is not None and not reading.offsets.any()
    )
    could_change = reading.has_year and step <= HOUR and not is_in_utc
    if not could_change or not np.isin(plain.moves, (0, step + HOUR)).any():
        return plain
    zones = [options.time_zone] if options.time_zone else [*filter(None, [titled]), *daylight_saving.usual_zones()]
    midnights = reading.midnights[plain.rows] if reading.is_numbered else None
    fit = daylight_saving.best_fit(zones, plain.instants, midnights, step)
    if fit is None:
        return plain
    remark = Information(f"the clock changes for daylight saving, on the dates of {fit.zone.key}")
    found = replace(plain, instants=plain.instants - fit.offsets, zone=fit.zone, remarks=(*remarks, remark))
    return _on_grid(found, options)


def _step(all_times: Ints, valued_times: Ints, options: TimeOptions, remarks: list[str]) -> int:
    gaps, counts = np.unique(np.diff(distinct(all_times)), return_counts=True)
    if not len(gaps):
        return max(round((options.step_hours or 1) * HOUR), 1)
    usual = gaps[counts.argmax()]
    step = int(gaps[(usual % gaps == 0) & (counts >= min(_OFTEN, counts.max()))][0])
    valued_gaps = np.diff(distinct(valued_times))
    longer = int(np.gcd.reduce(valued_gaps)) if len(valued_gaps) > 2 else step
    if longer > step and longer % step == 0 and 2 * np.count_nonzero(valued_gaps == longer) > len(valued_gaps):
        remarks.append(Information(f"only one row in {longer // step} has a value, so the step is {longer / HOUR:g} h"))
        return longer
    return step


def _on_grid(spacing: Spacing, options: TimeOptions) -> Spacing:
    """Sort the rows, and close the gaps that are no faults."""
    order = np.argsort(spacing.instants, kind="stable")
    rows, instants, step = spacing.rows[order], spacing.instants[order], spacing.step
    moves, times = np.diff(instants), spacing.reading.times
    remarks = list(spacing.remarks)
    if spacing.reading.has_year or spacing.reading.midnights.any():
        long = np.flatnonzero(moves == step + DAY)
        for at, day in zip(long, _left_out_days(times[rows[long]], step), strict=True):
            if day:
                moves[at] = step
                remarks.append(Information(f"{day} is left out"))
    if options.skips_years:
        moves[moves >= _ALMOST_A_YEAR] = step
    return replace(spacing, rows=rows, instants=instants, moves=moves, remarks=tuple(dict.fromkeys(remarks)))


def _left_out_days(times_before: Ints, step: int) -> list[str]:
    """Name the missing days that give a leap year 365 days, and give "" for any other."""
    names = {(2, 29): "29 February", (12, 31): "31 December of a leap year"}
    is_whole_day = (times_before + step) % DAY <= step
    return [
        names.get((month, day), "") if is_whole and calendar.isleap(year) else ""
        for (year, month, day), is_whole in zip(dates_of(times_before + step).tolist(), is_whole_day, strict=True)
    ]
