"""The rows of a margin table are simulated here, and each entry into a margin is traced to its cause."""

import math
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np

from mcrel.kernels.outages.spells import START, STATE
from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.indices import EENS, LOLE, LOLF
from mcrel.model.case import Case
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import UNITS, Estimate, unknown
from mcrel.results.intervals import is_weak, mean_estimate, ratio_estimate
from mcrel.results.margin_table import MarginRow, cycle_time
from mcrel.results.moments import Moments
from mcrel.results.strata import Strata
from mcrel.simulation.runner.batches import sample_blocks
from mcrel.simulation.runner.loop import OnProgress, RunLoop, Standing, part_of_progress, running_totals
from mcrel.simulation.runner.stopping import Goal
from mcrel.simulation.sequential.blocks import YearBlocks
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block
from mcrel.studies.common.case_edits import short_below_margin

_ENERGY, _HOURS, _ENTRIES, _GENERATION_ENTRIES, _LOAD_ENTRIES, _HOURS_AND_ENTRIES = range(6)


def _moments(schedule: WeatherSchedule, plan: Plan, block: Block) -> Strata:
    """An entry is the generation's if an outage began at that very moment."""
    packed, losses, totals = plan.packed, block.losses, block.rows[:, 0]
    by_generation = np.zeros(len(totals))
    if len(losses):
        years, spells = plan.histories.spells(plan.seed, block.first_year, len(totals), block.weather_years)
        is_forced = np.repeat(
            [each.kind not in ("load", "planned") for each in packed.processes], np.diff(packed.first_state)
        )
        forced = is_forced[spells[:, STATE].astype(np.int64)] & (spells[:, START] > 0)
        row, start_hour = losses[:, loss_log.ROW], losses[:, loss_log.START_HOUR]
        forced &= np.isin(spells[:, START], start_hour)
        caused = np.isin(row + 1j * start_hour, (years[forced] - block.first_year) + 1j * spells[forced, START])
        by_generation += np.bincount(row.astype(np.int64), losses[:, loss_log.WEIGHT] * caused, len(totals))
    energy_mwh, hours, entries = totals[:, [EENS, LOLE, LOLF]].T
    by_load = (entries - by_generation).round(12)
    columns = [energy_mwh, hours, entries, by_generation, by_load, hours + entries]
    return schedule.moments(np.column_stack(columns), block.first_year)


def _sampled_row(margin_mw: float, moments: Moments, case: Case) -> MarginRow:
    def entries(column: int) -> Estimate:  # one that was never seen is bounded as a share of the years
        return mean_estimate(
            moments[column], UNITS["lolf"], floor=0.0, ceiling=math.inf if moments.nonzero[column] else 1.0
        )

    hours, frequency = (
        mean_estimate(moments[_HOURS], floor=0.0, ceiling=case.period_hours),
        entries(_ENTRIES),
    )
    is_split = case.study.clock == "continuous"
    return MarginRow(
        margin_mw,
        hours.scaled(1 / case.period_hours, UNITS["lolp"]),
        frequency,
        entries(_GENERATION_ENTRIES) if is_split else unknown(UNITS["lolf"]),
        entries(_LOAD_ENTRIES) if is_split else unknown(UNITS["lolf"]),
        ratio_estimate(moments[_HOURS], moments[_ENTRIES], moments[_HOURS_AND_ENTRIES], "h"),
        cycle_time(frequency, case.period_hours, "h"),
    )


def simulated_margins(
    packed: PackedCase, rows_mw: list[float], study: Study, notices: list[str], progress: OnProgress | None
) -> tuple[list[MarginRow], Estimate, dict[str, Any]]:
    goal, schedule = Goal.of(study), WeatherSchedule([Plan(packed, study.seed)])

    def totals_below(margin_mw: float, years: int) -> Generator[Strata, None, None]:
        plan = Plan(short_below_margin(packed, margin_mw), study.seed, log=loss_log.EVENTS)
        blocks = YearBlocks(plan, partial(_moments, schedule), schedule)
        return running_totals(sample_blocks(blocks, 0, years, jobs=study.jobs))

    def assess(strata: Strata) -> Standing:
        moments = strata.pooled()
        eens = mean_estimate((found[0] if found else moments)[_ENERGY], UNITS["eens"], floor=0.0)
        return Standing(moments.count, goal.is_precise(moments[_HOURS]), goal.share_of_needed(moments[_HOURS]), eens)

    # The first row, which is that of 0 MW, sets the years of all.
    found: list[Moments] = []
    loop = RunLoop(goal, part_of_progress(progress, 0, len(rows_mw)), advice=("use --exact",))
    found.append(loop.run(totals_below(rows_mw[0], goal.most_years), assess).pooled())
    same_years = Goal(goal.precision, found[0].count, stops_early=False)
    while len(found) < len(rows_mw) and not loop.interrupted:
        with loop.interruptible():
            row_loop = RunLoop(same_years, part_of_progress(progress, len(found), len(rows_mw)))
            found.append(row_loop.run_whole(totals_below(rows_mw[len(found)], found[0].count), assess).pooled())
    notices += loop.notices
    if len(found) < len(rows_mw):
        notices.append(f"Only {len(found)} of {len(rows_mw)} margins were finished.")
    pairs = list(zip(rows_mw, found, strict=False))
    if weak := sorted(margin_mw for margin_mw, moments in pairs if is_weak(moments[_HOURS])):
        notices.append(f"Too few years fell below {', '.join(f'{each:g}' for each in weak)} MW to trust those rows.")
    fields = {"method": "plain", "seed": study.seed, **loop.fields}
    rows = [_sampled_row(margin_mw, moments, packed.case) for margin_mw, moments in pairs]
    return rows, mean_estimate(found[0][_ENERGY], UNITS["eens"], floor=0.0), fields
