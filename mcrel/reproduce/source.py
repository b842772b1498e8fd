"""This module holds a source's reference values, and the verdict on each.

validation/NAME.toml has a `title`, a `citation` and sections. A section has a `title` and `values`: rows with
`quantity` and `value`, and optionally `stderr`, `kind = "computed"`, and the `reason` why it is not reproduced.
`tolerance` is absolute and `relative_tolerance` a share of the value. Any other key is an input for the source's
module. A key of the section is the default for its rows.
"""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mcrel.formats.bundled import shipped_folder
from mcrel.formats.loading import load_case
from mcrel.model.case import Case
from mcrel.results.estimate import Z_95, Estimate
from mcrel.results.validation import AGREES, APPROXIMATED, EXPLAINED, MISS, ValidationRow

STANDARD_ERRORS = 4  # one false alarm in 16,000 comparisons


def _agrees(estimate: Estimate, value: float, tolerance: float, stderr: float = 0.0) -> bool:
    """An exact result must have `value` within its bounds; a skewed sample's error is that of the side it is on."""
    end = estimate.high if estimate.value is not None and value > estimate.value else estimate.low
    if estimate.value is None or end is None:
        return False
    reach = abs(end - estimate.value)
    if estimate.stderr == 0:
        return abs(value - estimate.value) <= tolerance + reach + STANDARD_ERRORS * stderr
    return abs(value - estimate.value) <= tolerance + STANDARD_ERRORS * math.hypot(reach / Z_95, stderr)


@dataclass(frozen=True)
class Reference:
    """This is one published value. `reference["peak_mw"]` is one of its inputs."""

    source: str
    keys: Mapping[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.keys[key]

    def get(self, key: str, default: Any = None) -> Any:
        return self.keys.get(key, default)

    def row(
        self,
        *,
        exact: Estimate | float | None = None,
        simulated: Estimate | None = None,
        approximated: float | None = None,
    ) -> ValidationRow:
        """`approximated` follows the source's own shortcut. No reason excuses a simulation that is off the exact."""
        exact = exact if exact is None or isinstance(exact, Estimate) else Estimate.exact(exact)
        value, stderr, reason = self["value"], self.get("stderr", 0.0), self.get("reason", "")
        tolerance = self.get("tolerance", 0.0) + self.get("relative_tolerance", 0.0) * abs(value)
        computed = [each for each in (exact, simulated) if each is not None]
        # Wide bounds would agree with anything, so that the simulation must then agree with the reference too.
        deciding = computed[:1] if exact is not None and exact.low == exact.high else computed
        if exact is not None and simulated is not None and not _consistent(exact, simulated):
            verdict, reason = MISS, "The simulation disagrees with the exact result."
        elif deciding and all(_agrees(each, value, tolerance, stderr) for each in deciding):
            verdict, reason = AGREES, ""
        elif approximated is not None and abs(approximated - value) <= tolerance:
            verdict, reason = APPROXIMATED, ""
        else:
            verdict = EXPLAINED if reason else MISS
        return ValidationRow(
            source=self.source,
            section=self["title"],
            quantity=self["quantity"],
            reference=value,
            reference_stderr=stderr,
            kind=self.get("kind", "published"),
            approximated=approximated,
            exact=exact,
            simulated=simulated,
            tolerance=tolerance + STANDARD_ERRORS * stderr,
            verdict=verdict,
            reason=reason,
        )


def _consistent(exact: Estimate, simulated: Estimate) -> bool:
    if exact.low is None or exact.high is None or simulated.value is None:
        return False
    nearest = min(max(simulated.value, exact.low), exact.high)
    return _agrees(simulated, nearest, 1e-9 * abs(nearest))


class Source:
    """`sampling` holds the keywords that every simulation takes."""

    def __init__(self, name: str, sampling: Mapping[str, Any]) -> None:
        self.data = tomllib.loads((shipped_folder("validation") / f"{name}.toml").read_text("utf-8"))
        self.title, self.citation, self.sampling = self.data["title"], self.data["citation"], sampling
        self.sections = [key for key, section in self.data.items() if isinstance(section, dict)]

    def references(self, section: str) -> list[Reference]:
        defaults = dict(self.data[section])
        rows = defaults.pop("values")
        return [Reference(self.title, defaults | row) for row in rows]

    def case(self, name: str) -> Case:
        """validation/cases/NAME.toml, or else the bundled case."""
        path = shipped_folder("validation") / "cases" / f"{name}.toml"
        return load_case(path if path.is_file() else name)
