"""`margins`: how often, and for how long, the reserve falls below given amounts (chapter 9.2.2)."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcrel.exact.generation import objection
from mcrel.exact.margin_risk import DailyPeakMargins, MarginRisk, only_load_model, risk_by_tables
from mcrel.exact.method import Truncation
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.exact.totals import bounded
from mcrel.kernels.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.daily_peak import DailyPeak
from mcrel.model.faults import CaseError, Fault
from mcrel.model.settings import Study
from mcrel.network.packed import PackedCase
from mcrel.results.base import Interrupted
from mcrel.results.details import Progress
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import is_weak, mean_estimate, ratio_estimate
from mcrel.results.margin_table import MarginRow, MarginTable, cycle_time
from mcrel.results.moments import Moments
from mcrel.simulation.driver import OnProgress
from mcrel.simulation.stopping import Goal
from mcrel.studies import margin_sampling as sampled
from mcrel.studies.side_by_side import study_for

_DEFAULT_STEPS = range(-3, 5)
_DEFAULT_MOST_YEARS = 50_000  # every row repeats the run, so that a rare loss would take many minutes
_UNKNOWN = Estimate(None, None, None, None, UNITS["lolf"])


def margins(
    case: Case,
    *,
    margins_mw: Iterable[float] | None = None,
    exact: bool = False,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: OnProgress | None = None,
) -> MarginTable:
    """A row for each of `margins_mw`, for the state in which available capacity less load is below that margin.

    The row for 0 is always there, and is loss of load. All buses are taken as one. Simulated rows share their years,
    and `precision` is that of the probability at 0; without it the run ends after 50,000 years at most.
    Options left out come from the case's `[study]`.
    """
    if not (exact or years or precision or max_years or case.study.given().keys() & {"precision", "max_years"}):
        max_years = _DEFAULT_MOST_YEARS
    study = study_for(
        case, exact, margins_mw=margins_mw, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs
    )
    rows_mw = sorted({0.0, *(study.margins_mw or _default_margins_mw(case.peak_mw))}, key=abs)
    notices = (
        [] if case.network == "copper-plate" else ["The network is left out: margins are those of the whole system."]
    )
    if case.study.clock == "stepped":
        notices.append("Under the stepped clock load and units change at once, so that the frequency is not split.")
    with Stopwatch() as watch:
        packed = _on_one_bus(case)
        if exact:
            rows, eens, fields = _solved(packed, rows_mw, notices)
        else:
            rows, eens, fields = _simulated(packed, rows_mw, study, notices, progress)
        demand_mwh = float(packed.series.weather_weights @ packed.demand_mwh().sum(axis=1))
        lost = eens.scaled(1 / demand_mwh if demand_mwh else 0.0, "share of demand")
        served = (None if share is None else 1 - share for share in (lost.value, lost.high, lost.low))
        index = Estimate(next(served), lost.stderr, next(served), next(served), lost.unit)
        result = MarginTable(
            case_name=case.name,
            case_hash=case.fingerprint,
            period_hours=case.period_hours,
            margins=sorted(rows, key=lambda row: row.margin_mw),
            indices={"eens": eens, "energy_index_of_reliability": index},
            notices=tuple(notices),
            compute_seconds=watch.seconds,
            **fields,
        )
    if result.interrupted:
        raise Interrupted(result)
    return result


def _default_margins_mw(peak_mw: float) -> list[float]:
    """Round steps of a few per cent of the peak."""
    decade = 10.0 ** math.floor(math.log10(max(peak_mw, 1.0) / 20))
    step_mw = max(size * decade for size in (1, 2, 5) if size * decade <= max(peak_mw, 1.0) / 20)
    return [round(steps * step_mw, 6) for steps in _DEFAULT_STEPS]


def _on_one_bus(case: Case) -> PackedCase:
    if stores := (*case.storage, *case.demand_response):
        problem = "has no fixed capacity, so that the margin is not defined"
        raise CaseError(Fault(problem, "Take it out with --without, or use `mcrel run`", case.place_of(stores[0])))
    if branches := [row.name for row in (*case.lines, *case.breakers)]:
        case = case.without(branches)
    packed = PackedCase(case if case.network == "copper-plate" else case.with_study(network="copper-plate"))
    if not packed.is_one_node:
        problem = "a bus can go dead, and its load is then lost whatever the margin"
        raise CaseError(Fault(problem, "Remove the buses' outage data and the units' switching_hours", case.source))
    return packed


def _shifted(packed: PackedCase, margin_mw: float) -> PackedCase:
    """The system that loses load exactly when the margin of this one is below `margin_mw`."""
    case = packed.case
    name = "~" + max([load.name for load in case.loads] + [row.name for row in case.fallible], key=len)
    if margin_mw == 0:
        return packed
    if margin_mw < 0:
        return PackedCase(case.replace(generators=[*case.generators, {"name": name, "capacity_mw": -margin_mw}]))
    shifted = PackedCase(case.replace(loads=[*case.loads, {"name": name, "peak_mw": margin_mw}]))
    # The margin is no forecast, and gets a column of its own that the forecast error leaves at 1.
    factors = np.c_[shifted.levels.factors, np.ones(len(shifted.levels.weights))]
    shifted.levels, shifted.system.level_factors = dataclasses.replace(shifted.levels, factors=factors), factors
    shifted.system.load_shape[[load.name for load in shifted.loads].index(name)] = factors.shape[1] - 1
    return shifted


def _exact_row(margin_mw: float, risk: MarginRisk, period_hours: float) -> MarginRow:
    frequency = bounded(risk.entries, UNITS["lolf"])
    with np.errstate(divide="ignore", invalid="ignore"):
        duration = bounded(risk.hours / risk.entries[[0, 2, 1]], "h")
    return MarginRow(
        margin_mw,
        bounded(np.minimum(risk.hours / period_hours, 1.0), UNITS["lolp"]),
        frequency,
        bounded(risk.generation_entries, UNITS["lolf"]),
        bounded(risk.load_entries, UNITS["lolf"]),
        duration,
        cycle_time(frequency, period_hours, "h"),
    )


def _solved(
    packed: PackedCase, rows_mw: list[float], notices: list[str]
) -> tuple[list[MarginRow], Estimate, dict[str, Any]]:
    refuse_unsolvable(packed)
    if reason := objection(packed, Truncation()):
        raise CaseError(Fault(f"has no exact margin table, since {reason}", "Leave out --exact", packed.case.source))
    if model := only_load_model(packed):
        solver = DailyPeakMargins(packed, model)
        risks = [solver.risk(margin_mw) for margin_mw in rows_mw]
        if model.continuous and risks[0].hours[0]:
            gap = DailyPeakMargins(packed, model, stepwise=True).risk(0.0).hours[0] / risks[0].hours[0] - 1
            notices.append(f"On the staircase that other studies use, the probability of loss differs by {gap:+.2%}.")
    else:
        risks = [risk_by_tables(_shifted(packed, margin_mw)) for margin_mw in rows_mw]
        if any(isinstance(each, DailyPeak) and each.continuous for each in packed.case.used_profiles.values()):
            notices.append(
                "Beside other load models or a calendar, a continuous curve is taken as its staircase here too."
            )
    rows = [
        _exact_row(margin_mw, risk, packed.case.period_hours) for margin_mw, risk in zip(rows_mw, risks, strict=True)
    ]
    return rows, bounded(risks[0].energy_mwh, UNITS["eens"]), {"method": "capacity-table"}


def _sampled_row(margin_mw: float, moments: Moments, case: Case) -> MarginRow:
    def entries(column: int) -> Estimate:  # one that was never seen is bounded as a share of the years
        return mean_estimate(
            moments[column], UNITS["lolf"], floor=0.0, ceiling=math.inf if moments.nonzero[column] else 1.0
        )

    hours, frequency = (
        mean_estimate(moments[sampled.HOURS], floor=0.0, ceiling=case.period_hours),
        entries(sampled.ENTRIES),
    )
    is_split = case.study.clock == "continuous"
    return MarginRow(
        margin_mw,
        hours.scaled(1 / case.period_hours, UNITS["lolp"]),
        frequency,
        entries(sampled.GENERATION_ENTRIES) if is_split else _UNKNOWN,
        entries(sampled.LOAD_ENTRIES) if is_split else _UNKNOWN,
        ratio_estimate(moments[sampled.HOURS], moments[sampled.ENTRIES], moments[sampled.HOURS_AND_ENTRIES], "h"),
        cycle_time(frequency, case.period_hours, "h"),
    )


def _simulated(
    packed: PackedCase, rows_mw: list[float], study: Study, notices: list[str], progress: OnProgress | None
) -> tuple[list[MarginRow], Estimate, dict[str, Any]]:
    if all(process.kind == "planned" for process in packed.processes):
        return _solved(packed, rows_mw, notices)  # nothing is random
    found: list[Moments] = []

    def report(moments: Moments, share_done: float) -> None:
        if progress:
            eens = mean_estimate((found[0] if found else moments)[sampled.ENERGY], UNITS["eens"], floor=0.0)
            progress(Progress(moments.count, eens), (len(found) + share_done) / len(rows_mw))

    for margin_mw in rows_mw:
        same_years = study.overridden(years=found[0].count) if found else study
        moments, interrupted = sampled.sample_margin(_shifted(packed, margin_mw), same_years, report)
        if interrupted and not found and not moments.count:
            raise KeyboardInterrupt
        if not (interrupted and found):
            found.append(moments)
        if interrupted:
            notices.append(f"Interrupted with {len(found)} of {len(rows_mw)} margins.")
            break
    pairs = list(zip(rows_mw, found, strict=False))
    if weak := sorted(margin_mw for margin_mw, moments in pairs if is_weak(moments[sampled.HOURS])):
        notices.append(f"Too few years fell below {', '.join(f'{each:g}' for each in weak)} MW to trust those rows.")
    converged = Goal.of(study).is_precise(found[0][sampled.HOURS]) and not interrupted
    if not converged and study.years is None and not interrupted:
        notices.append(f"The precision was not reached in {study.max_years:,} years. Raise max_years, or use --exact.")
    fields = {"years": found[0].count, "seed": study.seed, "converged": converged, "interrupted": interrupted}
    rows = [_sampled_row(margin_mw, moments, packed.case) for margin_mw, moments in pairs]
    return rows, mean_estimate(found[0][sampled.ENERGY], UNITS["eens"], floor=0.0), fields | {"method": "plain"}
