"""Small random cases in which everything fails often, so that rare coincidences carry weight."""

import numpy as np

HOURS = 6


def outage_data(rng, *, switching=0.0, weather=False):
    data = {"mttf_hours": float(rng.integers(12, 40)), "mttr_hours": float(rng.integers(2, 8))}
    if rng.random() < switching:
        data["switching_hours"] = float(rng.integers(2, 5))
    if weather and rng.random() < 0.7:
        data["adverse_failure_fraction"] = round(rng.uniform(0.3, 0.9), 2)
    return data


def random_network(seed):
    """The seed's remainders choose the features, so that a short run of seeds has them all in many combinations."""
    rng = np.random.default_rng(seed)
    weather, is_dc, is_stepped, has_chronology = seed % 2 == 1, seed % 5 == 4, seed % 7 == 6, seed % 4 != 0
    buses = [f"N{number}" for number in range(5)]
    pairs = [(rng.integers(number), number) for number in range(1, 5)] + [rng.choice(5, 2, False) for _ in range(3)]
    branches = [{"from_bus": buses[start], "to_bus": buses[end]} for start, end in rng.permutation(pairs)]
    breakers = [row | {"name": f"B{number}"} for number, row in enumerate(branches[:3])]
    lines = [
        row | {"name": f"L{number}", "capacity_mw": float(rng.integers(20, 70))}
        for number, row in enumerate(branches[3:])
    ]
    units = [
        {"name": f"G{number}", "bus": str(rng.choice(buses)), "capacity_mw": float(rng.integers(50, 90))}
        for number in range(2)
    ]
    loads = [
        {"name": f"D{number}", "bus": str(rng.choice(buses)), "peak_mw": float(rng.integers(15, 45))}
        for number in range(2)
    ]
    loads[0] |= {"priority": int(rng.integers(2)), "cost_per_mwh": 3.0}
    for line in lines if is_dc else ():
        line["reactance_pu"] = round(rng.uniform(0.05, 0.3), 2)
    for breaker in breakers[: seed % 3 if not is_stepped else 1]:
        breaker["stuck_probability"] = round(rng.uniform(0.1, 0.6), 2)
    is_traditional = rng.random() < 0.5 and not is_stepped
    mode = {"name": "C", "members": ["L0", "L1"], "model": "traditional" if is_traditional else "individual"}
    bus_rows = [{"name": bus, "area": "east" if bus < "N2" else "west"} for bus in buses]
    failing = [(breakers[rng.integers(3)], 1.0), (lines[0], 0.0), (mode, 0.0 if is_traditional else 0.3)]
    others = [(lines[1], 0.0), (lines[2], 0.6), (units[0], 0.3), (bus_rows[rng.integers(5)], 0.3)]
    for row, switching in failing + [others[at] for at in rng.choice(4, 1 if is_stepped else 2, False)]:
        row |= outage_data(rng, switching=switching, weather=weather)
    data = {"generators": units, "loads": loads, "lines": lines, "breakers": breakers, "buses": bus_rows}
    data |= {
        "common_modes": [mode],
        "study": {"period_hours": HOURS, "clock": "stepped" if is_stepped else "continuous"},
    }
    if weather:
        data["weather"] = {"normal_hours": 20.0, "adverse_hours": 5.0}
    if has_chronology:
        for row in [*loads, units[1]][: rng.integers(2, 4)]:
            row["profile"] = "wind" if row in units else "demand"
        data["profiles"] = {
            name: {"values": rng.uniform(0.4, 1, HOURS).round(2).tolist()} for name in ("demand", "wind")
        }
    if rng.random() < 0.4:
        rng.choice([*lines, *units])["maintenance"] = [{"start_hour": int(rng.integers(4)), "hours": 3}]
    return data
