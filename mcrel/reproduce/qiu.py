"""This module reproduces Qiu et al.'s three models of a common-mode failure."""

from collections.abc import Iterator
from typing import Any

import mcrel
from mcrel.model.outages import Fallible
from mcrel.reproduce.source import Source
from mcrel.results.validation import ValidationRow


def _rates(row: Fallible) -> dict[str, Any]:
    return {"failure_rate_per_year": row.failure_rate_per_year, "repair_rate_per_year": row.repair_rate_per_year}


def rows(source: Source) -> Iterator[ValidationRow]:
    case = source.case("tower")
    (tower,) = case.common_modes
    for model in ("traditional", "individual"):
        found = mcrel.state_probabilities(case.replace(common_modes=[tower.given() | {"model": model}]))
        # The traditional model is one chain, which names a state by all its outages at once.
        states = {frozenset(name for label in labels for name in label.split(" + ")): p for labels, p in found.items()}
        for reference in source.references(model):
            yield reference.row(exact=sum(states[frozenset(names)] for names in reference["states"]))
    first, second = (mcrel.CapacityModel.two_state(line.capacity_mw or 0.0, **_rates(line)) for line in case.lines)
    capacity = first.parallel(second).with_common_mode(**_rates(tower))
    for reference in source.references("capacity"):
        just_too_much = case.with_peak(reference["capacity_mw"] + 0.5)
        simulated = mcrel.simulate(just_too_much, years=reference["years"], **source.sampling).lolp
        yield reference.row(exact=float(capacity.cumulative_probability(reference["capacity_mw"])), simulated=simulated)
