"""What no exact method here can solve."""

from collections.abc import Iterator

from mcrel.exact.markov import depends_on_weather, exit_rates, weather_rates
from mcrel.model.case import Case
from mcrel.model.faults import CaseError, Fault, join_places
from mcrel.network.packed import PackedCase

_MEND = "Use `mcrel run`"
_MOST_CONDITIONS = 10_000_000


def storage_faults(case: Case, mend: str) -> Iterator[Fault]:
    for rows, what in ((case.storage, "storage"), (case.demand_response, "demand response")):
        if rows:
            problem = f"{what} has no exact solution, since what it can give depends on the whole history"
            yield Fault(problem, mend, case.place_of(rows[0]))


def _faults(packed: PackedCase) -> Iterator[Fault]:
    case = packed.case
    yield from storage_faults(case, f"{_MEND}, or take it out with --without")
    if (conditions := len(packed.levels.weights) * packed.system.factors[:, :, 0].size) > _MOST_CONDITIONS:
        problem = (
            f"steps, weather years and load levels combine to {conditions:,}, past the limit of {_MOST_CONDITIONS:,}"
        )
        yield Fault(problem, f"{_MEND}, or fewer of them", case.source)
    is_stepped = case.study.clock == "stepped"
    too_short = f"a state lasts less than one step of {case.step_hours:g} h on average"
    for process in packed.processes:
        chain = process.chain
        if chain.varies_in_time:
            yield Fault("rates that vary in time have no exact solution here", _MEND, process.place)
        elif chain.shapes and chain.in_weather:
            problem = "Weibull and lognormal durations have no exact solution in weather"
            yield Fault(problem, _MEND, process.place)
        elif is_stepped and max(exit_rates(chain, each).max() for each in range(2)) * case.step_hours > 1 + 1e-9:
            yield Fault(too_short, 'Use clock = "continuous", or shorter steps', process.place)
    if is_stepped and depends_on_weather(packed) and weather_rates(case).max() * case.step_hours > 1 + 1e-9:
        yield Fault(too_short, 'Use clock = "continuous", or shorter steps', join_places(case.source, "weather"))


def is_solvable(packed: PackedCase) -> bool:
    return next(_faults(packed), None) is None


def refuse_unsolvable(packed: PackedCase) -> None:
    """Other shapes of duration are solvable where processes are independent: only their means then matter."""
    if faults := list(_faults(packed)):
        raise CaseError(faults)
