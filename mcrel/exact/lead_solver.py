"""Which analytic method gives the risk over a lead time."""

from collections.abc import Iterator

from mcrel.exact.arrays import Floats
from mcrel.exact.lead_chain import LeadChain
from mcrel.exact.lead_table import LeadTable, fits_tables
from mcrel.exact.refusals import storage_faults
from mcrel.model.faults import CaseError, Fault
from mcrel.network.packed import PackedCase

_MEND = "Leave out --exact, to simulate it"
_LARGEST_CHAIN = 1024


def _faults(packed: PackedCase, linear: bool) -> Iterator[Fault]:
    case = packed.case
    yield from storage_faults(case, _MEND)
    if case.study.clock == "stepped":
        mend = f"{_MEND}, or use --clock continuous"
        yield Fault("has no exact solution over a lead time", mend, case.source, "clock", "stepped")
    for process in packed.processes:
        if process.chain.shapes:
            problem = "Weibull and lognormal durations have no exact solution from a present state"
            yield Fault(problem, _MEND, process.place)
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
