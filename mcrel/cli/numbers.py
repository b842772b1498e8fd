"""Lists of numbers on the command line."""

import math

from mcrel.cli.options import names_in
from mcrel.model.faults import CaseError, Fault

_MOST_IN_A_RANGE = 10_000


def _expanded(entry: str) -> list[float]:
    numbers = [float(part) for part in entry.split(":")]
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers
    steps = (last - first) / step
    if not 0 <= steps < _MOST_IN_A_RANGE:
        raise ValueError
    return [float(f"{first + at * step:.12g}") for at in range(math.floor(steps + 1e-9) + 1)]


def numbers_in(text: str, option: str) -> list[float]:
    """From "1,2,5", where an entry may be a range FIRST:LAST:STEP that includes its ends."""
    try:
        return [number for entry in names_in(text) for number in _expanded(entry)]
    except (ValueError, ZeroDivisionError):
        mend = f"Write 1,2,5, or FIRST:LAST:STEP with fewer than {_MOST_IN_A_RANGE:,} steps"
        raise CaseError(Fault("is not a list of numbers", mend, "options", option, text)) from None
