"""Tilted laws of moments, and their mixture as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import NONE
from mcrel.kernels.importance.mixture import Mixture
from mcrel.packing.case import grouped
from mcrel.simulation.importance.nominal import Array, Law, running_sums

_LARGEST_LOG_FACTOR = 60.0


class Cells:
    """A law of cells, from weights of any scale."""

    def __init__(self, law: Law, weights: Array) -> None:
        self.cumulative = np.cumsum(weights)
        self.cumulative /= self.cumulative[-1]
        # From the differences, which are what is really drawn where rounding has swallowed a small weight.
        self.ratio = np.diff(self.cumulative, prepend=0.0) / np.maximum(law.cell_probability, np.finfo(float).tiny)


@dataclass(frozen=True)
class Tilt:
    name: str
    cells: Cells
    log_factors: Array  # [state] multiply its probability within its process; 0 where it has no effects
    forced: NDArray[np.int64] = field(default_factory=lambda: np.full((1, 1), NONE))  # [item, state or NONE]
    item_shares: Array = field(default_factory=lambda: np.ones(1))  # add up to 1
    is_broad: bool = False  # aimed at no loss in particular


def untilted(law: Law) -> Tilt:
    return Tilt("untilted", Cells(law, law.cell_probability), np.zeros(law.states), is_broad=True)


def overlap_factors(law: Law, outages: float) -> Array:
    """Makes about this many outages overlap in the network, and as many among the units, unless more do anyway.

    Half of them are spread evenly, and half by how often they begin.
    """
    probability, log_factors = law.state_probability, np.zeros(law.states)
    for states in (law.is_outage & law.touches_network, law.is_outage & ~law.touches_network):
        if states.any():
            frequency = (probability * law.space.exit_rate)[states]
            odds = outages * (1 / len(frequency) + frequency / frequency.sum()) / 2
            log_factors[states] = np.log(np.maximum(odds / probability[states], 1.0))
    return log_factors


def pack_mixture(law: Law, tilts: Sequence[Tilt], shares: Array, seed: int, strata: int) -> Mixture:
    log_factors = np.array([tilt.log_factors for tilt in tilts]).clip(-_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR)
    log_factors *= law.state_probability > 0  # planned outages are in a window's history, but belong to its cells
    tilted = law.state_probability * np.exp(log_factors)
    totals = np.add.reduceat(tilted, law.first_state[:-1], axis=1)
    tilted /= totals[:, law.state_process]

    item_tilt = np.repeat(np.arange(len(tilts)), [len(tilt.item_shares) for tilt in tilts])
    item_shares = shares[item_tilt] * np.concatenate([tilt.item_shares for tilt in tilts])
    sizes = np.concatenate([(tilt.forced != NONE).sum(axis=1) for tilt in tilts])
    forced = np.concatenate([tilt.forced[tilt.forced != NONE] for tilt in tilts])
    first_forced, forced_item = np.r_[0, np.cumsum(sizes)], np.repeat(np.arange(len(sizes)), sizes)
    log_forced = np.bincount(forced_item, np.log(tilted[item_tilt[forced_item], forced]), len(sizes))
    forcing = np.flatnonzero(sizes)
    first_led, order = grouped(forced[first_forced[forcing]], law.states)
    return Mixture(
        seed=seed,
        strata=strata,
        first_state=law.first_state,
        state_process=law.state_process,
        has_effects=law.has_effects,
        cell_cumulative=[tilt.cells.cumulative for tilt in tilts],
        cell_ratio=np.stack([tilt.cells.ratio for tilt in tilts], axis=1),
        state_cumulative=running_sums(tilted, law.first_state),
        first_state_share=tilted[:, law.first_state[:-1]],
        log_base=-np.log(totals).sum(axis=1),
        log_factor=log_factors.T,
        item_cumulative=np.cumsum(item_shares),
        item_tilt=item_tilt,
        first_forced=first_forced,
        forced=forced,
        item_boost=item_shares * np.exp(np.minimum(-log_forced, 400.0)),
        free_share=np.bincount(item_tilt, item_shares * (sizes == 0), len(tilts)),
        first_led=first_led,
        led_items=forcing[order],
    )
