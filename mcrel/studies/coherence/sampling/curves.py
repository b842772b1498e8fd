"""A sampled curve has every load solved on the same samples, so that it is smooth, and its root well defined."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mcrel.results.coherence import UNDECIDED, LoadPoint
from mcrel.results.estimate import UNITS
from mcrel.studies.coherence.circuits import AS_BUILT, Variant
from mcrel.studies.coherence.curve import LoadCurve, Point, grid_loads_mw
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.sampling.loss_table import Pairing, Sums, by_group
from mcrel.studies.coherence.sampling.runs import FIRST_THRESHOLD_YEAR, Runs
from mcrel.studies.coherence.sampling.statistics import estimate_of, firm_standard_errors, gain_of, gains_of
from mcrel.studies.coherence.verdicts import Choice, Gain, is_known


class CurveSampler:
    def __init__(self, pairing: Pairing, runs: Runs, levels: LoadLevels, metric: str, no_gain_possible: bool) -> None:
        self._pairing, self._runs, self._levels, self._metric = pairing, runs, levels, metric
        self._no_gain_possible, self._standard_errors = no_gain_possible, firm_standard_errors(1)

    def curves(self, wanted_mw: Mapping[Variant, Sequence[float]], step: int) -> tuple[dict[Variant, LoadCurve], Sums]:
        """Sample these variants on a grid until each is decided at the case's loads, and then find their ranges."""
        levels, variants = self._levels, list(wanted_mw)
        grid_mw = grid_loads_mw(levels.packed.case, levels)
        self._standard_errors = firm_standard_errors(len(variants) * len(grid_mw))
        is_own = (grid_mw >= levels.level_mw.min() * (1 - 1e-9)) & (grid_mw <= levels.level_mw.max() * (1 + 1e-9))

        def is_settled(sums: Sums) -> bool:
            saved = (sums.moments["saved"][position] for position in range(1, len(variants) + 1))
            gains = (gains_of(each, self._standard_errors, self._runs.is_random) for each in saved)
            choices = (Choice.of(each, is_own * 1.0, no_gain_possible=self._no_gain_possible) for each in gains)
            return all(choice.verdict != UNDECIDED for choice in choices)

        reduce = by_group(self._metric, np.arange(len(grid_mw)), with_losses=True)
        sums = self._runs.choose(self._pairing.blocks([AS_BUILT, *variants], reduce, grid_mw), step, is_settled)
        curves = {}
        for position, variant in enumerate(variants, 1):
            grid = [self._point(sums, variant, (position, at), load_mw) for at, load_mw in enumerate(grid_mw)]
            curves[variant] = LoadCurve.searched(grid, self._point_finder(variant, sums.years), wanted_mw[variant])
        return curves, sums

    def _point(self, sums: Sums, variant: Variant, place: tuple[int, int], load_mw: float) -> Point:
        are_random = self._runs.is_random, self._pairing.is_random(variant)
        shown, saved = _shown(sums, place, load_mw, UNITS[self._metric], are_random), sums.moments["saved"][place]
        return Point(shown, gain_of(saved, self._standard_errors, are_random[0]), saved if are_random[0] else None)

    def _point_finder(self, variant: Variant, years: int) -> Callable[[float], Point]:
        """A threshold is looked for on years of its own, since those that showed the gain would put it too far out."""
        reduce = by_group(self._metric, np.zeros(1, np.int64), with_losses=True)

        def point_at(load_mw: float) -> Point:
            blocks = self._pairing.blocks([AS_BUILT, variant], reduce, [load_mw])
            return self._point(self._runs.for_years(blocks, FIRST_THRESHOLD_YEAR, years), variant, (1, 0), load_mw)

        return point_at


def _shown(sums: Sums, place: tuple[int, int], load_mw: float, unit: str, are_random: tuple[bool, bool]) -> LoadPoint:
    lost = sums.moments["lost"]
    return LoadPoint(
        load_mw,
        estimate_of(lost[0, place[1]], unit, are_random[0]),
        estimate_of(lost[place], unit, are_random[1]),
        estimate_of(sums.moments["saved"][place], unit, are_random[0], is_signed=True),
    )


def curve_of_bands(
    sums: Sums, position: int, levels: LoadLevels, metric: str, standard_errors: float, is_random: bool
) -> LoadCurve:
    """Make a curve from the case's own bands of load, each as if it lasted the whole period."""
    unit, points = UNITS[metric], []
    for band, (load_mw, share) in enumerate(zip(levels.level_mw.tolist(), levels.level_share, strict=True)):
        _, *estimates = vars(_shown(sums, (position, band), load_mw, unit, (is_random, is_random))).values()
        gain = np.array(gain_of(sums.moments["saved"][position, band], standard_errors, is_random))
        gain[is_known(gain)] /= share
        points.append(Point(LoadPoint(load_mw, *(each.scaled(1 / share, unit) for each in estimates)), Gain(*gain)))
    return LoadCurve.of_bands(points, levels.lowest_level_mw, levels.highest_level_mw)
