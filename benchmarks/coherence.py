"""These are the times of the study of non-coherence, the coverage of its intervals, and its false alarms."""

import sys
import time
from collections import Counter
from collections.abc import Iterator

import mcrel
from benchmarks.processes import ROOT, Figure

SEEDS = 300
_DATA = ROOT.parent / "shared" / "data"
_SUBSTATIONS = (
    "three-circuits",
    "single-bus",
    "breaker-and-a-half",
    "breaker-and-a-third",
    "double-bus-double-breaker",
)
_WEAK_LINE = {"name": "Weak", "from_bus": 3, "to_bus": 9, "reactance_pu": 0.119, "capacity_mw": 15}


def _timed(case: mcrel.Case, **options: int) -> tuple[float, object]:
    mcrel.coherence(case, years=2)  # This compiles the kernels.
    started = time.perf_counter()
    result = mcrel.coherence(case, **options)
    return time.perf_counter() - started, result


def measure() -> Iterator[Figure]:
    for name in _SUBSTATIONS:
        case = mcrel.load_case(name)
        seconds, simulated = _timed(case)
        pairs = zip(mcrel.coherence(case, exact=True).candidates, simulated.candidates, strict=True)
        yield f"{name}: time", seconds, "s", "under 20"
        yield "… verdicts that differ from the exact ones", sum(a.verdict != b.verdict for a, b in pairs), "", "0"
    network = mcrel.load_case("rts79-network")
    for name, case, opened in (
        ("as it is", network, set()),
        ("with a weak line", network.add(lines=[_WEAK_LINE]), {"Weak"}),
    ):
        seconds, result = _timed(case)
        if {line for band in result.plan.bands for line in band.open} != opened:
            raise AssertionError(f"rts79-network {name}: {result.plan.text}")
        yield f"rts79-network {name}: time", seconds, "s", "under 60"
        bounds_mwh = [each.largest_gain_mwh.high for each in result.candidates if each.non_coherent is None]
        yield "… lines that are not decided", len(bounds_mwh), "", ""
        yield "… and have no bound on their gain either", bounds_mwh.count(None), "", "0"
    yield "three-circuits, five million years", _timed(mcrel.load_case("three-circuits"), years=5_000_000)[0], "s", ""


def _real_networks() -> Iterator[tuple[str, mcrel.Case, int]]:
    yield "RTS-GMLC", mcrel.load_case(_DATA / "rts-gmlc", network="dc").with_peak(9227), 3000
    files = {"outages": _DATA / "large/outages.csv", "area_loads": _DATA / "large/ACTIVSg2000_area_loads.csv"}
    yield "ACTIVSg2000", mcrel.load_case(_DATA / "large/case_ACTIVSg2000.m", **files), 400


def measure_large() -> Iterator[Figure]:
    if not _DATA.is_dir():
        print(f"The real networks are left out, because {_DATA} is absent.", file=sys.stderr)
        return
    for name, case, years in _real_networks():
        mcrel.simulate(case, years=1)
        seconds, result = _timed(case, years=years)
        yield f"{name}, {years:,} years: time", seconds, "s", ""
        yield "… beside a plain run", seconds / mcrel.simulate(case, years=years).compute_seconds, "×", "at most 10"
        best = max(result.candidates, key=lambda each: each.largest_gain_mwh.value)
        compared = mcrel.compare(case, case.without(best.component), years=years, seed=2).to_frame()
        saved_mwh = -compared["eens"][0]
        yield (
            f"… saved by opening {best.component}, by `compare`",
            saved_mwh,
            "MWh",
            f"at most {best.largest_gain_mwh.high:.3g}",
        )


def _frail_circuits(load_mw: float, *, in_weather: bool) -> mcrel.Case:
    """The three circuits fail often, and each a little more often than the last, so that none are identical."""
    case, weather = mcrel.load_case("three-circuits").with_peak(load_mw), {"adverse_failure_fraction": 0.3}
    repair = {"repair_rate_per_year": None, "mttr_hours": 20}
    lines = [
        line.given() | repair | {"failure_rate_per_year": 8 + 0.01 * number} | (weather if in_weather else {})
        for number, line in enumerate(case.lines)
    ]
    breakers = [row.given() | repair | {"failure_rate_per_year": 3, "switching_hours": 10} for row in case.breakers]
    return case.replace(
        lines=lines, breakers=breakers, weather={"normal_hours": 200, "adverse_hours": 20} if in_weather else None
    )


def coverage(name: str, case: mcrel.Case, years: int, component: str | None, seeds: int = SEEDS) -> Iterator[Figure]:
    """An end that is unknown is open. A threshold counts only in the runs that give one."""

    def figures(result) -> dict:
        line = result["L3"]
        found = {key: line.indices[key] for key in ("eens_in", "eens_reduction", "rne", "rnp", "rnf")}
        planned = {"eens_planned": result.plan.indices["eens_planned"]} if result.plan else {}
        return found | {"threshold": line.threshold_load_mw, "largest_gain_mwh": line.largest_gain_mwh} | planned

    truths, given, covered = figures(mcrel.coherence(case, component=component, exact=True)), Counter(), Counter()
    for seed in range(seeds):
        for key, found in figures(mcrel.coherence(case, component=component, years=years, seed=seed, jobs=1)).items():
            if found.value is not None:
                truth = truths[key].value
                given[key] += 1
                covered[key] += (found.low is None or found.low <= truth) and (
                    found.high is None or truth <= found.high
                )
    for key, count in given.items():
        yield f"{name}, {years:,} years: {key} covered, of {count} runs", 100 * covered[key] / count, "%", "93"


def false_alarms(name: str, case: mcrel.Case, years: int, seeds: int = SEEDS) -> Iterator[Figure]:
    """The load is set just above the highest threshold, where a false alarm is likeliest."""
    thresholds = (each.threshold_load_mw.value or 0.0 for each in mcrel.coherence(case, exact=True).candidates)
    case = case.with_peak(max(thresholds) + 0.01)
    if any(each.non_coherent is not False for each in mcrel.coherence(case, exact=True).candidates):
        raise AssertionError(f"{name} must have only coherent circuits")
    results = (mcrel.coherence(case, years=years, seed=seed, jobs=1) for seed in range(seeds))
    alarms = sum(any(each.non_coherent for each in result.candidates) for result in results)
    yield f"{name}, {years:,} years: screenings with a false alarm, of {seeds}", 100 * alarms / seeds, "%", "at most 5"


def measure_coverage() -> Iterator[Figure]:
    three = mcrel.load_case("three-circuits")
    yield from coverage("three-circuits", three, 2000, None)
    yield from coverage("The same, marginal", three, 100, "L3")
    yield from coverage(
        "The same under `ieee-rts-15-step`", three.varied(profile="ieee-rts-15-step", peak_mw=1700), 2000, "L3"
    )
    yield from false_alarms("Frail circuits", _frail_circuits(1200, in_weather=False), 50)


def measure_coverage_on_years() -> Iterator[Figure]:
    case = _frail_circuits(1200, in_weather=True)
    yield from coverage("Frail circuits in weather", case, 200, "L3")
    yield from false_alarms("Frail circuits in weather", case, 100)
