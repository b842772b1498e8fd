"""This module works out the installed capacity of a case, as a whole and by kind."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from mcrel.model.case_data import CaseData

NO_KIND = "no kind"


def rating_mw(case: CaseData, rows: Iterable[Any]) -> float:
    """Sum the ratings of all copies. A profile that passes 1 raises a rating, and a line may have no limit."""

    def of_row(row: Any) -> float:
        profile = getattr(row, "profile", None) or getattr(row, "power_profile", None)
        full_mw = math.inf if row.full_capacity_mw is None else row.full_capacity_mw
        return full_mw * getattr(row, "count", 1) * max(case.profile(profile).peak if profile else 1.0, 1.0)

    return sum(map(of_row, rows))


def installed_capacity_mw(case: CaseData) -> float:
    """Return the sum of the full ratings of generators, stores and demand response."""
    return rating_mw(case, (*case.generators, *case.storage, *case.demand_response))


def rows_by_kind(case: CaseData, rows: Iterable[Any]) -> dict[str, list[Any]]:
    """Group the rows by kind, starting with the kind that has the most capacity."""
    groups: dict[str, list[Any]] = defaultdict(list)
    for row in rows:
        groups[getattr(row, "kind", None) or NO_KIND].append(row)
    return dict(sorted(groups.items(), key=lambda group: -rating_mw(case, group[1])))
