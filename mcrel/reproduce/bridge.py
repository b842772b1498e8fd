"""This module reproduces Chapter 9's bridge network in fluctuating weather."""

from collections.abc import Iterator
from functools import cache

import mcrel
from mcrel.reproduce.source import Source
from mcrel.results.result import Indices
from mcrel.results.validation import ValidationRow


def rows(source: Source) -> Iterator[ValidationRow]:
    bridge = source.case("bridge")

    @cache
    def indices(years: int, **outage_data: float) -> tuple[Indices, Indices, Indices]:
        case = bridge.replace(lines=[line.given() | outage_data for line in bridge.lines])
        simulated = mcrel.simulate(case, years=years, **source.sampling)
        return mcrel.solve(case).indices, simulated.indices, mcrel.cut_sets(case).indices

    for section in source.sections:
        for reference in source.references(section):
            data = {key: reference[key] for key in ("mttr_hours", "adverse_failure_fraction")}
            exact, simulated, cut_sets = (each[reference["index"]] for each in indices(reference["years"], **data))
            approximated = cut_sets.value if section == "cut-sets" else None
            yield reference.row(exact=exact, simulated=simulated, approximated=approximated)
