"""The plain method: every sample is one whole year."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.loss_log import CAUSES, OFF
from mcrel.kernels.tally import COLUMNS, EENS
from mcrel.model.case import Case
from mcrel.network.packed import PackedCase
from mcrel.results.moments import Moments
from mcrel.results.result import Result
from mcrel.simulation.batches import YearBlocks
from mcrel.simulation.job import Job
from mcrel.simulation.plan import Plan
from mcrel.simulation.summary import summarise
from mcrel.simulation.totals import Totals
from mcrel.simulation.worker import Block


@dataclass(frozen=True)
class PlainTotals:
    totals: Totals
    rows: tuple[NDArray[np.float64], ...]  # the system's [year, column] of each block, if they were asked for

    @classmethod
    def of(cls, plan: Plan, block: Block, per_year: bool) -> "PlainTotals":
        return cls(Totals.of(plan, block), (block.rows[:, 0].copy(),) if per_year else ())

    def __add__(self, later: "PlainTotals") -> "PlainTotals":
        return PlainTotals(self.totals + later.totals, self.rows + later.rows)


class PlainJob(YearBlocks[PlainTotals], Job[PlainTotals]):
    method = "plain"

    def __init__(self, case: Case, seed: int, *, causes: bool = False, per_year: bool = False) -> None:
        plan = Plan(PackedCase(case), seed, log=CAUSES if causes else OFF)
        super().__init__(plan, partial(PlainTotals.of, per_year=per_year))
        self.is_random = plan.is_random

    def eens(self, totals: PlainTotals) -> Moments:
        return totals.totals.moments[0, EENS]

    def summarise(self, totals: PlainTotals, notices: list[str], **fields: Any) -> Result:
        if totals.rows:
            columns = dict(zip(COLUMNS, np.concatenate(totals.rows).T.tolist(), strict=True))
            fields["per_year"] = {"year": list(range(totals.totals.years)), **columns}
        return summarise(self.plan, totals.totals, notices, **fields)
