"""A candidate's circuit, and its verdict from the gain at each load level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats
from mcrel.model.case import Case
from mcrel.model.variants import circuit_of
from mcrel.packing.case import PackedCase
from mcrel.results.coherence import COHERENT, NO_EFFECT, NON_COHERENT, UNDECIDED


@dataclass(frozen=True)
class Circuit:
    component: str
    members: list[str]
    without: Case

    @classmethod
    def of(cls, case: Case, component: str) -> "Circuit":
        members = [component, *sorted(circuit_of(case, [component]) - {component})]
        return cls(component, members, case.without(component))


def cannot_gain(packed: PackedCase, metric: str) -> bool:
    """Whether an outage can only ever take away choices of dispatch, so that no removal can help."""
    case = packed.case
    if not case.network_model.is_monotone or metric == "lolf" or case.storage or case.demand_response:
        return False
    switches = any(effect.switching for effects in packed.state_effects for effect in effects)
    return not switches and all(process.kind != "joint" for process in packed.processes)


class Choice(NamedTuple):
    """The load levels that are non-coherent: by the estimate, for sure, and for all that is known."""

    chosen: Flags
    surely: Flags
    possibly: Flags
    gaining: Flags  # the chosen ones that are no ties
    may_gain: Flags  # the possible ones that need not be ties
    verdict: str

    @property
    def level_sets(self) -> tuple[Flags, Flags, Flags]:
        """Those that give an index's value, its low end and its high end."""
        return self.chosen, self.surely, self.possibly

    @classmethod
    def of(cls, gains: Floats, loads_mw: Floats, *, no_gain_possible: bool) -> "Choice":
        """From [field of Gain, level]. A level without load says nothing about any circuit, and is passed over."""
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
