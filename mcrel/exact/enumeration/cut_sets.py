"""`cut_sets` finds a network's minimal cut sets, and bounds its probability and frequency of loss from them.

The sum over the cut sets is an upper bound, and that sum less the overlaps of pairs is a lower one. These are the first
terms of inclusion and exclusion, as in section 9.5 of the chapter.
"""

import dataclasses
from itertools import permutations

import numpy as np

from mcrel.exact.common.bounds import OPPOSITE, Floats, bounded
from mcrel.exact.common.segments import Timetable
from mcrel.exact.common.totals import Totals
from mcrel.exact.enumeration.curtailment import StateLosses
from mcrel.exact.enumeration.minimal_sets import MinimalSet, minimal_sets
from mcrel.exact.enumeration.overlapping_outages import Outages, Overlaps
from mcrel.exact.markov.components import Subsystem, find_subsystems, label
from mcrel.exact.markov.contingency_list import likeliest
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.results.cut_sets import CutSet, CutSets
from mcrel.results.estimate import UNITS, Estimate

USUAL_ORDER = 5  # the chapter's advice
_USUAL_ENTRIES, _MOST_ENTRIES = 15_000_000, 150_000_000  # contingencies × subsystems
_PAIRED, _PAIRED_SLOWLY = 120, 6  # the likeliest cut sets, whose overlaps give the lower bounds


def objection(packed: PackedCase, timetable: Timetable) -> Problem | None:
    source = packed.case.source
    if (
        len(timetable.hours) * len(packed.levels.weights) * len(packed.system.factors) > 1
        or packed.elements.load_models
    ):
        reason = "cut sets hold for one load and one set of ratings, and this case's vary"
        return Problem(
            reason, "Use --profile constant, without load uncertainty, maintenance or other profiles", source
        )
    return Problem("cut sets need continuous time", "Use --clock continuous", source) if timetable.is_stepped else None


def is_coherent(packed: PackedCase) -> bool:
    """Tell whether it is certain, from the kind of case alone, that no failure ever helps."""
    two_state = all(len(process.effects) == 2 and not process.effects[0] for process in packed.processes)
    return two_state and packed.case.network_model.is_monotone


def _search_order(subsystems: list[Subsystem], order: int | None, source: str) -> int:
    counts = np.r_[1.0, np.zeros(min(USUAL_ORDER if order is None else order, len(subsystems)))]
    for subsystem in subsystems:
        counts[1:] += (len(subsystem.orders) - 1) * counts[:-1]
    entries = np.cumsum(counts) * len(subsystems)
    if order is None:
        return min(max(int(np.count_nonzero(entries <= _USUAL_ENTRIES)) - 1, 1), len(counts) - 1)
    if entries[-1] > _MOST_ENTRIES:
        hint = f"Use an order of {np.count_nonzero(entries <= _MOST_ENTRIES) - 1} or less"
        raise CaseError(Problem(f"needs {counts.sum():,.0f} states, which is too many", hint, source, "order", order))
    return len(counts) - 1


def _search(totals: Totals, subsystems: list[Subsystem], order: int) -> tuple[dict[Outages, float], list[Outages]]:
    """Return the cuts with the MW that they lose, and the sets that hold a cut and yet lose nothing."""
    ranks = [(np.arange(len(subsystem.orders)) == 0) + 1.0 for subsystem in subsystems]
    listed = likeliest(subsystems, _MOST_ENTRIES, order=order, weights=ranks)
    losses = StateLosses(StateSpace(totals.packed, listed), totals, by_load=False, probability=np.zeros(len(listed)))
    losses.evaluate(len(listed))
    loses, holds_cut = losses.state_mwh > 0, np.zeros(len(listed), bool)
    steps = [listed.with_state(number, 0) for number in range(len(subsystems))]
    for _ in range(order):
        for larger, smaller in steps:
            holds_cut[larger] |= loses[smaller] | holds_cut[smaller]

    def outages(contingency: int) -> Outages:
        own_states = listed.own_states[contingency]
        return tuple((int(at), int(own_states[at])) for at in np.flatnonzero(own_states))

    hours = totals.packed.case.period_hours
    cuts = {outages(each): losses.state_mwh[each] / hours for each in np.flatnonzero(loses & ~holds_cut).tolist()}
    return cuts, [outages(each) for each in np.flatnonzero(~loses & holds_cut).tolist()]


def _frequency(sets: list[Outages], probability: Floats, rates: list[Floats]) -> Floats:
    """Return how often in an hour each set ends, by these rates (equation 9.82)."""
    totals = [sum((rates[at][own] for at, own in outages), np.zeros(probability.shape[1])) for outages in sets]
    return (probability * np.reshape(totals, probability.shape)).sum(axis=1)


def _lower_bounds(overlaps: Overlaps, cuts: list[Outages], probability: Floats, most_exits: float) -> Floats:
    """Apply equations 9.75 and 9.76 to the likeliest cut sets. The others can only prolong a loss as these end."""
    count = _PAIRED if overlaps.is_quick else _PAIRED_SLOWLY
    pairs, handovers, movers = list[Outages](), list[Outages](), list[Outages]()
    for first, second in permutations(cuts[:count], 2):
        union = dict(second) | dict(first)
        clashes = [at for at, own in second if union[at] != own]
        if not clashes and first < second:
            pairs.append(tuple(union.items()))
        elif len(clashes) == 1:  # one component's move leads straight from the first to the second
            handovers.append(tuple(union.items()))
            movers.append(((clashes[0], union[clashes[0]]),))
    both, frequency = overlaps.probability(pairs), _frequency(cuts, probability, overlaps.exits)
    ends = frequency[:count].sum() - _frequency(pairs, both, overlaps.exits).sum()
    ends -= _frequency(movers, overlaps.probability(handovers), overlaps.exits).sum()
    ends -= probability[count:].sum() * most_exits + frequency[count:].sum()
    return np.array([probability[:count].sum() - both.sum(), ends])


