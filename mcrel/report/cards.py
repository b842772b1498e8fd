"""Cards show the few key numbers at the top of a report."""

from dataclasses import dataclass

from mcrel.report.words import MEANINGS, grouped, heading, unit_text
from mcrel.results.base import StudyResult
from mcrel.results.credit import Credit, in_percent
from mcrel.results.estimate import Estimate
from mcrel.results.result import Result

_MOST_CARDS = 4
_ADEQUACY_INDICES = ("eens", "lole", "loss_days", "lolf", "lold")
_CUSTOMER_INDICES = ("saifi", "saidi", "caidi", "eens")
_TITLES = {
    "eens": "Energy not supplied (EENS)",
    "lole": "Hours with a loss (LOLE)",
    "loss_days": "Days with a loss",
    "lolf": "Loss events (LOLF)",
}
_VERDICTS = {True: ("met", "met"), False: ("not met", "missed"), None: ("too close to tell", "open")}


@dataclass(frozen=True)
class Card:
    title: str
    meaning: str
    value: str
    unit: str
    interval: str
    remark: str = ""
    look: str = ""


def _card(name: str, estimate: Estimate, period_hours: float | None, remark: str = "", look: str = "") -> Card:
    if estimate.unit == "share of peak":
        estimate = in_percent(estimate)
    low, high = estimate.rounded(estimate.low), estimate.rounded(estimate.high)
    interval = f"{'Bounds' if estimate.stderr == 0 else '95 %'}: {grouped(f'{low} to {high}')}" if low != high else ""
    is_unseen = estimate.value == 0 and estimate.stderr is None
    value = "none seen" if is_unseen else grouped(estimate.rounded(estimate.value))
    title = _TITLES.get(name) or heading(name.removesuffix("_mw").removesuffix("_years"))
    return Card(title, MEANINGS.get(name, ""), value, unit_text(estimate, period_hours), interval, remark, look)


def _remark(result: StudyResult, name: str, estimate: Estimate) -> tuple[str, str]:
    """Return a line for below the figure, and the look of the card."""
    if isinstance(result, Result) and result.standard is not None and name == result.metric:
        verdict, look = _VERDICTS[result.meets_standard]
        return f"Standard of {result.standard:g}: {verdict}", look
    if isinstance(result, Credit) and result.capacity_mw and name.endswith("_mw"):
        return f"{100 * float(estimate) / result.capacity_mw:.1f} % of the rating", ""
    return "", ""


def cards_of(result: StudyResult) -> list[Card]:
    indices = {
        name: each
        for name, each in vars(result).get("indices", {}).items()
        if isinstance(each, Estimate) and each.value is not None and not name.endswith(("lolp", "_share"))
    }
    names = list(indices)
    if isinstance(result, Result):
        usual = _CUSTOMER_INDICES if "saidi" in indices else _ADEQUACY_INDICES
        asked = [result.metric] if result.metric != "eens" or result.standard is not None else []
        names = [name for name in dict.fromkeys((*asked, *usual)) if name in indices]
    period_hours = vars(result).get("period_hours")
    return [
        _card(name, indices[name], period_hours, *_remark(result, name, indices[name])) for name in names[:_MOST_CARDS]
    ]
