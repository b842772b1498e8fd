import pytest
from coherence_cases import THREE

import mcrel
from mcrel.studies.coherence.symmetry import identical_groups


def groups_of(case):
    return identical_groups(case, [row.name for row in (*case.lines, *case.breakers)])


def test_circuits_that_share_no_bus_can_be_identical():
    assert groups_of(THREE) == [["L1", "L2", "L3"], ["A1", "A2", "A3"], ["B1", "B2", "B3"]]


@pytest.mark.parametrize(
    "case",
    [
        THREE.update("A3", switching_hours=2),
        THREE.update("L3", maintenance=[{"start_hour": 0, "hours": 5}]),
        THREE.add(common_modes=[{"name": "Tower", "members": ["L1", "L2"], "mttf_hours": 1e5, "mttr_hours": 5}]),
        THREE.add(interfaces=[{"name": "Limit", "lines": ["L1", "L2", "L3"], "weights": [1, 1, 2], "capacity_mw": 9}]),
        THREE.add(loads=[{"name": "Tap", "bus": "b3", "peak_mw": 5}]),
    ],
    ids=["its breaker", "maintenance", "common mode", "weight", "load"],
)
def test_anything_around_a_line_sets_it_apart(case):
    assert groups_of(case)[:2] == [["L1", "L2"], ["L3"]]


def test_lines_that_look_alike_from_every_bus_are_not_taken_for_identical():
    """Every bus has a load and two lines, but one ring has six buses and the two others have three."""
    rings = [range(6), range(6, 9), range(9, 12)]
    case = mcrel.Case(
        generators=[{"name": f"G{bus}", "bus": f"b{bus}", "capacity_mw": 9} for bus in range(12)],
        loads=[{"name": f"D{bus}", "bus": f"b{bus}", "peak_mw": 5} for bus in range(12)],
        lines=[
            {"name": f"L{bus}", "from_bus": f"b{bus}", "to_bus": f"b{ring[at - 1]}"}
            for ring in rings
            for at, bus in enumerate(ring)
        ],
    )
    assert groups_of(case) == [[f"L{bus}" for bus in range(first, first + 6)] for first in (0, 6)]


def test_the_groups_of_a_substation_have_the_same_exact_eens():
    case = mcrel.load_case("breaker-and-a-half")
    groups = [group for group in groups_of(case) if len(group) > 1]
    assert ["A10", "A11"] in groups
    for group in groups:
        first, *others = (mcrel.solve(case.without(name), order=2).eens.value for name in group)
        assert others == pytest.approx([first] * len(others), rel=1e-10)