def _bounds(
    overlaps: Overlaps, cuts: list[Outages], probability: Floats, exceptions: list[Outages], order: int
) -> tuple[Floats, Floats]:
    """Return (value, low, high) of the probability of loss, and of its frequency per hour."""
    subsystems, coherent = overlaps.subsystems, is_coherent(overlaps.packed)
    fastest = max((float(exits[1:].max()) for exits in overlaps.exits), default=0.0)
    upper = np.array([probability.sum(), _frequency(cuts, probability, overlaps.exits).sum()])
    lower = _lower_bounds(overlaps, cuts, probability, order * fastest)

    # The cut sets may misjudge only states of a higher order, and those listed as exceptions or too rare to list.
    unlisted: list[Outages] = [
        ((at, own),)
        for at, subsystem in enumerate(subsystems)
        for own, stuck in enumerate(subsystem.stuck)
        if stuck is None
    ]
    beyond, misjudged = overlaps.any_of_order(order + 1), float(overlaps.probability(exceptions + unlisted).sum())
    changes = beyond * (order + 1) * fastest
    if not coherent:
        changes += beyond * sum(exits[0].max() for exits in overlaps.exits)
        changes = 2 * (changes + misjudged * sum(exits.max() for exits in overlaps.exits))
    error = np.array([beyond + misjudged, changes])
    lolp, per_hour = np.array([upper, lower - error * (not coherent), upper + error]).T.clip(0.0)
    return lolp.clip(None, 1.0), per_hour


def analyse(packed: PackedCase, order: int | None) -> CutSets:
    case, timetable = packed.case, Timetable(packed)
    if problem := objection(packed, timetable):
        raise CaseError(problem)
    subsystems = [
        dataclasses.replace(subsystem, orders=(0, *[1] * (len(subsystem.orders) - 1)))
        for subsystem in find_subsystems(packed, merged=False)
    ]
    order, overlaps = _search_order(subsystems, order, case.source), Overlaps(packed, subsystems)
    lost_mw, exceptions = _search(Totals(packed, timetable), subsystems, order)
    cuts = list(lost_mw)
    probability = overlaps.probability(cuts)
    ranking = np.argsort(-probability.sum(axis=1), kind="stable")
    cuts, probability = [cuts[at] for at in ranking], probability[ranking]
    frequency = _frequency(cuts, probability, overlaps.exits)
    lolp, per_hour = _bounds(overlaps, cuts, probability, exceptions, order)
    found = list(map(MinimalSet, cuts, probability.sum(axis=1).tolist(), frequency.tolist()))
    minimal = minimal_sets(overlaps, found)
    if minimal != found:
        lolp[0], per_hour[0] = (
            min(sum(each.probability for each in minimal), 1.0),
            sum(each.frequency_per_hour for each in minimal),
        )
        lolp[2], per_hour[2] = lolp.max(), per_hour.max()
    hours, notices = case.period_hours, []
    with np.errstate(divide="ignore", invalid="ignore"):
        lold = lolp / per_hour[OPPOSITE]
    if exceptions:
        notices.append(
            f"The network is not coherent: {len(exceptions):,} states hold a cut set and lose nothing. "
            "The bounds allow for them."
        )
    return CutSets(
        case_name=case.name,
        case_hash=case.fingerprint,
        method="markov-cut-sets" if overlaps.weathers > 1 else "cut-sets",
        notices=tuple(notices),
        period_hours=hours,
        order=order,
        indices={
            "lole": bounded(lolp * hours, UNITS["lole"]),
            "lolp": bounded(lolp, UNITS["lolp"]),
            "lolf": bounded(per_hour * hours, UNITS["lolf"]),
            "lold": bounded(lold, UNITS["lold"]) if per_hour[0] else Estimate(None, 0.0, None, None, UNITS["lold"]),
        },
        cut_sets=[
            CutSet([label(packed, subsystems[at], own) for at, own in cut], share, rate * HOURS_PER_YEAR, lost_mw[cut])
            for cut, share, rate in minimal
        ],
    )


@takes_case
def cut_sets(case: Case, *, order: int | None = None) -> CutSets:
    """Find the minimal sets of outages that lose load, the likeliest first. The load must be constant.

    Parameters
    ----------
    case : Case
        The system, with a constant load and the continuous clock.
    order : int, optional
        The most outages in one set. By default it is 5, or as high as is quick.

    Returns
    -------
    CutSets
        Each set with its probability, its frequency per year and its loss in MW. The value of an index is the sum over
        the sets. Its `low` takes off their overlaps, and its `high` allows for sets of a higher order.

    Examples
    --------
    >>> found = mcrel.cut_sets(mcrel.load_case("rbts-network").with_profile("constant"), order=1)
    >>> [cut.outages for cut in found.cut_sets]
    [['L9']]
    """
    order = case.study.overridden(order=order).order
    with Stopwatch() as watch:
        packed = PackedCase(case)
        refuse_unsolvable(packed)
        return dataclasses.replace(analyse(packed, order), compute_seconds=watch.seconds)
