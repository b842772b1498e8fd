"""Which analytic method gives the risk over a lead time."""

from collections.abc import Iterator

from mcrel.exact.lead_chain import LeadChain
from mcrel.exact.lead_spans import Floats
from mcrel.exact.lead_table import LeadTable, fits_tables
from mcrel.model.faults import CaseError, Fault
from mcrel.network.packed import PackedCase

_MEND = "Leave out --exact, to simulate it"
_LARGEST_CHAIN = 1024


def _faults(packed: PackedCase, linear: bool) -> Iterator[Fault]:
    case = packed.case
    for rows, what in ((case.storage, "storage"), (case.demand_response, "demand response")):
        if rows:
            problem = f"{what} has no exact solution, since what it can give depends on the whole history"
            yield Fault(problem, _MEND, case.place_of(rows[0]))
    if case.study.clock == "stepped":
        yield Fault(
            "has no exact solution over a lead time",
            f"{_MEND}, or use --clock continuous",
            case.source,
            "clock",
            "stepped",
        )
    for process in packed.processes:
        if process.chain.shapes:
            yield Fault(
                "Weibull and lognormal durations have no exact solution from a present state", _MEND, process.place
            )
        if len(process.effects) > _LARGEST_CHAIN:
            yield Fault(f"has more than {_LARGEST_CHAIN} states", _MEND, process.place)
    if linear and not fits_tables(packed):
        problem = "applies to independent units on a copper plate, with a forecast load"
        yield Fault(problem, "Use --exact instead, or --network copper-plate", "options", "outage_replacement_rate")


def lead_solver(packed: PackedCase, hours: Floats, *, linear: bool = False) -> LeadTable | LeadChain:
    """`hours` are those of the security function. `linear` asks for outage replacement rates."""
    if faults := list(_faults(packed, linear)):
        raise CaseError(faults)
    return LeadTable(packed, hours, linear=linear) if fits_tables(packed) else LeadChain(packed, hours)
