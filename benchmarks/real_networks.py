"""Real networks beside version 0.1.0, the accelerated method on one of them, and the cost of an import limit."""

import io
import json
import math
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mcrel
from benchmarks.peers.time_mcrel import real_network
from benchmarks.processes import ROOT, Figure, run_python

_RELEASE = "ae016c5"
_DATA = ROOT.parent / "shared" / "data"
# Each has its title, the release's runs, this version's longer run, and the target. The release's last run is timed,
# and both versions must agree on its first.
_COMPARISONS = [
    ("RTS-GMLC", "RTS-GMLC, DC, 9,227 MW, with its stores", ["20:one-store", "60"], "3000", "30; goal 100"),
    ("ACTIVSg2000", "ACTIVSg2000 with its area loads", ["3"], "200", "30; goal 200"),
    ("ACTIVSg10k", "ACTIVSg10k, `ieee-rts`", ["1:14-days"], "10", "50; goal 200"),
    ("pegase", "case1354pegase, `ieee-rts`", ["4"], "60", ""),
    ("generated", "Generated, 2,000 buses, eight load shapes and wind", ["1"], "1", ""),
]


def released_tree() -> Path:
    """Unpacks the release from the repository's history on first use."""
    folder = ROOT / "build" / _RELEASE
    if not (folder / "ready").exists():
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        (folder / "ready").touch()
    return folder


def _timed(tree: Path, network: str, jobs: int, *runs: str) -> tuple[list[dict[str, float]], float]:
    """Returns the figures of each run, and the peak memory in MB."""
    script = str(ROOT / "benchmarks" / "peers" / "time_mcrel.py")
    environment = {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    _, peak_mb, output = run_python(script, str(_DATA), network, str(jobs), *runs, **environment)
    return json.loads(output.splitlines()[-1]), peak_mb


def _has_data() -> bool:
    if not _DATA.is_dir():
        print(f"The real networks are left out, because {_DATA} is absent.", file=sys.stderr)
    return _DATA.is_dir()


def measure() -> Iterator[Figure]:
    for network, what, runs, long_run, target in _COMPARISONS if _has_data() else _COMPARISONS[-1:]:
        released, _ = _timed(released_tree(), network, 1, *runs)
        (same, timed), _ = _timed(ROOT, network, 1, runs[0], long_run)
        if not all(math.isclose(same[index], released[0][index], rel_tol=1e-9) for index in ("eens", "lole")):
            raise AssertionError(f"{network} gives {same}, but {_RELEASE} gives {released[0]}")
        yield f"{what}: one core", 1000 * timed["seconds_per_year"], "ms a year", ""
        yield f"… beside {_RELEASE}", released[-1]["seconds_per_year"] / timed["seconds_per_year"], "×", target
    if _DATA.is_dir():
        yield "ACTIVSg10k on two cores: peak memory", _timed(ROOT, "ACTIVSg10k", 2, "10")[1], "MB", "under 4,000"


def zones_with_import_limit(units_per_zone: int = 300, *, by_hub_bus: bool) -> mcrel.Case:
    """Twenty zones lie on a ring with chords. The three ties of the first share one limit, or end at a hub bus."""
    rng, zones = np.random.default_rng(1), [f"Z{number}" for number in range(20)]
    capacity_mw = rng.choice([20.0, 50, 100, 300], (len(zones), units_per_zone))
    units = [
        {"name": f"{zone} {unit}", "bus": zone, "capacity_mw": mw, "mttf_hours": 950, "mttr_hours": 50}
        for zone, sizes_mw in zip(zones, capacity_mw.tolist(), strict=True)
        for unit, mw in enumerate(sizes_mw)
    ]
    peak_mw = capacity_mw.sum(axis=1) * np.r_[0.99, np.full(len(zones) - 1, 0.92)]
    loads = [
        {"name": zone, "bus": zone, "peak_mw": mw, "profile": "ieee-rts"}
        for zone, mw in zip(zones, peak_mw.tolist(), strict=True)
    ]
    tie_mw, end = 0.03 * capacity_mw[0].sum(), ["Hub" if by_hub_bus else zones[0], *zones[1:]]
    pairs = [(zone, zone + 1) for zone in range(19)] + [(0, 19)] + [(zone, zone + 10) for zone in range(10)]
    lines = [
        {"name": f"{far}-{near}", "from_bus": end[far], "to_bus": end[near], "capacity_mw": tie_mw}
        for near, far in pairs
    ]
    limit = {"name": "Imports", "capacity_mw": 1.5 * tie_mw}
    if by_hub_bus:
        return mcrel.Case(generators=units, loads=loads, lines=[*lines, limit | {"from_bus": "Hub", "to_bus": "Z0"}])
    interface = limit | {"lines": [line["name"] for line in lines if line["to_bus"] == "Z0"]}
    return mcrel.Case(generators=units, loads=loads, lines=lines, interfaces=[interface])


def measure_others() -> Iterator[Figure]:
    limited, hub = (
        mcrel.simulate(zones_with_import_limit(by_hub_bus=each), years=640, jobs=1) for each in (False, True)
    )
    if not math.isclose(limited.eens.value, hub.eens.value, rel_tol=1e-9):
        raise AssertionError(f"an import limit gives {limited.eens}, but a hub bus {hub.eens}")
    cost = limited.compute_seconds / hub.compute_seconds
    yield "20 zones, 6,000 units: an import limit over three ties, beside a hub bus", cost, "×", "under 5"
    if _has_data():
        case = real_network(_DATA, "RTS-GMLC")
        for name, variant in (("with", case), ("without", case.replace(storage=[]))):
            plain = mcrel.simulate(variant, years=15_000, jobs=1)
            accelerated = mcrel.simulate(variant, method="accelerated", precision=0.02, jobs=1)
            plain_cost, cost = (run.eens.stderr**2 * run.compute_seconds for run in (plain, accelerated))
            yield f"RTS-GMLC, DC, {name} its stores: gain of `accelerated` to 2 %", plain_cost / cost, "×", "≥ 10"
