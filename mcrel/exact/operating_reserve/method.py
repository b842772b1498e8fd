"""This chooses the analytic method that gives the unit-commitment risk over a lead time."""

from collections.abc import Iterator

from mcrel.exact.common.bounds import Floats
from mcrel.exact.operating_reserve.markov import MarkovMethod
from mcrel.exact.operating_reserve.pjm import PjmMethod, fits_tables
from mcrel.exact.refusals import storage_problems
from mcrel.model.problems import CaseError, Problem
from mcrel.model.profiles import ByWeatherYear
from mcrel.packing.case import PackedCase

_HINT = "Leave out --exact, to simulate it"
_LARGEST_CHAIN = 1024


def _problems(packed: PackedCase, linear: bool) -> Iterator[Problem]:
    case = packed.case
    yield from storage_problems(case, _HINT)
    if case.study.clock == "stepped":
        hint = f"{_HINT}, or use --clock continuous"
        yield Problem("has no exact solution over a lead time", hint, case.source, "clock", "stepped")
    for process in packed.processes:
        if process.chain.shapes:
            reason = "Weibull and lognormal durations have no exact solution from a present state"
            yield Problem(reason, _HINT, process.place)
        if process.chain.follows:
            yield Problem(
                "has no exact solution from a present state", _HINT, process.place, "forced_outage_rate_profile"
            )
        elif any(isinstance(case.profile(name), ByWeatherYear) for name in process.chain.profiles):
            yield Problem(
                "rates that vary by weather year have no exact solution over a lead time", _HINT, process.place
            )
        if len(process.effects) > _LARGEST_CHAIN:
            yield Problem(f"has more than {_LARGEST_CHAIN} states", _HINT, process.place)
    if linear and not fits_tables(packed):
        reason = "applies to independent units on a copper plate, with a forecast load"
        yield Problem(reason, "Use --exact instead, or --network copper-plate", "options", "outage_replacement_rate")


def commitment_risk_method(packed: PackedCase, hours: Floats, *, linear: bool = False) -> PjmMethod | MarkovMethod:
    """Return the method for the security function at these `hours`. `linear` asks for outage replacement rates."""
    if problems := list(_problems(packed, linear)):
        raise CaseError(problems)
    return PjmMethod(packed, hours, linear=linear) if fits_tables(packed) else MarkovMethod(packed, hours)
