"""The speed of the exact solvers: `python benchmarks/exact_speed.py`."""

import time
from collections.abc import Callable

import numpy as np

import mcrel


def many_units(count: int = 1000) -> mcrel.Case:
    """All different, with capacities that are not whole numbers."""
    draws = np.random.default_rng(1).uniform((20, 800, 30), (400, 2000, 100), (count, 3))
    units = [
        {"name": f"G{number}", "capacity_mw": capacity_mw, "mttf_hours": up_hours, "mttr_hours": down_hours}
        for number, (capacity_mw, up_hours, down_hours) in enumerate(draws)
    ]
    load = {"name": "Demand", "peak_mw": 0.94 * draws[:, 0].sum(), "profile": "ieee-rts"}
    return mcrel.Case(generators=units, loads=[load])


def stormy_grid() -> mcrel.Case:
    """50 different lines in weather: a grid of 5 × 6 buses and one diagonal, from corner to corner."""
    ends = [((row, column), (row + 1, column)) for row in range(4) for column in range(6)]
    ends += [((row, column), (row, column + 1)) for row in range(5) for column in range(5)] + [((1, 1), (2, 2))]
    draws = np.random.default_rng(2).uniform((0.2, 5), (0.8, 15), (len(ends), 2))
    lines = [
        {"name": f"L{number}", "from_bus": str(start), "to_bus": str(end), "adverse_failure_fraction": 0.2}
        | {"failure_rate_per_year": rate, "mttr_hours": hours}
        for number, ((start, end), (rate, hours)) in enumerate(zip(ends, draws, strict=True))
    ]
    return mcrel.Case(
        generators=[{"name": "Source", "bus": "(0, 0)", "capacity_mw": 100}],
        loads=[{"name": "Demand", "bus": "(4, 5)", "peak_mw": 50}],
        lines=lines,
        weather={"normal_hours": 200, "adverse_hours": 1.5},
    )


def _best_seconds(study: Callable[[mcrel.Case], object], case: mcrel.Case, repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        study(case)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def measure() -> list[tuple[str, float, str, str]]:
    """What, figure, unit and target. Each is the best of a few calls, so that imports and compiling are left out."""
    rts, grid, load = mcrel.load_case("rts79"), stormy_grid(), mcrel.load_case
    rbts_network = _best_seconds(mcrel.solve, load("rbts-network"), 2)
    return [
        ("Exact: RTS-79, capacity table", 1000 * _best_seconds(mcrel.solve, rts, 10), "ms", "under 20"),
        ("Exact: 1,000 units, capacity table", _best_seconds(mcrel.solve, many_units(), 3), "s", "under 2"),
        ("Exact: 50 lines in weather, cut sets", _best_seconds(mcrel.cut_sets, grid, 2), "s", "under 10"),
        ("Exact: 50 lines in weather, Markov chain", _best_seconds(mcrel.solve, grid, 2), "s", "under 10"),
        ("Exact: RBTS with DC flow, enumeration", rbts_network, "s", "under 10"),
        (
            "Exact: RTS-79 with DC flow, enumeration",
            _best_seconds(mcrel.solve, load("rts79-network"), 1),
            "s",
            "under 60",
        ),
    ]


if __name__ == "__main__":
    for what, figure, unit, target in measure():
        print(f"{what}: {figure:.3g} {unit} (target: {target})")
