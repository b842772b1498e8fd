"""Restoration by switching: RBTS Bus 2 beside relsad, and a generated utility of 500 feeders."""

import csv
import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mcrel
from benchmarks.processes import Figure, run_python
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker

_RELSAD_YEARS_PER_SECOND = 0.23  # relsad 0.2.15 on Bus 2, which is not timed again here
_MAIN_SECTIONS = 34  # all but the first have a fused lateral and a transformer, which makes 100 sections
_FEEDERS_PER_STATION = 10


def _feeder(name: str, station: str, random: np.random.Generator, tables: dict[str, list[dict[str, Any]]]) -> None:
    def add_line(near: str, far: str, device: str, **outages: float) -> None:
        tables["lines"].append({"name": f"to {far}", "from_bus": near, "to_bus": far, "sectioning_hours": 1, **outages})
        if device:
            tables["switches"].append({"name": f"to {far}", "line": f"to {far}", "bus": near, "kind": device})

    def overhead() -> dict[str, float]:
        return {"failure_rate_per_year": round(0.065 * random.uniform(0.3, 1.2), 5), "mttr_hours": 5}

    for section in range(_MAIN_SECTIONS):
        bus = f"{name}-{section}"
        device = "breaker" if section == 0 else "recloser" if section == _MAIN_SECTIONS // 2 else "disconnector"
        add_line(f"{name}-{section - 1}" if section else station, bus, device, **overhead())
        if section:
            add_line(bus, f"{bus}-HV", "fuse", **overhead())
            add_line(f"{bus}-HV", f"{bus}-LV", "", failure_rate_per_year=0.015, mttr_hours=200)
            size = {"peak_mw": round(random.uniform(0.05, 0.25), 3), "customers": int(random.integers(10, 200))}
            tables["loads"].append({"name": bus, "bus": f"{bus}-LV", **size})
            tables["buses"].append({"name": f"{bus}-LV", "area": name})


def utility(feeders: int) -> dict[str, list[dict[str, Any]]]:
    """Each feeder's far end has a tie to the next feeder's, so that ties join all of them into one network."""
    tables: dict[str, list[dict[str, Any]]] = {
        name: [] for name in ("generators", "loads", "lines", "switches", "buses")
    }
    random = np.random.default_rng(1)
    for number in range(feeders):
        station = f"Station {number // _FEEDERS_PER_STATION}"
        if number % _FEEDERS_PER_STATION == 0:
            tables["generators"].append({"name": f"Grid {station}", "bus": station, "capacity_mw": 10_000})
        _feeder(f"F{number}", station, random, tables)
        ends = {
            "from_bus": f"F{number}-{_MAIN_SECTIONS - 1}",
            "to_bus": f"F{(number + 1) % feeders}-{_MAIN_SECTIONS - 1}",
        }
        tables["lines"].append({"name": f"Tie {number}", **ends})
        tables["switches"].append(
            {"name": f"Tie {number}", "line": f"Tie {number}", "bus": ends["from_bus"], "normally_open": True}
        )
    return tables


def write_utility(feeders: int, folder: Path) -> None:
    for table, rows in utility(feeders).items():
        with (folder / f"{table}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)


def microseconds_per_fault(feeders: int, years: int) -> float:
    """Of the kernel alone, in processor time."""
    plan = Plan(PackedCase(mcrel.Case(**utility(feeders))), 1)  # type: ignore[arg-type]
    worker, blocks = Worker(plan), range(0, years, 8)
    worker.simulate(0, 1)
    began = time.process_time()
    for first_year in blocks:
        worker.simulate(first_year, 8)
    return (time.process_time() - began) * 1e6 / (8 * len(blocks) * plan.histories.spells_per_year)


def measure() -> Iterator[Figure]:
    case = mcrel.load_case("rbts-bus2")
    mcrel.simulate(case, years=1000, jobs=1)
    years_per_second = max(10**6 / mcrel.simulate(case, years=10**6, jobs=1).compute_seconds for _ in range(3))
    yield "RBTS Bus 2, one core", years_per_second, "years/s", ""
    yield "… over relsad's 0.23", years_per_second / _RELSAD_YEARS_PER_SECOND, "×", "100,000 at least; goal 1,000,000"
    with tempfile.TemporaryDirectory() as folder:
        write_utility(500, Path(folder))
        seconds, peak_mb, output = run_python("-m", "mcrel", "run", folder, "--years", "1000", "--jobs", "2", "--json")
    yield "500 feeders, 50,000 sections, 1,000 years on two cores, from CSV to JSON", seconds, "s", "60 at most"
    yield "… peak memory", peak_mb, "MB", "2,000 at most"
    yield "… SAIDI", json.loads(output)["indices"]["saidi"]["value"], "h", ""
    few, many = microseconds_per_fault(50, 320), microseconds_per_fault(500, 32)
    yield "A fault among 50 feeders", few, "µs", ""
    yield "… among 500, over that", many / few, "×", "far below 10"
