"""The daily-peak load model: peaks in random order, each followed by a low load."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic import Field

from mcrel.model.faults import Fault
from mcrel.model.limits import HOURS_PER_DAY, MAX_STATES
from mcrel.model.record import Megawatts, Positive, Record


class LoadChain(NamedTuple):
    """A load model as a Markov chain."""

    levels: list[float]
    transitions: list[tuple[int, int, float]]  # from, to, rate per hour


class DailyPeak(Record):
    daily_peaks: tuple[Megawatts, ...] = Field(min_length=1, max_length=MAX_STATES - 1)
    days: tuple[Positive, ...] | None = None
    exposure_days: Positive = Field(lt=1)
    low: Megawatts = 0

    @property
    def peak(self) -> float:
        return max(*self.daily_peaks, self.low)

    def chain(self) -> LoadChain:
        days = self.days or (1.0,) * len(self.daily_peaks)
        low_hours, peak_hours = (1 - self.exposure_days) * HOURS_PER_DAY, self.exposure_days * HOURS_PER_DAY
        rises = [(0, state, count / sum(days) / low_hours) for state, count in enumerate(days, 1)]
        falls = [(state, 0, 1 / peak_hours) for state in range(1, len(days) + 1)]
        return LoadChain([self.low, *self.daily_peaks], rises + falls)

    def faults(self) -> Iterator[Fault]:
        if self.days is not None and len(self.days) != len(self.daily_peaks):
            problem = f"has {len(self.days)} entries for {len(self.daily_peaks)} peaks"
            yield Fault(problem, "Give one count for each peak", key="days")
        if self.low > min(self.daily_peaks):
            yield Fault("is above a daily peak", "Use the units of daily_peaks", key="low", value=self.low)
