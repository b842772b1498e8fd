"""`solve`: indices by analysis."""

import dataclasses

from mcrel.exact.common.method import Method, Truncation
from mcrel.exact.copt.single_area import CAPACITY_TABLE
from mcrel.exact.enumeration.method import ENUMERATION, MARKOV_CHAIN, SMALL_SPACE
from mcrel.exact.markov.components import find_factors, label
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.exact.two_area.method import TWO_AREAS
from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.packing.case import PackedCase
from mcrel.results.result import Result

# The first that has no objection is used.
METHODS: list[Method] = [
    CAPACITY_TABLE,
    TWO_AREAS,
    ENUMERATION,
    MARKOV_CHAIN,
]


def _choose(packed: PackedCase, truncation: Truncation, name: str | None) -> Method:
    candidates = [method for method in METHODS if name in (None, method.name)]
    if not candidates:
        hint = suggest(str(name), [method.name for method in METHODS])
        raise CaseError(Problem("is not an exact method", hint, "options", "method", name))
    objections = []
    for method in candidates:
        if (objection := method.objection(packed, truncation)) is None:
            return method
        objections.append(f"{method.name} does not fit, since {objection}")
    raise CaseError(
        Problem("; ".join(objections), "Leave out the method" if name else "Use `mcrel run`", packed.case.source)
    )


@takes_case
def state_probabilities(case: Case, *, order: int | None = None) -> dict[tuple[str, ...], float]:
    """The stationary probability of each set of outages, summed over the weather: all, or the likeliest 20,000."""
    packed = PackedCase(case)
    refuse_unsolvable(packed)
    factors, order = find_factors(packed, merged=False), case.study.overridden(order=order).order
    space = StateSpace.of(packed, order=order, most=SMALL_SPACE, factors=factors)
    found: dict[tuple[str, ...], float] = {}
    for own_states, probability in zip(space.combinations.own_states, space.probability.sum(axis=1), strict=True):
        states = zip(factors, own_states, strict=True)
        outages = tuple(label(packed, factor, own) for factor, own in states if factor.orders[own])
        found[outages] = found.get(outages, 0.0) + float(probability)
    return found


@takes_case
def solve(case: Case, *, order: int | None = None, remainder: str | None = None, method: str | None = None) -> Result:
    """The indices of a case by analysis, with the first method that fits unless `method` names one.

    `low` and `high` bound the true value. `order` keeps only the states with that many outages or fewer, and
    `remainder` counts the others as without loss ("drop") or with all load lost ("total-loss"); both default to the
    case's `[study]`. Raises `CaseError` with the reason if the case has no exact solution here.
    """
    study = case.study.overridden(order=order, remainder=remainder)
    truncation = Truncation(study.order, study.remainder)
    with Stopwatch() as watch:
        packed = PackedCase(case)
        refuse_unsolvable(packed)
        result = _choose(packed, truncation, method).solve(packed, truncation)
        return dataclasses.replace(result, compute_seconds=watch.seconds)
