import math

import numpy as np
import pytest

import mcrel

LOOP_FLOW_MW = 100 * math.radians(3) / 0.2  # what 3° drives round two reactances of 0.1


@pytest.mark.parametrize(("ratings_mw", "lost_mw"), [((120, 50), 0), ((80, 80), 150 - 2 * (80 - LOOP_FLOW_MW))])
def test_a_shift_moves_power_to_the_parallel_branch(matpower, unserved_mwh, ratings_mw, lost_mw):
    fields = matpower([0, 150], [(1, 300)], [(1, 2, 0.1, ratings_mw[0], 0), (1, 2, 0.1, ratings_mw[1], 3)])
    assert unserved_mwh(mcrel.load_case(fields)) == pytest.approx(lost_mw * 8760)


def test_vector_groups_that_agree_leave_no_shift_and_no_notice(matpower):
    branches = [(1, 2, 0.1, 90, 150), (3, 1, 0.1, 90, 210), (2, 3, 0.1, 90, 0), (3, 4, 0.1, 90, 7)]
    case = mcrel.load_case(matpower([0, 10, 10, 10], [(1, 50)], branches))
    assert not case.phase_shifters
    assert "shift" not in " ".join(case.notices)


def test_a_true_shifter_keeps_its_own_angle_among_vector_groups(matpower):
    branches = [(1, 2, 0.1, 90, 170), (1, 2, 0.1, 90, 150), (2, 3, 0.1, 90, 0), (2, 3, 0.1, 90, -4)]
    case = mcrel.load_case(matpower([0, 10, 10], [(1, 50)], branches))
    assert [line.phase_shift_degrees for line in case.lines] == [20, 0, 0, -4]


def test_vector_groups_that_disagree_get_a_warning(matpower, warnings_of):
    case = mcrel.load_case(matpower([0, 10], [(1, 50)], [(1, 2, 0.1, 90, 0), (1, 2, 0.1, 90, 150)]))
    assert "do not agree round a loop" in warnings_of(case)


@pytest.mark.parametrize("seed", range(5))
def test_cancelling_changes_no_flow(matpower, dc_flows, seed):
    random = np.random.default_rng(seed)
    groups = 30 * random.integers(0, 12, 8)
    ends = [(bus, int(random.integers(bus))) for bus in range(1, 8)]
    ends += [tuple(random.choice(8, 2, replace=False).tolist()) for _ in range(5)]
    true_degrees = random.uniform(-25, 25, 12) * (random.random(12) < 0.4)
    reactances = random.uniform(0.05, 0.3, 12)

    def flows(shifts):
        branches = [(a + 1, b + 1, x, 0, shift) for (a, b), x, shift in zip(ends, reactances, shifts, strict=True)]
        return dc_flows(mcrel.load_case(matpower([10] * 8, [(1, 99)], branches)), {"1": 50, "8": -50})

    lines = [
        {"name": f"L{at}", "from_bus": a + 1, "to_bus": b + 1, "reactance_pu": x, "phase_shift_degrees": shift}
        for at, ((a, b), x, shift) in enumerate(zip(ends, reactances, true_degrees, strict=True), 1)
    ]
    native = mcrel.Case(lines=lines, loads=[{"name": "Load", "bus": 8, "peak_mw": 1}])
    with_groups = [(groups[a] - groups[b]) % 360 + shift for (a, b), shift in zip(ends, true_degrees, strict=True)]
    assert flows(with_groups) == pytest.approx(dc_flows(native, {"1": 50, "8": -50}))


def test_angle_limits_become_ratings(matpower):
    branches = [(1, 2, 0.1, 0, 0, -2, 4), (1, 2, 0.1, 50, 1, -30, 3), (1, 2, 0.1, 50, 0, 0, 0)]
    one_degree_mw = 100 * math.radians(1) / 0.1
    lines = mcrel.load_case(matpower([0, 10], [(1, 50)], branches)).lines
    assert [(line.capacity_mw, line.reverse_capacity_mw) for line in lines] == [
        pytest.approx((4 * one_degree_mw, 2 * one_degree_mw)),
        pytest.approx((2 * one_degree_mw, 50)),
        (50, None),
    ]
