"""This module tells where local days and months begin, in hours from the start of the period."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcrel.model.limits import HOURS_PER_DAY, HOURS_PER_YEAR

_SECONDS_PER_HOUR = 3600
_SECONDS_PER_DAY = 86_400
_COMMON_YEAR, _LEAP_YEAR = datetime(2001, 1, 1), datetime(2000, 1, 1)


@dataclass(frozen=True)
class LocalCalendar:
    """The local clock over one weather year.

    The clock reads `start` at hour 0 and runs with elapsed time, except that it jumps at each of `clock_changes`.
    Without a start, days are blocks of 24 h from hour 0, and the months are those of a year from 1 January.

    Parameters
    ----------
    hours : float
        The length of the weather year, in hours.
    start : datetime, optional
        The local time at hour 0, without a time zone.
    clock_changes : tuple of (float, float)
        The hour from the start at which the clock jumps, and by how many hours. Summer time begins with +1 and ends
        with -1, and a 29 February that is left out is +24.

    Examples
    --------
    >>> LocalCalendar(48, datetime(2021, 3, 27, 18), ((8, 1),)).day_edges_hours.tolist()
    [0.0, 6.0, 29.0, 48.0]
    """

    hours: float
    start: datetime | None = None
    clock_changes: tuple[tuple[float, float], ...] = ()

    @property
    def is_known(self) -> bool:
        """Return whether the case gives dates."""
        return self.start is not None

    def local_times(self, hours: ArrayLike) -> NDArray[np.datetime64]:
        """Return what the local clock reads at these hours from the start, to the second."""
        seconds = np.rint(np.asarray(hours, np.float64) * _SECONDS_PER_HOUR).astype(np.int64)
        begins, clock_at_zero = self._segments
        segment = np.searchsorted(begins[1:], seconds, side="right")
        return (seconds + clock_at_zero[segment]).astype("datetime64[s]")

    def clock_hour_at(self, hours: ArrayLike) -> NDArray[np.float64]:
        """Return the local time of day, from 0 up to 24, at these hours from the start."""
        return self.local_times(hours).astype(np.int64) % _SECONDS_PER_DAY / _SECONDS_PER_HOUR

    def month_at(self, hours: ArrayLike) -> NDArray[np.int64]:
        """Return the month, from 1 to 12, at these hours from the start."""
        return self.local_times(hours).astype("datetime64[M]").astype(np.int64) % 12 + 1

    def day_at(self, hours: ArrayLike) -> NDArray[np.int64]:
        """Return the number of the day, from 0, at these hours from the start. Later hours count to the last day."""
        just_after = np.asarray(hours, np.float64) + 1e-9
        return np.searchsorted(self.day_edges_hours[1:-1], just_after, side="right")

    @cached_property
    def day_edges_hours(self) -> NDArray[np.float64]:
        """Return hour 0, every local midnight, and the end. The first and last days may be parts of days."""
        begins, clock_at_zero = self._segments
        ends = np.r_[begins[1:], round(self.hours * _SECONDS_PER_HOUR)]
        midnights = [
            np.arange(begin + -(begin + clock) % _SECONDS_PER_DAY, end, _SECONDS_PER_DAY)
            for begin, end, clock in zip(begins, ends, clock_at_zero, strict=True)
        ]
        return self._edges(np.unique(np.concatenate([begins, *midnights])) / _SECONDS_PER_HOUR, "datetime64[D]")

    @cached_property
    def month_edges_hours(self) -> NDArray[np.float64]:
        """Return hour 0, the start of every month, and the end."""
        return self._edges(self.day_edges_hours[:-1], "datetime64[M]")

    @property
    def months(self) -> NDArray[np.int64]:
        """Return the month, from 1 to 12, between each two of `month_edges_hours`."""
        return self.month_at(self.month_edges_hours[:-1])

    @property
    def days_are_blocks(self) -> bool:
        """Return whether every day begins at a multiple of 24 h."""
        if not self.is_known and not self.clock_changes:
            return True
        return np.array_equal(self.day_edges_hours[:-1], np.arange(0, self.hours - 1e-9, HOURS_PER_DAY))

    @cached_property
    def _segments(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the second at which each run of the clock begins, and the local time that it would give second 0."""
        undated = _LEAP_YEAR if self.hours == HOURS_PER_YEAR + HOURS_PER_DAY else _COMMON_YEAR
        changes = np.rint(np.array([(0, 0), *self.clock_changes]) * _SECONDS_PER_HOUR).astype(np.int64)
        first_second = np.datetime64(self.start or undated, "s").astype(np.int64)
        return changes[:, 0], first_second + np.cumsum(changes[:, 1])

    def _edges(self, candidate_hours: NDArray[np.float64], unit: str) -> NDArray[np.float64]:
        """Keep the candidates at which the day or month differs from the one before, and add the end."""
        spans = self.local_times(candidate_hours).astype(unit)
        return np.r_[candidate_hours[np.r_[True, spans[1:] != spans[:-1]]], self.hours]
