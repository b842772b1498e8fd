"""A notice is a sentence for the user. It is taken to bear on the answer unless it is marked as information."""

from collections.abc import Iterable


class Information(str):
    """A notice that only tells what was done, such as how a file was read, and casts no doubt on the answer."""

    __slots__ = ()


def warnings_among(notices: Iterable[str]) -> tuple[str, ...]:
    """The notices that bear on the answer."""
    return tuple(notice for notice in notices if not isinstance(notice, Information))
