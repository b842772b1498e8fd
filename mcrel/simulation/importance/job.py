"""The accelerated method as a sampling job. Its "year" is one independent estimate of the period's indices."""

import math
from collections.abc import Callable
from typing import Any

from mcrel.kernels.core.rng import name_key
from mcrel.kernels.sequential.indices import EENS
from mcrel.results.moments import Moments
from mcrel.results.result import Result
from mcrel.simulation.importance.nominal import Array, Law
from mcrel.simulation.importance.pilot import MOST_ROW_VALUES, Pilot
from mcrel.simulation.importance.proposals import pack_mixture
from mcrel.simulation.importance.samplers import Drawn, MomentSampler
from mcrel.simulation.importance.summary import WeightedTotals, summarise
from mcrel.simulation.runner.job import Job
from mcrel.simulation.sequential.blocks import PlanBlocks
from mcrel.simulation.sequential.plan import Plan

_BLOCK_MICROSECONDS = 10_000


class AcceleratedJob(PlanBlocks[WeightedTotals], Job[WeightedTotals]):
    method = "accelerated"
    totals_type = WeightedTotals
    serial_seconds = 0.1

    def __init__(self, law: Law, kind: type[MomentSampler], pilot: Pilot, notices: list[str]) -> None:
        self.law, self.plan, self.kind, self.notices = law, law.plan, kind, notices
        per_year = kind.samples_per_year
        self.mixture = pack_mixture(law, pilot.tilts, pilot.shares, name_key("accelerated", law.plan.seed), per_year)
        self.diagnostics = {
            "pilot_samples": pilot.samples,
            "tilts": [
                {"name": tilt.name, "share": float(share)}
                for tilt, share in zip(pilot.tilts, pilot.shares, strict=True)
            ],
        }
        samples = min(_BLOCK_MICROSECONDS / kind.microseconds(law), MOST_ROW_VALUES / (5 * law.plan.parts))
        self.block_size = 2 ** max(round(math.log2(samples / per_year)), 0)

    def new_drawer(self) -> Callable[[int, int], Drawn]:
        """Gives the samples of a block of years, for one thread at a time."""
        sampler, per_year = self.kind(self.law), self.kind.samples_per_year
        sampler.draw(self.mixture, 0, 0)
        return lambda first_year, years: sampler.draw(self.mixture, first_year * per_year, years * per_year)

    def new_sampler(self) -> Callable[[int, int], WeightedTotals]:
        draw = self.new_drawer()
        return lambda first_year, years: WeightedTotals.of(self.law, draw(first_year, years), years)

    def eens(self, totals: WeightedTotals) -> Moments:
        return totals.moments[0, EENS]

    def summarise(self, totals: WeightedTotals, notices: list[str], **fields: Any) -> Result:
        return summarise(self.law, self.kind, totals, self.notices + notices, self.diagnostics, **fields)


class AcceleratedYears(PlanBlocks[Array]):
    """A job's years one by one, as `measure` of their [year, part, column], for studies that pair them."""

    def __init__(self, job: AcceleratedJob, measure: Callable[[Plan, Array], Array]) -> None:
        self._job, self._measure, self.plan, self.block_size = job, measure, job.plan, job.block_size

    def new_sampler(self) -> Callable[[int, int], Array]:
        draw, per_year = self._job.new_drawer(), self._job.kind.samples_per_year
        return lambda first_year, years: self._measure(self.plan, draw(first_year, years).year_sums(years) / per_year)
