"""This module reads numbers with either decimal mark, thousands separators and percent signs."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from mcrel.formats.tabular.grid import Grid, Percent, Uncalculated

NOT_APPLICABLE = frozenset(("na", "n/a", "n.a.", "-", "--", "–", "—", "none", "null"))
_GAPS = NOT_APPLICABLE | {"nan", "#n/a", "n/e", "nd", "n.d.", "n/d", "#na"}
PERCENT = Fraction(1, 100)
UNCALCULATED = "is a formula without a saved result. Open the workbook in a spreadsheet program and save it"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([-+]?)(?=[{decimal}]?\d)({whole})(?:[{decimal}](\d*))?([eE][-+]?\d{{1,3}})?( ?%)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", r"\.")}


@lru_cache(maxsize=4096)  # calendar columns and outage data repeat a few values
def _readings(text: str) -> dict[str, float]:
    """Return what the text means under each decimal mark that fits it."""
    text = text.strip() if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) < 400 and (match := pattern.fullmatch(text)):
            sign, whole, fraction, exponent, percent = match.groups("")
            value = Decimal(f"{sign}0{''.join(filter(str.isdigit, whole))}.{fraction}{exponent}")
            readings[mark] = Percent(value.scaleb(-2)) if percent else float(value)
    return readings


def is_number(cell: Any) -> bool:
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def is_gap(cell: Any) -> bool:
    """Return whether the cell says that a series has no value there."""
    return isinstance(cell, str) and cell.strip().casefold() in _GAPS


def mark_by_grouping(cells: Iterable[Any]) -> str | None:
    """Return the decimal mark of a column that holds both "985" and "1.240", or None.

    A program that writes the last zero of "1.240" as a decimal would write "985.000", so that point groups thousands.
    """
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    if not any(re.fullmatch(r"-?[1-9]\d{0,2}", text) for text in texts):
        return None
    groups = {match[1] for text in texts if (match := re.fullmatch(r"-?[1-9]\d{0,2}([.,])\d\d0", text))}
    return {".": ",", ",": "."}[groups.pop()] if len(groups) == 1 else None


def decimal_mark(grid: Grid, cells: Iterable[Any], notices: list[str] | None = None) -> str | None:
    """Return the mark that the user stated or the cells prove, or None if "1,234" could mean either."""
    if grid.decimal:
        return grid.decimal
    readings = {cell: _readings(cell) for cell in cells if isinstance(cell, str)}
    proven = {mark for reading in readings.values() if len(reading) == 1 for mark in reading}
    if not proven:
        grouped = next((cell for cell, reading in readings.items() if reading and "," in cell), None)
        if grouped and grid.usual_decimal and notices is not None:
            notices.append(
                f"{grid.source}: the comma in {grouped!r} is taken to mark thousands; if not, give --decimal."
            )
        return grid.usual_decimal
    return proven.pop() if len(proven) == 1 else None


def to_number(cell: Any, grid: Grid, mark: str | None) -> float:
    """Return the number in a cell, or raise ValueError("reason. Hint")."""
    if isinstance(cell, Uncalculated):
        raise ValueError(UNCALCULATED)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    readings = _readings(cell if isinstance(cell, str) else str(cell))
    if not readings:
        raise ValueError("is not a number. Write a plain number, without a unit")
    if mark in readings:
        return readings[mark]
    if grid.decimal:
        raise ValueError(f"does not fit the decimal mark {grid.decimal!r}. Correct the cell or the decimal option")
    if len(set(readings.values())) > 1:
        raise ValueError(
            f"could be {readings['.']:g} or {readings[',']:g}. "
            'Say which is the decimal mark: --decimal , or decimal = "." beside the file'
        )
    return next(iter(readings.values()))


def scaled(value: float, factor: Fraction | int) -> float:
    """Multiply in decimal arithmetic, so that 2.1 % is the very number that 0.021 is."""
    if factor == 1 or (factor == PERCENT and isinstance(value, Percent)):
        return value
    return float(Decimal(repr(float(value))) * factor.numerator / factor.denominator)
