"""The rows of a margin table are computed here from capacity outage probability tables."""

from typing import Any

import numpy as np

from mcrel.exact.common.bounds import OPPOSITE, bounded
from mcrel.exact.common.method import Truncation
from mcrel.exact.copt.frequency_duration import DailyPeakMargins, MarginRisk, only_load_model, risk_by_tables
from mcrel.exact.copt.single_area import objection
from mcrel.exact.refusals import refuse_unsolvable
from mcrel.model.daily_peak import DailyPeak
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.margin_table import MarginRow, cycle_time
from mcrel.studies.common.case_edits import short_below_margin


def _exact_row(margin_mw: float, risk: MarginRisk, period_hours: float) -> MarginRow:
    frequency = bounded(risk.entries, UNITS["lolf"])
    with np.errstate(divide="ignore", invalid="ignore"):
        duration = bounded(risk.hours / risk.entries[OPPOSITE], "h")
    return MarginRow(
        margin_mw,
        bounded(np.minimum(risk.hours / period_hours, 1.0), UNITS["lolp"]),
        frequency,
        bounded(risk.generation_entries, UNITS["lolf"]),
        bounded(risk.load_entries, UNITS["lolf"]),
        duration,
        cycle_time(frequency, period_hours, "h"),
    )


def solved_margins(
    packed: PackedCase, rows_mw: list[float], notices: list[str]
) -> tuple[list[MarginRow], Estimate, dict[str, Any]]:
    refuse_unsolvable(packed)
    if reason := objection(packed, Truncation()):
        raise CaseError(Problem(f"has no exact margin table, since {reason}", "Leave out --exact", packed.case.source))
    if model := only_load_model(packed):
        solver = DailyPeakMargins(packed, model)
        risks = [solver.risk(margin_mw) for margin_mw in rows_mw]
        if model.continuous and risks[0].hours[0]:
            gap = DailyPeakMargins(packed, model, stepwise=True).risk(0.0).hours[0] / risks[0].hours[0] - 1
            notices.append(f"On the staircase that other studies use, the probability of loss differs by {gap:+.2%}.")
    else:
        risks = [risk_by_tables(short_below_margin(packed, margin_mw)) for margin_mw in rows_mw]
        if any(isinstance(each, DailyPeak) and each.continuous for each in packed.case.used_profiles.values()):
            notices.append(
                "Beside other load models or a calendar, a continuous curve is taken as its staircase here too."
            )
    rows = [
        _exact_row(margin_mw, risk, packed.case.period_hours) for margin_mw, risk in zip(rows_mw, risks, strict=True)
    ]
    return rows, bounded(risks[0].energy_mwh, UNITS["eens"]), {"method": "capacity-table"}
