"""One area's risk with assistance from another is read from their two capacity outage probability tables.

Given the other area's capacity, load is lost where the area's own capacity is below one threshold. That threshold moves
only while the assistance is between nothing and the tie's rating, so that all other states are taken in a few runs.
This is section 9.4 of the chapter.
"""

from collections.abc import Iterator

import numpy as np

from mcrel.exact.common.bounds import HIGH, LOW, OPPOSITE, Floats, Ints
from mcrel.exact.copt.table import CapacityTable
from mcrel.model.limits import LOSS_TOLERANCE_MW

COLUMNS = 6  # of a load condition, in MW. Needs are net of the generation that is not in the tables.
(
    OWN_NEED,  # minus infinity where there is no load to lose
    OTHER_NEED,  # the other area gives only what it has beyond this
    OTHER_CLAIM,  # and takes what it lacks of this, which its loads of higher priority need
    IMPORT_LIMIT,
    EXPORT_LIMIT,
    DEPTH,  # the most that can be lost
) = range(COLUMNS)
_VALUES_AT_ONCE = 30_000  # stays in the processor's cache


def _tails(rows: Floats) -> Floats:
    return np.hstack([np.cumsum(rows[:, ::-1], axis=1)[:, ::-1], np.zeros((len(rows), 1))])


