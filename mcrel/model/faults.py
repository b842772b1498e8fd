"""What is wrong with the input, where, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MAX_SHOWN_FAULTS = 100
_MAX_SHOWN_CHARACTERS = 80
_SHOWN_NAMES = 6


@dataclass(frozen=True)
class Fault:
    problem: str
    mend: str
    place: str = ""  # file, table and row
    key: str = ""
    value: object = None

    def __str__(self) -> str:
        shown = repr(self.value)
        if len(shown) > _MAX_SHOWN_CHARACTERS:
            shown = shown[:_MAX_SHOWN_CHARACTERS] + "…"
        entry = self.key if self.value is None else f"{self.key or 'value'} = {shown}"
        return ": ".join(part for part in (self.place, entry, f"{self.problem}. {self.mend}.") if part)


class CaseError(ValueError):
    """Bad input, or a question that cannot be answered for this case. `faults` holds everything found.

    `notices` say how the files were read, which often explains a fault: a column was passed over, say.
    """

    def __init__(self, faults: Fault | Iterable[Fault], *, notices: Iterable[str] = ()) -> None:
        self.faults = (
            (faults,) if isinstance(faults, Fault) else tuple({str(fault): fault for fault in faults}.values())
        )
        super().__init__(self.faults)
        self.notices = tuple(dict.fromkeys(notices))
        for notice in self.notices:
            self.add_note(notice)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"{len(self.faults)} faults:", *(f"- {fault}" for fault in self.faults[:_MAX_SHOWN_FAULTS])]
        if len(self.faults) > _MAX_SHOWN_FAULTS:
            lines.append(f"… and {len(self.faults) - _MAX_SHOWN_FAULTS} more.")
        return "\n".join(lines)


def fault_from(error: Exception, place: str, key: str, value: object) -> Fault:
    """What converts one value does not know its place, and raises ValueError("problem. Mend")."""
    problem, _, mend = str(error).partition(". ")
    return Fault(problem, mend or "Correct it", place, key, value)


def listed(names: list[str]) -> str:
    return ", ".join(names[:_SHOWN_NAMES]) + (", …" if len(names) > _SHOWN_NAMES else "")


def suggest(word: str, known: Iterable[str]) -> str:
    """A mend that names the known word nearest to `word`, or lists a few."""
    choices = sorted(known)
    near = [choice for choice in choices if choice.casefold() == word.casefold()]
    near = near or get_close_matches(word, choices, n=1, cutoff=0.5)
    if near:
        return f"Write {near[0]!r} if that is what you meant"
    if not choices:
        return "Define it, or remove it"
    return f"Use one of {', '.join(choices[:12])}{', …' if len(choices) > 12 else ''}"


def join_places(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
