"""What simulated years say about load levels: the level of each loss, and the time in the non-coherence states."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.loss_log import END_HOUR, LEVEL, ROW, START_HOUR
from mcrel.kernels.outages import END, START, STATE
from mcrel.network.packed import PackedCase
from mcrel.simulation.histories import Histories
from mcrel.simulation.worker import Block
from mcrel.studies.coherence.circuit import Circuit, Flags, forced_outages
from mcrel.studies.coherence.load_levels import Floats, LoadLevels, load_shares


def _step_at(packed: PackedCase, hours: Floats) -> NDArray[np.int64]:
    return np.minimum((hours / packed.system.step_hours + 1e-9).astype(np.int64), packed.system.factors.shape[1] - 1)


class LossLevels:
    """Finds the load level of each entry of a log of segments."""

    def __init__(self, levels: LoadLevels, seed: int) -> None:
        self._levels, self._seed = levels, seed
        self._loads = [Histories(PackedCase(levels.packed.case, processes=(model,))) for model in levels.models]

    def __call__(self, block: Block) -> NDArray[np.int64]:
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
        return levels.level_of[block.weather_years[rows], passes, _step_at(levels.packed, hours), state]


class LoneRepairs:
    """The spells in which one member of a circuit is under repair and everything else is up."""

    def __init__(self, levels: LoadLevels, circuit: Circuit, level_sets: Sequence[Flags], seed: int) -> None:
        self._packed, self._seed = forced_outages(levels.packed), seed
        self._histories = Histories(self._packed)
        self._is_repair = np.zeros(len(self._packed.state_effects), np.int64)
        self._is_repair[circuit.repair_states(self._packed)] = 1
        self.can_happen = [bool(self._is_repair.any() and flags.any()) for flags in level_sets]
        # [set, weather year, step]: the probability that the load is at a level of the set
        self._share = np.array([(flags[levels.level_of] * levels.within_step).sum(axis=(1, 3)) for flags in level_sets])
        self._hours_before = (np.cumsum(self._share, axis=2) - self._share) * self._packed.system.step_hours

    def __call__(self, block: Block) -> Floats:
        """[year, (hours for each set of levels, then entries for each)]"""
        found = np.zeros((len(block.rows), 2 * len(self._share)))
        if not any(self.can_happen):
            return found
        rows, start_hours, end_hours = self._spells(block)
        weather_years = block.weather_years[rows]
        hours = self._hours_until(weather_years, end_hours) - self._hours_until(weather_years, start_hours)
        entries = self._share[:, weather_years, _step_at(self._packed, start_hours)] * (start_hours > 0)
        for column, amounts in enumerate([*hours, *entries]):
            found[:, column] = np.bincount(rows, amounts, len(found))
        return found

    def _hours_until(self, weather_years: NDArray[np.int64], hours: Floats) -> Floats:
        steps = _step_at(self._packed, hours)
        within_hours = hours - steps * self._packed.system.step_hours
        return self._hours_before[:, weather_years, steps] + self._share[:, weather_years, steps] * within_hours

    def _spells(self, block: Block) -> tuple[NDArray[np.int64], Floats, Floats]:
        years, spells = self._histories.spells(self._seed, block.first_year, len(block.rows))
        rows, hours = np.repeat(years - block.first_year, 2), spells[:, [START, END]].ravel()
        order = np.argsort(rows * (2 * self._packed.horizon_hours) + hours, kind="stable")
        signs = 1 - 2 * (order & 1)
        out = np.cumsum(signs)
        members_out = np.cumsum(signs * self._is_repair[spells[order >> 1, STATE].astype(np.int64)])
        rows, hours = rows[order], hours[order]
        alone = np.flatnonzero((out[:-1] == 1) & (members_out[:-1] == 1) & (hours[1:] > hours[:-1]))
        return rows[alone], hours[alone], hours[alone + 1]
