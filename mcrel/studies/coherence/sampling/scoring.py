"""The scoring years estimate what the chosen levels and the plan really save.

They have had no part in the choice, which would bias the saving upward. So a saving may come out negative, and one that
these years confirm is a verdict of its own.
"""

import dataclasses
from collections.abc import Mapping

import numpy as np

from mcrel.exact.common.bounds import VALUE, Flags, Floats
from mcrel.model.settings import Study
from mcrel.results.coherence import COHERENCE_UNITS, NON_COHERENT, UNDECIDED
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import standard_error
from mcrel.results.moments import Moments
from mcrel.studies.coherence.circuits import AS_BUILT, Variant, members_of
from mcrel.studies.coherence.findings import spanning, switch_out_hours
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.lone_repairs import SampledLoneRepairs
from mcrel.studies.coherence.sampling.choosing import Chooser
from mcrel.studies.coherence.sampling.loss_table import LossTable, Sums, stacked
from mcrel.studies.coherence.sampling.statistics import (
    estimate_of,
    firm_standard_errors,
    gain_bound_mwh,
    gain_of,
    tighter,
    unseen_mwh,
)
from mcrel.studies.coherence.verdicts import FIRM_HIGH

# These are scored for each candidate, first of EENS and then of the study's metric.
_IN, _OUT, _SAVED, _SAVED_AT_CHOSEN = range(4)
# These are of EENS: RNE if each level in doubt had been chosen for the worst and for the best, and the gain alone.
_LEAST_RNE, _MOST_RNE, _GAIN, _GAIN_WHERE_UNBOUNDED = range(4)
_SAVING_PRECISION = 5  # times that of EENS


