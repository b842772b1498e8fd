"""These small cases have non-coherent circuits, and exact answers."""

import mcrel

THREE = mcrel.load_case("three-circuits")
LINE = {"failure_rate_per_year": 8, "mttr_hours": 20}
BREAKER = {"failure_rate_per_year": 3, "mttr_hours": 20, "switching_hours": 10}


def frail(**sections):
    """Three circuits that fail often enough for a short simulation. The threshold is near 1335 MW."""
    lines = [line.given() | {"repair_rate_per_year": None} | LINE for line in THREE.lines]
    breakers = [breaker.given() | {"repair_rate_per_year": None} | BREAKER for breaker in THREE.breakers]
    return THREE.replace(**{"lines": lines, "breakers": breakers} | sections)


def demand(peak_mw, profile=None, name="Demand", bus="sink"):
    return {"name": name, "bus": bus, "peak_mw": peak_mw, "profile": profile}


def weak_path(load_mw, unavailability=0.02):
    """Equal reactances share the flow equally, so that the weak line holds the corridor to 40 MW."""
    ends = {"from_bus": "a", "to_bus": "b", "reactance_pu": 0.1}
    outages = {"forced_outage_rate": unavailability, "mttr_hours": 20} if unavailability else {}
    return mcrel.Case(
        generators=[{"name": "G", "bus": "a", "capacity_mw": 300}],
        loads=[demand(load_mw, bus="b")],
        lines=[{"name": "strong", "capacity_mw": 200, **ends, **outages}, {"name": "weak", "capacity_mw": 20, **ends}],
    )
