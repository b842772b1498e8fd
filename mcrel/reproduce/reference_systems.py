"""This module reproduces the indices of the IEEE Reliability Test System and the Roy Billinton Test System."""

from collections.abc import Iterator
from typing import Any

import mcrel
from mcrel.model.case import Case
from mcrel.model.components import Generator
from mcrel.reproduce.source import Source
from mcrel.results.validation import ValidationRow

_MOVES_PER_YEAR = 80  # times the probability of the state moved to


def _derated(unit: Generator, models: list[dict[str, Any]]) -> Any:
    for model in models:
        if model["capacities_mw"][0] == unit.capacity_mw:
            states = [{"name": state, "capacity_mw": mw} for state, mw in enumerate(model["capacities_mw"])]
            moves = [
                {"from": source, "to": target, "rate_per_year": _MOVES_PER_YEAR * model["probabilities"][target]}
                for source, target in ((0, 1), (0, 2), (1, 0), (2, 0))
            ]
            return {"name": unit.name, "capacity_mw": unit.capacity_mw, "states": states, "transitions": moves}
    return unit


def _case(source: Source, section: dict[str, Any]) -> Case:
    case = source.case(section["case"]).with_study(**section.get("study", {}))
    return case.replace(generators=[_derated(unit, section.get("derated", [])) for unit in case.generators])


def rows(source: Source) -> Iterator[ValidationRow]:
    for name in source.sections:
        section = source.data[name]
        case = _case(source, section)
        exact = mcrel.solve(case).indices if section.get("exact", True) else {}
        simulated = mcrel.simulate(case, years=section["years"], **source.sampling).indices
        for reference in source.references(name):
            estimates = [indices.get(reference["index"]) for indices in (exact, simulated)]
            if reference.get("per_hour"):
                estimates = [each and each.scaled(1 / case.period_hours, "MW") for each in estimates]
            yield reference.row(exact=estimates[0], simulated=estimates[1])
