"""This turns the totals of plain simulated years into a result."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.calendar import MONTH_COLUMNS
from mcrel.kernels.sequential.indices import CAUSE_COLUMNS, COLUMNS, EENS, LOLE, LOLF, SPREAD_COLUMNS
from mcrel.kernels.sequential.shortage_causes import CAUSES
from mcrel.results.calendar_risk import (
    HourlyRisk,
    MonthAndHourRisk,
    MonthlyIndices,
    months_covered,
    sum_by_month_and_hour,
)
from mcrel.results.details import LossSpell, StepRisk, WorstYear
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import is_weak, mean_estimate, ratio_estimate
from mcrel.results.moments import Array, Moments
from mcrel.results.result import Indices, Result, system_minutes, with_derived_indices, worst_loads
from mcrel.simulation.sequential.distributions import event_classes, spread_of
from mcrel.simulation.sequential.loss_events import listed_events
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.rare_losses import HeavyLosses, allowing_for_heavy, weakness_notices
from mcrel.simulation.sequential.step_use import step_use
from mcrel.simulation.sequential.tally_layout import BY_CAUSE, BY_MONTH
from mcrel.simulation.sequential.totals import Totals
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Worker

TRY_ACCELERATED = " Try --method accelerated."
_MOST_LISTED_LOSSES = 10_000


def _means(plan: Plan, moments: Moments, names: Sequence[str], demand_mwh: float) -> Indices:
    """Estimates the first columns of the tally, which have these names."""
    ceilings = {"lole": plan.packed.horizon_hours, "loss_days": plan.layout.most_days}
    if not moments.nonzero[LOLE]:  # bounds for what was never seen: one entry, and all demand lost, in such a year
        ceilings |= {"eens": demand_mwh, "lolf": 1.0}
    return {
        name: mean_estimate(
            moments[column], UNITS[name], floor=0.0, ceiling=ceilings.get(name, math.inf), is_random=plan.is_random
        )
        for column, name in enumerate(names)
    }


def _indices(
    plan: Plan, moments: Moments, demand_mwh: float, heavy: Array | None = None, hours: float | None = None
) -> Indices:
    """Estimate the indices of one part from its moments by column. `heavy` holds the rare losses to allow for."""
    indices = _means(plan, moments, COLUMNS if plan.layout.has_cost else COLUMNS[:-1], demand_mwh)
    if heavy is not None:
        indices = allowing_for_heavy(plan, indices, moments, heavy)
    lold = ratio_estimate(moments[LOLE], moments[LOLF], moments[-1], UNITS["lold"])
    indices["lold"] = lold if plan.is_random else Estimate.exact(lold.value, lold.unit)
    return with_derived_indices(indices, hours or plan.packed.series.mean_hours(), demand_mwh)


def _weather_year_indices(plan: Plan, totals: Totals, demand_mwh: Any) -> dict[str, Indices]:
    names, found = plan.packed.series.weather_years, {}
    for year, moments in enumerate(totals.by_weather_year):
        if not plan.is_random:
            alone = copy.copy(plan)
            alone.set_passes(np.eye(len(names))[year])
            moments = Totals.of(alone, Worker(alone).simulate(0, 1)).moments
        if moments.count:
            hours = float(plan.packed.series.year_hours[year])
            found[names[year]] = _indices(plan, moments[0], float(demand_mwh[year].sum()), hours=hours)
    return found


def _worst_year(plan: Plan, schedule: WeatherSchedule, totals: Totals) -> WorstYear | None:
    """Simulates the worst year again, and lists its losses at the load level that adds most to it."""
    if not totals.worst_eens_mwh:
        return None
    logged = copy.copy(plan)
    logged.log = loss_log.SEGMENTS
    losses = schedule.simulate(Worker(logged), totals.worst_year, 1).losses
    levels = losses[:, loss_log.LEVEL].astype(int)
    losses = losses[levels == np.argmax(np.bincount(levels, losses[:, loss_log.WEIGHT] * losses[:, loss_log.ENERGY]))]
    spells = losses[:, [loss_log.START_HOUR, loss_log.END_HOUR, loss_log.ENERGY]].tolist()
    listed = [LossSpell(start, end, energy / (end - start)) for start, end, energy in spells]
    return WorstYear(totals.worst_year, totals.worst_eens_mwh, listed if len(listed) <= _MOST_LISTED_LOSSES else [])


def _step_risk(plan: Plan, totals: Totals) -> StepRisk | None:
    timeline = plan.packed.case.timeline
    if not timeline.has_chronology:
        return None
    hours, energy_mwh = (totals.by_step / totals.years).T
    start = timeline.start.isoformat() if timeline.start else None
    return StepRisk(timeline.step_hours, start, (hours / timeline.step_hours).tolist(), energy_mwh.tolist())


def _by_cause(plan: Plan, totals: Totals, demand_mwh: float) -> dict[str, Indices]:
    if (moments := totals.extras.get(BY_CAUSE)) is None:
        return {}
    return {name: _means(plan, moments[cause], CAUSE_COLUMNS, demand_mwh) for cause, name in enumerate(CAUSES)}


def _by_month(plan: Plan, totals: Totals, demand_mwh: float, area_mwh: dict[str, float]) -> MonthlyIndices | None:
    if (moments := totals.extras.get(BY_MONTH)) is None:
        return None
    months = months_covered(plan.layout.calendars)

    def of_region(region: int, region_mwh: float) -> dict[int, Indices]:
        return {month: _means(plan, moments[region, month - 1], MONTH_COLUMNS, region_mwh) for month in months}

    areas = {area: of_region(part, area_mwh[area]) for area, part in plan.area_parts.items()}
    return MonthlyIndices(of_region(0, demand_mwh), areas)


def _by_month_and_hour(plan: Plan, totals: Totals) -> MonthAndHourRisk | None:
    layout, timeline = plan.layout, plan.packed.case.timeline
    if layout.follows_calendar and totals.by_month_and_hour is not None:
        regions = [HourlyRisk.of(*cells.T / totals.detailed_years) for cells in totals.by_month_and_hour]
    elif timeline.has_chronology and not layout.follows_calendar:
        hours, rates = np.full(len(totals.by_step), timeline.step_hours), totals.by_step.T / timeline.step_hours
        regions = [HourlyRisk.of(*sum_by_month_and_hour(layout.calendars[0], hours, rates / totals.years))]
    else:
        return None
    return MonthAndHourRisk(layout.is_dated, regions[0], {area: regions[at] for area, at in plan.area_parts.items()})


def _breakdowns(plan: Plan, totals: Totals, demand_mwh: float, area_mwh: dict[str, float]) -> dict[str, Any]:
    """Returns the result's fields that split the risk by cause and by time."""
    return {
        "by_cause": _by_cause(plan, totals, demand_mwh),
        "by_month": _by_month(plan, totals, demand_mwh, area_mwh),
        "by_month_and_hour": _by_month_and_hour(plan, totals),
        "by_step": _step_risk(plan, totals),
        "events": event_classes(totals.event_counts, totals.years),
        "loss_events": [] if totals.worst_events is None else listed_events(plan, totals.worst_events),
    }


