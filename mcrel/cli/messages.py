"""Notices and progress go to standard error."""

import functools
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mcrel import hooks
from mcrel.model.notices import Information
from mcrel.results.terminal import wrapped

_QUIET_SECONDS = 0.5  # a run that is over sooner needs no bar
_REFRESH_SECONDS = 0.1
_LOG_LINE_SECONDS = 10.0


def say(text: str) -> None:
    """A log keeps each message on one line, so that it can be searched."""
    text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    print(wrapped(text, "  ") if sys.stderr.isatty() else text, file=sys.stderr)


_held: list[str] = []
_given: set[str] = set()


def hold_notices(notices: Iterable[str], said: Container[str] = ()) -> None:
    """Hold a case's notices back until the study has given its opening ones, which must come first."""
    _held.extend(notice for notice in notices if notice not in said)


def give_notices(notices: Iterable[str] = ()) -> None:
    """Give these notices and those that were held back, each once. Those that bear on the answer come first."""
    new = [notice for notice in dict.fromkeys((*notices, *_held)) if notice not in _given]
    for notice in sorted(new, key=lambda notice: isinstance(notice, Information)):
        say(f"{'Info' if isinstance(notice, Information) else 'Notice'}: {notice}")
    _held.clear()
    _given.update(new)


@contextmanager
def notices_of_command() -> Iterator[None]:
    """Give a study's opening notices as it starts, and at the end whatever is still held back."""
    _given.clear()
    hooks.on_study_start.append(give_notices)
    try:
        yield
    finally:
        hooks.on_study_start.remove(give_notices)
        give_notices()


@functools.cache
def announce_compiling() -> None:
    """Say that the kernels are being compiled. The cache makes this happen only once."""
    say("Compiling kernels. They are kept on disk, so later runs start at once.")


@contextmanager
def progress_bar() -> Iterator[Callable[[Any, float], None]]:
    """Yield the `progress` argument of `simulate`. Without a terminal it writes a line now and then."""
    on_terminal = sys.stderr.isatty()
    next_time: float | None = None
    bar: Any = None
    with ExitStack() as stack:

        def update(progress: Any, share_done: float) -> None:
            nonlocal next_time, bar
            now = time.monotonic()
            next_time = next_time or now + (_QUIET_SECONDS if on_terminal else _LOG_LINE_SECONDS)
            if now < next_time:
                return
            next_time = now + (_REFRESH_SECONDS if on_terminal else _LOG_LINE_SECONDS)
            text = f"{progress.years:,} years" + ("" if progress.eens.value is None else f", EENS {progress.eens}")
            if not on_terminal:
                say(f"{share_done:.0%}: {text}")
                return
            if bar is None:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(text, total=1.0)
            bar.update(bar.task_ids[0], description=text, completed=share_done)

        yield update
