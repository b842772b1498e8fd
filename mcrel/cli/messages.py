"""Notices and progress, which go to standard error."""

import functools
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_QUIET_SECONDS = 0.5  # a run that is over sooner needs no bar
_REFRESH_SECONDS = 0.1
_LOG_LINE_SECONDS = 10.0


def say(text: str) -> None:
    print("".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text), file=sys.stderr)


def give_notices(notices: Iterable[str], said: Container[str] = ()) -> None:
    for notice in notices:
        if notice not in said:
            say(f"Notice: {notice}")


@functools.cache
def announce_compiling() -> None:
    """Cached, so that it is said once."""
    say("Compiling kernels. They are kept on disk, so later runs start at once.")


@contextmanager
def progress_bar() -> Iterator[Callable[[Any, float], None]]:
    """Gives the `progress` argument of `simulate`. Without a terminal it writes a line now and then."""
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
