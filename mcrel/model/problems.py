"""A problem says what is wrong with the input, where, and how to correct it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MAX_SHOWN_PROBLEMS = 100
_MAX_SHOWN_CHARACTERS = 80
_SHOWN_NAMES = 6


@dataclass(frozen=True)
class Problem:
    reason: str
    hint: str
    place: str = ""  # file, table and row
    key: str = ""
    value: object = None

    @property
    def problem(self) -> str:
        """This is the released name of `reason`."""
        return self.reason

    @property
    def mend(self) -> str:
        """This is the released name of `hint`."""
        return self.hint

    def __str__(self) -> str:
        shown = repr(self.value)
        if len(shown) > _MAX_SHOWN_CHARACTERS:
            shown = shown[:_MAX_SHOWN_CHARACTERS] + "…"
        entry = self.key if self.value is None else f"{self.key or 'value'} = {shown}"
        return ": ".join(part for part in (self.place, entry, f"{self.reason}. {self.hint}.") if part)


class CaseError(ValueError):
    """The input is bad, or the question cannot be answered for this case.

    Parameters
    ----------
    problems : Problem or list of Problem
        Everything that was found. Each has a `place`, a `key`, a `value`, a `reason` and a `hint` that gives the mend.
    notices : list of str
        How the files were read, which often explains a problem. A column may have been passed over, for example.

    Examples
    --------
    >>> try:
    ...     mcrel.load_case("rts79").with_study(years=0)
    ... except mcrel.CaseError as error:
    ...     print(error.problems[0].key)
    years
    """

    def __init__(self, problems: Problem | Iterable[Problem], *, notices: Iterable[str] = ()) -> None:
        self.problems = (
            (problems,)
            if isinstance(problems, Problem)
            else tuple({str(problem): problem for problem in problems}.values())
        )
        super().__init__(self.problems)
        self.notices = tuple(dict.fromkeys(notices))
        for notice in self.notices:
            self.add_note(notice)

    @property
    def faults(self) -> tuple[Problem, ...]:
        """This is the released name of `problems`."""
        return self.problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [
            f"{len(self.problems)} problems:",
            *(f"- {problem}" for problem in self.problems[:_MAX_SHOWN_PROBLEMS]),
        ]
        if len(self.problems) > _MAX_SHOWN_PROBLEMS:
            lines.append(f"… and {len(self.problems) - _MAX_SHOWN_PROBLEMS} more.")
        return "\n".join(lines)


def problem_from(error: Exception, place: str, key: str, value: object) -> Problem:
    """Turn the ValueError("reason. Hint") of a converter, which does not know its place, into a problem."""
    reason, _, hint = str(error).partition(". ")
    return Problem(reason, hint or "Correct it", place, key, value)


def listed(names: list[str]) -> str:
    return ", ".join(names[:_SHOWN_NAMES]) + (", …" if len(names) > _SHOWN_NAMES else "")


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a hint that names the known word nearest to `word`, or lists a few."""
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
