"""The plain method: every sample is one whole year."""

import copy
import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential.indices import COLUMNS, EENS
from mcrel.kernels.sequential.loss_log import CAUSES
from mcrel.model.case import Case
from mcrel.packing.case import PackedCase
from mcrel.results.moments import Moments
from mcrel.results.result import Result
from mcrel.simulation.runner.job import Job
from mcrel.simulation.sequential.blocks import YearBlocks
from mcrel.simulation.sequential.causes import CauseTotals
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.summary import summarise
from mcrel.simulation.sequential.totals import Totals
from mcrel.simulation.sequential.worker import Block, Worker

_AFFORDABLE_LOSS_ENTRIES = 300_000  # a few seconds of ranking, and far more losses than a ranking needs
_PROBED_LOSS_ENTRIES = 2000
_FEWEST_CAUSE_YEARS = 32


@dataclass(frozen=True)
class PlainTotals:
    totals: Totals
    causes: CauseTotals | None
    cause_years: int
    rows: tuple[NDArray[np.float64], ...]  # the system's [year, column] of each block, if they were asked for

    def __add__(self, later: "PlainTotals") -> "PlainTotals":
        causes = self.causes + later.causes if self.causes and later.causes else self.causes
        cause_years = self.cause_years + later.cause_years
        return PlainTotals(self.totals + later.totals, causes, cause_years, self.rows + later.rows)


class PlainJob(YearBlocks[PlainTotals], Job[PlainTotals]):
    """With `causes` None, they are ranked over as many of the first years as is cheap."""

    method = "plain"
    totals_type = PlainTotals

    def __init__(self, case: Case, seed: int, *, causes: bool | None = False, per_year: bool = False) -> None:
        super().__init__(Plan(PackedCase(case), seed), self._totals)
        self.is_random, self.per_year = self.plan.is_random, per_year
        self.cause_years = self._affordable_years() if causes is None else math.inf if causes else 0

    def _logging_plan(self) -> Plan:
        plan = copy.copy(self.plan)
        plan.log = CAUSES
        return plan

    def _affordable_years(self) -> float:
        worker, years = Worker(self._logging_plan()), 1
        while (entries := len(worker.simulate(0, years).losses)) < _PROBED_LOSS_ENTRIES:
            if years >= self.block_size or not self.is_random:
                break
            years *= 2
        return max(years * _AFFORDABLE_LOSS_ENTRIES // entries, _FEWEST_CAUSE_YEARS) if entries else math.inf

    def _totals(self, plan: Plan, block: Block) -> PlainTotals:
        totals = Totals.of(plan, block)
        rows = (block.rows[:, 0].copy(),) if self.per_year else ()
        cause_years = totals.years if totals.causes else 0
        return PlainTotals(dataclasses.replace(totals, causes=None), totals.causes, cause_years, rows)

    def new_sampler(self) -> Callable[[int, int], PlainTotals]:
        if not self.cause_years:
            return super().new_sampler()
        with_causes = YearBlocks(self._logging_plan(), self._totals).new_sampler()
        if self.cause_years == math.inf:
            return with_causes
        plain = super().new_sampler()

        def sample(first: int, years: int) -> PlainTotals:
            if first + years <= self.cause_years:
                return with_causes(first, years)
            if first >= self.cause_years:
                return plain(first, years)
            part = with_causes(first, int(self.cause_years) - first)  # splitting the block would change its sums' bits
            return dataclasses.replace(plain(first, years), causes=part.causes, cause_years=part.cause_years)

        return sample

    def eens(self, totals: PlainTotals) -> Moments:
        return totals.totals.moments[0, EENS]

    def summarise(self, totals: PlainTotals, notices: list[str], **fields: Any) -> Result:
        years = totals.totals.years
        if totals.rows:
            columns = dict(zip(COLUMNS, np.concatenate(totals.rows).T.tolist(), strict=True))
            fields["per_year"] = {"year": list(range(years)), **columns}
        if 0 < totals.cause_years < years:
            notices.append(f"Causes are from the first {totals.cause_years:,} years. A run with --causes uses all.")
        causes = totals.causes.summary(totals.cause_years, self.is_random) if totals.causes else None
        return dataclasses.replace(summarise(self.plan, totals.totals, notices, **fields), causes=causes)
