"""The choices that a user makes about how another tool's file is read."""

from dataclasses import dataclass

from mcrel.model.problems import CaseError, Problem, suggest

RATINGS = ("normal", "emergency")


@dataclass(frozen=True)
class ImportOptions:
    network: str | None = None
    rating: str = "normal"

    def __post_init__(self) -> None:
        if self.rating not in RATINGS:
            hint = suggest(str(self.rating), RATINGS)
            raise CaseError(Problem("is not a kind of rating", hint, "options", "rating", self.rating))

    @property
    def wants_emergency_ratings(self) -> bool:
        return self.rating == "emergency"


def no_emergency_ratings(source: str, why: str) -> CaseError:
    """Return the error for a source that cannot give the emergency ratings that were asked for."""
    hint = "Leave the option out, or put the emergency ratings in place of the normal ones"
    return CaseError(Problem(f"cannot be read, because {why}", hint, source, "rating", "emergency"))
