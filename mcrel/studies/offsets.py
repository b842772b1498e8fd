"""A case with a constant block of load, or of capacity that never fails, added to it."""

import dataclasses
from collections import defaultdict
from typing import Any

import numpy as np

from mcrel.model.case import Case
from mcrel.model.faults import CaseError, Fault, suggest
from mcrel.model.settings import FORECAST_STEP_PROBABILITIES
from mcrel.network.packed import PackedCase

Mixture = list[tuple[float, Case]]  # its indices are those of the cases, with these weights


def load_peaks_mw(case: Case) -> dict[str | None, float]:
    """By bus, the sum of its loads' own peaks."""
    peaks_mw: dict[str | None, float] = defaultdict(float)
    for load in sorted(case.loads, key=lambda load: load.name):
        peaks_mw[load.bus] += load.scale_mw * (case.profile(load.profile).peak if load.profile else 1.0)
    return {bus: peak_mw for bus, peak_mw in peaks_mw.items() if peak_mw}


def block_shares(case: Case, bus: str | None) -> dict[str | None, float]:
    """Where a block goes: all to `bus`, or to the buses with load in proportion to their peaks."""
    if not (peaks_mw := load_peaks_mw(case)):
        raise CaseError(Fault("are all zero", "Give the loads a size", case.source, "loads"))
    if bus is not None and bus not in case.bus_names:
        raise CaseError(Fault("is not a bus", suggest(bus, case.bus_names), "options", "bus", bus))
    if bus is not None or PackedCase(case).is_one_node:
        return {bus or next(iter(peaks_mw)): 1.0}
    return {bus: peak_mw / sum(peaks_mw.values()) for bus, peak_mw in peaks_mw.items()}


def _blocks(shares: dict[str | None, float], key: str, mw: float) -> list[dict[str, Any]]:
    return [{"name": f"constant block at {bus}", "bus": bus, key: share * mw} for bus, share in shares.items()]


def with_offset(case: Case, shares: dict[str | None, float], mw: float) -> Mixture:
    """With this much more load, or with firm capacity where `mw` is negative."""
    if mw <= 0:
        return [
            (1.0, case.replace(generators=[*case.generators, *_blocks(shares, "capacity_mw", -mw)]) if mw else case)
        ]
    blocks, deviation = _blocks(shares, "peak_mw", mw), case.study.load_uncertainty
    if not deviation:
        return [(1.0, case.replace(loads=[*case.loads, *blocks]))]
    # The forecast error must not scale the block, so that each of its steps is a case of its own.
    certain = case.with_study(load_uncertainty=0.0)
    return [
        (weight, certain.replace(loads=[*certain.with_peak(case.peak_mw * (1 + step * deviation)).loads, *blocks]))
        for step, weight in enumerate(FORECAST_STEP_PROBABILITIES, -3)
    ]


def short_below_margin(packed: PackedCase, margin_mw: float) -> PackedCase:
    """The system that loses load exactly when the margin of this one is below `margin_mw`."""
    case = packed.case
    name = "~" + max([load.name for load in case.loads] + [row.name for row in case.fallible], key=len)
    if margin_mw == 0:
        return packed
    if margin_mw < 0:
        return PackedCase(case.replace(generators=[*case.generators, {"name": name, "capacity_mw": -margin_mw}]))
    shifted = PackedCase(case.replace(loads=[*case.loads, {"name": name, "peak_mw": margin_mw}]))
    # The margin is no forecast, and gets a column of its own that the forecast error leaves at 1.
    factors = np.c_[shifted.levels.factors, np.ones(len(shifted.levels.weights))]
    shifted.levels, shifted.system.level_factors = dataclasses.replace(shifted.levels, factors=factors), factors
    shifted.system.load_shape[[load.name for load in shifted.loads].index(name)] = factors.shape[1] - 1
    return shifted
