"""This module reads the values of options as people type them: 1e6, 2 %, and lists of names and numbers."""

import math
import re
from collections.abc import Container, Iterable
from decimal import Decimal

from typer import BadParameter

from mcrel.model.problems import CaseError, Problem

_MOST_IN_A_RANGE = 10_000


def whole_number(text: str) -> int:
    """Parse a whole number, which may be written as 1e6 or 20,000."""
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        return int(text.replace(",", ""))
    if re.fullmatch(r"\d+(\.\d+)?[eE]\+?1?\d", text) and Decimal(text) == int(Decimal(text)):
        return int(Decimal(text))
    try:
        return int(Decimal(text)) if re.fullmatch(r"\d+\.00?", text) else int(text)
    except ValueError:
        raise BadParameter(f"{text!r} is not a whole number. Write it like 20000 or 2e4.") from None


def share(text: str) -> float:
    """Parse a share, which may be written as 2%."""
    try:
        return float(Decimal(text[:-1]).scaleb(-2) if text.endswith("%") else text)
    except (ValueError, ArithmeticError):
        raise BadParameter(f"{text!r} is not a share. Write it like 0.02 or 2%.") from None


def names_in(texts: Iterable[str] | None, known: Container[str] = ()) -> list[str]:
    """Return the names in texts such as "A,B". A known name may itself hold a comma."""
    parts = (part for text in texts or () for part in ([text] if text.strip() in known else text.split(",")))
    return [part.strip() for part in parts if part.strip()]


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
    """Return the numbers in a text such as "1,2,5". An entry may be a range FIRST:LAST:STEP that includes its ends."""
    try:
        return [number for entry in names_in([text]) for number in _expanded(entry)]
    except (ValueError, ZeroDivisionError):
        hint = f"Write 1,2,5, or FIRST:LAST:STEP with fewer than {_MOST_IN_A_RANGE:,} steps"
        raise CaseError(Problem("is not a list of numbers", hint, "options", option, text)) from None
