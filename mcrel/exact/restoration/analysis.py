"""The indices of a network with switching come from a failure modes and effects analysis.

The textbook method takes one outage at a time, and adds up λ and λ r for each load that it interrupts (Billinton and
Allan, Reliability Evaluation of Power Systems, chapter 7). It gives the published tables. Each outage is put to the
same evaluation that the simulation uses, at each of the ages between which nothing switches.

Where the case is small enough, every pair of outages is evaluated too. That gives the indices with overlaps, to within
a bound on what three outages at once can add.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from mcrel.exact.common.bounds import HIGH, LOW, VALUE, Floats, Ints
from mcrel.exact.common.method import Truncation
from mcrel.exact.restoration.effects import (
    SHORT_ENTRIES,
    SHORT_HOURS,
    EffectFinder,
    Effects,
    pair_corrections,
    rises,
    sums_of,
)
from mcrel.exact.restoration.indices import Figures, PartSums
from mcrel.exact.restoration.overlap_bounds import OverlapBounds
from mcrel.exact.restoration.phases import Phases
from mcrel.kernels.core.system import DERATED
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.packing.restoration.switchgear import SwitchedNetwork
from mcrel.results.customers import CUSTOMER_INDICES
from mcrel.results.result import Indices, Result, system_minutes, worst_loads

_MOST_PAIR_VALUES = 2e8  # phases × phases × parts, which take a few seconds
_MOST_PHASES = 5_000_000
_TOLERATED_OVERLAP = 0.05  # of EENS or SAIFI; beyond it the textbook's value would mislead


def _problems(packed: PackedCase, truncation: Truncation) -> Iterator[str]:
    case, system, chains = packed.case, packed.system, [process.chain for process in packed.processes]
    if not case.network_model.has_branches:
        yield "a copper plate has no network to switch"
    if truncation.order not in (None, 1, 2) or truncation.remainder:
        yield "it takes an order of 1 or 2, and no remainder"
    if case.timeline.has_unequal_years:
        yield "the weather years differ in length"
    if case.study.clock == "stepped":
        yield "the clock is stepped"
    if any(process.kind == "planned" for process in packed.processes):
        yield "the case has maintenance"
    if any(chain.in_weather for chain in chains):
        yield "the weather makes failures depend on each other"
    if (system.effects[:, 1] == DERATED).any() or any(process.kind == "joint" for process in packed.processes):
        yield "the case has derated states, a daily-peak load or a traditional common mode"
    if any(row.states for row in case.fallible) or any(len(each.states) > 2 and each.shapes for each in chains):
        yield "a component has states of its own, or both a switching state and a distribution"
    if not packed.processes:
        yield "nothing can fail"
    network = packed.switched_network or SwitchedNetwork(packed)
    varies = system.factors.shape[:2] != (1, 1) or len(system.level_factors) > 1
    if varies and (network.gear.has_limits or not network.needs_no_dispatch):
        yield "the load varies, and a rating, a supply or an island may be too small for it"
    least_mw = system.load_mw * system.factors.min(axis=(0, 1))[system.load_series]
    if (least_mw * system.level_factors.min(axis=0)[system.load_shape] <= 0)[system.load_mw > 0].any():
        yield "a load is zero at times"


def objection(packed: PackedCase, truncation: Truncation) -> str | None:
    return next(_problems(packed, truncation), None)


def _as_independent(sums: Floats, singles: Effects, phases: Phases, regions: int) -> Floats:
    """A large system is short somewhere for most of the time, so that the hours of its outages cannot be added."""
    short, rates, moves = singles.short[:, :regions], phases.frequency_per_hour, phases.moves

    def by_process(process: Ints, weights: Floats, matrix: csr_array) -> csr_array:
        return csr_array((weights * rates[process], (process, np.arange(len(process))))) @ matrix

    odds = by_process(phases.process, phases.hours, short[:-1])
    entries, log_healthy = by_process(moves.process, moves.count, rises(short, moves)), odds.copy()
    log_healthy.data, odds.data = np.log1p(-odds.data), odds.data / (1 - odds.data)
    healthy = np.exp(log_healthy.sum(axis=0))
    sums = sums.copy()
    sums[SHORT_HOURS, :regions] = -np.expm1(log_healthy.sum(axis=0))
    sums[SHORT_ENTRIES, :regions] = (entries + entries * odds).sum(axis=0) * healthy
    return sums


def _holding(first: Figures, second: Figures) -> Figures:
    """Returns the first values, with bounds that reach from them to the far bounds of the second."""
    return {
        name: np.array(
            [values[VALUE], np.minimum(values[VALUE], second[name][LOW]), np.maximum(values[VALUE], second[name][HIGH])]
        )
        for name, values in first.items()
    }


def _choose(first: Figures, second: Figures | None, order: int | None) -> tuple[Figures, int, list[str]]:
    """Return the figures to report, their order, and the notices."""
    if second is None:
        return first, 1, ["The case is too large to evaluate pairs of outages. The bounds allow for their overlaps."]
    gaps = [
        not math.isclose(first[name][VALUE, 0], second[name][VALUE, 0], rel_tol=_TOLERATED_OVERLAP)
        for name in ("eens", "saifi")
    ]
    if order == 2 or (order is None and any(gaps)):
        return second, 2, [Information("The values include every overlap of two outages.")]
    with_overlaps = (
        f"With overlaps (--order 2) the EENS is {second['eens'][VALUE, 0]:.6g} MWh, and the bounds hold both."
    )
    notice = f"The values take one outage at a time, as the textbook method does. {with_overlaps}"
    return _holding(first, second), 1, [notice if any(gaps) else Information(notice)]


def _phases(packed: PackedCase, network: SwitchedNetwork) -> Phases:
    hours = np.r_[network.gear.device_hours, network.gear.source_islanding_hours]
    switching_hours = set(hours[np.isfinite(hours)].tolist())
    if (len(switching_hours) + 4) * len(packed.processes) > _MOST_PHASES:
        reason = f"has {len(switching_hours):,} different values, which are too many to analyse in so large a case"
        raise CaseError(Problem(reason, "Round them, or use `mcrel run`", packed.case.source, "operating_hours"))
    return Phases(packed, list(range(len(packed.processes))), switching_hours)


def analyse(packed: PackedCase, truncation: Truncation) -> Result:
    case, network = packed.case, packed.switched_network or SwitchedNetwork(packed)
    phases, momentary_hours = _phases(packed, network), case.study.momentary_hours
    finder = EffectFinder(packed, network, phases)
    singles = finder.effects()
    if singles.short[[-1]].sum():
        raise CaseError(
            Problem("loses load with nothing out, which this analysis cannot take", "Use `mcrel run`", case.source)
        )
    takes_pairs = len(phases.state) ** 2 * finder.parts <= _MOST_PAIR_VALUES
    if truncation.order == 2 and not takes_pairs:
        raise CaseError(
            Problem("is too high for so large a case", "Use order 1, or `mcrel run`", "options", "order", 2)
        )
    corrections = pair_corrections(finder, singles, phases, momentary_hours) if takes_pairs else None
    parts, bounds = PartSums(packed, finder, phases, singles), OverlapBounds(packed, network, phases, finder, singles)
    textbook, pairs = sums_of(singles, phases, phases.failures_per_hour, momentary_hours), bounds.beyond_singles()
    first = parts.figures(_as_independent(textbook, singles, phases, finder.first_load_part), textbook, pairs, pairs)
    second = None
    if corrections is not None:
        sums = sums_of(singles, phases, phases.frequency_per_hour, momentary_hours) + corrections
        second = parts.figures(sums, textbook, bounds.beyond_pairs(momentary_hours), pairs)
    figures, order, notices = _choose(first, second, truncation.order)
    load_parts = {load.name: part for part, load in enumerate(packed.loads, finder.first_load_part)}
    system, loads = (
        parts.indices(figures, 0),
        {row.name: parts.indices(figures, load_parts[row.name]) for row in case.loads},
    )
    return Result(
        case_name=case.name,
        case_hash=case.fingerprint,
        method="failure-modes",
        period_hours=case.period_hours,
        indices=system | system_minutes(system, case.peak_mw),
        areas={area: parts.indices(figures, part) for part, area in enumerate(finder.areas, 1)},
        loads=loads,
        worst_loads=worst_loads(loads),
        contributions=parts.contributions([process.name for process in packed.processes]),
        diagnostics={"order": order, "phases": len(phases.state)},
        notices=tuple(notices),
    )


def with_interruption_indices(result: Result, packed: PackedCase) -> Result:
    """Adds what depends on the length of each interruption to another method's result, or says why it cannot."""
    case, found = packed.case, None
    names = (*CUSTOMER_INDICES, "cost") if case.used_damage_functions else CUSTOMER_INDICES
    if (reason := objection(packed, Truncation(2))) is None:
        try:
            found = analyse(packed, Truncation(2))
        except CaseError:
            reason = "the case is too large, or loses load with nothing out"
    if found and not math.isclose(float(found.eens), float(result.eens), rel_tol=_TOLERATED_OVERLAP):
        found, reason = None, "overlaps of three or more outages matter"

    def merged(own: Indices, more: Indices) -> Indices:
        return {name: each for name, each in own.items() if name not in names} | {
            name: each for name, each in more.items() if name in names
        }

    notice = f"Only `mcrel run` gives the customer indices and the cost from damage functions, since {reason}."
    return dataclasses.replace(
        result,
        indices=merged(result.indices, found.indices if found else {}),
        areas={name: merged(own, found.areas[name] if found else {}) for name, own in result.areas.items()},
        loads={name: merged(own, found.loads[name] if found else {}) for name, own in result.loads.items()},
        weather_years={name: merged(own, {}) for name, own in result.weather_years.items()},
        notices=result.notices if found else (*result.notices, notice),
    )
