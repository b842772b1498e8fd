"""Simulated years a second, beside other tools, with all default indices on."""

import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np

import mcrel
from benchmarks.processes import Figure, run_peer, run_python


def years_per_second(case: mcrel.Case, years: int, jobs: int = 1) -> float:
    mcrel.simulate(case, years=1)
    return years / mcrel.simulate(case, years=years, jobs=jobs).compute_seconds


def _in_turn(first: Callable[[], float], second: Callable[[], float], repeats: int) -> list[float]:
    """The medians of each and of their ratio. Taking turns keeps a shared machine's moods out of the ratio."""
    pairs = [(first(), second()) for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*((a, b, a / b) for a, b in pairs), strict=True)]


def two_rts_areas() -> mcrel.Case:
    rts = mcrel.load_case("rts79")

    def in_both(rows: tuple) -> list[dict]:
        return [row.given() | {"name": f"{row.name}_{area}", "bus": area} for area in "AB" for row in rows]

    tie = {"name": "tie", "from_bus": "A", "to_bus": "B", "capacity_mw": 300}
    return mcrel.Case(generators=in_both(rts.generators), loads=in_both(rts.loads), lines=[tie])


def _numpy_years_per_second(events_per_year: int = 460, years: int = 200) -> float:
    random, draws = np.random.default_rng(1), np.empty(events_per_year * years)
    start = time.perf_counter()
    for _ in range(1000):
        random.standard_exponential(out=draws)
    return 1000 * years / (time.perf_counter() - start)


def measure() -> Iterator[Figure]:
    rts = mcrel.load_case("rts79")
    system = {
        "load_mw": (rts.peak_mw * rts.profile("ieee-rts").values).tolist(),
        "units": [
            (
                unit.capacity_mw,
                unit.repairs_per_hour / (unit.repairs_per_hour + unit.failures_per_hour),
                1 / unit.repairs_per_hour,
            )
            for unit in rts.generators
        ],
    }

    def beside(what: str, case: mcrel.Case, years: int, peer: str, target: str, repeats: int = 3) -> Iterator[Figure]:
        ours, theirs, ratio = _in_turn(
            lambda: years_per_second(case, years), lambda: run_peer(peer, system)["years_per_second"], repeats
        )
        name = peer.replace("_", "-")
        yield f"{what}, one core", ours, "years/s", ""
        yield f"… {name}", theirs, "years/s", ""
        yield f"… ratio to {name}", ratio, "×", target

    yield from beside("RTS-79", rts, 500_000, "gen_adequacy", "150; goal 250", repeats=9)
    yield "… NumPy merely drawing 460 exponentials a year", _numpy_years_per_second(), "years/s", ""
    speeds = _in_turn(lambda: years_per_second(rts, 1_000_000, 2), lambda: years_per_second(rts, 500_000), 7)
    yield "RTS-79, two cores over one", speeds[2], "×", "1.7"
    one_way = 0.85**0.5
    battery = {
        "name": "battery",
        "power_mw": 200,
        "energy_mwh": 800,
        "charge_efficiency": one_way,
        "discharge_efficiency": one_way,
    }
    with_battery = rts.replace(storage=[battery]).with_study(clock="stepped")
    yield from beside("RTS-79 with a battery, stepped", with_battery, 400_000, "assetra", "500")
    yield from beside("Two RTS areas, 300 MW tie", two_rts_areas(), 200_000, "riskmodels", "50")
    yield (
        "Three circuits, one core",
        years_per_second(mcrel.load_case("three-circuits"), 5_000_000),
        "years/s",
        "1,000,000",
    )
    yield (
        "Ten million RTS-79 years, peak memory",
        run_python("-m", "mcrel", "run", "rts79", "--years", "10000000")[1],
        "MB",
        "under 500",
    )
