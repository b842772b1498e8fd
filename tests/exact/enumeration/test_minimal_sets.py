import re
from itertools import permutations

import pytest

import mcrel


def outages_of(cut):
    return {part for outage in cut.outages for part in re.split(r" \+ | with |, ", outage.removesuffix(" stuck"))}


def assert_minimal(found):
    sets = [outages_of(cut) for cut in found.cut_sets]
    assert [(one, other) for one, other in permutations(sets, 2) if one <= other] == []
    assert found.lolp.value == pytest.approx(sum(cut.probability for cut in found.cut_sets))


def test_a_fault_that_is_a_cut_alone_is_not_listed_again_with_stuck_breakers():
    fault = {"failure_rate_per_year": 0.02, "mttr_hours": 48, "switching_hours": 1}
    breakers = [("S1", "A", "a"), ("S2", "A", "b"), ("LV1", "c", "lv"), ("LV2", "d", "lv")]
    case = mcrel.Case(
        generators=[{"name": "Grid", "bus": "A", "capacity_mw": 100}],
        loads=[{"name": "Feeders", "bus": "lv", "peak_mw": 40}],
        lines=[
            {"name": name, "from_bus": a, "to_bus": b, **fault} for name, a, b in (("T1", "a", "c"), ("T2", "b", "d"))
        ],
        breakers=[
            {"name": name, "from_bus": a, "to_bus": b, "stuck_probability": 0.1, **fault} for name, a, b in breakers
        ],
    )
    found = mcrel.cut_sets(case, order=2)
    assert_minimal(found)
    by_name = {" + ".join(cut.outages): cut for cut in found.cut_sets}
    switching = 1 / (8760 / 0.02 + 49)
    assert by_name["LV1 (switching)"].probability == pytest.approx(switching)
    assert by_name["LV1 (switching)"].frequency_per_year == pytest.approx(switching * 8760)
    assert by_name["T1 (switching) with S1 stuck"].probability == pytest.approx(0.1 * switching)
    assert found.lolp.low <= mcrel.solve(case).lolp.value <= found.lolp.high


def test_the_states_of_a_traditional_common_mode_are_reduced_to_its_members():
    rates = {"mttf_hours": 90, "mttr_hours": 10}
    case = mcrel.Case(
        generators=[{"name": "Big", "capacity_mw": 100, **rates}, {"name": "Small", "capacity_mw": 10, **rates}],
        loads=[{"name": "Town", "peak_mw": 50}],
        common_modes=[{"name": "Fuel", "members": ["Big", "Small"], "model": "traditional", **rates}],
    )
    found, exact = mcrel.cut_sets(case), mcrel.solve(case)
    assert_minimal(found)
    assert sorted(cut.outages for cut in found.cut_sets) == [["Big"], ["Fuel"]]
    assert (found.lolp.value, found.lolf.value) == pytest.approx((exact.lolp.value, exact.lolf.value))
