import math

import pytest

import mcrel


def test_buses_with_the_same_outage_data_are_not_interchangeable():
    """Only the load's own bus matters, since the other can be bypassed."""
    ends = [("source", "sink"), ("source", "detour"), ("detour", "sink")]
    case = mcrel.Case(
        generators=[{"name": "G", "bus": "source", "capacity_mw": 10}],
        loads=[{"name": "D", "bus": "sink", "peak_mw": 5}],
        lines=[{"name": f"L{at}", "from_bus": start, "to_bus": end} for at, (start, end) in enumerate(ends)],
        buses=[{"name": name, "failure_rate_per_year": 0.1, "mttr_hours": 10} for name in ("detour", "sink")],
    )
    assert mcrel.survival(case, at=1, exact=True).times[0].reliability.value == pytest.approx(math.exp(-0.1))
