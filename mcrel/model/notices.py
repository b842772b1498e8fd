"""A notice is a sentence for the user. It is taken to bear on the answer unless it is marked as information."""

from collections.abc import Iterable


class Information(str):
    """A notice that only tells what was done, such as how a file was read, and casts no doubt on the answer."""

    __slots__ = ()


class Assumption(str):
    """A notice of a case that says what was left out of it. Every result of that case repeats it."""

    __slots__ = ()


def warnings_among(notices: Iterable[str]) -> tuple[str, ...]:
    """The notices that bear on the answer."""
    return tuple(notice for notice in notices if not isinstance(notice, Information))


def assumptions_among(notices: Iterable[str]) -> tuple[str, ...]:
    return tuple(notice for notice in notices if isinstance(notice, Assumption))
