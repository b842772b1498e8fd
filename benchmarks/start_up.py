"""What a user waits for, from the prompt to the answer."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mcrel
from benchmarks.processes import Figure, run_python


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str, cache: str = "rts79") -> float:
            return run_python("-m", "mcrel", *arguments, MCREL_CACHE_DIR=str(Path(folder, "caches", cache)))[0]

        yield "`mcrel --help`", statistics.median(seconds("--help") for _ in range(5)), "s", "under 0.4"
        for name in ("rts79", "three-circuits", "rbts-network"):
            yield f"`mcrel run {name}`, first run", seconds("run", name, cache=name), "s", "under 30"
        network = mcrel.load_case("rbts-network")
        battery = {"name": "battery", "bus": network.loads[0].bus, "power_mw": 10, "energy_mwh": 40}
        with_battery = mcrel.convert(network.replace(storage=[battery]), Path(folder, "case"))
        yield "… with a battery, first run", seconds("run", str(with_battery), cache="battery"), "s", "under 30"
        later_seconds = statistics.median(seconds("run", "rts79") for _ in range(5))
        yield "`mcrel run rts79`, later runs", later_seconds, "s", "under 2"
