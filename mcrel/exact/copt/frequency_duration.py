"""The frequency and duration method gives the probability and frequency of each cumulative margin on a copper plate.

The margin is the available capacity less the load. A margin below m is entered when a unit fails or when the load
rises, and the two frequencies add. The load is either a chronology, or a daily-peak model with its load-duration curve.
The method is that of section 9.2.2 of the chapter.
"""

import copy
import dataclasses
from typing import NamedTuple

import numpy as np

from mcrel.exact.common.bounds import OPPOSITE, SIDES, Floats
from mcrel.exact.common.segments import Timetable
from mcrel.exact.copt.single_area import TableSolution
from mcrel.exact.copt.table import CapacityTable, rise_probability
from mcrel.exact.copt.units import Block, find_clusters
from mcrel.model.daily_peak import DailyPeak
from mcrel.model.limits import HOURS_PER_DAY, LOSS_TOLERANCE_MW
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.processes import Process


class LoadDuration:
    """This is the load-duration curve of a daily-peak model.

    Time is spent at single loads, and also evenly between them if the curve is continuous and not taken `stepwise`.
    """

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
        """Return the share of time above each load, and the mean excess over it."""
        knot = np.searchsorted(self._depths[1:], -loads)
        gap = -loads - self._depths[knot]
        share, rise = self._shares[knot], self._slopes[knot] * gap
        return share + rise, self._excess[knot] + (share + rise / 2) * gap


class MarginRisk(NamedTuple):
    """This is the risk of one cumulative margin, per period. Each field is (value, low, high)."""

    hours: Floats
    entries: Floats
    generation_entries: Floats  # by a unit failing; NaN under the stepped clock, where all change at once
    load_entries: Floats  # by a change of load, of a unit's profile or of the planned outages
    energy_mwh: Floats


def _twice_as_fast(process: Process) -> Process:
    moves = tuple(move._replace(rate_per_hour=2 * move.rate_per_hour) for move in process.chain.moves)
    faster = dataclasses.replace(process.chain, moves=moves)
    return process if process.kind == "load" else dataclasses.replace(process, chain=faster)


def risk_by_tables(packed: PackedCase) -> MarginRisk:
    """Split the frequency by solving twice.

    Units that fail and are repaired twice as fast are out just as often, and double only their own part of it.
    """

    def totals(variant: PackedCase) -> Floats:
        found = TableSolution(variant).totals
        return np.array([found.lole, found.lolf, found.eens])[..., 0] @ packed.series.weather_weights

    hours, entries, energy_mwh = totals(packed)
    if packed.case.study.clock == "stepped":
        return MarginRisk(hours, entries, np.full(3, np.nan), np.full(3, np.nan), energy_mwh)
    hurried = copy.copy(packed)
    hurried.processes = tuple(map(_twice_as_fast, packed.processes))
    _, faster, _ = totals(hurried)
    parts = np.array([faster - entries[OPPOSITE], 2 * entries - faster[OPPOSITE]])
    by_generation, by_load = parts * (np.abs(parts) > 1e-12 * entries)
    return MarginRisk(hours, entries, by_generation, by_load, energy_mwh)


def only_load_model(packed: PackedCase) -> DailyPeak | None:
    """Return the case's daily-peak model, if nothing else changes but the states of the units."""
    case = packed.case
    models = [profile for profile in case.used_profiles.values() if isinstance(profile, DailyPeak)]
    varies_in_time = case.timeline.has_chronology or any(process.kind == "planned" for process in packed.processes)
    moves = any(
        load.scale_mw and isinstance(case.used_profiles.get(load.profile or ""), DailyPeak) for load in case.loads
    )
    is_alone = len(models) == 1 and models[0].peak > 0 and moves and not varies_in_time
    return models[0] if is_alone and case.study.clock == "continuous" else None


class DailyPeakMargins:
    """This evaluates equations 9.17 to 9.32, on a continuous curve or `stepwise` on its staircase."""

    def __init__(self, packed: PackedCase, model: DailyPeak, *, stepwise: bool = False) -> None:
        self._duration = LoadDuration(model, stepwise=stepwise)
        self._packed, self._model, system, timetable = packed, model, packed.system, Timetable(packed)
        clusters = [each for each in find_clusters(packed) if packed.processes[each[0]].kind != "load"]
        self._table = CapacityTable.of(Block(packed, timetable, cluster).units[0] for cluster in clusters)
        firm_mw = system.group_quanta.sum() * system.quantum_mw - self._table.installed_mw
        loads_mw, follows = (
            system.level_factors[:, system.load_shape] * system.load_mw,
            system.load_element != packed.elements.perfect,
        )
        self._scales, self._steady_mw = loads_mw @ follows / model.peak, loads_mw @ ~follows - firm_mw  # [level]

    def _rises_per_day(self, scale: float, steady_mw: float) -> Floats:
        model, weights = self._model, self._model.day_shares
        peaks_mw, lows_mw = (steady_mw + scale * np.array(loads) for loads in (model.daily_peaks, model.lows))
        if model.sequence == "given":
            repeats = np.array(model.days or (1.0,) * len(weights))
            lows_mw, peaks_mw = np.r_[lows_mw, np.roll(lows_mw, 1)], np.r_[peaks_mw, peaks_mw]
            weights = np.r_[repeats - 1, np.ones(len(repeats))] / repeats.sum()
        else:
            distinct_mw, which = np.unique(lows_mw, return_inverse=True)
            lows_mw, weights = distinct_mw[:, None], np.outer(np.bincount(which, weights), weights)
        errors_mw = SIDES * self._table.rounding_mw
        return np.array(
            [(weights * rise_probability(self._table, lows_mw, peaks_mw, error)).sum() for error in errors_mw]
        )

    def risk(self, margin_mw: float) -> MarginRisk:
        table, totals = self._table, np.zeros((4, 3))
        reached = np.flatnonzero(table.probability)
        probability, grown_to, grown_from = table.rows[:, reached]
        errors_mw = SIDES[: 3 if table.rounding_mw else 1, None] * table.rounding_mw
        capacity_mw = table.installed_mw - table.outage_mw[reached] - errors_mw
        for weight, scale, steady_mw in zip(
            self._packed.levels.weights, self._scales, self._steady_mw + margin_mw, strict=True
        ):
            share, excess = self._duration.above((capacity_mw - steady_mw + LOSS_TOLERANCE_MW) / scale)
            share, excess = (np.broadcast_to(each, (3, len(reached))) for each in (share, excess))
            by_generation = np.maximum(share @ grown_to - (share @ grown_from)[OPPOSITE], 0.0)
            by_load = self._rises_per_day(scale, steady_mw) / HOURS_PER_DAY
            lost_mw = (excess * scale + share * LOSS_TOLERANCE_MW) @ probability
            totals += weight * np.array([share @ probability, by_generation, by_load, lost_mw])
        hours, by_generation, by_load, energy_mwh = totals * self._packed.case.period_hours
        return MarginRisk(hours, by_generation + by_load, by_generation, by_load, energy_mwh)
