"""Chooses the tilts and their shares. None of its samples count in the result, so that it cannot bias it."""

from dataclasses import dataclass, replace

import numpy as np

from mcrel.kernels.core.rng import name_key
from mcrel.kernels.core.system import NONE
from mcrel.kernels.importance.mixture import Mixture
from mcrel.kernels.sequential.indices import EENS, LOLE, LOLF
from mcrel.simulation.importance.capacity_proposals import Limit, Shortage, regions, whole_system
from mcrel.simulation.importance.contingency_proposals import CutSetTilts
from mcrel.simulation.importance.discovery import States, broken_limit, described, without_needless
from mcrel.simulation.importance.nominal import Array, Law
from mcrel.simulation.importance.proposals import Cells, Tilt, overlap_factors, pack_mixture, untilted
from mcrel.simulation.importance.samplers import MomentSampler, Prober, WindowSampler, active_states

UNTILTED_SHARE = 1 / 16
# Each tilt keeps the least share whatever the pilot saw of it, unless those of all would pass the even share.
_LEAST_SHARE, _EVEN_SHARE = 1 / 64, 1 / 4
_OVERLAPS, _MOST_OVERLAPS = (2.0, 5.0), 100
_STORE_SHARES = (0.5, 1.0)
_MOST_TILTS = 96
MOST_TABLE_VALUES = 40_000_000  # cells × tilts
_NEGLIGIBLE_RISK = 1e-6  # beside the largest
_MOST_ROUNDS = 4
_SAMPLES, _SAMPLES_PER_TILT = 768, 64
_MOST_LOAD_GROUPS = 64
MOST_ROW_VALUES = 400_000
_EXPLAINED_PER_ROUND = 8
_MOST_FORCED = 10
_NOTABLE_RISK = 2e-3  # of the whole
_OUTLIER_SHARE = 0.05  # of the sum of squares


@dataclass(frozen=True)
class Trial:
    """One round of the pilot, by sample."""

    mixture: Mixture
    cells: np.ndarray
    eens: Array
    weights: Array
    squares: Array  # what it adds to the relative variances of the indices, the system's EENS above all
    densities: Array


def _relative_squares(values: Array) -> Array:
    """[sample, index], averaged over the indices that were seen."""
    means = values.mean(axis=0)
    return ((values[:, means > 0] / means[means > 0]) ** 2).sum(axis=1) / max(np.count_nonzero(means), 1)


def _best_shares(trial: Trial, shares: Array) -> Array:
    """The shares that would have given the trial the least variance: a convex problem, by fixed-point iteration."""
    seen = trial.squares > 0
    if not seen.any():
        return shares
    squares, densities = trial.squares[seen], trial.densities[seen]
    per_share = densities / densities.sum(axis=1, keepdims=True) / shares
    floor = np.full(len(shares), min(_EVEN_SHARE / (len(shares) - 1), _LEAST_SHARE))
    floor[0] = UNTILTED_SHARE
    free = np.full(len(shares), (1 - floor.sum()) / len(shares))
    for _ in range(12):
        gains = np.einsum("s,st->t", squares / np.einsum("st,t->s", per_share, floor + free) ** 2, per_share)
        free *= (gains / gains.max()) ** 0.75
        free *= (1 - floor.sum()) / free.sum()
    return floor + free


