"""The time to the first loss of load is the first-passage time of a Markov chain in which that loss is absorbing.

The chain is followed by uniformisation. Once the success states keep their proportions from one period to the next, the
rest is a geometric series.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.exact.survival.success_states import LEFT_OUT, LOST, SuccessStates
from mcrel.jit.bundle import blank
from mcrel.kernels.markov.uniformisation import MOST_JUMPS, Absorbing, pass_time

_MOST_WORK = 4e9  # multiplications, for all scenarios together: some seconds
_WORK_OF_A_CALL = 5e3
_SETTLED = 1e-10
_NOTHING = 1e-250
_NEVER = 1e-40  # a share lost in each cycle that is below this is still dying away


class TooMuchWork(Exception):
    pass


class Reading(NamedTuple):
    """These are the probabilities at one time."""

    safe: float
    left_out: float  # has passed through a state that was not explored
    lost: float
    lost_per_hour: float


@dataclass(frozen=True)
class _Tail:
    """Once the success states keep their proportions, every cycle takes the same shares of what is still safe."""

    log_kept: float
    ends: Floats  # the shares left out and lost
    safe_hours: float


class _Decay:
    """This follows one scenario through time in cycles. A cycle is the period, or any span if nothing varies."""

    def __init__(self, states: SuccessStates, moves: Floats, scenario: int, most_work: float) -> None:
        case, timetable, size = states.packed.case, states.timetable, len(states.safe) + 2
        self._most_work, self._base_rate, self._profile = most_work, moves[:, 2], moves[:, 3].astype(int)
        always = np.ones(len(timetable.hours), bool)
        safe = np.array([*(each[scenario] for each in states.safe), always, always]).T
        weather_year = states.packed.series.weather_years[scenario // len(states.packed.levels.weights)]
        series = [case.profile_values(name, weather_year) for name in states.profiles if name]
        factors = np.array([always * 1.0, *(values[timetable.step] for values in series)]).T
        differs = (safe[1:] != safe[:-1]).any(axis=1) | (factors[1:] != factors[:-1]).any(axis=1)
        firsts = np.flatnonzero(np.r_[True, differs])
        self._safe, self._factors = safe[firsts], factors[firsts]
        self.chain = Absorbing(
            source=moves[:, 0], target=moves[:, 1], rate=moves[:, 2], safe=self._safe[0],
            **blank(size, "exit_rate", "probability", "before", "after"),
        )  # fmt: skip
        self._set_rates(0)
        for counts, probability in states.starts.items():
            self.chain.probability[states.number(counts)] += probability
        pass_time(self.chain, 0.0)
        spans = np.add.reduceat(timetable.hours, firsts) if len(firsts) > 1 else [MOST_JUMPS / self.chain.fastest]
        self._ends = np.cumsum(spans).tolist()
        self._cycles, self._segment, self._hour = 0, 0, 0.0
        self._tail: _Tail | None = None
        self._earlier: Floats | None = None
        self._begin_cycle(np.zeros(2), 0.0)

    def _set_rates(self, segment: int) -> None:
        chain = self.chain
        chain.rate = self._base_rate * self._factors[segment][self._profile]
        chain.exit_rate = np.bincount(chain.source, chain.rate, len(chain.probability)).astype(float)
        chain.fastest = float(chain.exit_rate.max()) or 1e-6

    def _begin_cycle(self, ends: Floats, safe_hours: float) -> None:
        """The chain's own ends count from here, so that what one cycle adds is not found by subtraction."""
        self._past_ends, self._past_hours = ends + self.chain.probability[-2:], safe_hours + self.chain.safe_hours
        self.chain.probability[-2:], self.chain.safe_hours = 0.0, 0.0
        self._safe_at_start = self.safe

    @property
    def safe(self) -> float:
        return float(self.chain.probability[:-2].sum())

    def _end_cycle(self) -> None:
        self._cycles, self._hour = self._cycles + 1, 0.0
        probability, start, safe = self.chain.probability, self._safe_at_start, self.safe
        if safe < _NOTHING:
            probability[:-2], self._tail = 0.0, _Tail(0.0, np.zeros(2), 0.0)
        elif self._tail is None and self._cycles & (self._cycles - 1) == 0:  # at doubling gaps, to see slow drifts
            ends = probability[-2:] / start
            ends[ends < _NEVER] = 0.0
            now, earlier = np.r_[probability[:-2] / safe, ends], self._earlier
            if earlier is not None and np.allclose(now, earlier, _SETTLED, np.r_[np.full(len(now) - 2, 1e-20), 0, 0]):
                log_kept = math.log1p(-ends.sum()) if ends.sum() < 0.5 else math.log(safe / start)
                self._tail = _Tail(log_kept, ends, self.chain.safe_hours / start)
            self._earlier = now
        self._begin_cycle(self._past_ends, self._past_hours)

    def _skip(self, cycles: float) -> None:
        tail = self._tail
        assert tail is not None
        starts = self.safe * (
            math.expm1(cycles * tail.log_kept) / math.expm1(tail.log_kept) if tail.log_kept else cycles
        )
        self.chain.probability[:-2] *= math.exp(cycles * tail.log_kept)
        self._begin_cycle(self._past_ends + starts * tail.ends, self._past_hours + starts * tail.safe_hours)

    def _run_to(self, hour: float) -> None:
        """Go on to this hour of the cycle.

        A segment holds from its first instant, so that a loss that begins at `hour` counts.
        """
        chain = self.chain
        while self._hour < hour:
            until = min(hour, self._ends[self._segment], self._hour + MOST_JUMPS / chain.fastest)
            pass_time(chain, until - self._hour)
            self._hour, chain.work = until, chain.work + _WORK_OF_A_CALL
            if chain.work > self._most_work:
                raise TooMuchWork
            if until == self._ends[self._segment]:
                self._segment = (self._segment + 1) % len(self._ends)
                chain.safe = self._safe[self._segment]
                if self._factors.shape[1] > 1:
                    self._set_rates(self._segment)
                pass_time(chain, 0.0)

    def read(self, hour: float) -> Reading:
        """Return the probabilities at an hour, which must rise from call to call."""
        cycles, rest = divmod(hour, self._ends[-1])
        while self._cycles < cycles:
            if self._tail and not self._hour:
                self._skip(cycles - self._cycles)
                self._cycles = int(cycles)
            else:
                self._run_to(self._ends[-1])
                self._end_cycle()
        self._run_to(rest)
        chain = self.chain
        fatal = ~chain.safe[chain.target] | (chain.target == len(chain.safe) + LOST)
        ends = self._past_ends + chain.probability[-2:]
        return Reading(
            self.safe, ends[LEFT_OUT], ends[LOST], chain.probability[chain.source[fatal]] @ chain.rate[fatal]
        )

    def finish(self) -> tuple[float, float]:
        """Return the mean hours in the success states, and the probability of ending in a state that was left out."""
        while self._hour or not (self._tail or self.safe < 1e-14):
            self._run_to(self._ends[-1])
            self._end_cycle()
        if self._tail and self.safe:
            if not self._tail.log_kept:
                return math.inf, self._past_ends[LEFT_OUT]
            self._skip(math.inf)
        return self._past_hours, self._past_ends[LEFT_OUT]


@dataclass(frozen=True)
class FirstPassage:
    readings: dict[float, Reading]  # by hour
    safe_hours: float | None  # None where following it to the end was too much work
    left_out: float  # by then


def first_passage(states: SuccessStates, hours: Sequence[float]) -> FirstPassage:
    """Follow the chain to these hours. It raises `TooMuchWork` if that would take more than some seconds."""
    moves, hours, weights = states.moves(), sorted(set(hours)), states.scenario_weights
    readings, ends = np.zeros((len(hours), len(Reading._fields))), np.zeros(2)
    for scenario, weight in enumerate(weights):
        decay = _Decay(states, moves, scenario, _MOST_WORK / math.sqrt(len(weights)))
        readings += weight * np.array([decay.read(hour) for hour in hours])
        try:
            ends += weight * np.array(decay.finish()) if not np.isnan(ends[0]) else 0.0
        except TooMuchWork:
            ends[0] = math.nan
    by_hour = {hour: Reading(*row) for hour, row in zip(hours, readings.tolist(), strict=True)}
    return FirstPassage(by_hour, None if np.isnan(ends[0]) else float(ends[0]), float(ends[1]))
