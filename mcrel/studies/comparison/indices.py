"""`compare` and `sweep` both need the indices of several cases and their differences, simulated or exact."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.solve import solve
from mcrel.kernels.sequential.customers import CUSTOMER_COLUMNS, CUSTOMER_WIDTH
from mcrel.kernels.sequential.indices import COLUMNS, LOLE, LOLF
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.results.comparison import PartIndices
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import is_weak, ratio_estimate
from mcrel.results.result import Indices
from mcrel.simulation.importance.summary import ESTIMATED
from mcrel.simulation.runner.loop import OnProgress
from mcrel.simulation.sequential.customer_summary import customer_indices
from mcrel.simulation.sequential.plan import Plan
from mcrel.studies.common.common_random_numbers import ROUNDING, Pair, simulate_paired

_RATIOS = ("lold", "caidi", "asai")  # no difference is given of these


@dataclass(frozen=True)
class SideBySide:
    each: list[PartIndices]
    differences: list[PartIndices]
    differing_years: list[int | None]  # None where the difference is exact
    fields: dict[str, Any]  # of the result
    notices: list[str]


def _shared_parts(cases: Sequence[Case]) -> tuple[list[str], list[str]]:
    """List the areas and the loads that every case has."""
    areas = set.intersection(*(set(case.load_areas.values()) for case in cases))
    loads = set.intersection(*({load.name for load in case.loads} for case in cases))
    return sorted(areas), [load.name for load in cases[0].loads if load.name in loads]


def _require_metric(cases: Sequence[Case], metric: str) -> None:
    if metric in CUSTOMER_COLUMNS and not all(case.has_customers for case in cases):
        raise CaseError(
            Problem("needs customers in every case", "Add customers to the loads", "options", "metric", metric)
        )
    if metric == "cost" and not all(case.has_costs for case in cases):
        hint = "Add cost_per_mwh or damage_function to the loads"
        raise CaseError(Problem("needs costs in every case", hint, "options", "metric", metric))


def _by_part(indices: list[Indices], areas: list[str], loads: list[str]) -> PartIndices:
    system, *others = ({name: part[name] for name in UNITS if name in part} for part in indices)
    by_area, by_load = zip(areas, others, strict=False), zip(loads, others[len(areas) :], strict=True)
    return PartIndices(system, dict(by_area), dict(by_load))


def simulated(
    cases: Sequence[Case],
    labels: Sequence[str],
    pairs: Sequence[Pair],
    study: Study,
    progress: OnProgress | None,
    *,
    watch_differences: bool,
    patience: float,
) -> SideBySide:
    areas, loads = _shared_parts(cases)
    _require_metric(cases, study.metric)
    has_customers, watched = (
        all(case.has_customers for case in cases),
        (*COLUMNS, *CUSTOMER_COLUMNS).index(study.metric),
    )
    width = len(COLUMNS) + CUSTOMER_WIDTH * has_customers + 1  # LOLE + LOLF comes last, for the interval of their ratio

    def parts_of(plan: Plan) -> list[int]:
        return [0, *(plan.area_parts[area] for area in areas), *(plan.load_parts[at] for at in loads)]

    def measure(plan: Plan, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        rows = rows[:, parts_of(plan)]
        return np.dstack([rows, rows[:, :, LOLE] + rows[:, :, LOLF]]).reshape(len(rows), -1)

    paired = simulate_paired(
        cases, study, pairs=pairs, measure=measure, watched=watched, watch_differences=watch_differences,
        patience=patience, progress=progress,
    )  # fmt: skip
    has_cost = any(case.has_costs for case in cases)
    names = COLUMNS if paired.method == "plain" else ESTIMATED
    columns = {name: COLUMNS.index(name) for name in names if has_cost or name != "cost"}
    is_counted = np.full(1 + len(areas) + len(loads), has_customers)
    for plan in paired.plans:
        if plan.layout.customers:
            is_counted &= plan.layout.customers.part_customers[parts_of(plan)] > 0

    def indices(number: int, first: int, is_pair: bool) -> Indices:
        estimate = paired.difference if is_pair else paired.value
        found = {name: estimate(number, first + column, UNITS[name]) for name, column in columns.items()}
        found["lolp"] = found["lole"].scaled(1 / cases[0].mean_period_hours, UNITS["lolp"])
        if not is_pair:
            hours, entries, both = (paired.each[number, first + column] for column in (LOLE, LOLF, width - 1))
            lold = ratio_estimate(hours, entries, both, UNITS["lold"])
            found["lold"] = lold if paired.plans[number].is_random else Estimate.exact(lold.value, lold.unit)
        return found | customers(number, first + len(COLUMNS), is_pair) if is_counted[first // width] else found

    def customers(number: int, first: int, is_pair: bool) -> Indices:
        if is_pair:
            return {
                name: paired.difference(number, first + at, UNITS[name]) for at, name in enumerate(CUSTOMER_COLUMNS)
            }
        moments = paired.each[number, first : first + CUSTOMER_WIDTH]
        return customer_indices(moments, cases[0].mean_period_hours, paired.plans[number].is_random)

    def parts(number: int, is_pair: bool) -> PartIndices:
        firsts = range(0, width * (1 + len(areas) + len(loads)), width)
        return _by_part([indices(number, first, is_pair) for first in firsts], areas, loads)

    is_random = [plan.is_random for plan in paired.plans]
    weak = [label for case, label in enumerate(labels) if is_random[case] and is_weak(paired.each[case, watched])]
    notices = [f"Weak results, with too few loss years to trust: {'; '.join(weak)}."] if weak else []
    sampled_pairs = [is_random[first] or is_random[second] for first, second in pairs]
    fields = {"method": paired.method, "years": paired.years, "seed": study.seed}
    return SideBySide(
        [parts(case, False) for case in range(len(cases))],
        [parts(pair, True) for pair in range(len(pairs))],
        [int(paired.differences.nonzero[at, watched]) if sampled else None for at, sampled in enumerate(sampled_pairs)],
        fields | {"converged": paired.converged, "interrupted": paired.interrupted},
        [*paired.notices, *notices],
    )


def _bounded_difference(first: Estimate, second: Estimate) -> Estimate:
    def gap(one: float | None, other: float | None) -> float | None:
        if one is None or other is None:
            return None
        return one - other if abs(one - other) > ROUNDING * abs(one) else 0.0

    low, high = gap(first.low, second.high), gap(first.high, second.low)
    return Estimate(gap(first.value, second.value), 0.0, low, high, first.unit)


def solved(cases: Sequence[Case], pairs: Sequence[Pair], study: Study) -> SideBySide:
    areas, loads = _shared_parts(cases)
    _require_metric(cases, study.metric)
    results = [solve(case, order=study.order, remainder=study.remainder) for case in cases]
    if not all(study.metric in each.indices for each in results):
        raise CaseError(
            Problem("has no exact solution for these cases", "Leave out --exact", "options", "metric", study.metric)
        )
    parts = [
        [each.indices, *(each.areas.get(area, {}) for area in areas), *(each.loads.get(load, {}) for load in loads)]
        for each in results
    ]
    differences = [
        [
            {name: _bounded_difference(one[name], other[name]) for name in one if name in other and name not in _RATIOS}
            for one, other in zip(parts[first], parts[second], strict=True)
        ]
        for first, second in pairs
    ]
    return SideBySide(
        [_by_part(each, areas, loads) for each in parts],
        [_by_part(each, areas, loads) for each in differences],
        [None] * len(pairs),
        {"method": ", ".join(dict.fromkeys(each.method for each in results))},
        list(dict.fromkeys(notice for each in results for notice in each.notices)),
    )
