"""The reliability over time comes from an absorbing Markov chain, with bounds where states had to be left out."""

import math
from collections.abc import Iterator, Sequence

from mcrel.exact.survival.first_passage import FirstPassage, Reading, TooMuchWork, first_passage
from mcrel.exact.survival.success_states import SuccessStates
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.failures_and_repairs import fastest_exit_per_hour
from mcrel.results.estimate import Estimate
from mcrel.results.survival import RATE_UNIT, TIME_UNIT, SurvivalTime, Window, constant_rate

_FIRST_STATES, _MOST_STATES = 8_000, 128_000
_MOST_CURTAILMENTS = 1e8
_NEGLIGIBLE, _TOLERABLE = 1e-5, 0.05  # the probability left out, over that of a loss
_HINT = "Simulate it: leave out --exact"


def _problems(packed: PackedCase) -> Iterator[Problem]:
    case = packed.case
    for row in case.energy_limited:
        yield Problem("has no exact solution, as what it can give depends on the past", _HINT, case.place_of(row))
    for process in packed.processes:
        if process.chain.follows:
            yield Problem("has no exact survival", _HINT, process.place, "forced_outage_rate_profile")
        if process.chain.shapes:
            yield Problem("has no exact solution, as its durations are not exponential", _HINT, process.place)
    if case.study.clock == "stepped":
        yield Problem("has no exact survival", f'{_HINT}, or use "continuous"', case.source, "clock", "stepped")
    if packed.can_stick:
        yield Problem("has no exact survival", _HINT, case.source, "stuck_probability")


def _relative_error(found: FirstPassage) -> float:
    """Return the probability of the paths that were left out, over that of a loss, at the last time."""
    last = found.readings[max(found.readings)]
    return last.left_out / last.lost if last.lost else math.inf if last.left_out else 0.0


def _explored(packed: PackedCase, hours: Sequence[float]) -> FirstPassage:
    states = SuccessStates(packed)
    per_state = len(states.scenario_weights) * len(states.timetable.planned) * packed.system.factors.shape[1]
    most = min(_MOST_STATES, max(int(_MOST_CURTAILMENTS / per_state / packed.nodes), 8))
    found, size = None, min(_FIRST_STATES, most // 8)
    while True:
        states.explore(size)
        try:
            found = first_passage(states, hours)
        except TooMuchWork:
            break
        if (
            states.is_complete
            or size == most
            or (_relative_error(found) <= _NEGLIGIBLE and found.left_out <= _NEGLIGIBLE)
        ):
            break
        size = min(4 * size, most)
    if found is None:
        reason = f"its {len(states.safe):,} likeliest states change too often to be followed exactly for so long"
        raise CaseError(Problem(reason, _HINT, packed.case.source))
    if _relative_error(found) > _TOLERABLE:
        left_out = found.readings[max(hours)].left_out
        reason = f"has too many states: a path leaves those that can be followed with the probability {left_out:.2g}"
        raise CaseError(Problem(reason, _HINT, packed.case.source))
    return found


def _rate_now(packed: PackedCase, now: Reading) -> Estimate:
    if not now.safe:
        return Estimate(None, None, None, None, RATE_UNIT)
    rate = now.lost_per_hour / (now.safe + now.left_out)
    unseen = now.left_out * sum(map(fastest_exit_per_hour, packed.processes)) / now.safe
    return Estimate(rate, 0.0, rate, rate + unseen).scaled(HOURS_PER_YEAR, RATE_UNIT)


def _rate_between(first: Reading, last: Reading, years: float) -> Estimate:
    if not first.safe:
        return Estimate(None, None, None, None, RATE_UNIT)
    start = first.safe + first.left_out
    kept = min((last.safe + last.left_out) / start, 1.0)
    lost = (last.lost - first.lost) / start if last.lost < 0.5 else 1 - kept
    share = Estimate(lost, 0.0, lost, lost + last.left_out / start)
    return constant_rate(share, years, Estimate(kept, 0.0, last.safe / start, kept))


def solve_survival(
    packed: PackedCase, at_years: Sequence[float], windows: Sequence[Window]
) -> tuple[list[SurvivalTime], Estimate, list[str]]:
    """Return the reliability at each time, the mean time to the first loss, and the notices."""
    if problems := list(_problems(packed)):
        raise CaseError(problems)
    asked = [*at_years, *(end for window in windows for end in window or ())]
    found = _explored(packed, [years * HOURS_PER_YEAR for years in asked])
    times, notices = [], []
    for years, window in zip(at_years, windows, strict=True):
        now, *ends = (found.readings[each * HOURS_PER_YEAR] for each in (years, *(window or ())))
        kept, lost = min(now.safe + now.left_out, 1.0), min(now.lost, 1.0)
        reliability = Estimate(kept, 0.0, min(now.safe, 1.0), kept)
        unreliability = Estimate(lost, 0.0, lost, min(lost + now.left_out, 1.0))
        rate = _rate_between(ends[0], ends[1], window[1] - window[0]) if window else _rate_now(packed, now)
        average = constant_rate(unreliability, years, reliability)
        times.append(SurvivalTime(years, reliability, unreliability, rate, average, window))
    if error := _relative_error(found):
        notices.append(f"Unlikely states were left out. They could add {error:.1e} of itself to the risk.")
    if found.safe_hours is None or found.safe_hours == math.inf:
        why = "too much work to find exactly" if found.safe_hours is None else "infinite, as load may never be lost"
        return times, Estimate(None, None, None, None, TIME_UNIT), [*notices, f"The mean time to first loss is {why}."]
    least_years = found.safe_hours / HOURS_PER_YEAR
    if not found.left_out:
        return times, Estimate.exact(least_years, TIME_UNIT), notices
    notices.append("With states left out, the mean time to first loss has only a lower bound.")
    return (
        times,
        Estimate(least_years if found.left_out <= _TOLERABLE else None, 0.0, least_years, None, TIME_UNIT),
        notices,
    )
