"""The cases that no exact method can solve are refused here, each with its reason."""

from collections.abc import Iterator, Sequence

from mcrel.exact.markov.stationary import depends_on_weather, exit_rates, weather_rates
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem, join_places
from mcrel.model.record import Record
from mcrel.packing.case import PackedCase

_HINT = "Use `mcrel run`"
_MOST_CONDITIONS = 10_000_000


def storage_problems(case: Case, hint: str) -> Iterator[Problem]:
    limited: dict[str, Sequence[Record]] = {
        "storage": case.storage,
        "demand response": case.demand_response,
        "a generator with budget_mwh": [unit for unit in case.generators if unit.has_budget],
        "an emergency step": case.emergency_steps,
    }
    for what, rows in limited.items():
        if rows:
            reason = f"{what} has no exact solution, since what it can give depends on the whole history"
            yield Problem(reason, hint, case.place_of(rows[0]))


def _problems(packed: PackedCase, follows_ages: bool = False) -> Iterator[Problem]:
    case = packed.case
    if case.has_timed_switching and not follows_ages:
        reason = "makes the network depend on more than which outages there are, and this study knows only those"
        yield Problem(
            reason, "Use `mcrel run`, or `mcrel exact` without other options", case.source, case.switching_key
        )
    yield from storage_problems(case, f"{_HINT}, or take it out with --without")
    if (conditions := len(packed.levels.weights) * packed.system.factors[:, :, 0].size) > _MOST_CONDITIONS:
        reason = (
            f"steps, weather years and load levels combine to {conditions:,}, past the limit of {_MOST_CONDITIONS:,}"
        )
        yield Problem(reason, f"{_HINT}, or fewer of them", case.source)
    is_stepped = case.study.clock == "stepped"
    too_short = f"a state lasts less than one step of {case.step_hours:g} h on average"
    for process in packed.processes:
        chain = process.chain
        if chain.varies_in_time:
            yield Problem("rates that vary in time have no exact solution here", _HINT, process.place)
        elif chain.shapes and chain.in_weather:
            reason = "Weibull and lognormal durations have no exact solution in weather"
            yield Problem(reason, _HINT, process.place)
        elif is_stepped and max(exit_rates(chain, each).max() for each in range(2)) * case.step_hours > 1 + 1e-9:
            yield Problem(too_short, 'Use clock = "continuous", or shorter steps', process.place)
    if is_stepped and depends_on_weather(packed) and weather_rates(case).max() * case.step_hours > 1 + 1e-9:
        yield Problem(too_short, 'Use clock = "continuous", or shorter steps', join_places(case.source, "weather"))


def is_solvable(packed: PackedCase) -> bool:
    return next(_problems(packed), None) is None


def refuse_unsolvable(packed: PackedCase, *, follows_ages: bool = False) -> None:
    """Raise a `CaseError` if the case has no exact solution.

    Weibull and lognormal durations are solvable where processes are independent, as only their means then matter.
    """
    if problems := list(_problems(packed, follows_ages)):
        raise CaseError(problems)
