"""The accelerated method is a sampling job whose "year" is one independent estimate of the period's indices."""

import math
from collections.abc import Callable
from typing import Any

from mcrel.kernels.core.rng import name_key
from mcrel.kernels.sequential.indices import EENS
from mcrel.results.moments import Moments
from mcrel.results.result import Result
from mcrel.simulation.importance.nominal import Array, Nominal
from mcrel.simulation.importance.pilot import MOST_ROW_VALUES, Pilot
from mcrel.simulation.importance.proposals import pack_mixture
from mcrel.simulation.importance.samplers import Drawn, StateSampler
from mcrel.simulation.importance.summary import WeightedTotals, summarise
from mcrel.simulation.runner.job import Job
from mcrel.simulation.sequential.blocks import PlanBlocks
from mcrel.simulation.sequential.plan import Plan

_BLOCK_MICROSECONDS = 10_000


class AcceleratedJob(PlanBlocks[WeightedTotals], Job[WeightedTotals]):
    method = "accelerated"
    totals_type = WeightedTotals
    serial_seconds = 0.1

    def __init__(self, nominal: Nominal, kind: type[StateSampler], pilot: Pilot, notices: list[str]) -> None:
        self.nominal, self.plan, self.kind, self.notices = nominal, nominal.plan, kind, notices
        per_year = kind.samples_per_year
        self.mixture = pack_mixture(
            nominal, pilot.proposals, pilot.shares, name_key("accelerated", nominal.plan.seed), per_year
        )
        self.diagnostics = {
            "pilot_samples": pilot.samples,
            "tilts": [
                {"name": proposal.name, "share": float(share)}
                for proposal, share in zip(pilot.proposals, pilot.shares, strict=True)
            ],
        }
        samples = min(_BLOCK_MICROSECONDS / kind.microseconds(nominal), MOST_ROW_VALUES / (5 * nominal.plan.parts))
        self.block_size = 2 ** max(round(math.log2(samples / per_year)), 0)

    def new_drawer(self) -> Callable[[int, int], Drawn]:
        """Return a function that draws the samples of a block of years, for one thread at a time."""
        sampler, per_year = self.kind(self.nominal), self.kind.samples_per_year
        sampler.draw(self.mixture, 0, 0)
        return lambda first_year, years: sampler.draw(self.mixture, first_year * per_year, years * per_year)

    def new_sampler(self) -> Callable[[int, int], WeightedTotals]:
        draw = self.new_drawer()
        return lambda first_year, years: WeightedTotals.of(self.nominal, draw(first_year, years), years)

    def eens(self, totals: WeightedTotals) -> Moments:
        return totals.moments[0, EENS]

    def summarise(self, totals: WeightedTotals, notices: list[str], **fields: Any) -> Result:
        return summarise(self.nominal, self.kind, totals, self.notices + notices, self.diagnostics, **fields)


class AcceleratedYears(PlanBlocks[Array]):
    """This gives a job's years one by one, as `measure` of their [year, part, column], for comparisons."""

    def __init__(self, job: AcceleratedJob, measure: Callable[[Plan, Array], Array]) -> None:
        self._job, self._measure, self.plan, self.block_size = job, measure, job.plan, job.block_size

    def new_sampler(self) -> Callable[[int, int], Array]:
        draw, per_year = self._job.new_drawer(), self._job.kind.samples_per_year
        return lambda first_year, years: self._measure(self.plan, draw(first_year, years).year_sums(years) / per_year)
