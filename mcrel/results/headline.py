"""This module writes the opening sentences of a `Result`: the answer in the user's metric, and whether it meets the
standard.
"""

from typing import TYPE_CHECKING

from mcrel.results.estimate import Estimate
from mcrel.results.wording import metric_subject, per_period, spoken_unit, standard_text, with_interval

if TYPE_CHECKING:
    from mcrel.results.result import Result


def is_within(estimate: Estimate, limit: float) -> bool | None:
    """Return whether the estimate meets the limit, or None if its interval lies on both sides."""
    if estimate.high is not None and estimate.high <= limit:
        return True
    return False if estimate.low is not None and estimate.low > limit else None


def answer_text(result: "Result") -> str:
    eens, hours = result.indices["eens"], result.period_hours
    if result.loss_years == 0 and eens.stderr is None:
        bound = result.indices["lolf"]
        return (
            f"no load was lost in {result.years:,} simulated years, so with 95 % confidence it is lost less than "
            f"{bound.digits(bound.high)} times {per_period(hours)}."
        )
    metric = result.leading_index
    estimate = result.indices[metric]
    unit = per_period(hours) if metric == "loss_days" else spoken_unit(estimate.unit, hours)
    answer = f"{metric_subject(metric)} is {with_interval(estimate, unit)}"
    if metric == "eens" and "saidi" in result.indices:
        saifi, saidi = result.indices["saifi"], result.indices["saidi"]
        answer += f"; SAIFI is {saifi.rounded(saifi.value)} and SAIDI {saidi.rounded(saidi.value)} h"
    is_plain = result.years is not None and eens.stderr != 0 and result.method == "plain"
    basis = f"{result.years:,} simulated years" if is_plain else f"method: {result.method}"
    caveat = "; weak: the intervals may be too narrow" if result.weak else "" if result.converged else "; not converged"
    return f"{answer} [{basis}{caveat}]."


def verdict_text(result: "Result") -> str:
    """Return the verdict. It is empty where the case asks for no standard, and the result has the metric that was asked
    for.
    """
    if result.standard is None:
        missing = result.metric not in result.indices
        return f" This result does not give {metric_subject(result.metric)}." if missing else ""
    standard = f"the standard, {standard_text(result.metric, result.standard, result.period_hours)}"
    if result.metric not in result.indices:
        return f" It cannot be set against {standard}, as this result does not give that index."
    if result.meets_standard is None:
        return f" It is too close to tell whether the system meets {standard}."
    return f" The system {'meets' if result.meets_standard else 'does not meet'} {standard}."
