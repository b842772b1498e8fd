"""One cumulative margin by simulation, with each entry traced to its cause."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from mcrel.kernels import loss_log
from mcrel.kernels.outages import START, STATE
from mcrel.kernels.tally import EENS, LOLE, LOLF
from mcrel.model.settings import Study
from mcrel.network.packed import PackedCase
from mcrel.results.moments import Moments
from mcrel.simulation.batches import simulate_blocks
from mcrel.simulation.plan import Plan
from mcrel.simulation.stopping import Goal
from mcrel.simulation.worker import Block

ENERGY, HOURS, ENTRIES, GENERATION_ENTRIES, LOAD_ENTRIES, HOURS_AND_ENTRIES = range(6)


def _moments(plan: Plan, block: Block) -> Moments:
    """An entry is the generation's if an outage began at that very moment."""
    packed, losses, totals = plan.packed, block.losses, block.rows[:, 0]
    by_generation = np.zeros(len(totals))
    if len(losses):
        years, spells = plan.histories.spells(plan.seed, block.first_year, len(totals))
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
    return Moments.of(np.column_stack([energy_mwh, hours, entries, by_generation, by_load, hours + entries]))


def sample_margin(packed: PackedCase, study: Study, progress: Callable[[Moments, float], None]) -> tuple[Moments, bool]:
    """The yearly moments of the losses, and whether Ctrl-C ended them. `study.precision` is that of their hours."""
    plan, goal = Plan(packed, study.seed, log=loss_log.EVENTS), Goal.of(study)
    moments = Moments(0, *np.zeros((4, 1)))
    try:
        with closing(simulate_blocks(plan, _moments, 0, goal.most_years, jobs=study.jobs)) as blocks:
            for more in blocks:
                moments += more
                progress(moments, goal.share_done(moments[HOURS]))
                if goal.stops_early and goal.is_precise(moments[HOURS]):
                    break
    except KeyboardInterrupt:
        return moments, True
    return moments, False
