"""This module tells which keys of a case call for switching, and which of them make the network depend on more than the
outages.
"""

import math
from collections.abc import Iterable, Iterator

from mcrel.model.components import Breaker, Generator, Store
from mcrel.model.outages import Fallible
from mcrel.model.switchgear import Switch


def switching_keys(rows: Iterable[Fallible], switches: Iterable[Switch]) -> dict[str, bool]:
    """Return each key that is in use, and whether it is timed.

    Without a timed key, the network is a function of the states of the outage chains alone, as it is without switching.
    """
    keys: dict[str, bool] = {}
    can_stick = False
    all_rows: list[Fallible | Switch] = [*rows, *switches]
    for row in all_rows:
        for key, is_timed in _keys_of(row):
            keys[key] = keys.get(key, False) or is_timed
        can_stick = can_stick or (isinstance(row, Switch | Breaker) and row.stuck_probability > 0)
    return keys | {"stuck_probability": True} if keys and can_stick else keys


def _keys_of(row: Fallible | Switch) -> Iterator[tuple[str, bool]]:
    if isinstance(row, Switch | Breaker):
        if row.normally_open:
            yield "normally_open", isinstance(row, Switch)  # what a line takes over depends on the load
        if row.operating_hours is not None:
            yield "operating_hours", True
        if isinstance(row, Switch) or row.kind == "disconnector":
            yield "switches", False
    if isinstance(row, Fallible):
        if row.sectioning_hours is not None:
            yield "sectioning_hours", True
        if row.temporary_rate_per_year:
            yield "temporary_rate_per_year", True
    if isinstance(row, Generator | Store) and row.islanding_hours is not None:
        yield "islanding_hours", 0 < row.islanding_hours < math.inf
