"""These are the distinct load states that a contingency meets in the period, and the passages between them."""

from itertools import pairwise, product

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.exact.common.segments import Timetable
from mcrel.kernels.contingencies.curtailment import Points
from mcrel.kernels.contingencies.frequency import Steps
from mcrel.packing.case import PackedCase
from mcrel.packing.grouping import grouped


def _common_scale(packed: PackedCase, timetable: Timetable) -> Floats | None:
    """Return the load's scale [weather year, level, segment] if all loads move in proportion and nothing else moves."""
    if packed.case.has_forced_phase_shift:  # the curtailment then need not rise with the load
        return None
    system = packed.system
    factors, series, shape = system.factors, system.load_series[0], system.load_shape[0]
    limits = (number for row in packed.case.interfaces for number in packed.rating(row)[1])
    others = sorted({*system.group_series, *system.branch_series.ravel(), *limits})
    alike = all(np.array_equal(factors[:, :, each], factors[:, :, series]) for each in set(system.load_series))
    if not alike or (system.load_shape != shape).any() or np.ptp(factors[:, :, others], axis=1).any():
        return None
    return factors[:, None, timetable.step, series] * system.level_factors[:, shape, None]


class LoadPoints:
    def __init__(self, packed: PackedCase, timetable: Timetable) -> None:
        self._weights, self._timetable = packed.levels.weights, timetable
        shape = (len(packed.system.factors), len(self._weights), len(timetable.hours))
        scale = _common_scale(packed, timetable)
        self.point_of = np.arange(np.prod(shape)).reshape(shape)  # [weather year, level, segment]
        runs, examples = self._by_step() if scale is None else self._by_scale(scale)
        self.year, level, segment = np.unravel_index(examples, shape)
        hours = np.broadcast_to(np.outer(self._weights, timetable.hours), shape)
        self.points = Points(
            are_rays=scale is not None,
            runs=runs,
            level=level,
            step=timetable.step[segment],
            scale=np.zeros(len(examples)) if scale is None else scale.ravel()[examples],
            hours=np.bincount(self.point_of.ravel(), hours.ravel()),
        )

    def _by_step(self) -> tuple[list[tuple[int, ...]], Ints]:
        step, epoch = self._timetable.step, self._timetable.epoch
        breaks = np.flatnonzero(np.r_[True, (np.diff(step) != 1) | (np.diff(epoch) != 0), True])
        runs: list[tuple[int, ...]] = [
            (int(offset + first), int(offset + stop), year, epoch[first])
            for (year, _), offset in np.ndenumerate(self.point_of[:, :, 0])
            for first, stop in pairwise(breaks)
        ]
        return runs, self.point_of.ravel()

    def _by_scale(self, scale: Floats) -> tuple[list[tuple[int, ...]], Ints]:
        runs: list[tuple[int, ...]] = []
        examples, flat, count = [], self.point_of.copy(), 0
        for year, epoch in product(range(len(scale)), range(len(self._timetable.planned))):
            segments = self._timetable.epoch == epoch
            scales = scale[year][:, segments]
            # Products that differ only in their rounding are one point.
            keys = (scales.ravel() / (scales.max() or 1.0)).round(14)
            _, first, which = np.unique(keys, return_index=True, return_inverse=True)
            self.point_of[year][:, segments] = count + which.reshape(scales.shape)
            examples.append(flat[year][:, segments].ravel()[first])
            runs.append((count, count + len(first), year, epoch))
            count += len(first)
        return runs, np.concatenate(examples)

    def steps(self, ticks: bool) -> Steps:
        """Return the passages at which the stepped clock lets states change too, or else the others."""
        links, count = self._timetable.links, len(self.year)
        chosen = links.ticks == ticks
        starts = (self._timetable.link_starts(year, links.before[chosen]) for year in range(len(self.point_of)))
        before = np.array([points[:, segments] for points, segments in zip(self.point_of, starts, strict=True)])
        after = self.point_of[:, :, links.after[chosen]]
        repeats = np.broadcast_to(np.outer(self._weights, links.repeats[chosen]), before.shape)
        pairs, which = np.unique((after * count + before).ravel(), return_inverse=True)
        return Steps(
            first_into=grouped(pairs // count, count)[0],
            source=pairs % count,
            repeats=np.bincount(which, repeats.ravel()),
            known=np.zeros(count),
            known_stop=np.zeros(count),
        )
