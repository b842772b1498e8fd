"""The load-duration curve of a daily-peak model."""

import numpy as np

from mcrel.exact.arrays import Floats
from mcrel.model.daily_peak import DailyPeak


class LoadDuration:
    """Time is spent at single loads, and evenly between them on a continuous curve that is not taken `stepwise`."""

    def __init__(self, model: DailyPeak, *, stepwise: bool = False) -> None:
        peaks, lows = np.array(model.daily_peaks)[:, None], np.array(model.lows)[:, None]
        is_curve = model.continuous and not stepwise
        shares, days = model.curve() if is_curve else np.array(model.staircase()).T
        loads = np.maximum(peaks * shares, lows)  # [day, point]
        stays, slopes = np.tile(days, (len(peaks), 1)), np.zeros((len(peaks), len(shares) - 1))
        if is_curve:
            stays[:, 1:], slopes = 0.0, np.diff(days) / -np.diff(shares) / np.where(peaks > 0, peaks, np.inf)
        at_low = 1 - stays.sum(axis=1) + (slopes * np.diff(loads)).sum(axis=1)
        bends = np.diff(slopes, prepend=0.0, append=0.0)
        knots, which = np.unique(-np.c_[loads, lows].ravel(), return_inverse=True)
        knot_stays, knot_bends = (
            np.bincount(which, (model.day_shares[:, None] * each).ravel())
            for each in (np.c_[stays, at_low], np.c_[bends, np.zeros(len(peaks))])
        )
        # From the highest load down, so that the rare peaks keep their digits. Entry 0 stands for all above it.
        self._depths, gaps = np.r_[knots[0], knots], np.diff(knots, prepend=knots[0])
        self._slopes = np.r_[0.0, np.cumsum(knot_bends)[:-1], 0.0]
        self._shares = np.r_[0.0, np.cumsum(knot_stays + self._slopes[:-1] * gaps)]
        self._excess = np.r_[0.0, np.cumsum((self._shares[:-1] + self._slopes[:-1] * gaps / 2) * gaps)]

    def above(self, loads: Floats) -> tuple[Floats, Floats]:
        """The share of time above each load, and the mean excess over it."""
        knot = np.searchsorted(self._depths[1:], -loads)
        gap = -loads - self._depths[knot]
        share, rise = self._shares[knot], self._slopes[knot] * gap
        return share + rise, self._excess[knot] + (share + rise / 2) * gap
