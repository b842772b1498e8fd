"""A two-step table is the joint distribution of the capacity on outage at two successive steps of the stepped clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Floats
from mcrel.exact.copt.rounding import rounding_bound_mw
from mcrel.model.limits import LOSS_TOLERANCE_MW

_MOST_CHANGES = 20_000


class Change(NamedTuple):
    """This lists the values that some capacity can have before and after one instant."""

    before_mw: Floats
    after_mw: Floats
    probability: Floats

    @property
    def dropped(self) -> float:
        """The probability of the cases that are not listed, beyond rounding."""
        return max(1 - float(self.probability.sum()) - 1e-14, 0.0)


def together(changes: Sequence[Change]) -> Change:
    """Combine the changes of independent blocks. Past a limit, the rarest cases are dropped."""
    total = Change(np.zeros(1), np.zeros(1), np.ones(1))
    for change in changes:
        sums = np.add.outer(total.before_mw + 1j * total.after_mw, change.before_mw + 1j * change.after_mw)
        distinct, which = np.unique(sums.ravel().round(9), return_inverse=True)
        probability = np.bincount(which, np.outer(total.probability, change.probability).ravel()).astype(float)
        kept = np.argsort(-probability)[:_MOST_CHANGES]
        total = Change(distinct.real[kept], distinct.imag[kept], probability[kept])
    return total


@dataclass(frozen=True, eq=False)
class TwoStepTable:
    """The table is built by convolution, as a COPT is, with one axis for each of the two steps."""

    changes: tuple[Change, ...]
    step_mw: float
    points: int  # outages beyond these are dropped, and their probability is `dropped`
    probability: Floats  # [outage before, outage after]
    dropped: float = 0.0

    @classmethod
    def empty(cls, step_mw: float, points: int) -> "TwoStepTable":
        return cls((), step_mw, points, np.ones((1, 1)))

    def added(self, *changes: Change) -> "TwoStepTable":
        table, dropped = self.probability, self.dropped
        for change in sorted(changes, key=lambda change: np.ptp(change.before_mw)):  # the table stays small for longer
            shifts = np.rint((change.before_mw.max() - np.array(change[:2])) / self.step_mw).astype(np.int64)
            size = min(len(table) + int(shifts.max()), self.points)
            grown, scaled = np.zeros((size, size)), np.empty_like(table)
            for (row, column), probability in zip(shifts.T.tolist(), change.probability.tolist(), strict=True):
                room = grown[row : row + len(table), column : column + len(table)]
                height, width = room.shape
                room += np.multiply(table[:height, :width], probability, out=scaled[:height, :width])
                dropped += probability * (table[height:].sum() + table[:height, width:].sum())
            table = grown
        return replace(self, changes=(*self.changes, *changes), probability=table, dropped=dropped)

    @cached_property
    def rounding_mw(self) -> float:
        spreads = [(each.before_mw.max() - each.before_mw, each.probability) for each in self.changes]
        return rounding_bound_mw(spreads, self.step_mw)

    @cached_property
    def _corners(self) -> Floats:
        """Entry [i, j] is the probability of an outage below point i, followed by one from point j on."""
        corners = np.zeros((len(self.probability) + 1,) * 2)
        np.cumsum(self.probability[:, ::-1], axis=1, out=corners[1:, -2::-1])
        return np.cumsum(corners, axis=0, out=corners)

    def entry_probability(self, before_mw: Floats, after_mw: Floats) -> Floats:
        """Return the probability of serving the first load, and one step later not the second."""
        installed_mw = sum(change.before_mw.max() for change in self.changes) + LOSS_TOLERANCE_MW
        row, column = (
            np.clip((installed_mw - load_mw) / self.step_mw + 1, 0, len(self.probability)).astype(np.int64)
            for load_mw in (before_mw, after_mw)
        )
        return self._corners[row, column]
