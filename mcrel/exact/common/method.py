"""An exact method says whether it fits a case, and solves it."""

from collections.abc import Callable
from typing import NamedTuple

from mcrel.packing.case import PackedCase
from mcrel.results.result import Result


class Truncation(NamedTuple):
    order: int | None = None  # the most outages at once
    remainder: str | None = None  # "drop" or "total-loss"

    @property
    def is_asked(self) -> bool:
        return self.order is not None or self.remainder is not None


class Method(NamedTuple):
    name: str
    objection: Callable[[PackedCase, Truncation], str | None]  # why it does not fit this case, or None
    solve: Callable[[PackedCase, Truncation], Result]
