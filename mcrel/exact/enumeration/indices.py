"""The curtailments of the listed contingencies become indices, with bounds for those that were left out."""

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, VALUE, Floats
from mcrel.exact.common.totals import Totals
from mcrel.exact.enumeration.curtailment import StateLosses
from mcrel.exact.markov.state_space import StateSpace, Transitions
from mcrel.exact.markov.stationary import exit_rates


def _changes_of_state(space: StateSpace, losses: StateLosses, hours: float, remainder: str | None) -> list[Floats]:
    """Return the value and the bounds of the entries by a change of state in continuous time.

    At any one load, losses end as often as they begin. They end by repairs, which lead to likelier states, so that
    counting the ends misses less.
    """
    transitions = space.transitions
    entries = losses.changes(transitions)
    if space.contingencies.is_complete:
        return [entries] * 3
    exits = losses.changes(Transitions(transitions.target, transitions.source, transitions.frequency))
    through = (space.probability * space.exit_rates).sum(axis=1)
    leaving, arriving = (
        np.maximum(through - np.bincount(end, transitions.frequency, losses.done), 0.0) for end in transitions[:2]
    )
    leaving_in_loss = losses.hours(leaving)
    if space.weathers > 1:
        fastest = sum(
            max(exit_rates(subsystem.chain, each).max() for each in range(2)) for subsystem in space.subsystems
        )
        error = space.misplaced * fastest * hours
        return [exits, exits - error, exits + leaving_in_loss + error]
    arriving_in_loss, known = losses.hours(arriving), np.maximum(entries, exits)
    high = exits + leaving_in_loss + (space.unlisted_frequency - leaving.sum()) * hours - arriving_in_loss
    values = {None: known, "drop": entries + arriving_in_loss}
    return [values.get(remainder, entries + leaving.sum() * hours - leaving_in_loss), known, high]


def _entries(space: StateSpace, losses: StateLosses, totals: Totals, remainder: str | None) -> Floats:
    """Return all entries into loss as [bound, weather year, part]."""
    timetable, states = totals.timetable, np.arange(losses.done)
    links, period_hours = timetable.links, totals.packed.case.period_hours
    found, skipped = losses.steps(Transitions(states, states, space.probability.sum(axis=1)), ticks=False)
    entries = np.array([found] * 3)
    # Every entry needs a segment without loss.
    most = min(int(np.count_nonzero(~links.ticks)), len(timetable.hours) // 2)
    entries[LOW] -= space.misplaced * most
    entries[HIGH] += (space.left_out + space.misplaced + skipped) * most
    if not timetable.is_stepped:
        return entries + _changes_of_state(space, losses, period_hours, remainder)
    found, skipped = losses.steps(space.transitions, ticks=True)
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
