"""`replay` shows one year of a run in full."""

from typing import Any

import numpy as np

from mcrel.jit.stopwatch import Stopwatch
from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.indices import COLUMNS
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import MAX_YEARS
from mcrel.packing.case import PackedCase
from mcrel.results.year_replay import OutageSpell, Replay, ReplayedLoss
from mcrel.simulation.replay_details import line_flows, losses_with_flows, middle_hours, stored_energies, trace_stores
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Block, Worker


def _details(worker: Worker, block: Block) -> dict[str, Any]:
    """Return the result's fields for the stored energy and the flows, at the load level that loses most."""
    plan, losses, notices = worker.plan, block.losses, []
    packed, levels = plan.packed, losses[:, loss_log.LEVEL].astype(np.int64)
    by_level_mwh = np.bincount(levels, losses[:, loss_log.WEIGHT] * losses[:, loss_log.ENERGY])
    level = int(np.argmax(by_level_mwh if len(losses) else packed.levels.weights))
    losses = losses[levels == level]
    shown = losses_with_flows(packed, worker.solver, losses)
    if 0 < len(shown) < len(losses):
        notices.append(Information(f"The flows are those of the {len(shown):,} deepest of {len(losses):,} losses."))
    elif len(losses) > len(shown) and packed.case.has_switching:
        notices.append(Information("No flows are shown for a case that is restored by switching."))
    trace = trace_stores(plan, block.first_year, level, middle_hours(shown)) if packed.case.energy_limited else None
    return {
        "shown_level": level,
        "stored_energy": {} if trace is None else stored_energies(packed, trace),
        "flows": list(line_flows(worker, shown, trace)),
        "notices": tuple(notices),
    }


@takes_case
def replay(case: Case, *, year: int, seed: int | None = None) -> Replay:
    """Show one year of a run in full, exactly as `simulate` had it.

    Parameters
    ----------
    case : Case
        The system that was simulated.
    year : int
        The number of the year, from 0, as in `result.worst_year.year` or `result.loss_events`.
    seed : int, optional
        The seed of the run. By default it is that of the case.

    Returns
    -------
    Replay
        The year's `outages`, its `losses` in MW, the `stored_energy` of each store in MWh, and the `flows` of the
        lines in MW during the losses. Times are hours from the start of the period.

    Examples
    --------
    >>> case = mcrel.load_case("rts79")
    >>> worst = mcrel.simulate(case, years=100).worst_year
    >>> mcrel.replay(case, year=worst.year).totals["eens"] == worst.eens_mwh
    True
    """
    if not 0 <= year <= MAX_YEARS:
        raise CaseError(Problem("is not a year of any run", "Years are numbered from 0", "options", "year", year))
    seed = case.study.overridden(seed=seed).seed
    with Stopwatch() as watch:
        packed = PackedCase(case)
        plan = Plan(packed, seed, log=loss_log.SEGMENTS)
        plan.set_passes(None)
        worker = Worker(plan)
        block = WeatherSchedule([plan]).simulate(worker, year, 1)
        outages = []
        for start_hour, end_hour, state in plan.histories.spells(seed, year, 1, block.weather_years)[1].tolist():
            process, own = packed.process_of(int(state))
            outages.append(OutageSpell(process.name, process.chain.states[own], start_hour, end_hour))
        columns = [loss_log.START_HOUR, loss_log.END_HOUR, loss_log.ENERGY, loss_log.LEVEL, loss_log.WEIGHT]
        return Replay(
            case_name=case.name,
            case_hash=case.fingerprint,
            method="plain",
            period_hours=float(packed.series.year_hours[block.weather_years[0]]),
            year=year,
            seed=seed,
            weather_year=packed.series.weather_years[block.weather_years[0]] or None,
            totals=dict(zip(COLUMNS, block.rows[0, 0].tolist(), strict=True)),
            outages=sorted(outages, key=lambda spell: (spell.start_hour, spell.component)),
            losses=[
                ReplayedLoss(start, end, energy_mwh / (end - start), int(level), weight)
                for start, end, energy_mwh, level, weight in block.losses[:, columns].tolist()
            ],
            **_details(worker, block),
            compute_seconds=watch.seconds,
        )
