"""Small random systems that fail often, for property tests of the engine."""

from itertools import pairwise

import numpy as np

import mcrel

STEPS = 24 * 12


def random_case(seed, *, network="transport", stores=0, clock="continuous", switching=True):
    random = np.random.default_rng(seed)
    buses = [f"bus{number}" for number in range(random.integers(2, 6))]

    def some(key, value, chance=0.3):
        return {key: value} if random.random() < chance else {}

    def outages(mttf_hours=150):
        data = {"mttf_hours": random.uniform(0.5, 2) * mttf_hours, "mttr_hours": random.uniform(2, 12)}
        data |= some("maintenance", [{"start_hour": int(random.choice([0, 50, STEPS - 20])), "hours": 20}], 0.15)
        return data | some("switching_hours", 2, 0.25 * switching)

    def ends():
        return dict(zip(("from_bus", "to_bus"), map(str, random.choice(buses, 2, replace=False)), strict=True))

    def bus():
        return str(random.choice(buses))

    shape = 0.6 + 0.3 * np.sin(np.arange(STEPS) * np.pi / 12) * np.repeat(random.random(STEPS // 24), 24)
    profiles = {"load": shape, "other": np.roll(shape, 5), "wind": random.random(STEPS), "rating": 1.2 - shape / 2}
    generators = [
        {"name": f"unit{number}", "bus": bus(), "capacity_mw": random.uniform(20, 60), **outages()}
        | some("profile", "wind", 0.2)
        | some("count", 2)
        for number in range(6)
    ] + [{"name": "sun", "bus": bus(), "capacity_mw": 10, "profile": "wind"}]
    loads = [
        {"name": f"load{number}", "bus": bus(), "peak_mw": random.uniform(30, 80), "cost_per_mwh": 1 + number}
        | some("profile", str(random.choice(["load", "other"])), 0.9)
        | some("priority", int(random.integers(3)))
        for number in range(4)
    ]
    paths = [{"from_bus": a, "to_bus": b} for a, b in pairwise(buses)] + [ends(), ends()]
    lines = [
        {"name": f"line{number}", **path, "capacity_mw": random.uniform(30, 120), **outages(400)}
        | some("reverse_capacity_mw", random.uniform(10, 80))
        | some("profile", "rating", 0.2)
        for number, path in enumerate(paths)
    ]
    storage = [
        {
            "name": f"store{number}",
            "bus": bus(),
            "power_mw": random.uniform(5, 30),
            "energy_mwh": random.uniform(10, 90),
        }
        | some("charge_efficiency", 0.8, 0.5)
        | some("discharge_efficiency", 0.9, 0.5)
        | some("initial_charge", random.random())
        | some("charge_power_mw", 8)
        | some("self_discharge_per_hour", 0.01)
        | some("inflow_profile", "wind")
        | (outages() if random.random() < 0.5 else {})
        for number in range(stores)
    ]
    return mcrel.Case(
        generators=generators,
        loads=loads,
        lines=lines,
        breakers=[{"name": "breaker", **ends(), **outages(400)}],
        storage=storage,
        buses=[{"name": name, "area": f"area{number % 2}"} for number, name in enumerate(buses)],
        profiles=profiles,
        study={"network": network, "clock": clock},
    ).with_peak(random.uniform(0.7, 0.9) * sum(unit["capacity_mw"] * unit.get("count", 1) for unit in generators))
