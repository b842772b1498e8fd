"""`fit_load_model` replaces a case's load chronology with a daily-peak model."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.components import profile_references
from mcrel.model.limits import HOURS_PER_DAY
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.profile_set import curve_inputs
from mcrel.model.profiles import Chronology
from mcrel.model.unequal_years import refuse_unequal_years

Array = NDArray[np.float64]
LOAD_MODELS = ("exposure-factor", "mlef", "cvef")
_EXPOSED_SHARE = 0.8  # This is the usual level for the single exposure factor
_MULTILEVEL_SPACING, _CURVE_SPACING = 0.05, 0.01  # shares of the daily peak
_LEAST_LOW_DAYS = 1 / HOURS_PER_DAY  # levels that would leave less time than this for the low load belong to it


@takes_case
def fit_load_model(case: Case, *, load_model: str = "cvef", sequence: str = "random") -> Case:
    """Fit a daily-peak model to the chronological load of a case.

    Parameters
    ----------
    case : Case
        A system whose load follows a chronology.
    load_model : {"cvef", "mlef", "exposure-factor"}
        The model, as docs/frequency-and-duration.md describes it. It also names the new profile, which is in MW.
    sequence : {"random", "given"}
        With "random", all days share one low load. "given" keeps the order of the days, and the low load of each.

    Returns
    -------
    Case
        A copy whose loads follow the fitted model.

    Examples
    --------
    >>> fitted = mcrel.fit_load_model(mcrel.load_case("rts79"), load_model="exposure-factor")
    >>> fitted.loads[0].profile
    'exposure-factor'
    """
    refuse_unequal_years(case, "the fitting of a load model")
    if load_model not in LOAD_MODELS:
        raise CaseError(Problem("is not a load model", suggest(load_model, LOAD_MODELS), "", "load_model", load_model))
    load_mw = _chronologies_mw(case)
    total_mw = np.sum(list(load_mw.values()), axis=0)
    by_day = _by_day(case, total_mw)
    keys = _exposure_keys(by_day, load_model)
    lows = _lowest_mean(by_day, 1 - (keys["exposure"][-1]["days"] if "exposure" in keys else keys["exposure_days"]))
    peaks = by_day.max(axis=1)
    keys |= {"daily_peaks": peaks.tolist(), "sequence": sequence}
    if sequence == "given":
        keys["daily_lows"] = np.minimum(lows, peaks).tolist()
    else:
        keys["low"] = float(min(lows.mean(), peaks.min()))

    rows = (*case.fallible, *case.interfaces, *case.emergency_steps)
    others = {name for row in rows for name in profile_references(row).values()}
    notices = []
    if len({load.profile for load in case.loads if load.name in load_mw}) > 1:
        notices.append("The load model is fitted to the total load, of which each load takes its share of the energy.")
    if others or any(row.has_maintenance for row in case.fallible):
        notices.append("A load model has no calendar: it is independent of maintenance and of other chronologies.")
    replaced = {load.profile for load in case.loads if load.name in load_mw} - others - curve_inputs(case.profiles)
    profiles = {name: profile for name, profile in case.profiles.items() if name not in replaced}
    if load_model in profiles:
        raise CaseError(Problem("is the name of the fitted model", "Rename it", case.source, "profiles", load_model))
    loads = [
        load.given() | {"profile": load_model, "peak_mw": float(load_mw[load.name].sum() / total_mw.sum())}
        if load.name in load_mw
        else load
        for load in case.loads
    ]
    study = case.study if others else case.study.overridden(period_hours=case.period_hours)
    return case.replace(loads=loads, profiles=profiles | {load_model: keys}, study=study, notices=notices)


def _chronologies_mw(case: Case) -> dict[str, Array]:
    """Return the chronology of each load. Constant loads are left as they are."""
    found, problems = {}, []
    for load in case.loads:
        profile = None if load.profile is None else case.profile(load.profile)
        if isinstance(profile, Chronology):
            found[load.name] = load.scale_mw * case.timeline.on_steps(profile)
        elif profile is not None:
            reason = "is not a single chronology, to which a load model could be fitted"
            problems.append(Problem(reason, "Give the load one", case.place_of(load), "profile", load.profile))
    if not problems and not any(values.any() for values in found.values()):
        problems.append(Problem("have no chronology to fit", "Give a load a profile with values", case.source, "loads"))
    if case.network_model.has_branches and len({load.profile for load in case.loads if load.name in found}) > 1:
        reason = "follow different chronologies, which one load model cannot keep apart in a network"
        problems.append(Problem(reason, "Use --network copper-plate, or one profile for all", case.source, "loads"))
    if problems:
        raise CaseError(problems)
    return found


def _by_day(case: Case, total_mw: Array) -> Array:
    """Return the total load as [day, step]."""
    steps = HOURS_PER_DAY / case.step_hours
    if steps < 2 or not math.isclose(steps, round(steps)) or len(total_mw) % round(steps):
        reason = f"{case.period_hours:g} h in steps of {case.step_hours:g} h are not whole days of several steps"
        raise CaseError(Problem(reason, "Use a chronology of whole days, hourly for example", case.source, "profiles"))
    return total_mw.reshape(-1, round(steps))


def _exposure_keys(by_day: Array, load_model: str) -> dict[str, Any]:
    """Time between two levels is split between them in proportion, which keeps the area under the daily curve."""
    peaks = by_day.max(axis=1, keepdims=True)
    of_peak = (by_day / np.where(peaks > 0, peaks, 1.0))[peaks[:, 0] > 0]
    if load_model == "exposure-factor":
        return {"exposure_days": min(float(np.mean(of_peak >= _EXPOSED_SHARE - 1e-9)), 1 - _LEAST_LOW_DAYS)}
    continuous = load_model == "cvef"
    spacing = _CURVE_SPACING if continuous else _MULTILEVEL_SPACING
    points = []
    for share in np.linspace(1, 0, round(1 / spacing) + 1).round(6).tolist():
        days = float(np.clip((of_peak - share) / spacing + (0.5 if continuous else 1.0), 0, 1).mean())
        points.append({"share_of_peak": share, "days": min(days, 1 - _LEAST_LOW_DAYS)})
        if days >= 1 - _LEAST_LOW_DAYS and len(points) > continuous:
            break
    return {"exposure": points, "continuous": continuous}


def _lowest_mean(by_day: Array, days: float) -> Array:
    """Return each day's mean load over its lowest part of this length."""
    weights = np.clip(days * by_day.shape[1] - np.arange(by_day.shape[1]), 0, 1)
    return np.sort(by_day, axis=1) @ weights / weights.sum()
