"""`replay`: one year of a run, in full."""

from mcrel.jit.stopwatch import Stopwatch
from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.indices import COLUMNS
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import MAX_YEARS
from mcrel.packing.case import PackedCase
from mcrel.results.year_replay import OutageSpell, Replay, ReplayedLoss
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Worker


@takes_case
def replay(case: Case, *, year: int, seed: int | None = None) -> Replay:
    """The outages and losses of one year, numbered from 0, exactly as `simulate` had them with this seed."""
    if not 0 <= year <= MAX_YEARS:
        raise CaseError(Problem("is not a year of any run", "Years are numbered from 0", "options", "year", year))
    seed = case.study.overridden(seed=seed).seed
    with Stopwatch() as watch:
        packed = PackedCase(case)
        plan = Plan(packed, seed, log=loss_log.SEGMENTS)
        plan.set_passes(None)
        block = WeatherSchedule([plan]).simulate(Worker(plan), year, 1)
        outages = []
        for start_hour, end_hour, state in plan.histories.spells(seed, year, 1, block.weather_years)[1].tolist():
            process, own = packed.process_of(int(state))
            outages.append(OutageSpell(process.name, process.chain.states[own], start_hour, end_hour))
        columns = [loss_log.START_HOUR, loss_log.END_HOUR, loss_log.ENERGY, loss_log.LEVEL, loss_log.WEIGHT]
        return Replay(
            case_name=case.name,
            case_hash=case.fingerprint,
            method="plain",
            period_hours=case.period_hours,
            year=year,
            seed=seed,
            weather_year=packed.series.weather_years[block.weather_years[0]] or None,
            totals=dict(zip(COLUMNS, block.rows[0, 0].tolist(), strict=True)),
            outages=sorted(outages, key=lambda spell: (spell.start_hour, spell.component)),
            losses=[
                ReplayedLoss(start, end, energy_mwh / (end - start), int(level), weight)
                for start, end, energy_mwh, level, weight in block.losses[:, columns].tolist()
            ],
            compute_seconds=watch.seconds,
        )
