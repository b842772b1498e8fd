"""This module turns keys into headings, such as `threshold_load_mw` into "Threshold load (MW)"."""

import re
from collections.abc import Container

from mcrel.results.estimate import Estimate
from mcrel.results.wording import short_unit

MEANINGS = {
    "eens": "Expected energy not supplied",
    "lole": "Loss-of-load expectation",
    "lolp": "Loss-of-load probability",
    "lolf": "Loss-of-load frequency",
    "lold": "Mean duration of a loss",
    "loss_days": "Days with any loss",
    "lole_daily_peak": "Days with a loss at their peak",
    "neens": "EENS as a share of demand",
    "cost": "Cost of the energy not supplied",
    "system_minutes": "EENS as minutes of the peak load",
    "saifi": "Sustained interruptions of the average customer",
    "saidi": "Hours without supply of the average customer",
    "caidi": "Mean length of a sustained interruption",
    "asai": "Share of customer hours with supply",
    "maifi": "Momentary interruptions of the average customer",
    "risk": "Probability of being short at the end",
    "highest_risk": "Probability of being short, at its highest",
    "fractional_duration": "Expected share of the time spent short",
    "interval_frequency": "Expected entries into shortage",
    "elcc_mw": "Effective load-carrying capability",
    "efc_mw": "Equivalent firm capacity",
    "peak_mw": "Peak load",
    "firm_capacity_mw": "Capacity that never fails, to be added",
    "reserve_margin": "Installed capacity over that peak, less 1",
    **dict.fromkeys(("eens_with", "lole_with", "loss_days_with"), "The risk with what is credited"),
    **dict.fromkeys(("eens_without", "lole_without", "loss_days_without"), "The risk without it"),
}
_INITIALS = ("eens", "lole", "lolp", "lolf", "lold", "neens", "elcc", "efc", "mttf", "mttr", "rnp", "rnf", "rnh", "rne")
_CUSTOMER_INITIALS = ("saifi", "saidi", "caidi", "asai", "maifi", "cemi")
_SPELLINGS = {word: word.upper() for word in (*_INITIALS, *_CUSTOMER_INITIALS)} | {
    "cvar": "CVaR",
    "mw": "MW",
    "mwh": "MWh",
}
_UNITS = {"mw": "MW", "mwh": "MWh", "hours": "h", "km": "km", "percent": "%", "pu": "pu"}


def heading(key: str) -> str:
    """What is not in snake case is somebody's name, and stays as it is."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", key):
        return key
    words, unit = key.split("_"), ""
    if len(words) > 1 and words[-1] in _UNITS and words[-2] != "per":
        unit = f" ({_UNITS[words.pop()]})"
    text = " ".join(_SPELLINGS.get(word, word) for word in words).replace("non ", "non-")
    return text[0].upper() + text[1:] + unit


def unit_text(estimate: Estimate, period_hours: float | None) -> str:
    return short_unit(estimate.unit, period_hours).replace("1/", "per ").replace("/", " per ")


def grouped(text: str) -> str:
    """Separate the thousands of long numbers, and write a minus sign at which no line breaks."""
    text = text.replace("-", "−")
    return re.sub(r"(?<![\d.])\d{5,}", lambda digits: f"{int(digits[0]):,}", text)


def sentence(headline: str, case_name: str, names: Container[object]) -> str:
    """Return the headline without the case's name, and with no line break between a number and its unit."""
    text = headline.removeprefix(f"{case_name}: ") if case_name else headline
    if (text != headline or not case_name) and (first := text.split(" ")[0]).isalpha() and first not in names:
        text = text[0].upper() + text[1:]
    return re.sub(r"(?<=\d) (?=(%|h|MW|MWh)(?!\w))", "\N{NO-BREAK SPACE}", text)