class Assistance:
    """With `either`, a loss in the other area counts too, and OTHER_CLAIM must equal OTHER_NEED."""

    def __init__(self, own: CapacityTable, other: CapacityTable, *, either: bool = False) -> None:
        self._own, self._either = own, either
        self._own_tails = _tails(own.rows)
        reached = np.flatnonzero(other.probability)
        self._other_tails = _tails(other.rows[:, reached])
        self._outage_mw, self._other_mw = other.outage_mw[reached], other.installed_mw
        self._rounding_mw = np.zeros(COLUMNS)
        self._rounding_mw[OWN_NEED], self._rounding_mw[[OTHER_NEED, OTHER_CLAIM]] = own.rounding_mw, other.rounding_mw

    @property
    def is_rounded(self) -> bool:
        return bool(self._rounding_mw.any())

    def _windows(self, conditions: Floats) -> tuple[Ints, Ints]:
        """Return the other area's first state in which the tie's flow varies, and how many such states there are.

        Both are [condition, (import, export)].
        """
        _, need, claim, imports, exports, _ = conditions.T
        starts, ends = np.c_[need + imports, claim], np.c_[need, claim - exports - 2 * LOSS_TOLERANCE_MW]
        first = np.searchsorted(self._outage_mw, self._other_mw - starts)
        return first, np.searchsorted(self._outage_mw, self._other_mw - ends, side="right") - first

    def _runs(self, *sides: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Yield batches of conditions, each with the other area's states at which a run of one threshold begins."""
        first, counts = (np.hstack(parts) for parts in zip(*map(self._windows, sides), strict=True))
        order, states, at = np.argsort(-counts.sum(axis=1)), len(self._outage_mw), 0
        while at < len(order):
            batch = order[at : at + max(_VALUES_AT_ONCE // (int(counts[order[at]].sum()) + 4), 1)]
            cuts = [
                first[batch, column, None] + np.arange(most + 1)
                for column, most in enumerate(counts[batch].max(axis=0))
            ]
            edges = np.hstack([np.zeros((len(batch), 1), np.int64), *cuts, np.full((len(batch), 1), states)])
            yield batch, np.minimum(np.sort(edges, axis=1, kind="stable"), states)
            at += len(batch)

    def _threshold_mw(self, conditions: Floats, edges: Ints) -> Floats:
        own_need, need, claim, imports, exports, _ = conditions.T[:, :, None]
        other_mw = self._other_mw - self._outage_mw.take(edges[:, :-1], mode="clip")
        threshold_mw = own_need - np.clip(other_mw - need, 0, imports) + np.clip(claim - other_mw, 0, exports)
        if self._either:
            threshold_mw[other_mw + exports < need - LOSS_TOLERANCE_MW] = np.inf
        return threshold_mw

    def _sums(self, conditions: Floats) -> Floats:
        """Return four sums for each condition.

        They are the probability of loss, the frequency at which an outage grows and ends in loss, the frequency at
        which it grows from within loss, and the mean shortfall.
        """
        distinct, position = np.unique(conditions, axis=0, return_inverse=True)
        sums = np.zeros((4, len(distinct)))
        for batch, edges in self._runs(distinct):
            threshold_mw = self._threshold_mw(distinct[batch], edges)
            spare_steps = (self._own.installed_mw + LOSS_TOLERANCE_MW - threshold_mw) / self._own.step_mw
            first_short = np.clip(spare_steps + 1, 0, len(self._own.probability)).astype(np.int64)
            own = self._own_tails.take(first_short, axis=1)
            other = -np.diff(self._other_tails.take(edges, axis=1))
            sums[:3, batch] = np.einsum("rck,ck->rc", own, other[0])
            sums[1:3, batch] += np.einsum("rck,ck->rc", other[1:], own[0])
            if not self._either:
                lost_mw, beyond_mw = self._own.shortfall_mw(threshold_mw), threshold_mw - distinct[batch, DEPTH, None]
                if beyond_mw.max() > 0:
                    lost_mw -= self._own.shortfall_mw(beyond_mw)
                sums[3, batch] = np.einsum("ck,ck->c", lost_mw, other[0])
        return sums[:, position.ravel()]

    def risk(self, conditions: Floats) -> Floats:
        """Return the probability of loss, its entries per hour by the tables' units, and its mean in MW.

        Each is [(value, low, high), condition].
        """
        flat = conditions.reshape(-1, COLUMNS)
        value = self._sums(flat)
        low, high = (self._sums(flat + side * self._rounding_mw) if self.is_rounded else value for side in (-1, 1))
        pairs = ((value, value), (low, high), (high, low))
        found = np.array([(own[0], np.maximum(own[1] - opposite[2], 0.0), own[3]) for own, opposite in pairs])
        return found.swapaxes(0, 1).reshape(3, 3, *conditions.shape[:-1])

    def _entry_sums(self, before: Floats, after: Floats) -> Floats:
        sums = np.zeros(len(before))
        for batch, edges in self._runs(before, after):
            was, now = (self._own.loss_probability(self._threshold_mw(each[batch], edges)) for each in (before, after))
            sums[batch] = np.einsum("ck,ck->c", np.maximum(now - was, 0.0), -np.diff(self._other_tails[0][edges]))
        return sums

    def entry_probability(self, before: Floats, after: Floats, known: tuple[Floats, Floats] | None = None) -> Floats:
        """Return (value, low, high) for having no loss under one condition and a loss under the other.

        If the two probabilities of loss are `known`, a change that goes one way in every column takes no more work.
        """
        shape, before, after = before.shape[:-1], before.reshape(-1, COLUMNS), after.reshape(-1, COLUMNS)
        worse = np.ones(DEPTH)  # the way in which each column adds to the risk
        worse[IMPORT_LIMIT], worse[EXPORT_LIMIT] = -1, -1 if self._either else 1
        rises, falls = (
            (side * worse * after[:, :DEPTH] > side * worse * before[:, :DEPTH]).any(axis=1) for side in (1, -1)
        )
        found, mixed = np.zeros((3, len(before))), rises
        if known is not None:
            was, now = (each.reshape(3, -1) for each in known)
            found, mixed = np.maximum(now - was[OPPOSITE], 0.0) * rises, rises & falls
        found[:, mixed] = self._entry_sums(before[mixed], after[mixed])
        for bound, side in ((LOW, -1), (HIGH, 1)) if self.is_rounded else ():
            shift_mw = side * self._rounding_mw
            found[bound, mixed] = self._entry_sums(before[mixed] - shift_mw, after[mixed] + shift_mw)
        return found.reshape(3, *shape)
