"""This turns the sums of the analysis, with their bounds, into the indices of each part."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mcrel.exact.common.bounds import HIGH, LOW, SIDES, VALUE, Floats, Ints, bounded
from mcrel.exact.restoration.effects import (
    ENTRIES,
    HOURS,
    MOMENTARY_HOURS,
    SHORT_ENTRIES,
    SHORT_HOURS,
    SUSTAINED,
    EffectFinder,
    Effects,
    rises,
)
from mcrel.exact.restoration.overlap_bounds import Overlaps
from mcrel.exact.restoration.phases import Phases
from mcrel.kernels.core.system import NONE
from mcrel.packing.case import PackedCase
from mcrel.results.customers import LISTED_CONTRIBUTIONS, Contribution, with_asai
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.result import Indices, with_derived_indices

Figures = dict[str, Floats]  # each index as [bound, part]
_KW_PER_MW = 1000
_ROUNDING = 1e-6  # of a difference between two counts of interruptions


def _ratio(top: Floats, bottom: Floats, unit: str) -> Estimate:
    if not bottom[VALUE] > 0:
        return Estimate(None, 0.0, None, None, unit)
    highest = top[HIGH] / bottom[LOW] if bottom[LOW] > 0 else math.inf
    return bounded((top[VALUE] / bottom[VALUE], top[LOW] / bottom[HIGH], highest), unit)


class PartSums:
    """Adds the loads up into areas and the system."""

    def __init__(self, packed: PackedCase, finder: EffectFinder, phases: Phases, singles: Effects) -> None:
        self._packed, self._phases, self._singles, case = packed, phases, singles, packed.case
        self._loads, loads = slice(finder.first_load_part, None), np.arange(len(packed.loads))
        parts = np.r_[0 * loads, finder.load_area_part, finder.first_load_part + loads]
        is_part = parts != NONE
        self._members = csr_array(
            (np.ones(is_part.sum()), (np.tile(loads, 3)[is_part], parts[is_part]))
        )  # [load, part]
        self._mean_mw = packed.series.weather_weights @ packed.demand_mwh() / case.period_hours
        self._customers = np.array([load.customers or 0 for load in packed.loads], float)
        self._part_customers = self._customers @ self._members
        self._demand_mwh = self._mean_mw @ self._members * case.period_hours

    def figures(self, sums: Floats, first_order: Floats, left_out: Overlaps, pairs: Overlaps) -> Figures:
        """`first_order` are the sums of the textbook method, and `pairs` bounds all that it leaves out."""
        period_hours, loads = self._packed.case.period_hours, self._loads
        time, entries = (np.outer(SIDES, each) for each in left_out)
        momentary = sums[ENTRIES] - sums[SUSTAINED]
        by_customer = {
            "saifi": sums[SUSTAINED] + entries,
            "saidi": sums[HOURS] - sums[MOMENTARY_HOURS] + time,
            "maifi": momentary * (momentary > _ROUNDING * sums[ENTRIES]) + entries,
        }
        lost_mw = np.maximum(sums[HOURS] + time, 0.0)[:, loads] * self._mean_mw
        figures = {"eens": lost_mw @ self._members, "lole": np.minimum(sums[SHORT_HOURS] + time, 1.0)}
        figures["lolf"] = sums[SHORT_ENTRIES] + entries
        for name, values in by_customer.items():
            weighted = (np.maximum(values[:, loads], 0.0) * self._customers) @ self._members
            figures[name] = weighted / np.maximum(self._part_customers, 1)
        figures["cost"] = self._costs(lost_mw, first_order[HOURS, loads], pairs.entries_per_hour[loads]) @ self._members
        return {name: np.maximum(values, 0.0) * period_hours for name, values in figures.items()}

    def _costs(self, lost_mw: Floats, first_order_time: Floats, overlaps_per_hour: Floats) -> Floats:
        """An overlap changes the cost by its energy at the function's last slope, and by up to three of its bulges."""
        packed, phases = self._packed, self._phases
        costs = lost_mw * np.array([load.cost_per_mwh or 0.0 for load in packed.loads])
        for number, (name, function) in enumerate(packed.case.used_damage_functions.items()):
            uses = np.array([load.damage_function == name for load in packed.loads]) * _KW_PER_MW
            hours, cost_per_kw = np.array(function.corners).T
            slope = (cost_per_kw[-1] - cost_per_kw[-2]) / (hours[-1] - hours[-2])
            weights = np.r_[phases.cost_per_kw[:, number] * phases.failures_per_hour[phases.process], 0.0]
            rest_per_kw = (weights @ self._singles.share)[self._loads] - slope * first_order_time
            error_per_kw = 3 * np.abs(cost_per_kw - slope * hours).max() * np.outer(SIDES, overlaps_per_hour)
            costs = costs + uses * (slope * lost_mw + (rest_per_kw + error_per_kw) * self._mean_mw)
        return costs

    def indices(self, figures: Figures, part: int) -> Indices:
        case, own = self._packed.case, {name: values[:, part] for name, values in figures.items()}
        names = ("eens", "lole", "lolf", *(("cost",) if case.has_costs else ()))
        indices = {name: bounded(own[name], UNITS[name]) for name in names}
        indices["lold"] = _ratio(own["lole"], own["lolf"], UNITS["lold"])
        indices = with_derived_indices(indices, case.period_hours, float(self._demand_mwh[part]))
        if not self._part_customers[part]:
            return indices
        customers = {name: bounded(own[name], UNITS[name]) for name in ("saifi", "saidi", "maifi")}
        customers["caidi"] = _ratio(own["saidi"], own["saifi"], UNITS["caidi"])
        return indices | with_asai(customers, case.period_hours)

    def contributions(self, names: list[str]) -> list[Contribution]:
        """Return the indices of each component's outages alone. `names` are those of the processes."""
        case, phases, share = self._packed.case, self._phases, self._singles.share[:, self._loads]
        components, component = np.unique(names, return_inverse=True)
        customer_share = self._customers / max(self._part_customers[0], 1)

        def summed(process: Ints, values: Floats) -> Any:
            weights = values * phases.failures_per_hour[process] * case.period_hours
            return np.bincount(component[process], weights, len(components))

        at_limit, later = (
            summed(changes.process, changes.count * (rises(share, changes) @ customer_share))
            for changes in (phases.to_sustained, phases.later_moves)
        )
        sustained_hours = summed(phases.process, phases.hours * (1 - phases.is_brief) * (share @ customer_share)[:-1])
        found = {
            "saifi": at_limit + later,
            "saidi": sustained_hours + case.study.momentary_hours * at_limit,
            "eens": summed(phases.process, phases.hours * (share @ self._mean_mw)[:-1]),
        }
        listed = list(found) if case.has_customers else ["eens"]
        return [
            Contribution(str(components[at]), {name: Estimate.exact(found[name][at], UNITS[name]) for name in listed})
            for at in np.lexsort((-found["eens"], -found["saidi"]))[:LISTED_CONTRIBUTIONS]
            if found["eens"][at] or found["saidi"][at]
        ]