class Pilot:
    def __init__(self, law: Law, kind: type[MomentSampler]) -> None:
        self.law, self.samples = law, 0
        self._most_tilts = min(MOST_TABLE_VALUES // law.cells, _MOST_TILTS)
        self.tilts, self._shortages = [untilted(law)], list[Shortage]()
        self.shares = np.ones(1)
        self._add(self._first_tilts())
        self._adapt(MomentSampler(law))
        if kind is WindowSampler:
            self._add(self._with_stores())
            for _ in range(2):
                self._try(WindowSampler(law))

    def _first_tilts(self) -> list[Tilt]:
        law = self.law
        system = Shortage(law, whole_system(law))
        cut_sets = CutSetTilts(law, system.margin_and_outages()[0])
        self._broad_cells = Cells(law, cut_sets.usual + cut_sets.tight)
        tilts = [self._overlap(outages) for outages in _OVERLAPS]
        if system.risk_mw:
            mild = system.tilt(0.5)
            log_factors = mild.log_factors + overlap_factors(law, 1.0) * law.touches_network
            tilts.append(Tilt("mild shortage", mild.cells, log_factors, is_broad=True))
        tilts += [*cut_sets.tilts(), *cut_sets.during_maintenance(self._most_tilts // 4)]
        ranked = sorted([system, *(Shortage(law, limit) for limit in regions(law))], key=lambda each: -each.risk_mw)
        least_mw = _NEGLIGIBLE_RISK * ranked[0].risk_mw
        self._shortages = [each for each in ranked[: self._most_tilts // 3] if each.risk_mw > least_mw]
        self._examined = [shortage.limit for shortage in self._shortages]
        self._listed = {
            tuple(state for state in row if state != NONE) for tilt in tilts for row in tilt.forced.tolist()
        }
        return [shortage.tilt() for shortage in self._shortages] + tilts

    def _overlap(self, outages: float) -> Tilt:
        return Tilt(f"about {outages:g} outages", self._broad_cells, overlap_factors(self.law, outages), is_broad=True)

    def _with_stores(self) -> list[Tilt]:
        """Load is lost somewhere between a shortage that empties the stores and one that passes their power."""
        limits = [replace(each.limit, store_share=share) for each in self._shortages for share in _STORE_SHARES]
        shortages = (
            Shortage(self.law, replace(limit, name=f"{limit.name}, {limit.store_share:.0%} of the stores"))
            for limit in limits
        )
        return [shortage.tilt() for shortage in shortages if shortage.risk_mw][: self._most_tilts // 2]

    def _add(self, tilts: list[Tilt]) -> None:
        """The next trial gives half of its samples to all tilts alike."""
        self.tilts += tilts
        self.shares = np.r_[self.shares, np.zeros(len(tilts))] * (self.samples > 0) + 1 / len(self.tilts)
        self.shares /= self.shares.sum()

    def _try(self, sampler: MomentSampler) -> None:
        law, strata = self.law, sampler.samples_per_year
        count = (_SAMPLES + _SAMPLES_PER_TILT * len(self.tilts)) // (2 if strata == 1 else 1)
        mixture = pack_mixture(law, self.tilts, self.shares, name_key("pilot", law.plan.seed, self.samples), strata)
        chunk, loads = max(MOST_ROW_VALUES // (5 * law.plan.parts), 1), len(law.packed.loads)
        groups = np.arange(0, loads, -(-loads // _MOST_LOAD_GROUPS))
        found = []
        for first in range(0, count, chunk):
            drawn = sampler.draw(mixture, first, min(chunk, count - first))
            by_load = np.add.reduceat(drawn.rows[:, law.plan.first_load_part :, EENS], groups, axis=1)
            found.append((drawn.rows[:, 0].copy(), by_load, drawn.cells, drawn.weights, drawn.densities))
        system, by_load, cells, weights, densities = map(np.concatenate, zip(*found, strict=True))
        squares = 0.6 * _relative_squares(system[:, [EENS]]) + 0.2 * _relative_squares(system[:, [LOLE, LOLF]])
        self.trial = Trial(
            mixture, cells, system[:, EENS], weights, squares + 0.2 * _relative_squares(by_load), densities
        )
        self.shares = _best_shares(self.trial, self.shares)
        self.samples += count

    def _adapt(self, sampler: MomentSampler) -> None:
        """Adds tilts for the losses that weighed most, until none stands out."""
        prober = Prober(self.law)
        self._try(sampler)
        outages = _OVERLAPS[-1]
        while not self.trial.eens.any() and outages < min(self.law.is_outage.sum(), _MOST_OVERLAPS):
            outages *= 3
            self._add([self._overlap(outages)])
            self._try(sampler)
        for _ in range(0 if self.law.packed.is_one_node else _MOST_ROUNDS):
            if len(self.tilts) >= self._most_tilts or not (tilts := self._explain(prober)):
                return
            self._add(tilts)
            self._try(sampler)

    def _explain(self, prober: Prober) -> list[Tilt]:
        """Tilts for the losses that weighed most, and for those that only a broad tilt would have drawn."""
        trial, tilts = self.trial, []
        order = np.argsort(-trial.squares, kind="stable")[: np.count_nonzero(trial.squares)]
        stands_out = trial.squares > _OUTLIER_SHARE * trial.squares.sum()
        is_broad = np.array([tilt.is_broad for tilt in self.tilts])
        is_stray = trial.densities[:, is_broad].sum(axis=1) > trial.densities[:, ~is_broad].sum(axis=1)
        least_mw = _NOTABLE_RISK * trial.eens.mean() / self.law.packed.horizon_hours
        for sample in order[(stands_out | is_stray)[order]][:_EXPLAINED_PER_ROUND].tolist():
            cell, active = int(trial.cells[sample]), active_states(self.law, trial.mixture, sample)
            tilt = self._new_limit(prober, cell, active, 0.0 if stands_out[sample] else least_mw)
            if tilt is None and stands_out[sample]:
                tilt = self._new_cut_set(prober, cell, active)
            tilts += [tilt] if tilt else []
        return tilts

    def _new_limit(self, prober: Prober, cell: int, active: States, least_mw: float) -> Tilt | None:
        limit = broken_limit(self.law, prober, cell, active)
        if limit is None or any(_is_alike(self.law, limit, known) for known in self._examined):
            return None
        self._examined.append(limit)
        shortage = Shortage(self.law, limit)
        if shortage.risk_mw <= least_mw or (least_mw and limit.forced in self._listed and not shortage.state_mw.any()):
            return None
        self._shortages.append(shortage)
        return shortage.tilt()

    def _new_cut_set(self, prober: Prober, cell: int, active: States) -> Tilt | None:
        """Where a few large outages lose load, the tilt of their limit may fit them badly."""
        outages = active[self.law.is_outage[active]]
        if not 0 < len(outages) <= _MOST_FORCED:
            return None
        forced = tuple(without_needless(prober, cell, outages, self.law.is_outage)[0].tolist())
        if not forced or forced in self._listed:
            return None
        self._listed.add(forced)
        name = f"{described(self.law, forced)} out"
        return Tilt(name, self._broad_cells, np.zeros(self.law.states), np.array([forced]))


def _is_alike(law: Law, one: Limit, other: Limit) -> bool:
    return (
        one.forced == other.forced
        and np.abs(one.node_demand - other.node_demand)[law.system.load_node].max() < 0.1
        and np.abs(one.node_supply - other.node_supply)[law.system.group_node].max(initial=0.0) < 0.1
        and abs(one.import_mw - other.import_mw) <= 0.05 * abs(other.import_mw) + 1e-3
    )
