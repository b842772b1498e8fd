"""The choosing years find the load levels at which each candidate gains, and the steps of the plan."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import VALUE, Flags, Floats, Ints
from mcrel.results.coherence import UNDECIDED
from mcrel.results.moments import Moments
from mcrel.studies.coherence.circuits import AS_BUILT, Variant
from mcrel.studies.coherence.curve import LoadCurve
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.sampling.curves import CurveSampler, curve_of_bands
from mcrel.studies.coherence.sampling.loss_table import Pairing, Sums, by_group
from mcrel.studies.coherence.sampling.runs import CHOOSING, CURVES, FIRST_CHOOSING_YEAR, Runs
from mcrel.studies.coherence.sampling.statistics import LEAST_DIFFERING_SAMPLES, firm_standard_errors, gains_of
from mcrel.studies.coherence.switching_plan import Saving
from mcrel.studies.coherence.verdicts import FIRM_HIGH, FIRM_LOW, Choice, is_known

_PLAN_ROUND_MICROSECONDS = 3e6
_LEAST_PLAN_SHARE = 1 / 8  # of the choosing years
_MOST_ROUNDS = 3  # Each later one gives its whole budget to the candidates that are still open.


class LevelGains(NamedTuple):
    """This is what opening one candidate saves at each load level, per period."""

    gains: Floats  # [field of Gain, level]
    saved: Moments | None = None  # [level], unless the gains are read off a curve

    @property
    def is_bounded(self) -> Flags:
        """Mark the levels whose own samples bound the gain."""
        return is_known(self.gains[FIRM_HIGH]) & (self.saved is not None)

    def net_mwh(self, field: int) -> float:
        """Sum this field over those levels, where it is positive."""
        return float(np.maximum(self.gains[field, self.is_bounded], 0).sum())


def _proved_bands(found: LevelGains, standard_errors: float) -> Flags:
    """Mark each run of bands that gain, if one of them does so firmly, or else their sum does."""
    gains, saved = found
    is_proved = np.zeros(gains.shape[1], bool)
    for is_positive, bands in itertools.groupby(range(len(is_proved)), lambda band: gains[VALUE, band] > 0):
        run = [*bands]
        is_firm = (gains[FIRM_LOW, run] > 0).any()
        if saved is not None and saved.nonzero[run].sum() >= LEAST_DIFFERING_SAMPLES and saved.count > 1:
            variance = saved.square_sum[run].sum() / (saved.count * (saved.count - 1))
            is_firm |= saved.mean[run].sum() > standard_errors * np.sqrt(variance)
        is_proved[run] = is_positive and is_firm
    return is_proved


class Chooser:
    def __init__(self, pairing: Pairing, runs: Runs, levels: LoadLevels, metric: str, no_gain_possible: bool) -> None:
        self._pairing, self._runs, self._levels, self._metric = pairing, runs, levels, metric
        self._no_gain_possible, self._standard_errors = no_gain_possible, firm_standard_errors(1)
        self._curve_sampler = CurveSampler(pairing, runs, levels, metric, no_gain_possible)
        self.gains: dict[Variant, LevelGains] = {}
        self.curves: dict[Variant, LoadCurve] = {}
        self._years, self._microseconds_each = 0, 0.0  # of the first run that chose levels, and of each variant in it

    def choice(self, found: LevelGains) -> Choice:
        return Choice.of(found.gains, self._levels.level_mw, no_gain_possible=self._no_gain_possible)

    def _level_gains(self, saved: Moments) -> LevelGains:
        return LevelGains(gains_of(saved, self._standard_errors, self._runs.is_random), saved)

    def _open_positions(self, sums: Sums, may_be_negligible: bool) -> list[int]:
        """List the variants, counted from 1, that are neither decided nor too small to matter."""
        saved, small_mwh = sums.moments["saved"], self._runs.goal.precision * float(sums.moments["eens"].mean) / 2
        found = {position: self._level_gains(saved[position]) for position in range(1, len(saved.mean))}
        return [
            position
            for position, each in found.items()
            if self.choice(each).verdict == UNDECIDED
            and not (may_be_negligible and each.is_bounded.any() and each.net_mwh(FIRM_HIGH) <= small_mwh)
        ]

    def choose_at_own_levels(self, variants: Sequence[Variant], most_years: int | None, *, is_screened: bool) -> None:
        """After a screening, a gain that is bounded small needs no verdict, and bands stand in for the curves."""
        levels, may_be_negligible = self._levels, is_screened and self._metric == "eens"
        self._standard_errors = firm_standard_errors(len(variants) * levels.count)
        reduce = by_group(self._metric, np.arange(levels.count), with_losses=levels.is_banded)
        for _ in range(_MOST_ROUNDS):
            blocks = self._pairing.blocks([AS_BUILT, *variants], reduce)
            sums = self._runs.choose(
                blocks, CHOOSING, lambda sums: not self._open_positions(sums, may_be_negligible), most_years
            )
            if not self._years:
                self._years, self._microseconds_each = sums.years, sums.microseconds / (len(variants) + 1)
            for position, variant in enumerate(variants, 1):
                self.gains[variant] = self._level_gains(sums.moments["saved"][position])
                if levels.is_banded:
                    is_random = self._runs.is_random
                    self.curves[variant] = curve_of_bands(
                        sums, position, levels, self._metric, self._standard_errors, is_random
                    )
            still_open = [variants[position - 1] for position in self._open_positions(sums, may_be_negligible)]
            is_last_year = sums.years >= min(most_years or np.inf, self._runs.goal.most_years)
            if is_last_year or not 0 < len(still_open) <= len(variants) / 2:
                return
            variants = still_open

    def choose_from_curves(self, variants: Sequence[Variant]) -> None:
        """Where the total load says everything, each of its many levels is read off the curve at constant loads."""
        levels = self._levels
        self.curves, sums = self._curve_sampler.curves(dict.fromkeys(variants, ()), CHOOSING)
        self._standard_errors = firm_standard_errors(sums.moments["saved"].mean.size)
        self._years, self._microseconds_each = sums.years, sums.microseconds / sums.moments["saved"].mean.size
        for variant, curve in self.curves.items():
            self.gains[variant] = LevelGains(curve.gains_at(levels.level_mw) * levels.level_share)

    def draw_curves(self, variants: Sequence[Variant]) -> None:
        """Sample the curves at constant loads, once the levels have been chosen without them."""
        levels = self._levels
        wanted_mw = {
            variant: levels.level_mw[self.choice(self.gains[variant]).gaining & levels.is_uniform].tolist()
            for variant in variants
        }
        self.curves |= self._curve_sampler.curves(wanted_mw, CURVES)[0]

    def savings(self, start: Variant, variants: list[Variant], band_of_level: Ints) -> list[Saving]:
        """Compare the variants with `start` by EENS in each band. What has been sampled already is used again."""
        found: dict[Variant, LevelGains] = {}
        are_levels = np.array_equal(band_of_level, np.arange(len(band_of_level)))
        for variant in variants if start == AS_BUILT and self._metric == "eens" else ():
            if (known := self.gains.get(variant)) and (are_levels or known.saved is None):
                by_band = np.array([np.bincount(band_of_level, field) for field in known.gains], float)
                found[variant] = LevelGains(by_band, known.saved)
        if new := [variant for variant in variants if variant not in found]:
            saved = self._sample_round(start, new, band_of_level).moments["saved"]
            found |= {variant: self._level_gains(saved[position]) for position, variant in enumerate(new, 1)}
        return [
            Saving(
                each.gains[VALUE], each.gains[VALUE] - each.gains[FIRM_LOW], _proved_bands(each, self._standard_errors)
            )
            for each in map(found.__getitem__, variants)
        ]

    def _sample_round(self, start: Variant, variants: list[Variant], band_of_level: Ints) -> Sums:
        blocks = self._pairing.blocks([start, *variants], by_group("eens", band_of_level))
        if not self._years:  # Only bundles gain, and so no run has shown yet how many years are needed.
            return self._runs.choose(blocks, CURVES, lambda _: True)
        affordable = _PLAN_ROUND_MICROSECONDS / (self._microseconds_each * (len(variants) + 1))
        years = max(int(self._years * np.clip(affordable, _LEAST_PLAN_SHARE, 1)), 1)
        return self._runs.for_years(blocks, FIRST_CHOOSING_YEAR, years)
