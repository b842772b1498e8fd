"""The curtailments of the listed contingencies become indices, with bounds for those that were left out."""

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, VALUE, Floats
from mcrel.exact.common.totals import Totals
from mcrel.exact.enumeration.curtailment import StateLosses
from mcrel.exact.markov.state_space import Flows, StateSpace
from mcrel.exact.markov.stationary import exit_rates


def _changes_of_state(space: StateSpace, losses: StateLosses, hours: float, remainder: str | None) -> list[Floats]:
    """Return the value and the bounds of the entries by a change of state in continuous time.

    At any one load, losses end as often as they begin. They end by repairs, which lead to likelier states, so that
    counting the ends misses less.
    """
    flows = space.flows
    entries = losses.changes(flows)
    if space.combinations.is_complete:
        return [entries] * 3
    exits = losses.changes(Flows(flows.target, flows.source, flows.frequency))
    through = (space.probability * space.exit_rates).sum(axis=1)
    leaving, arriving = (np.maximum(through - np.bincount(end, flows.frequency, losses.done), 0.0) for end in flows[:2])
    leaving_in_loss = losses.hours(leaving)
    if space.weathers > 1:
        fastest = sum(max(exit_rates(factor.chain, each).max() for each in range(2)) for factor in space.factors)
        doubt = space.misplaced * fastest * hours
        return [exits, exits - doubt, exits + leaving_in_loss + doubt]
    arriving_in_loss, known = losses.hours(arriving), np.maximum(entries, exits)
    high = exits + leaving_in_loss + (space.unlisted_frequency - leaving.sum()) * hours - arriving_in_loss
    values = {None: known, "drop": entries + arriving_in_loss}
    return [values.get(remainder, entries + leaving.sum() * hours - leaving_in_loss), known, high]


def _entries(space: StateSpace, losses: StateLosses, totals: Totals, remainder: str | None) -> Floats:
    """Return all entries into loss as [bound, weather year, part]."""
    calendar, states = totals.calendar, np.arange(losses.done)
    links, period_hours = calendar.links, totals.packed.case.period_hours
    found, skipped = losses.steps(Flows(states, states, space.probability.sum(axis=1)), ticks=False)
    entries = np.array([found] * 3)
    # Every entry needs a segment without loss.
    most = min(int(np.count_nonzero(~links.ticks)), len(calendar.hours) // 2)
    entries[LOW] -= space.misplaced * most
    entries[HIGH] += (space.left_out + space.misplaced + skipped) * most
    if not calendar.is_stepped:
        return entries + _changes_of_state(space, losses, period_hours, remainder)
    found, skipped = losses.steps(space.flows, ticks=True)
    entries[HIGH] += (space.unlisted_frequency + skipped) * links.repeats[links.ticks].sum()
    return entries + found


def add_states(losses: StateLosses, space: StateSpace, totals: Totals, remainder: str | None) -> None:
    """Add the contingencies of `space`, all of which must have been evaluated, to `totals`."""
    parts, point_of = slice(losses.energy_mwh.shape[1]), losses.load_points.point_of
    totals.eens[:, :, parts] += losses.energy_mwh
    totals.lole[:, :, parts] += losses.hours(space.probability.sum(axis=1))
    totals.lolf[:, :, parts] += _entries(space, losses, totals, remainder)
    totals.lolp += losses.by_point[point_of, 0]
    totals.lost_mw += totals.packed.levels.weights @ losses.by_point[point_of, 1]
    totals.allow_for(space.misplaced)
    totals.lose_all(HIGH, space.left_out)
    if remainder == "total-loss":
        totals.lose_all(VALUE, space.left_out + space.misplaced)
