"""`solve` gives the indices of a case by analysis."""

import dataclasses

from mcrel.exact.common.method import Method, Truncation
from mcrel.exact.copt.single_area import CAPACITY_TABLE
from mcrel.exact.enumeration.method import ENUMERATION, MARKOV_CHAIN, SMALL_SPACE
from mcrel.exact.markov.components import find_subsystems, label
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.exact.restoration.method import FAILURE_MODES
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
    FAILURE_MODES,
]


def _choose(packed: PackedCase, truncation: Truncation, name: str | None) -> Method:
    candidates = [method for method in METHODS if name in (None, method.name)]
    if not candidates:
        hint = suggest(str(name), [method.name for method in METHODS])
        raise CaseError(Problem("is not an exact method", hint, "options", "method", name))
    if packed.case.has_timed_switching and FAILURE_MODES not in candidates:
        refuse_unsolvable(packed)
    if name is None:
        candidates = [FAILURE_MODES] if packed.case.has_timed_switching else candidates[:-1]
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
    """Find the stationary probability of each set of outages.

    Parameters
    ----------
    case : Case
        The system.
    order : int, optional
        The most outages at once.

    Returns
    -------
    dict
        The share of time in which exactly these outages hold, by the tuple of their names, summed over the weather. It
        has all the sets, or the likeliest 20,000.

    Examples
    --------
    >>> round(mcrel.state_probabilities(mcrel.load_case("rbts"))[()], 4)
    0.8129
    """
    packed = PackedCase(case)
    refuse_unsolvable(packed)
    subsystems, order = find_subsystems(packed, merged=False), case.study.overridden(order=order).order
    space = StateSpace.of(packed, order=order, most=SMALL_SPACE, subsystems=subsystems)
    found: dict[tuple[str, ...], float] = {}
    for own_states, probability in zip(space.contingencies.own_states, space.probability.sum(axis=1), strict=True):
        states = zip(subsystems, own_states, strict=True)
        outages = tuple(label(packed, subsystem, own) for subsystem, own in states if subsystem.orders[own])
        found[outages] = found.get(outages, 0.0) + float(probability)
    return found


@takes_case
def solve(case: Case, *, order: int | None = None, remainder: str | None = None, method: str | None = None) -> Result:
    """Find the indices of a case by analysis, without sampling.

    Parameters
    ----------
    case : Case
        The system.
    order : int, optional
        Keeps only the states with this many outages or fewer. The default comes from the case's `[study]`.
    remainder : {"drop", "total-loss"}, optional
        Counts the other states as without loss, or with all load lost.
    method : {"capacity-table", "two-areas", "enumeration", "markov-chain", "failure-modes"}, optional
        By default it is the first that fits.

    Returns
    -------
    Result
        The indices per period, such as EENS in MWh and LOLE in hours. Their `low` and `high` bound the true values.

    Raises
    ------
    CaseError
        If the case has no exact solution here. It gives the reason.

    Examples
    --------
    >>> round(mcrel.solve(mcrel.load_case("rts79")).lole.value, 3)
    9.394
    """
    study = case.study.overridden(order=order, remainder=remainder)
    truncation = Truncation(study.order, study.remainder)
    with Stopwatch() as watch:
        packed = PackedCase(case)
        refuse_unsolvable(packed, follows_ages=True)
        chosen = _choose(packed, truncation, method)
        result = chosen.solve(packed, truncation)
        if case.counts_interruptions and chosen is not FAILURE_MODES:
            from mcrel.exact.restoration.analysis import with_interruption_indices

            result = with_interruption_indices(result, packed)
        return dataclasses.replace(result, compute_seconds=watch.seconds).stated_for(study)
