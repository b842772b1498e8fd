import pytest

import mcrel
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.identical import identical_processes

LINE = {"from_bus": "A", "to_bus": "B", "capacity_mw": 50, "mttf_hours": 90, "mttr_hours": 10}
UNIT = {"bus": "A", "capacity_mw": 50, "mttf_hours": 90, "mttr_hours": 10}


def feeder(lines, generators=(), **tables):
    return mcrel.Case(
        generators=[{"name": "Grid", "bus": "A", "capacity_mw": 100}, *generators],
        loads=[{"name": "Town", "bus": "B", "peak_mw": 40}],
        lines=lines,
        **tables,
    )


def pair(row, first, second):
    return [row | {"name": "first"} | first, row | {"name": "second"} | second]


def groups(case):
    return len(identical_processes(PackedCase(case)))


@pytest.mark.parametrize(("hours", "expected"), [(1, 1), (2, 2)])
def test_lines_are_identical_only_with_the_same_sectioning_time(hours, expected):
    assert groups(feeder(pair(LINE, {"sectioning_hours": 1}, {"sectioning_hours": hours}))) == expected


@pytest.mark.parametrize(
    ("difference", "expected"), [({}, 1), ({"bus": "B"}, 2), ({"kind": "fuse"}, 2), ({"normally_open": True}, 2)]
)
def test_lines_are_identical_only_with_the_same_switches(difference, expected):
    switches = [{"name": "S1", "line": "first", "bus": "A"}, {"name": "S2", "line": "second", "bus": "A"} | difference]
    assert groups(feeder(pair(LINE, {}, {}), switches=switches)) == expected


@pytest.mark.parametrize("keys", [{"islanding_hours": 0}, {"budget_mwh": 100, "budget_period": "day"}])
def test_units_are_identical_only_with_the_same_islanding_and_budget(keys):
    tie = [{"name": "Tie", "from_bus": "A", "to_bus": "B"}]
    assert [groups(feeder(tie, pair(UNIT, keys, other))) for other in (keys, {})] == [1, 2]


def test_two_kinds_of_failure_of_one_circuit_do_not_count_as_two_circuits():
    case = feeder([LINE | {"name": "Tie", "count": 2, "passive_failure_rate_per_year": 8760 / 90}])
    assert mcrel.solve(case).lolp.value == pytest.approx((1 - 0.9**2) ** 2)
