"""What a user waits for, from the prompt to the answer."""

import statistics
import tempfile
from collections.abc import Iterator

from benchmarks.processes import Figure, run_python


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*arguments: str) -> float:
            return run_python("-m", "mcrel", *arguments, MCREL_CACHE_DIR=cache)[0]

        yield "`mcrel --help`", statistics.median(seconds("--help") for _ in range(5)), "s", "under 0.4"
        yield "`mcrel run rts79`, first run", seconds("run", "rts79"), "s", "under 30"
        yield (
            "`mcrel run rts79`, later runs",
            statistics.median(seconds("run", "rts79") for _ in range(5)),
            "s",
            "under 2",
        )
        yield "`mcrel run three-circuits`, first run", seconds("run", "three-circuits"), "s", "under 30"
        yield "`mcrel run rbts-network`, first run", seconds("run", "rbts-network"), "s", "under 30"
