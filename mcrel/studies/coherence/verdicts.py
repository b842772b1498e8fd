"""A circuit's verdict follows from its gain at each load level."""

from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats
from mcrel.results.coherence import COHERENT, NO_EFFECT, NON_COHERENT, UNDECIDED

UNKNOWN = 1e290  # This stands for an infinite bound, and can be interpolated.
FIRM_LOW, FIRM_HIGH = 3, 4  # These fields of a Gain follow VALUE, LOW and HIGH.


def is_known(bounds: Floats) -> Flags:
    """Mark the bounds that are finite, even after an infinite one has been scaled or interpolated."""
    return np.abs(bounds) < UNKNOWN**0.5


class Gain(NamedTuple):
    """A gain is the metric with a circuit less that without it. Verdicts rest on the firm bounds, which are wider."""

    value: float
    low: float
    high: float
    firm_low: float
    firm_high: float

    @property
    def is_tie(self) -> bool:
        return self.firm_low == self.firm_high == 0


class Choice(NamedTuple):
    """These flags mark the load levels at which a circuit is non-coherent."""

    chosen: Flags  # by the estimate
    surely: Flags
    possibly: Flags  # for all that is known
    gaining: Flags  # the chosen levels that are no ties
    may_gain: Flags  # the possible levels that need not be ties
    verdict: str

    @property
    def level_sets(self) -> tuple[Flags, Flags, Flags]:
        """These levels give an index's value, its low end and its high end."""
        return self.chosen, self.surely, self.possibly

    @classmethod
    def of(cls, gains: Floats, loads_mw: Floats, *, no_gain_possible: bool) -> "Choice":
        """Choose from [field of Gain, level]. A level without load says nothing of any circuit, and is passed over."""
        value, low, _, firm_low, firm_high = np.where(loads_mw > 0, gains, np.nan)
        ties = (firm_low == 0) & (firm_high == 0)
        if no_gain_possible:
            verdict = NO_EFFECT if ties.any() else COHERENT if (value < 0).any() else UNDECIDED
            return cls(ties, ties, ties | (value >= 0), np.zeros_like(ties), np.zeros_like(ties), verdict)
        if (firm_low > 0).any():
            verdict = NON_COHERENT
        else:
            verdict = NO_EFFECT if ties.any() else UNDECIDED if (firm_high >= 0).any() else COHERENT
        chosen = (value > 0) | ties
        possibly = chosen | (firm_high >= 0)
        return cls(chosen, chosen & (low >= 0), possibly, value > 0, possibly & ~ties, verdict)
