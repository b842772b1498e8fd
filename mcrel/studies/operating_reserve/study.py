"""`reserve` finds the risk of being short before more capacity can be brought in.

It also finds the largest load that a committed system carries within a tolerable risk.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.common.bounds import bounded
from mcrel.exact.operating_reserve.method import commitment_risk_method
from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.base import Interrupted
from mcrel.results.estimate import Z_95, Estimate, unknown
from mcrel.results.reserve_risk import RESERVE_UNITS, ReserveRisk, SecurityPoint
from mcrel.simulation.runner.loop import OnProgress
from mcrel.studies.common.options import plain_only_notices, study_for
from mcrel.studies.common.root_finding import SIDES, Gap, find_step
from mcrel.studies.operating_reserve.lead_time import cut_to_lead_time, pack_lead_time, security_hours
from mcrel.studies.operating_reserve.simulated import sample_lead_time
from mcrel.studies.operating_reserve.standby_units import modified_pjm_risk, standby_units

_EXACT_WIDTH, _SAMPLED_WIDTH = 1e-12, 5e-4  # relative widths at which the search ends
_MOST_DOUBLINGS, _MOST_PEAK_MW = 30, 1e11


def carrying_capability(
    risks: Callable[[float], list[Estimate]], peak_mw: float, tolerable_risk: float, *, is_sampled: bool
) -> Estimate:
    """Return the highest peak to which the forecast can be scaled with the whole security function within the limit.

    `risks` gives that function for a factor on the forecast. The result's ends are where the ends of the risk's
    own interval reach the limit.
    """
    unit = RESERVE_UNITS["carrying_capability_mw"]
    if not peak_mw:
        return unknown(unit)

    def gap_at(scale: float) -> Gap:
        found = risks(scale) if scale else []
        value, low, high = (max((getattr(risk, side) or 0.0 for risk in found), default=0.0) for side in SIDES)
        return Gap(value - tolerable_risk, 0.0, low - tolerable_risk, high - tolerable_risk)

    most_scale = 2.0 ** min(max(math.floor(math.log2(_MOST_PEAK_MW / peak_mw)), 0), _MOST_DOUBLINGS)
    scales = find_step(gap_at, most_scale, _SAMPLED_WIDTH if is_sampled else _EXACT_WIDTH)
    value, low, high = (scale * peak_mw for scale in scales)
    if not is_sampled:  # without the tolerance within which a shortage does not count
        return bounded(np.floor(np.array([value, low, high]) * 1e4) / 1e4, unit)
    return Estimate(value, (high - low) / (2 * Z_95), low, high, unit)


Floats = NDArray[np.float64]
_WIDE_BOUNDS = 0.01  # of the risk
_LOSSES_AT_THE_LIMIT = 400  # trials with a loss that the search for the largest load aims at


@takes_case
def reserve(
    case: Case,
    *,
    lead_hours: float | None = None,
    start_hour: float | None = None,
    tolerable_risk: float | None = None,
    exact: bool = False,
    outage_replacement_rate: bool = False,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: OnProgress | None = None,
) -> ReserveRisk:
    """Find the risk of being short over a lead time, with the case's load as the forecast.

    Each component begins in its `initial_state`. Options that are left out come from the case's `[study]`.

    Parameters
    ----------
    case : Case
        The system.
    lead_hours : float
        The lead time, in hours.
    start_hour : float, optional
        The hour of the case's period at which the lead time begins.
    tolerable_risk : float, optional
        A probability. It adds a verdict, and the largest load that can be carried, in MW.
    exact : bool
        Solve the case exactly instead.
    outage_replacement_rate : bool
        Solve it analytically, with failure rate × time as a unit's probability of being out.
    precision : float, optional
        The relative standard error of `risk`.
    years, max_years, seed, jobs, progress
        These are as in `simulate`, but a "year" is one lead time.

    Returns
    -------
    ReserveRisk
        Its `risk` is the probability of being short as the lead time ends, under the load that holds until then.

    Examples
    --------
    >>> unit = {"name": "G", "capacity_mw": 100, "mttf_hours": 1000, "mttr_hours": 50}
    >>> case = mcrel.Case(generators=[unit], loads=[{"name": "Town", "peak_mw": 80}])
    >>> f"{mcrel.reserve(case, lead_hours=4, outage_replacement_rate=True).risk:.4f}"
    '0.0040'
    """
    exact = exact or outage_replacement_rate
    study = study_for(
        case, exact, lead_hours=lead_hours, start_hour=start_hour, tolerable_risk=tolerable_risk,
        years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs,
    )  # fmt: skip
    if study.lead_hours is None:
        raise CaseError(Problem("is missing", "Give --lead-hours, or add it to [study]", "options", "lead_hours"))
    with Stopwatch() as watch:
        cut = cut_to_lead_time(case, study.start_hour, study.lead_hours)
        packed = pack_lead_time(cut, study.lead_hours, case, study.start_hour)
        hours, notices = security_hours(packed), _notices(case, study.start_hour, study.lead_hours)
        arrivals = np.array([unit.lead_hours for unit in standby_units(case)], float)
        standby_hours = hours[1:-1][np.isclose(hours[1:-1, None], arrivals, 0, 1e-7 * hours[-1]).any(axis=1)].tolist()
        if exact:
            security, indices, fields = _solved(packed, hours, study, outage_replacement_rate, standby_hours, notices)
        else:
            security, indices, fields = _simulated(packed, hours, study, standby_hours, notices, progress)
        indices |= {"risk": security[-1], "highest_risk": _highest(security)}
        sides = [None, *security, None]
        result = ReserveRisk(
            case_name=case.name,
            case_hash=case.fingerprint,
            lead_hours=study.lead_hours,
            start_hour=study.start_hour,
            indices={name: indices[name] for name in RESERVE_UNITS if name in indices},
            security=[SecurityPoint(hour, *sides[2 * at : 2 * at + 2]) for at, hour in enumerate(hours.tolist())],
            standby_hours=standby_hours,
            notices=(*plain_only_notices(study, exact), *notices),
            compute_seconds=watch.seconds,
            **_verdict(security, hours, study.tolerable_risk),
            **fields,
        )
    if result.interrupted:
        raise Interrupted(result)
    return result


def _notices(case: Case, start_hour: float, lead_hours: float) -> list[str]:
    notices = []
    has_calendar = case.timeline.has_chronology or any(row.has_maintenance for row in case.fallible)
    if has_calendar and start_hour + lead_hours > case.period_hours * (1 + 1e-9):
        notices.append(f"The lead time runs past the period of {case.period_hours:g} h, which then starts again.")
    if late := [unit.name for unit in standby_units(case) if (unit.lead_hours or 0) >= lead_hours]:
        notices.append(f"Standby units that do not come in before the lead time is over: {', '.join(map(repr, late))}.")
    return notices


def _solved(
    packed: PackedCase, hours: Floats, study: Study, linear: bool, standby_hours: list[float], notices: list[str]
) -> tuple[list[Estimate], dict[str, Estimate], dict[str, Any]]:
    solver = commitment_risk_method(packed, hours, linear=linear)
    over_lead = solver.lead_time_risk()

    def risks(security: Floats) -> list[Estimate]:
        return [bounded(np.minimum(risk, 1.0), RESERVE_UNITS["risk"]) for risk in security.reshape(-1, 3)[1:-1]]

    totals = {
        "fractional_duration": np.minimum(over_lead.short_hours / hours[-1], 1.0),
        "interval_frequency": over_lead.entries,
        "eens": over_lead.energy_mwh,
    }
    if standby_hours:
        totals["modified_pjm_risk"] = modified_pjm_risk(packed, hours, over_lead.security, standby_hours, linear=linear)
        notices.append("modified_pjm_risk is not the probability of any event: compare the pointwise risks.")
    indices = {name: bounded(total, RESERVE_UNITS[name]) for name, total in totals.items()}
    if study.tolerable_risk:
        indices["carrying_capability_mw"] = carrying_capability(
            lambda scale: risks(solver.security(scale)), packed.case.peak_mw, study.tolerable_risk, is_sampled=False
        )
    risk, low, high = over_lead.security[-1, 0]
    if is_wide := bool(high - low > _WIDE_BOUNDS * risk):
        notices.append("Some states were left out or capacities rounded: mind the bounds, or simulate.")
    method = "outage-replacement-rate" if linear else solver.method
    return risks(over_lead.security), indices, {"method": method, "converged": not is_wide}


def _simulated(
    packed: PackedCase,
    hours: Floats,
    study: Study,
    standby_hours: list[float],
    notices: list[str],
    progress: OnProgress | None,
) -> tuple[list[Estimate], dict[str, Estimate], dict[str, Any]]:
    sample = sample_lead_time(packed, hours, study, progress=progress)
    indices, trials, loop = sample.indices(), sample.moments.count, sample.loop
    if study.tolerable_risk and not loop.interrupted:
        enough = min(round(_LOSSES_AT_THE_LIMIT / study.tolerable_risk), study.max_years)
        search = study.overridden(years=study.years or enough)

        def risks(scale: float) -> list[Estimate]:
            scaled = pack_lead_time(
                packed.case.with_peak(scale * packed.case.peak_mw), hours[-1], packed.whole_case, packed.start_hour
            )
            return sample_lead_time(scaled, hours, search, give_up_above=study.tolerable_risk).security()

        with loop.interruptible():
            indices["carrying_capability_mw"] = carrying_capability(
                risks, packed.case.peak_mw, study.tolerable_risk, is_sampled=sample.is_random
            )
    if sample.weak and not loop.interrupted:
        losses = int(sample.moments.nonzero[-1])
        notices.append(f"Weak result: {losses:,} of {trials:,} lead times ended short. Simulate more, or try --exact.")
    notices += loop.notices
    if standby_hours:
        notices.append("The modified PJM index is not the probability of any event, so only --exact gives it.")
    return sample.security(), indices, {"method": "plain", "seed": study.seed, "weak": sample.weak, **loop.fields}


def _highest(security: list[Estimate]) -> Estimate:
    """A point with a lower value may have a higher upper end."""
    return dataclasses.replace(max(security, key=float), high=max(risk.high or 0.0 for risk in security))


def _verdict(security: list[Estimate], hours: Floats, tolerable_risk: float | None) -> dict[str, Any]:
    if tolerable_risk is None:
        return {}
    if above := [at for at, risk in enumerate(security, 1) if (risk.low or 0.0) > tolerable_risk]:
        return {"tolerable_risk": tolerable_risk, "secure": False, "first_insecure_hour": float(hours[above[0] // 2])}
    is_within = all(risk.high is not None and risk.high <= tolerable_risk for risk in security)
    return {"tolerable_risk": tolerable_risk, "secure": is_within or None}
