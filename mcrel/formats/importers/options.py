"""This module defines the choices that a user makes about how another tool's file is read."""

from dataclasses import dataclass

from mcrel.model.problems import CaseError, Problem, suggest

RATINGS = ("normal", "emergency")


@dataclass(frozen=True)
class ImportOptions:
    network: str | None = None
    rating: str = "normal"
    maintenance: bool = False
    switching: bool = False

    def __post_init__(self) -> None:
        if self.rating not in RATINGS:
            hint = suggest(str(self.rating), RATINGS)
            raise CaseError(Problem("is not a kind of rating", hint, "options", "rating", self.rating))

    @property
    def requests(self) -> list[str]:
        """Return the options that are set, and that only some sources can meet."""
        asked = {"rating": self.rating == "emergency", "maintenance": self.maintenance, "switching": self.switching}
        return [option for option, is_asked in asked.items() if is_asked]

    def unmet(self, option: str, source: str) -> Problem:
        """Return the problem of a request that the source has no data for."""
        reason, hint = _UNMET[option]
        return Problem(reason, f"Leave the option out, or {hint}", source, option, getattr(self, option))


_UNMET = {
    "rating": (
        "cannot be met, because no branch has an emergency rating that the reader can see",
        "put the emergency ratings in place of the normal ones",
    ),
    "maintenance": (
        "cannot be met, because this source has no maintenance that waits to be asked for",
        "give maintenance_days_per_year in an outage table",
    ),
    "switching": (
        "cannot be met, because only the switches of pandapower and pypowsybl are read in two ways, and this has none",
        "give normally_open and kind to the breakers of the case",
    ),
}