class Scorer:
    def __init__(self, levels: LoadLevels, study: Study, chooser: Chooser, plan: Mapping[Variant, Flags]) -> None:
        """`plan` has the load levels at which each of its variants is used."""
        self._levels, self._metric, self._plan, self._gains = levels, study.metric, dict(plan), chooser.gains
        self.choices = choices = {variant: chooser.choice(each) for variant, each in chooser.gains.items()}
        self.variants = list(dict.fromkeys((AS_BUILT, *choices, *plan)))
        circuits = [(members_of(levels.packed.case, variant), each.level_sets) for variant, each in choices.items()]
        self._lone_repairs = SampledLoneRepairs(levels, circuits, study.seed) if choices else None
        self._standard_errors = firm_standard_errors(sum(bool(choice.gaining.any()) for choice in choices.values()))

    def reduce(self, table: LossTable) -> Sums:
        rows, everywhere = table.rows, np.ones(table.levels)
        saved_mwh = np.zeros(len(rows.counts))
        for variant, flags in self._plan.items():
            saved_mwh += table.saved(self.variants.index(variant)) @ flags.astype(float)
        planned_mwh = np.maximum(table.lost(0) @ everywhere - saved_mwh, 0.0)
        moments = {"plan": rows.moments(np.column_stack([planned_mwh, saved_mwh]))}
        if self._lone_repairs is not None:
            scored = [self._samples(table, position) for position in range(1, len(self.choices) + 1)]
            repairs = self._lone_repairs(rows.first_year, rows.years, rows.weather_years)
            moments["totals"] = stacked([rows.moments(totals) for totals, _ in scored])
            moments["limits"] = stacked([rows.moments(limits) for _, limits in scored])
            moments["repairs"] = stacked([Moments.of(each) for each in repairs])
        return table.sums(**moments)

    def _samples(self, table: LossTable, position: int) -> tuple[Floats, Floats]:
        """Give [row, metric, quantity] of the totals, and [row, quantity] of the limits."""
        choice, is_bounded = self.choices[self.variants[position]], self._gains[self.variants[position]].is_bounded
        everywhere, chosen = np.ones(table.levels), choice.chosen.astype(float)
        saved = {metric: table.saved(position, metric) for metric in dict.fromkeys(("eens", self._metric))}
        totals = [
            [
                table.lost(0, metric) @ everywhere,
                table.lost(position, metric) @ everywhere,
                each @ everywhere,
                each @ chosen,
            ]
            for metric, each in saved.items()
        ]
        gain, harm = saved["eens"].maximum(0), (-saved["eens"]).maximum(0)
        left_out, unsure = (choice.possibly & ~choice.chosen) * 1.0, (choice.chosen & ~choice.surely) * 1.0
        least = most = totals[0][_SAVED_AT_CHOSEN]
        most = most + gain @ left_out + harm @ unsure
        counted = choice.may_gain * 1.0
        if self._metric != "eens":  # Levels that were chosen wrongly by EENS itself can only have lowered RNE.
            least, counted = least - harm @ left_out - gain @ unsure, everywhere
        limits = np.column_stack([least, most, gain @ counted, gain @ (counted * ~is_bounded)])
        return np.transpose(totals, (2, 0, 1)), limits

    def _saved_at_chosen(self, sums: Sums, variant: Variant) -> Moments:
        return sums.moments["totals"][self.variants.index(variant) - 1, -1, _SAVED_AT_CHOSEN]

    def is_settled(self, sums: Sums, precision: float) -> bool:
        """Tell whether the saving of each non-coherent candidate is known well enough."""
        sure = (variant for variant, choice in self.choices.items() if choice.verdict == NON_COHERENT)
        savings = (self._saved_at_chosen(sums, variant) for variant in sure)
        return all(standard_error(each) <= _SAVING_PRECISION * precision * each.mean for each in savings)

    def verdict(self, sums: Sums, variant: Variant, is_random: bool) -> str:
        """A gain must be firm in the scoring years, or else firm in the choosing years and found again in these."""
        choice = self.choices[variant]
        if not is_random or choice.verdict not in (NON_COHERENT, UNDECIDED):
            return choice.verdict
        scored = gain_of(self._saved_at_chosen(sums, variant), self._standard_errors, True)
        is_shown = scored.firm_low > 0 or (choice.verdict == NON_COHERENT and scored.value > 0)
        return NON_COHERENT if is_shown else UNDECIDED

    def largest_gain_mwh(self, sums: Sums, variant: Variant, is_random: bool) -> Estimate:
        """The levels at which the harm has been shown to outweigh the gain do not count.

        For a candidate without a verdict, the harm is also set against the gain at each level that has samples enough.
        """
        if self._metric == "eens" and not self.choices[variant].may_gain.any():
            return Estimate.exact(0.0, UNITS["eens"])
        limits = sums.moments["limits"][self.variants.index(variant) - 1]
        unseen = unseen_mwh(sums.largest["eens"], limits.count)
        gross = gain_bound_mwh(limits[_GAIN], unseen, is_random)
        if self._metric != "eens" or self.verdict(sums, variant, is_random) != UNDECIDED:
            return gross
        rest, chosen = gain_bound_mwh(limits[_GAIN_WHERE_UNBOUNDED], unseen, is_random), self._gains[variant]
        if rest.high is None:
            return gross
        high = max(rest.high + chosen.net_mwh(FIRM_HIGH), float(self._saved_at_chosen(sums, variant).mean))
        return tighter(gross, dataclasses.replace(rest, value=float(rest) + chosen.net_mwh(VALUE), high=high))

    def indices(
        self, sums: Sums, variant: Variant, largest_gain_mwh: Estimate, are_random: tuple[bool, bool]
    ) -> dict[str, Estimate]:
        """`are_random` tells whether anything is random with the circuit, and without it."""
        position, (is_random, is_random_without) = self.variants.index(variant) - 1, are_random
        totals, indices = sums.moments["totals"][position], {}
        for row, metric in enumerate(dict.fromkeys(("eens", self._metric))):
            indices[f"{metric}_in"] = estimate_of(totals[row, _IN], UNITS[metric], is_random)
            indices[f"{metric}_out"] = estimate_of(totals[row, _OUT], UNITS[metric], is_random_without)
            indices[f"{metric}_reduction"] = estimate_of(totals[row, _SAVED], UNITS[metric], is_random, is_signed=True)
        assert self._lone_repairs is not None
        for key, first in (("rnh", 0), ("rnf", 3)):
            unit, repairs = COHERENCE_UNITS[key], sums.moments["repairs"][position]
            each = [
                estimate_of(repairs[column], unit, is_random) if can_happen else Estimate.exact(0.0, unit)
                for column, can_happen in enumerate(self._lone_repairs.can_happen[position], first)
            ]
            indices[key] = spanning(*each)
        return indices | {
            "rne": self._rne(sums, variant, largest_gain_mwh, is_random),
            "switch_out_hours": switch_out_hours(self._levels, self.choices[variant]),
        }

    def _rne(self, sums: Sums, variant: Variant, largest_gain_mwh: Estimate, is_random: bool) -> Estimate:
        choice, position, unit = self.choices[variant], self.variants.index(variant) - 1, UNITS["eens"]
        limits = sums.moments["limits"][position]
        value, least, most = (
            estimate_of(each, unit, is_random, is_signed=True)
            for each in (sums.moments["totals"][position, 0, _SAVED_AT_CHOSEN], limits[_LEAST_RNE], limits[_MOST_RNE])
        )
        if not choice.chosen.any():
            low = 0.0 if self._metric == "eens" or not choice.possibly.any() else least.low
            return Estimate(0.0, 0.0, low, largest_gain_mwh.high if choice.may_gain.any() else 0.0, unit)
        rne = spanning(value, least, most)
        if choice.verdict == UNDECIDED:  # The samples may be too few for an interval of their own.
            high = largest_gain_mwh.high
            return dataclasses.replace(rne, high=None if high is None else max(high, float(rne)))
        return rne

    @staticmethod
    def plan_indices(sums: Sums, is_random: bool, opens_anything: bool) -> dict[str, Estimate]:
        unit, (planned, saved) = UNITS["eens"], (sums.moments["plan"][at] for at in range(2))
        eens = estimate_of(sums.moments["eens"], unit, is_random)
        if not opens_anything:
            return {"eens_in": eens, "eens_planned": eens, "eens_reduction": Estimate.exact(0.0, unit)}
        return {
            "eens_in": eens,
            "eens_planned": estimate_of(planned, unit, is_random),
            "eens_reduction": estimate_of(saved, unit, is_random, is_signed=True),
        }
