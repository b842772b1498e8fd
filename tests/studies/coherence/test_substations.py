from collections import Counter

import pytest

import mcrel

BREAKER = {"failure_rate_per_year": 0.03, "repair_rate_per_year": 95, "switching_hours": 1}
LINE = {"capacity_mw": 1200, "failure_rate_per_year": 0.45, "repair_rate_per_year": 325}


def figure_2(scheme):
    source = mcrel.substation(
        "breaker-and-a-third", ["g1", "a1", "g2", "g3", "a2", "g4", "g5", "a3", "g6"], name="A", **BREAKER
    )
    return mcrel.Case(
        generators=[{"name": f"G{n}", "bus": f"g{n}", "capacity_mw": 550} for n in range(1, 7)],
        loads=[{"name": "Demand", "bus": "sink", "peak_mw": 1000}],
        lines=[{"name": f"L{n}", "from_bus": f"a{n}", "to_bus": f"b{n}", **LINE} for n in range(1, 4)],
        breakers=source + mcrel.substation(scheme, ["b1", "b3", "b2", "sink"], name="B", **BREAKER),
    )


@pytest.mark.parametrize(
    "scheme", ["single-bus", "breaker-and-a-half", "breaker-and-a-third", "double-bus-double-breaker"]
)
def test_the_bundled_schemes_are_what_the_helper_builds(scheme):
    assert mcrel.load_case(scheme).fingerprint == figure_2(scheme).fingerprint


@pytest.mark.parametrize(
    ("scheme", "circuits", "breakers", "at_each_circuit"),
    [
        ("single-bus", 6, 6, 1),
        ("double-bus-double-breaker", 6, 12, 2),
        ("breaker-and-a-half", 6, 9, 2),
        ("breaker-and-a-half", 5, 8, 2),
        ("breaker-and-a-third", 6, 8, 2),
        ("breaker-and-a-third", 7, 10, 2),
        ("ring", 6, 6, 2),
        ("ring", 2, 2, 2),
    ],
)
def test_breakers_for_each_circuit(scheme, circuits, breakers, at_each_circuit):
    buses = [f"c{number}" for number in range(circuits)]
    rows = mcrel.substation(scheme, buses, name="S")
    uses = Counter(row[end] for row in rows for end in ("from_bus", "to_bus"))
    assert len({row["name"] for row in rows}) == breakers
    assert {uses[bus] for bus in buses} == {at_each_circuit}


def test_every_fault_is_named_at_once():
    with pytest.raises(mcrel.CaseError) as caught:
        mcrel.substation("breaker-and-half", ["x", "x"], name="S", switching_hour=1)
    assert [fault.key for fault in caught.value.faults] == ["circuits", "scheme", "switching_hour"]
    assert "breaker-and-a-half" in str(caught.value)
    with pytest.raises(mcrel.CaseError, match="2 or more"):
        mcrel.substation("ring", ["x"], name="S")
