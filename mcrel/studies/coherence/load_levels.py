"""A circuit is judged at each load level of a case, and on the same case at constant loads."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.model.case import Case
from mcrel.model.components import Load, profile_references
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.processes import Process

_MOST_CONDITIONS = 30_000_000
_MOST_OWN_LEVELS = 48
_BANDS = 24
CONSTANT_LOADS = "constant loads of the coherence study"


def load_shares(process: Process) -> Floats:
    """Give the share of its peak that a daily-peak model asks for in each of its states."""
    return np.array([effects[0].share if effects else 1.0 for effects in process.effects])


def step_at(packed: PackedCase, hours: Floats) -> Ints:
    return np.minimum((hours / packed.system.step_hours + 1e-9).astype(np.int64), packed.system.factors.shape[1] - 1)


class LoadLevels:
    """A condition is (weather year, pass of `packed.levels`, step, daily-peak state); `level_of` gives its level.

    A case `is_uniform` if the total load says everything about a moment: the loads keep their proportions, and
    nothing else varies in time or carries energy over. Each total is then a level. Otherwise each set of loads is
    one, or, if there are many, each band of the total. With `banded`, many totals are put into bands in any case.
    """

    def __init__(self, packed: PackedCase, *, banded: bool = False) -> None:
        self.packed, system = packed, packed.system
        self.models = [process for process in packed.processes if process.kind == "load"]
        self.model_shares = [np.unique(load_shares(process)) for process in self.models]
        steps = system.factors.shape[1]
        shape = (len(system.factors), len(system.level_factors), steps, math.prod(map(len, self.model_shares)))
        if math.prod(shape) > _MOST_CONDITIONS:
            reason = f"the loads have {math.prod(shape):,} combinations, past the limit of {_MOST_CONDITIONS:,}"
            raise CaseError(Problem(reason, "Use fewer load models or weather years", packed.case.source, "profiles"))
        self._find_model_states(shape[3])
        self.within_step = np.outer(packed.levels.weights, self._state_probability)[:, None]  # [pass, 1, state]
        self.share = packed.series.weather_weights[:, None, None, None] * self.within_step / steps + np.zeros(shape)
        total_mw = self._weighted_mw(np.ones(len(packed.loads)))
        self.highest_mw = float(total_mw.max())
        self.proportions = self._proportions(np.unravel_index(total_mw.argmax(), shape))
        # Loads in other proportions would hardly give the same sum under these irrational weights.
        weights = np.sqrt(np.arange(len(packed.loads)) + math.pi)
        signature = self._weighted_mw(weights)
        in_step = np.allclose(signature, total_mw * (weights @ self.proportions), rtol=1e-9, atol=0)
        self.is_uniform = in_step and not _depends_on_time(packed.case)
        levels, level_of = np.unique(np.round(total_mw if in_step else signature, 9), return_inverse=True)
        self.is_banded = len(levels) > _MOST_OWN_LEVELS and (banded or not self.is_uniform)
        if self.is_banded:
            edges = np.linspace(total_mw.min(), self.highest_mw, _BANDS + 1)[1:-1]
            levels, level_of = np.unique(np.searchsorted(edges, total_mw), return_inverse=True)
        self.count, self.level_of = len(levels), level_of.reshape(shape)
        self.level_share = self.by_level(self.share)
        are_totals = self.is_uniform and not self.is_banded
        self.level_mw = levels if are_totals else self.by_level(total_mw * self.share) / self.level_share
        self.lowest_level_mw, self.highest_level_mw = np.full(self.count, np.inf), np.zeros(self.count)
        np.minimum.at(self.lowest_level_mw, level_of.ravel(), total_mw.ravel())
        np.maximum.at(self.highest_level_mw, level_of.ravel(), total_mw.ravel())

    @property
    def are_many(self) -> bool:
        """Tell whether there are too many levels to sample each one by itself."""
        return self.count > _MOST_OWN_LEVELS

    def bands(self, edges_mw: Sequence[float] | None = None) -> Ints:
        """Number the band of each level, by rising total load. Each total is a band, unless `edges_mw` are given.

        Many totals are then put into equal bands, which are cut at those edges too.
        """
        totals_mw = np.round(self.level_mw, 6)
        if edges_mw is not None and self.are_many:
            equal_mw = np.linspace(totals_mw.min(), totals_mw.max(), _BANDS + 1)[1:-1]
            return np.unique(np.searchsorted(np.union1d(equal_mw, edges_mw), totals_mw), return_inverse=True)[1]
        return np.unique(totals_mw, return_inverse=True)[1]

    def model_state_offsets(self) -> tuple[int, Ints]:
        """Give the daily-peak state with every model at its highest peak, and what each process state adds to it."""
        offsets, stride = np.zeros(self.packed.first_state[-1], np.int64), 1
        for model, shares in zip(self.models[::-1], self.model_shares[::-1], strict=True):
            first = self.packed.first_state[self.packed.processes.index(model)]
            positions = np.searchsorted(shares, load_shares(model))
            offsets[first : first + len(positions)] = (positions - (len(shares) - 1)) * stride
            stride *= len(shares)
        return stride - 1, offsets

    def by_level(self, values: Floats) -> Floats:
        """Sum a value for each condition over the conditions of each level."""
        return np.bincount(self.level_of.ravel(), values.ravel(), self.count).astype(float)

    def _find_model_states(self, count: int) -> None:
        self._state_probability = np.ones(count)
        self._load_share = np.ones((count, len(self.packed.loads)))
        self._load_share[:, : len(self.packed.reserves)] = 0.0  # A held reserve is no part of the total load.
        positions = np.unravel_index(np.arange(count), [*map(len, self.model_shares), 1])
        for process, shares, position in zip(self.models, self.model_shares, positions, strict=False):
            stays = np.bincount(np.searchsorted(shares, load_shares(process)), process.chain.stationary())
            self._state_probability *= stays[position]
            follows = [load.profile == process.name for load in self.packed.loads]
            self._load_share[:, follows] = shares[position, None]

    def _weighted_mw(self, weights: Floats) -> Floats:
        system = self.packed.system
        by_pass = system.level_factors[:, system.load_shape] * system.load_mw * weights
        total_mw = np.zeros(self.share.shape)
        for series in np.unique(system.load_series):
            own = system.load_series == series
            scale_mw = by_pass[:, own] @ self._load_share[:, own].T
            total_mw += system.factors[:, None, :, series, None] * scale_mw[:, None]
        return total_mw

    def _proportions(self, condition: Any) -> Floats:
        system, (weather_year, level, step, state) = self.packed.system, condition
        load_mw = system.load_mw * system.factors[weather_year, step, system.load_series] * self._load_share[state]
        load_mw = load_mw * system.level_factors[level, system.load_shape]
        if not load_mw.sum() > 0:
            raise CaseError(Problem("are all zero", "Give the loads a size", self.packed.case.source, "loads"))
        return load_mw / load_mw.sum()

    def _real_loads(self, values: Floats) -> list[tuple[Load, float]]:
        return list(zip(self.packed.loads, values.tolist(), strict=True))[len(self.packed.reserves) :]

    def in_model_state(self, case: Case, state: int) -> Case:
        """Hold the daily-peak loads of `case` in one state."""
        names, system = {model.name for model in self.models}, self.packed.system
        loads = [
            load.given() | {"peak_mw": load_mw, "profile": None} if load.profile in names else load
            for load, load_mw in self._real_loads(system.load_mw * self._load_share[state])
        ]
        return case.replace(loads=loads) if names else case

    def at_constant_loads(self, case: Case, loads_mw: Sequence[float]) -> Case:
        """Give `case` these total loads as equally likely levels, shared among the loads as at the system's peak."""
        loads = [
            load.given() | {"peak_mw": share, "profile": CONSTANT_LOADS}
            for load, share in self._real_loads(self.proportions)
        ]
        levels = {"levels": list(loads_mw), "probabilities": [1 / len(loads_mw)] * len(loads_mw)}
        rows = (*case.fallible, *case.interfaces)
        keeps_steps = case.study.clock == "stepped" and not any(map(profile_references, rows))
        timeline = {"period_hours": case.period_hours, "step_hours": case.step_hours if keeps_steps else None}
        study = case.study.overridden(load_uncertainty=0, **timeline)
        return case.replace(loads=loads, profiles={**case.profiles, CONSTANT_LOADS: levels}, study=study)


def _depends_on_time(case: Case) -> bool:
    varies = any(profile_references(row) for row in (*case.fallible, *case.interfaces))
    return varies or bool(case.energy_limited) or any(row.has_maintenance for row in case.fallible)
