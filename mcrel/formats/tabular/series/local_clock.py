"""This module tells when each step begins: on the clock of the stamps, on the local clock, and in UTC where the file
tells it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from mcrel.formats.tabular.series import metadata
from mcrel.formats.tabular.series.daylight_saving import named_zone, rules_of
from mcrel.formats.tabular.series.keys import TimeOptions
from mcrel.formats.tabular.series.readings import Reading
from mcrel.formats.tabular.series.spacing import Spacing
from mcrel.formats.tabular.series.table import Ints, SeriesTable
from mcrel.formats.tabular.series.time_columns import DAY, HOUR
from mcrel.formats.tabular.series.titles import titled_zone
from mcrel.model.notices import Information

_EPOCH = datetime(1970, 1, 1)
_DATETIME_RANGE = (-1968 * 365 * DAY, 8029 * 365 * DAY)
_MAX_OFFSET = 14 * HOUR


@dataclass(frozen=True)
class LocalClock:
    """This holds the start of each step in seconds since 1970."""

    stamped: Ints  # on the clock that the stamps are written in
    local: Ints  # on the clock that days and months follow
    utc: Ints | None
    is_written_with_offset: bool

    def at(self, steps: Any, later: Any = 0) -> "LocalClock":
        """Return the clock at these steps, or `later` seconds after them."""
        utc = None if self.utc is None else self.utc[steps] + later
        return replace(self, stamped=self.stamped[steps] + later, local=self.local[steps] + later, utc=utc)

    def timing(self, step_hours: float) -> dict[str, Any]:
        """Return the keys of a chronology whose steps these are."""
        start = _EPOCH + timedelta(seconds=int(np.clip(self.stamped[0], *_DATETIME_RANGE)))
        step, ahead = round(step_hours * HOUR), self.local[0] - self.stamped[0]
        if not ahead and HOUR % step == 0:
            ahead = -(self.local[0] % step)  # a stamp such as 00:30 stands for the hour that it lies in
        shifts = np.r_[ahead, np.diff(self.local) - step]
        changes = [
            {"hour": at * step_hours, "shift_hours": shifts[at] / HOUR} for at in np.flatnonzero(shifts).tolist()
        ]
        if self.utc is None:
            return {"start": start, "clock_changes": changes}
        offset = timedelta(seconds=int(self.stamped[0] - self.utc[0]))
        if self.is_written_with_offset:
            return {"start": start.replace(tzinfo=timezone(offset)), "clock_changes": changes}
        return {"start": start, "utc_offset_hours": offset / timedelta(hours=1), "clock_changes": changes}


def zone_of_columns(table: SeriesTable, columns: Iterable[int]) -> ZoneInfo | None:
    """Return the zone that the headers of these time columns name, or the notes around the table."""
    titles = [table.titles[index] for index in columns]
    names = (titled_zone(title) or metadata.noted_zone(table.notes, title) for title in titles)
    return named_zone(next(filter(None, names), None))


def find_local_clock(
    table: SeriesTable, spacing: Spacing, others: Iterable[Reading], options: TimeOptions, remarks: list[str]
) -> LocalClock:
    """`others` are further readings of the same rows, one of which may be in UTC or in local time."""
    reading, rows = spacing.reading, spacing.rows
    back = spacing.step if _is_ending(spacing, options, remarks) else 0
    stamped, titled = reading.times[rows] - back, zone_of_columns(table, reading.columns)
    utc = None
    if spacing.zone is not None:
        instants = spacing.instants - back
        stamped = instants + rules_of(spacing.zone, instants).offsets_at(instants)
        utc = instants if spacing.zone in (options.time_zone, titled) else None
    if reading.offsets is not None and spacing.zone is None:
        utc = stamped - reading.offsets[rows]
    elif spacing.zone is None:
        utc = _steady_utc(table, stamped, titled, options.time_zone)
    clock = LocalClock(stamped, stamped, utc, reading.offsets is not None and utc is not None)
    is_in_utc = utc is not None and np.array_equal(utc, stamped)
    if options.time_zone and utc is not None and (is_in_utc or reading.offsets is not None):
        return replace(clock, local=utc + rules_of(options.time_zone, utc).offsets_at(utc))
    if utc is None or is_in_utc:
        return _with_second_clock(table, clock, spacing, others)
    return clock


def _is_ending(spacing: Spacing, options: TimeOptions, remarks: list[str]) -> bool:
    reading, step = spacing.reading, spacing.step
    if options.hour_ending is not None and not reading.is_numbered:
        return options.hour_ending
    if reading.is_ending is not None:
        return reading.is_ending
    for times in (reading.times[spacing.rows], reading.times[~reading.unreadable]):
        if step < DAY and len(times) > 1 and (times.min() - step) % DAY == times.max() % DAY == 0:
            first = f"{step // HOUR:02}:{step // 60 % 60:02}"
            remarks.append(Information(f"the stamps run from {first} to midnight, so each is taken to end its step"))
            return True
    return False


def _steady_utc(table: SeriesTable, stamped: Ints, titled: ZoneInfo | None, stated: ZoneInfo | None) -> Ints | None:
    """Return the instants of stamps whose clock does not jump, if anything tells their zone."""
    zone = titled if titled and (titled.key == "UTC" or not stated) else stated
    if zone is None:
        hours = metadata.noted_offset_hours(table.notes)
        return None if hours is None else stamped - round(hours * HOUR)
    rules = rules_of(zone, stamped)
    # Stamps that pass a change of the clocks without a jump are in standard time, which has the lesser offset.
    return stamped - rules.offsets_at(stamped - rules.offsets_at(stamped)).min()


def _with_second_clock(
    table: SeriesTable, clock: LocalClock, spacing: Spacing, others: Iterable[Reading]
) -> LocalClock:
    """Take UTC from a second column of stamps if these are local, or the local time if these are in UTC."""
    for other in others:
        if other.columns[0] in spacing.reading.columns or not other.has_year or other.unreadable[spacing.rows].any():
            continue
        is_ending = (
            other.is_ending
            if other.is_ending is not None
            else bool(clock.stamped[0] != spacing.reading.times[spacing.rows[0]])
        )
        begins = other.times[spacing.rows] - spacing.step * is_ending
        ahead = begins - clock.stamped
        if np.abs(ahead).max() > _MAX_OFFSET or np.ptp(ahead) > HOUR or (ahead % 900).any():
            continue
        zone, titles = zone_of_columns(table, other.columns), " ".join(table.titles[index] for index in other.columns)
        is_in_utc = zone.key == "UTC" if zone else other.offsets is not None and not other.offsets.any()
        if clock.utc is None and is_in_utc:
            return replace(clock, utc=begins)
        # Stamps that are always one step ahead may only be the ends of the steps.
        is_local = (ahead != spacing.step).any() or "local" in titles.lower() or zone or other.offsets is not None
        if clock.utc is not None and is_local and not is_in_utc:
            return replace(clock, local=begins)
    return clock
