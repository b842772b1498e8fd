"""The choosing years find the load levels at which each candidate gains, its curve, and the steps of the plan."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcrel.exact.common.bounds import VALUE, Flags, Floats, Ints
from mcrel.results.coherence import UNDECIDED, LoadPoint
from mcrel.results.estimate import UNITS
from mcrel.results.moments import Moments
from mcrel.studies.coherence.circuits import AS_BUILT, Variant
from mcrel.studies.coherence.curve import LoadCurve, Point, grid_loads_mw
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.sampling.loss_table import LossTable, Pairing, Sums, membership, stacked
from mcrel.studies.coherence.sampling.runs import CHOOSING, CURVES, FIRST_CHOOSING_YEAR, FIRST_THRESHOLD_YEAR, Runs
from mcrel.studies.coherence.sampling.statistics import (
    LEAST_DIFFERING_SAMPLES,
    estimate_of,
    firm_standard_errors,
    gain_of,
)
from mcrel.studies.coherence.switching_plan import Saving
from mcrel.studies.coherence.verdicts import FIRM_LOW, Choice

_PLAN_ROUND_MICROSECONDS = 3e6
_LEAST_PLAN_SHARE = 1 / 8  # of the choosing years


def _by_group(metric: str, group_of_level: Ints, *, with_losses: bool = False) -> Callable[[LossTable], Sums]:
    """The sums have [variant, group] of what each variant saves against the first, and perhaps of what it loses."""
    grouping = membership(group_of_level, group_of_level.max() + 1)

    def reduce(table: LossTable) -> Sums:
        sides = {"saved": table.saved} | ({"lost": table.lost} if with_losses else {})
        moments = {
            key: stacked([table.rows.moments((side(at, metric) @ grouping).toarray()) for at in range(len(table))])
            for key, side in sides.items()
        }
        return table.sums(**moments)

    return reduce


def _proved_bands(gains: Floats, saved: Moments | None, standard_errors: float) -> Flags:
    """Mark each run of bands that gain, if one of them does so firmly, or else their sum does."""
    is_proved = np.zeros(gains.shape[1], bool)
    for is_positive, bands in itertools.groupby(range(len(is_proved)), lambda band: gains[VALUE, band] > 0):
        run = [*bands]
        is_firm = (gains[FIRM_LOW, run] > 0).any()
        if saved is not None and saved.nonzero[run].sum() >= LEAST_DIFFERING_SAMPLES and saved.count > 1:
            variance = saved.square_sum[run].sum() / (saved.count * (saved.count - 1))
            is_firm |= saved.mean[run].sum() > standard_errors * np.sqrt(variance)
        is_proved[run] = is_positive and is_firm
    return is_proved


@dataclass(frozen=True)
class LevelGains:
    """This is what opening one candidate saves at each load level, per period."""

    gains: Floats  # [field of Gain, level]
    saved: Moments | None = None  # [level], unless the gains are read off a curve


class Chooser:
    def __init__(self, pairing: Pairing, runs: Runs, levels: LoadLevels, metric: str, no_gain_possible: bool) -> None:
        self._pairing, self._runs, self._levels, self._metric = pairing, runs, levels, metric
        self._no_gain_possible, self._standard_errors = no_gain_possible, firm_standard_errors(1)
        self.gains: dict[Variant, LevelGains] = {}
        self.curves: dict[Variant, LoadCurve] = {}
        self._years, self._microseconds_each = 1, 0.0  # of the run that chose the levels, and of each variant in it

    def choice(self, gains: Floats) -> Choice:
        return Choice.of(gains, self._levels.level_mw, no_gain_possible=self._no_gain_possible)

    def _gains(self, saved: Moments) -> Floats:
        """Give [field of Gain, group] from the moments of each group."""
        each = (gain_of(saved[at], self._standard_errors, self._runs.is_random) for at in range(len(saved.mean)))
        return np.array([*each]).T

    def _are_decided(self, saved: Moments, loads_mw: Floats) -> bool:
        """`saved` is [variant, group], and the groups whose load is 0 are passed over."""
        gains = (self._gains(saved[variant]) for variant in range(1, len(saved.mean)))
        choices = (Choice.of(each, loads_mw, no_gain_possible=self._no_gain_possible) for each in gains)
        return all(choice.verdict != UNDECIDED for choice in choices)

    def choose_at_own_levels(self, variants: Sequence[Variant], most_years: int | None) -> None:
        levels = self._levels
        self._standard_errors = firm_standard_errors(len(variants) * levels.count)
        blocks = self._pairing.blocks([AS_BUILT, *variants], _by_group(self._metric, np.arange(levels.count)))
        sums = self._runs.choose(
            blocks, CHOOSING, lambda sums: self._are_decided(sums.moments["saved"], levels.level_mw), most_years
        )
        self._years, self._microseconds_each = sums.years, sums.microseconds / (len(variants) + 1)
        for position, variant in enumerate(variants, 1):
            saved = sums.moments["saved"][position]
            self.gains[variant] = LevelGains(self._gains(saved), saved)

    def choose_from_curves(self, variants: Sequence[Variant]) -> None:
        """Where the total load says everything, each of its many levels is read off the curve at constant loads."""
        levels = self._levels
        self.draw_curves(variants, CHOOSING)
        for variant in variants:
            self.gains[variant] = LevelGains(self.curves[variant].gains_at(levels.level_mw) * levels.level_share)

    def draw_curves(self, variants: Sequence[Variant], part: int = CURVES) -> None:
        levels = self._levels
        grid_mw = grid_loads_mw(levels.packed.case, levels)
        own_mw = np.array(grid_mw)
        own_mw[(own_mw < levels.level_mw.min()) | (own_mw > levels.highest_mw * (1 + 1e-9))] = 0.0
        self._standard_errors = max(self._standard_errors, firm_standard_errors(len(variants) * len(grid_mw)))
        reduce = _by_group(self._metric, np.arange(len(grid_mw)), with_losses=True)
        blocks = self._pairing.blocks([AS_BUILT, *variants], reduce, grid_mw)
        sums = self._runs.choose(blocks, part, lambda sums: self._are_decided(sums.moments["saved"], own_mw))
        if part == CHOOSING:
            self._years = sums.years
            self._microseconds_each = sums.microseconds / ((len(variants) + 1) * len(grid_mw))
        for position, variant in enumerate(variants, 1):
            grid = [self._point(sums, variant, position, at, load_mw) for at, load_mw in enumerate(grid_mw)]
            wanted_mw = []
            if levels.is_uniform and variant in self.gains:
                wanted_mw = levels.level_mw[self.choice(self.gains[variant].gains).gaining].tolist()
            self.curves[variant] = LoadCurve(grid, self._point_finder(variant, sums.years), wanted_mw)

    def _point(self, sums: Sums, variant: Variant, position: int, at: int, load_mw: float) -> Point:
        lost, saved, unit = sums.moments["lost"], sums.moments["saved"][position, at], UNITS[self._metric]
        is_random = self._runs.is_random
        shown = LoadPoint(
            load_mw,
            estimate_of(lost[0, at], unit, is_random),
            estimate_of(lost[position, at], unit, self._pairing.is_random(variant)),
            estimate_of(saved, unit, is_random, is_signed=True),
        )
        return Point(shown, gain_of(saved, self._standard_errors, is_random), saved if is_random else None)

    def _point_finder(self, variant: Variant, years: int) -> Callable[[float], Point]:
        """A threshold is looked for on years of its own, since those that showed the gain would put it too far out."""
        reduce = _by_group(self._metric, np.zeros(1, np.int64), with_losses=True)

        def point_at(load_mw: float) -> Point:
            blocks = self._pairing.blocks([AS_BUILT, variant], reduce, [load_mw])
            return self._point(self._runs.for_years(blocks, FIRST_THRESHOLD_YEAR, years), variant, 1, 0, load_mw)

        return point_at

    def savings(self, start: Variant, variants: list[Variant], band_of_level: Ints) -> list[Saving]:
        """Compare the variants with `start` by EENS in each band. What has been sampled already is used again."""
        found: dict[Variant, tuple[Floats, Moments | None]] = {}
        are_levels = np.array_equal(band_of_level, np.arange(len(band_of_level)))
        for variant in variants if start == AS_BUILT and self._metric == "eens" else ():
            if (known := self.gains.get(variant)) and (are_levels or known.saved is None):
                found[variant] = np.array([np.bincount(band_of_level, field) for field in known.gains]), known.saved
        if new := [variant for variant in variants if variant not in found]:
            affordable = _PLAN_ROUND_MICROSECONDS / (self._microseconds_each * (len(new) + 1))
            years = max(int(self._years * np.clip(affordable, _LEAST_PLAN_SHARE, 1)), 1)
            blocks = self._pairing.blocks([start, *new], _by_group("eens", band_of_level))
            saved = self._runs.for_years(blocks, FIRST_CHOOSING_YEAR, years).moments["saved"]
            found |= {variant: (self._gains(saved[at]), saved[at]) for at, variant in enumerate(new, 1)}
        return [
            Saving(gains[VALUE], gains[VALUE] - gains[FIRM_LOW], _proved_bands(gains, moments, self._standard_errors))
            for gains, moments in map(found.__getitem__, variants)
        ]
