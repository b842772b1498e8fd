"""This module defines the keys of stores and budgets that take more than one form, each with a plain message for what
fits none.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from mcrel.model.limits import MAX_POWER_MW
from mcrel.model.record import as_name

CARRY_OVER = "carry-over"
CalendarPeriod = Literal["day", "week", "month", "year"]


def _number(value: Any) -> float:
    """Return the number, or NaN for anything else, so that every comparison fails."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _word(value: Any) -> str:
    return "-".join(value.casefold().replace("_", " ").split()) if isinstance(value, str) else ""


def _share(value: Any, subject: str = "is") -> float:
    share = _number(value)
    if share > 1:
        percent = f"; {share:g} % is {share / 100:g}" if share <= 100 else ""
        raise ValueError(f"{subject} above the limit of 1. Use a value of at most 1{percent}")
    if share < 0:
        raise ValueError(f"{subject} below 0. Use a value of 0 or more")
    if math.isnan(share):
        raise ValueError(f'{subject} not a number. Write a share, a share for each weather year, or "{CARRY_OVER}"')
    return share


def _initial_charge(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(as_name(year)): _share(share, f"has a share for {year!r} that is") for year, share in value.items()}
    return CARRY_OVER if _word(value) == CARRY_OVER else _share(value)


def _budget(value: Any) -> Any:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    amounts_mwh = tuple(map(_number, value if is_list else [value]))
    if not amounts_mwh or not all(0 <= mwh <= MAX_POWER_MW for mwh in amounts_mwh):
        raise ValueError("is not an energy of 0 MWh or more. Write one number, or a list with one for each period")
    return amounts_mwh if len(amounts_mwh) > 1 else amounts_mwh[0]


def _budget_period(value: Any) -> Any:
    if _word(value) in get_args(CalendarPeriod):
        return _word(value)
    if not 0 < _number(value) < math.inf:
        raise ValueError('is not a period. Write "day", "week", "month", "year" or a number of hours above 0')
    return _number(value)


InitialCharge = Annotated[float | dict[str, float] | Literal["carry-over"], BeforeValidator(_initial_charge)]
Budget = Annotated[float | tuple[float, ...], BeforeValidator(_budget)]
BudgetPeriod = Annotated[CalendarPeriod | float, BeforeValidator(_budget_period)]
