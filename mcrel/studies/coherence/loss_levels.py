"""The load level at which each simulated loss happened."""

import numpy as np

from mcrel.exact.arrays import Ints
from mcrel.kernels.loss_log import END_HOUR, LEVEL, ROW, START_HOUR
from mcrel.kernels.outages import END, START, STATE
from mcrel.network.packed import PackedCase
from mcrel.simulation.histories import Histories
from mcrel.simulation.worker import Block
from mcrel.studies.coherence.load_levels import LoadLevels, load_shares, step_at


class LossLevels:
    """Finds the load level of each entry of a log of segments."""

    def __init__(self, levels: LoadLevels, seed: int) -> None:
        self._levels, self._seed = levels, seed
        self._loads = [Histories(PackedCase(levels.packed.case, processes=(model,))) for model in levels.models]

    def __call__(self, block: Block) -> Ints:
        levels, losses = self._levels, block.losses
        rows, hours = losses[:, ROW].astype(np.int64), (losses[:, START_HOUR] + losses[:, END_HOUR]) / 2
        stride_hours = 2 * levels.packed.horizon_hours
        state = np.zeros(len(losses), np.int64)
        for histories, model, shares in zip(self._loads, levels.models, levels.model_shares, strict=True):
            years, spells = histories.spells(self._seed, block.first_year, len(block.rows))
            share = np.ones(len(losses))  # a load at its highest peak has no spell
            if len(spells):
                offsets = (years - block.first_year) * stride_hours
                order = np.argsort(offsets + spells[:, START])
                starts, ends = (offsets[order] + spells[order, end] for end in (START, END))
                moments = rows * stride_hours + hours
                at = np.searchsorted(starts, moments, side="right") - 1
                within = (at >= 0) & (moments < ends[at])
                share[within] = load_shares(model)[spells[order[at[within]], STATE].astype(np.int64)]
            state = state * len(shares) + np.searchsorted(shares, share)
        passes = losses[:, LEVEL].astype(np.int64)
        return levels.level_of[block.weather_years[rows], passes, step_at(levels.packed, hours), state]
