"""This module turns PyPSA's snapshots into steps of equal length.

A snapshot has three weightings: `generators` is the hours for which its energy counts, `stores` the hours that pass for
a store, and `objective` the weight of its costs. A case has one clock, which must serve for the first two.
"""

from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcrel.formats.importers.common.draft import Draft
from mcrel.formats.importers.common.rows import Row
from mcrel.formats.tabular.stamps import to_stamp
from mcrel.model.limits import MAX_STEPS
from mcrel.model.problems import CaseError, Problem

_WEIGHTINGS = ("generators", "stores", "objective")
_USUAL_STEPS_HOURS = (1.0, 0.25, 1 / 12, 1 / 60)


class Snapshots(NamedTuple):
    repeats: NDArray[np.int64]  # the steps of each snapshot
    hours: float  # how long they last in the case
    energy_hours: float  # how long they count for in PyPSA's sums of energy
    period: float | None  # the year of the investment period


def read_snapshots(rows: list[Row], draft: Draft, *, has_storage: bool) -> Snapshots:
    """Return the snapshots, and set the draft's steps. A single snapshot stands for every hour of a year."""
    rows = rows or [Row(draft.source, {})]
    periods = {row.number("period") for row in rows if row.has("period")}
    if len(periods) > 1:
        raise CaseError(Problem("has several investment periods", "Export one of them", draft.source))
    weights = {key: np.array([_weight(row, key) for row in rows]) for key in _WEIGHTINGS}
    hours = weights["generators"] if len(rows) == 1 else _lasting_hours(weights, draft, has_storage)
    if not hours.any() or not weights["generators"].any():
        raise CaseError(Problem("has snapshot weightings that are all 0", "Give them their hours", draft.source))
    repeats = np.ones(1, dtype=np.int64) if len(rows) == 1 else _set_steps(rows, hours, draft)
    return Snapshots(repeats, float(hours.sum()), float(weights["generators"].sum()), min(periods, default=None))


def _weight(row: Row, key: str) -> float:
    if not 0 <= (weight := row.number(key, row.number("weightings", 1))) < 1e30:
        raise row.problem(key, "is not a number of hours", "Give 0 or more")
    return weight


def _lasting_hours(weights: dict[str, NDArray[np.float64]], draft: Draft, has_storage: bool) -> NDArray[np.float64]:
    energy, elapsed, objective = (weights[key] for key in _WEIGHTINGS)
    if np.allclose(energy, elapsed):
        chosen, remark = elapsed, "the objective weightings are not used"
    elif not has_storage:
        chosen, remark = energy, "the generators weightings are used, so a loss can last as long as a whole snapshot"
    elif np.allclose(energy * elapsed.sum(), elapsed * energy.sum()):
        chosen, remark = elapsed, f"the stores weightings are used, and not the {energy.sum():g} h of the generators'"
    else:
        reason = "has stores, and snapshots that count for other hours than they last, as representative periods do"
        hint = "Repeat each period in its order through the year, so that the stores and generators weightings agree"
        raise CaseError(Problem(reason, hint, draft.source, "snapshot_weightings"))
    if not (np.allclose(energy, elapsed) and np.allclose(energy, objective)):
        draft.notices.append(
            f"{draft.source}: the snapshot weightings differ from one another; {remark}. "
            f"The indices are for {chosen.sum():g} h."
        )
    return chosen


def _set_steps(rows: list[Row], hours: NDArray[np.float64], draft: Draft) -> NDArray[np.int64]:
    steps_hours = (float(hours[hours > 0].min()), *_USUAL_STEPS_HOURS)
    step_hours = next((step for step in steps_hours if np.allclose(hours / step, np.round(hours / step), 1e-9, 0)), 0)
    if not step_hours or hours.sum() / step_hours > MAX_STEPS:
        raise CaseError(Problem("has snapshot weightings without a common step", "Resample it evenly", draft.source))
    repeats = np.round(hours / step_hours).astype(np.int64)
    first, last = (
        to_stamp(row.cells.get("snapshot", row.cells.get("timestep", row.cells["name"])), False)
        for row in (rows[0], rows[-1])
    )
    draft.steps, draft.step_hours, draft.start = int(repeats.sum()), step_hours, first
    if first and last:
        mismatch = last.replace(tzinfo=first.tzinfo) - first - timedelta(hours=hours[:-1].sum())
        if abs(mismatch) > timedelta(hours=1):
            draft.notices.append(
                f"{draft.source}: each snapshot lasts as long as its weighting, {hours.sum():g} h in all, although "
                f"the timestamps run from {first} to {last}."
            )
    return repeats
