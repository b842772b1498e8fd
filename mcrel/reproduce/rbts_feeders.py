"""This module reproduces the distribution feeders at Bus 2 and Bus 4 of the Roy Billinton Test System."""

from collections.abc import Iterator

import mcrel
from mcrel.model.case import Case
from mcrel.reproduce.source import Source
from mcrel.results.estimate import Estimate
from mcrel.results.result import Result
from mcrel.results.validation import ValidationRow

_KWH_PER_MWH = 1000


def _indices(result: Result, case: Case) -> dict[str, Estimate]:
    """AENS is the energy not supplied for each customer."""
    customers = sum(load.customers or 0 for load in case.loads)
    return result.indices | {"aens": result.indices["eens"].scaled(_KWH_PER_MWH / customers, "kWh")}


def rows(source: Source) -> Iterator[ValidationRow]:
    for name in source.sections:
        section = source.data[name]
        case = source.case(section["case"])
        for kind, keys in section.get("changes", {}).items():
            case = case.update(kind, **keys)
        analysed = _indices(mcrel.solve(case, order=1), case)
        simulated = _indices(mcrel.simulate(case, years=section["years"], **source.sampling), case)
        for reference in source.references(name):
            # The value itself must have the published digits. Its bounds, which allow for overlaps, are no excuse.
            yield reference.row(exact=analysed[reference["index"]].value, simulated=simulated[reference["index"]])
