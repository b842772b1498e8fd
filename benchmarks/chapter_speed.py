"""The speed of the analytic margin, two-area and reserve methods: `python benchmarks/chapter_speed.py`."""

import timeit
from functools import partial

import mcrel


def two_rts_areas() -> mcrel.Case:
    """With the hourly load, and a 300 MW tie that can fail."""
    units = mcrel.load_case("rts79").generators
    tie = {"name": "Tie", "from_bus": "A", "to_bus": "B", "capacity_mw": 300, "mttf_hours": 2400, "mttr_hours": 9.6}
    return mcrel.Case(
        generators=[unit.given() | {"name": f"{bus} {unit.name}", "bus": bus} for bus in "AB" for unit in units],
        loads=[{"name": f"Load {bus}", "bus": bus, "peak_mw": 2850, "profile": "ieee-rts"} for bus in "AB"],
        buses=[{"name": bus, "area": bus} for bus in "AB"],
        lines=[tie],
    )


def measure() -> list[tuple[str, float, str, str]]:
    """What, figure, unit and target. Each is the best of three calls, so that imports are left out."""
    rts, areas = mcrel.load_case("rts79"), mcrel.load_case("two-areas")
    gas = {"name": "Gas", "capacity_mw": 100, "lead_hours": 0.25, "start_failure_probability": 0.05}
    hot = {"name": "Hot", "capacity_mw": 200, "lead_hours": 1, "mttf_hours": 950, "mttr_hours": 50}
    operated = rts.replace(generators=[*rts.generators, gas, hot]).with_study(start_hour=8436, load_uncertainty=0.02)
    margins, reserve = partial(mcrel.margins, exact=True), partial(mcrel.reserve, exact=True, tolerable_risk=1e-3)
    calls = {
        "Margins: Table 9.2": partial(margins, areas),
        "Margins: RTS-79, hourly load": partial(margins, rts),
        "Margins: RTS-79, CVEF model with its fit": lambda: margins(mcrel.fit_load_model(rts, load_model="cvef")),
        "Two areas: Table 9.2, correlated loads": partial(mcrel.solve, areas),
        "Two areas: Table 9.2, independent loads": partial(mcrel.solve, mcrel.load_case("two-areas-independent")),
        "Two areas: 25 tie capacities": partial(mcrel.sweep, areas, "Tie.capacity_mw", range(25, 626, 25), exact=True),
        "Two areas: RTS-79 twice, hourly load, 300 MW tie": partial(mcrel.solve, two_rts_areas()),
        "Reserve: RTS-79 with standby units, 4 h": partial(reserve, operated, lead_hours=4),
        "Reserve: RTS-79 with standby units, 24 h": partial(reserve, operated, lead_hours=24),
    }
    return [(what, min(timeit.repeat(call, number=1, repeat=3)), "s", "under 1") for what, call in calls.items()]


if __name__ == "__main__":
    for what, figure, unit, target in measure():
        print(f"{what}: {figure:.3g} {unit} (target: {target})")
