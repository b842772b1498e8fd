"""This finds the effects of the outages on every load, and the indices that they add up to.

With x(a) the share that a load loses in phase a, p(a) the probability of that phase and φ(a → b) the frequency of a
move, the hours of a period T are T Σ p(a) x(a), and the interruptions are T Σ φ(a → b) max(x(b) − x(a), 0). The same
sums, taken while another outage is present, give what each pair of outages adds to or takes from that.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mcrel.exact.common.bounds import Floats
from mcrel.exact.restoration.phases import UP, Changes, Phases
from mcrel.jit.bundle import blank
from mcrel.kernels.core.rng import name_key
from mcrel.kernels.core.system import NONE
from mcrel.kernels.restoration.contingencies import PhaseLosses, list_losses
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import network_model
from mcrel.packing.restoration.switchgear import SwitchedNetwork

# The rows of the sums of each part, for each hour. The first two are of being short at all, and the rest go by share.
SHORT_HOURS, SHORT_ENTRIES, HOURS, ENTRIES, SUSTAINED, MOMENTARY_HOURS = range(6)


class Effects(NamedTuple):
    """Each is a sparse matrix of [phase and then UP, part]."""

    short: Any
    share: Any


class EffectFinder:
    """The parts are the system, the areas and the loads, in that order."""

    def __init__(self, packed: PackedCase, network: SwitchedNetwork, phases: Phases) -> None:
        self.areas = sorted(set(packed.case.load_areas.values()))
        area_parts = {area: part for part, area in enumerate(self.areas, 1)}
        self.first_load_part, self._system = 1 + len(self.areas), packed.system
        self.parts = self.first_load_part + len(packed.loads)
        self.load_area_part = [area_parts.get(packed.case.load_areas.get(load.name, ""), NONE) for load in packed.loads]
        self._solver, self._state = network_model(packed).new_solver(), network.new_state(packed.new_plain_state())
        switching = self._state.switching
        switching.is_scripted = True
        for name, array in blank(2 * len(network.gear.device_kind), "keys", "is_stuck", "probability").items():
            setattr(switching, f"script_{name}", array)
        keys = np.array(
            [name_key("script", process) for process in range(len(phases.failures_per_hour) + 1)], np.uint64
        )
        self._losses = PhaseLosses(
            phase_state=np.r_[phases.state, NONE],
            phase_age_hours=np.r_[phases.age_hours, 0.0],
            phase_keys=keys[np.r_[phases.process, -1]],
            load_parts=np.c_[np.arange(self.first_load_part, self.parts), self.load_area_part],
            needs_dispatch=not network.needs_no_dispatch,
            first_entry=np.zeros(len(phases.state) + 2),
            **blank(self.parts, "part_entry", "part_seen_in"),
            **blank(8 * (self.parts + len(phases.state)), "entry_part", "entry_short", "entry_share"),
        )

    @property
    def unlisted_probability(self) -> float:
        return self._losses.unlisted_probability

    def effects(self, other: int = UP) -> Effects:
        """Return the effects of each phase, together with this other one."""
        losses, first = self._losses, 0
        losses.entries, rows = 0, len(losses.phase_state)
        while (first := list_losses(self._solver, losses, self._system, self._state, other % rows, first)) != NONE:
            for name in ("entry_part", "entry_short", "entry_share"):
                setattr(losses, name, np.tile(getattr(losses, name), 2))
        parts, shape = losses.entry_part[: losses.entries], (rows, self.parts)
        short, share = (
            csr_array((values[: losses.entries], parts, losses.first_entry), shape, copy=True)
            for values in (losses.entry_short, losses.entry_share)
        )
        return Effects(short, share)


def rises(matrix: Any, changes: Changes) -> Any:
    """Return how much more each part loses after each move."""
    gaps = matrix[changes.target] - matrix[changes.source]
    return gaps * (gaps > 0)


def sums_of(effects: Effects, phases: Phases, frequency_per_hour: Floats, momentary_hours: float) -> Floats:
    """Returns [sum, part] for what the processes, at these frequencies, add to the loss with all of them up."""

    def hours(matrix: Any, probability: Floats) -> Floats:
        return np.r_[probability, -probability.sum()] @ matrix

    def entries(matrix: Any, changes: Changes) -> Floats:
        return (changes.count * frequency_per_hour[changes.process]) @ rises(matrix, changes)

    probability = phases.hours * frequency_per_hour[phases.process]
    at_limit = entries(effects.share, phases.to_sustained)
    return np.array(
        [
            hours(effects.short, probability),
            entries(effects.short, phases.moves),
            hours(effects.share, probability),
            entries(effects.share, phases.moves),
            at_limit + entries(effects.share, phases.later_moves),
            hours(effects.share, probability * phases.is_brief) - momentary_hours * at_limit,
        ]
    )


def pair_corrections(finder: EffectFinder, singles: Effects, phases: Phases, momentary_hours: float) -> Floats:
    """Returns what all pairs of outages add to the sums of the single ones."""
    alone, corrections = Effects(singles.short.toarray(), singles.share.toarray()), np.zeros((6, finder.parts))
    for phase, process in enumerate(phases.process.tolist()):
        others = np.where(np.arange(len(phases.frequency_per_hour)) == process, 0.0, phases.frequency_per_hour)
        together = Effects(*(matrix.toarray() for matrix in finder.effects(phase)))
        gaps = sums_of(together, phases, others, momentary_hours) - sums_of(alone, phases, others, momentary_hours)
        corrections += gaps * phases.hours[phase] * phases.frequency_per_hour[process]
    corrections[[SHORT_HOURS, HOURS]] /= 2  # the time of a pair is met from both of its sides, but each move only once
    return corrections
