"""A number that knows its error and its unit."""

import math
from dataclasses import asdict, dataclass
from typing import Any

Z_95 = 1.959963984540054

UNITS = {
    "eens": "MWh/period",
    "lole": "h/period",
    "lolp": "share of time",
    "lolf": "1/period",
    "lold": "h",
    "loss_days": "days/period",
    "lole_daily_peak": "days/period",
    "neens": "ppm",
    "cost": "currency/period",
    "saifi": "1/period",
    "saidi": "h/period",
    "caidi": "h",
    "asai": "share of time",
    "maifi": "1/period",
}


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are the 95 % interval, or the bounds of an exact result. None stands for "unknown"."""

    value: float | None
    stderr: float | None
    low: float | None
    high: float | None
    unit: str = ""

    def __post_init__(self) -> None:
        for key in ("value", "stderr", "low", "high"):
            number = getattr(self, key)
            object.__setattr__(self, key, float(number) if number is not None and math.isfinite(number) else None)

    @classmethod
    def exact(cls, value: float | None, unit: str = "") -> "Estimate":
        return cls(value, 0.0, value, value, unit)

    @classmethod
    def normal(cls, value: float, stderr: float, unit: str = "") -> "Estimate":
        return cls(value, stderr, value - Z_95 * stderr, value + Z_95 * stderr, unit)

    def scaled(self, factor: float, unit: str) -> "Estimate":
        """This estimate times a positive constant."""
        value, stderr, low, high = (
            None if number is None else number * factor for number in (self.value, self.stderr, self.low, self.high)
        )
        return Estimate(value, stderr, low, high, unit)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __float__(self) -> float:
        return math.nan if self.value is None else self.value

    def digits(self, number: float | None) -> str:
        """`number` with the digits that this estimate has earned: to the second digit of its standard error."""
        if number is None:
            return "–"
        known = [each for each in (self.low, self.value, self.high) if each is not None] or [0.0]
        error = self.stderr or max(known) - min(known)
        if number == 0 or self.stderr == 0 or error <= abs(number) * 1e-7:
            return f"{number:.7g}"
        magnitude, last = math.floor(math.log10(abs(number))), math.floor(math.log10(error)) - 1
        if not -5 < magnitude < 9:
            return f"{number:.{max(magnitude - last, 0)}e}"
        return f"{round(number, -min(last, magnitude)):.{max(-min(last, magnitude), 0)}f}"

    @property
    def interval_text(self) -> str:
        low, high = self.digits(self.low), self.digits(self.high)
        return "" if low == high else f"{low} to {high}"

    @property
    def text(self) -> str:
        """The value and its error, without the unit."""
        if self.stderr:
            return f"{self.digits(self.value)} ± {self.digits(self.stderr)}"
        if self.value == 0 and self.stderr is None:
            return "none seen" + (f" (below {self.digits(self.high)})" if self.high else "")
        return self.digits(self.value) + (f" ({self.interval_text})" if self.interval_text else "")

    def __str__(self) -> str:
        return f"{self.text} {self.unit}".strip()


def unknown(unit: str = "") -> Estimate:
    return Estimate(None, None, None, None, unit)


def complement(share: Estimate) -> Estimate:
    value, low, high = (None if number is None else 1 - number for number in (share.value, share.high, share.low))
    return Estimate(value, share.stderr, low, high, share.unit)
