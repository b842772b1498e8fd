"""Generated transport systems of many areas, with stores and weather years."""

import json
import sys
from collections.abc import Iterator

import numpy as np

import mcrel
from benchmarks.processes import Figure, run_python

_WEATHER_YEARS, _TURNS = 10, 5
# The peak load of an area over its installed capacity, found by trial to give a LOLE near 2.4 h.
_LOAD_SHARE = {5: 1.043, 50: 1.033}
_VARIANTS = {
    "200 stores": lambda case: case,
    "200 stores, stepped clock": lambda case: case.with_study(clock="stepped"),
    "no stores": lambda case: case.replace(storage=[]).with_peak(0.975 * case.peak_mw),
}


def many_areas(areas: int) -> mcrel.Case:
    """Each area has 100 units like those of RTS-79, wind, four stores, and two ties that can fail."""
    random, rts = np.random.default_rng(areas), mcrel.load_case("rts79")
    shape, years = rts.profile("ieee-rts").values, [str(2000 + year) for year in range(_WEATHER_YEARS)]

    def daily_noise() -> np.ndarray:
        return np.interp(np.arange(len(shape)) / 24, np.arange(365), random.standard_normal(365))

    shared = {year: daily_noise() for year in years}
    tables: dict[str, list[dict]] = {"generators": [], "loads": [], "storage": [], "lines": [], "buses": []}
    profiles = {}
    for number in range(areas):
        area = f"area{number}"
        units = [
            rts.generators[pick].given() | {"name": f"{area}_unit{unit}", "bus": area}
            for unit, pick in enumerate(random.integers(32, size=100))
        ]
        installed_mw = sum(unit["capacity_mw"] for unit in units)
        wind = {"name": f"{area}_wind", "bus": area, "capacity_mw": 0.15 * installed_mw, "profile": f"{area}_wind"}
        tables["generators"] += [*units, wind]
        peak_mw = installed_mw * _LOAD_SHARE[areas] * random.uniform(0.95, 1.05)
        tables["loads"].append({"name": f"{area}_load", "bus": area, "peak_mw": peak_mw, "profile": f"{area}_load"})
        tables["buses"].append({"name": area, "area": area})
        for store in range(4):
            size = {"power_mw": 100, "energy_mwh": random.uniform(100, 800), "charge_efficiency": 0.85}
            tables["storage"].append(
                {"name": f"{area}_store{store}", "bus": area, **size, "mttf_hours": 2000, "mttr_hours": 40}
            )
        for tie, reach in enumerate((1, 2 if areas < 10 else 7)):
            ends = {"from_bus": area, "to_bus": f"area{(number + reach) % areas}"}
            tables["lines"].append(
                {"name": f"{area}_tie{tie}", **ends, "capacity_mw": 600, "failure_rate_per_year": 1, "mttr_hours": 12}
            )
        loads = {year: shape * (1 + 0.015 * shared[year] + 0.015 * daily_noise()) for year in years}
        winds = {year: np.clip(0.35 - 0.1 * shared[year] + 0.2 * daily_noise(), 0, 1) for year in years}
        profiles |= {f"{area}_load": {"by_weather_year": loads}, f"{area}_wind": {"by_weather_year": winds}}
    return mcrel.Case(**tables, profiles=profiles, weather_years=[{"name": year} for year in years])


def _timed(areas: int, variant: str) -> tuple[float, float, float]:
    _, peak_mb, output = run_python("-m", "benchmarks.scale", str(areas), variant)
    seconds, lole_hours = json.loads(output)
    return seconds, lole_hours, peak_mb


def measure() -> Iterator[Figure]:
    for variant in _VARIANTS:
        turns = [(*_timed(50, variant), _timed(5, variant)[0]) for _ in range(_TURNS)]
        seconds, lole_hours, peak_mb, _ = np.median(turns, axis=0)
        ratio = np.median([turn[0] / turn[-1] for turn in turns])
        yield f"5,000 units, 50 areas, 10 weather years, {variant}: 1,000 years on two cores", seconds, "s", "under 60"
        yield "… LOLE", lole_hours, "h", "near 2.4"
        yield "… peak memory", peak_mb, "MB", "under 2,000"
        yield "… time over that of a system a tenth the size", ratio, "×", "about 12 at most"


if __name__ == "__main__":
    result = mcrel.simulate(_VARIANTS[sys.argv[2]](many_areas(int(sys.argv[1]))), years=1000, jobs=2)
    print(json.dumps([result.compute_seconds, result.lole.value]))