def summarise(plan: Plan, schedule: WeatherSchedule, totals: Totals, notices: list[str], **fields: Any) -> Result:
    """Makes the result of a run. `fields` are those of its fields that the totals do not give."""
    packed, case, years = plan.packed, plan.packed.case, totals.years
    demand_mwh = packed.demand_mwh()
    load_mwh, area_mwh = plan.demand_by_part(demand_mwh)
    loss_years = int(totals.moments.nonzero[0, EENS])
    weak = plan.is_random and is_weak(totals.moments[0, EENS])
    if weak and not loss_years:
        notices.append("No year had a loss. The bound on lolf is one on years with a loss." + TRY_ACCELERATED)
    elif plan.is_random:
        notices += weakness_notices(plan, totals.moments)
    by_weather_year = _weather_year_indices(plan, totals, demand_mwh)
    if undrawn := [year.name for year in case.weather_years if year.name not in by_weather_year]:
        notices.append(f"The result is weak, as these weather years were never drawn: {', '.join(undrawn)}.")
        weak, fields["converged"] = True, False
    if totals.detailed_years < years:
        notices.append(
            f"An earlier release simulated the first {years - totals.detailed_years:,} years. They are not in "
            "by_cause, by_month, by_month_and_hour or loss_events."
        )
    heavy = HeavyLosses(plan, totals.moments, load_mwh, area_mwh)
    notices += heavy.notices

    def of_part(part: int, part_mwh: float) -> Indices:
        return _indices(plan, totals.moments[part], part_mwh, heavy.sizes[part])

    system = of_part(0, math.fsum(load_mwh.values()))
    loads = {row.name: of_part(plan.load_parts[row.name], load_mwh[row.name]) for row in case.loads}
    return Result(
        case_name=case.name,
        case_hash=case.fingerprint,
        method="plain",
        period_hours=case.mean_period_hours,
        years=years,
        seed=plan.seed,
        weak=weak,
        loss_years=loss_years,
        indices=system | system_minutes(system, case.peak_mw),
        areas={area: of_part(part, area_mwh[area]) for area, part in plan.area_parts.items()},
        loads=loads,
        worst_loads=worst_loads(loads),
        emergency_steps=step_use(plan, totals.extras),
        weather_years=by_weather_year,
        spread={
            name: spread_of(totals.spread[column], totals.effective_years or years, UNITS[name], plan.is_random)
            for column, name in enumerate(plan.layout.spread_columns if case.has_customers else SPREAD_COLUMNS)
        },
        worst_year=_worst_year(plan, schedule, totals),
        notices=tuple(notices),
        **_breakdowns(plan, totals, math.fsum(load_mwh.values()), area_mwh),
        **fields,
    )
