"""Times whichever mcrel is on the path on a real network, using only what version 0.1.0 has too.

The arguments are the data folder, the network, the number of jobs, and the runs. A run is a number of years, which
may be followed by ":" and the name of a variant. It prints a list of the runs' figures as JSON.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import mcrel

_MATPOWER_FILES = {"ACTIVSg2000": "case_ACTIVSg2000", "ACTIVSg10k": "case_ACTIVSg10k", "pegase": "case1354pegase"}
_DAYS_BETWEEN_SAMPLES = 26


def _with_area_loads(case: mcrel.Case, path: Path) -> mcrel.Case:
    """Shares each area's series among its loads, as `area_loads` does in later versions."""
    area_mw = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 9)).T
    series_mw, total_mw = {str(area): mw for area, mw in enumerate(area_mw, 1)}, Counter[str]()
    for load in case.loads:
        total_mw[case.load_areas[load.name]] += load.peak_mw
    loads = [
        load.given() | {"profile": area, "peak_mw": load.peak_mw / total_mw[area] * series_mw[area].max()}
        for load in case.loads
        for area in [case.load_areas[load.name]]
    ]
    return case.replace(loads=loads, profiles={area: {"values": mw / mw.max()} for area, mw in series_mw.items()})


def real_network(data: Path, name: str) -> mcrel.Case:
    """Phase shifts are left out, since version 0.1.0 does not read them."""
    if name == "RTS-GMLC":
        return mcrel.load_case(data / "rts-gmlc", network="dc").with_peak(9227)
    if name == "generated":
        from benchmarks.dc_speed import generated_network

        return generated_network(zones=True)
    case = mcrel.load_case(data / "large" / f"{_MATPOWER_FILES[name]}.m", outages=data / "large" / "outages.csv")
    if name == "ACTIVSg2000":
        return _with_area_loads(case, data / "large" / "ACTIVSg2000_area_loads.csv")
    lines = [{key: value for key, value in line.given().items() if "phase_shift" not in key} for line in case.lines]
    return case.replace(lines=lines).with_profile("ieee-rts")


def _sample_of_days(case: mcrel.Case) -> mcrel.Case:
    days = np.reshape(case.profile("ieee-rts").values, (-1, 24))[::_DAYS_BETWEEN_SAMPLES]
    loads = [load.given() | {"profile": "sample"} for load in case.loads]
    return case.replace(loads=loads, profiles={"sample": {"values": days.ravel()}})


def _first_store_only(case: mcrel.Case) -> mcrel.Case:
    """Later versions let one store's spilled inflow charge another, which changes the answer with several."""
    return case.replace(storage=case.storage[:1])


_VARIANTS = {"14-days": _sample_of_days, "one-store": _first_store_only}


def _timed(case: mcrel.Case, run: str, jobs: int) -> dict[str, float]:
    count, _, variant = run.partition(":")
    studied = _VARIANTS[variant](case) if variant else case
    result = mcrel.simulate(studied, years=int(count), seed=1, jobs=jobs)
    years = result.years * studied.period_hours / case.period_hours
    return {"seconds_per_year": result.compute_seconds / years, "eens": result.eens.value, "lole": result.lole.value}


if __name__ == "__main__":
    folder, network, threads, *runs = sys.argv[1:]
    chosen = real_network(Path(folder), network)
    print(json.dumps([_timed(chosen, run, int(threads)) for run in runs]))
