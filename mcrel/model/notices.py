"""A notice is a sentence for the user. It is taken to bear on the answer unless it is marked as information."""

from collections.abc import Iterable


class Information(str):
    """This notice only tells what was done, such as how a file was read, and casts no doubt on the answer."""

    __slots__ = ()


class Assumption(str):
    """This notice says what was left out of a case. Every result of that case repeats it."""

    __slots__ = ()


def warnings_among(notices: Iterable[str]) -> tuple[str, ...]:
    """Return the notices that bear on the answer."""
    return tuple(notice for notice in notices if not isinstance(notice, Information))


def assumptions_among(notices: Iterable[str]) -> tuple[str, ...]:
    return tuple(notice for notice in notices if isinstance(notice, Assumption))
