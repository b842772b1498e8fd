"""Phase shifters and flow-based limits, against closed forms and the twin."""

import math

import numpy as np
import pytest
from dc_twin import Twin, random_case
from support import assert_agrees

import mcrel
from mcrel.kernels.contingencies.evaluate import curtail_step
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.dc import DcModel

MOVED_MW = 100 * math.radians(3) / 0.1 / 2  # by 3 degrees, from the shifted line of a pair to the other


def pair(ratings_mw, *, study=None, **shift):
    ends = {"from_bus": "A", "to_bus": "B", "reactance_pu": 0.1}
    return mcrel.Case(
        generators=[{"name": "Plant", "bus": "A", "capacity_mw": 300}],
        loads=[{"name": "Town", "bus": "B", "peak_mw": 150}],
        lines=[
            {"name": "Plain", **ends, "capacity_mw": ratings_mw[0]},
            {"name": "Shifter", **ends, "capacity_mw": ratings_mw[1], **shift},
        ],
        study=study or {},
    )


@pytest.mark.parametrize(
    ("ratings_mw", "keys", "lost_mw"),
    [
        ((120, 50), {}, 50),
        ((120, 50), {"phase_shift_degrees": 3}, 0),
        ((80, 80), {"phase_shift_degrees": 3}, 150 - 2 * (80 - MOVED_MW)),
        ((80, 80), {"phase_shift_degrees": 1.5, "study": {"base_mva": 200}}, 150 - 2 * (80 - MOVED_MW)),
        ((80, 80), {"phase_shift_degrees": 3, "study": {"network": "transport"}}, 0),
        ((120, 50), {"min_phase_shift_degrees": -10, "max_phase_shift_degrees": 10}, 0),
        ((120, 50), {"min_phase_shift_degrees": -10, "max_phase_shift_degrees": 1}, 50 - 2 * MOVED_MW / 3),
        ((80, 80), {"min_phase_shift_degrees": 3, "max_phase_shift_degrees": 9}, 150 - 2 * (80 - MOVED_MW)),
    ],
)
def test_two_parallel_lines(ratings_mw, keys, lost_mw):
    assert mcrel.simulate(pair(ratings_mw, **keys), years=1).eens.value == pytest.approx(8760 * lost_mw)


def test_a_shifter_that_no_dispatch_can_relieve_trips(caplog):
    assert mcrel.simulate(pair((80, 80), phase_shift_degrees=30), years=1).eens.value == pytest.approx(8760 * 70)
    assert "taken to trip" in caplog.text


def test_a_low_load_can_be_lost_where_a_high_one_is_served():
    """The shift drives 20 MW over a line of 10, which is relieved only while Town takes 30 MW more than Mill."""
    lines = [{"name": name, "from_bus": name[0], "to_bus": name[1], "reactance_pu": 0.1} for name in ("AB", "AC", "BC")]
    lines[2] |= {"capacity_mw": 10, "phase_shift_degrees": math.degrees(-0.06)}
    case = mcrel.Case(
        generators=[{"name": "Plant", "bus": "A", "capacity_mw": 400, "count": 2, "mttf_hours": 9, "mttr_hours": 1}],
        loads=[
            {"name": name, "bus": bus, "peak_mw": mw, "profile": "day"}
            for name, bus, mw in (("Town", "B", 90), ("Mill", "C", 30))
        ],
        lines=lines,
        profiles={"day": {"values": [1, 0.4, 0.9, 0.45] * 6}},
    )
    expected_mwh = 6 * (0.99 * (6 + 3) + 0.01 * 120 * 2.75)
    assert mcrel.solve(case).eens.value == pytest.approx(expected_mwh)
    assert_agrees(mcrel.simulate(case, years=1500, jobs=1).eens, expected_mwh, resolution=0.08)


def test_shifters_trip_only_where_the_twin_finds_no_dispatch():
    trips = 0
    for seed in range(25):
        packed = PackedCase(random_case(seed, shifts=6.0, round_numbers=False))
        solver, state = DcModel(packed).new_solver(), packed.new_state()
        lost_mw = curtail_step(solver, packed.system, state, 0, False)
        tripped = np.flatnonzero(solver.program.grid.is_tripped)
        assert lost_mw == pytest.approx(Twin(packed, state, tripped=tripped).curtail(), abs=1e-6)
        if len(tripped):
            trips += 1
            with pytest.raises(AssertionError, match="infeasible"):
                Twin(packed, state).curtail()
    assert 3 < trips < 22


@pytest.mark.parametrize(("network", "served_mw"), [("dc", 2 * 60 / 1.5), ("transport", 100 + 60 - 50)])
def test_a_flow_based_limit(network, served_mw):
    limit = {"name": "Corridor", "lines": ["Plain", "Shifter"], "weights": [0.5, 1], "capacity_mw": 60}
    case = pair((100, 100), study={"network": network}).replace(interfaces=[limit])
    assert mcrel.simulate(case, years=1).eens.value == pytest.approx(8760 * (150 - served_mw))
    assert case.without("Plain").interfaces[0].line_weights == {"Shifter": 1}


def test_the_base_counts_in_the_fingerprint_only_with_a_shift():
    for shift, count in ((0, 1), (3, 2)):
        cases = [pair((80, 80), phase_shift_degrees=shift, study={"base_mva": base}) for base in (100, 200)]
        assert len({case.fingerprint for case in cases}) == count


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"phase_shift_degrees": 3, "reactance_pu": None}, "reactance_pu"),
        ({"min_phase_shift_degrees": 3}, "max_phase_shift_degrees"),
        ({"min_phase_shift_degrees": 3, "max_phase_shift_degrees": 2}, "min_phase_shift_degrees"),
        ({"min_phase_shift_degrees": 1, "max_phase_shift_degrees": 2, "phase_shift_degrees": 5}, "outside"),
    ],
)
def test_shifts_that_cannot_be_meant_are_refused(keys, named):
    with pytest.raises(mcrel.CaseError, match=named):
        pair((80, 80), **keys)


def test_each_line_needs_its_weight():
    limit = {"name": "Corridor", "lines": ["Plain", "Shifter"], "weights": [0.5], "capacity_mw": 60}
    with pytest.raises(mcrel.CaseError, match="weights"):
        pair((80, 80)).replace(interfaces=[limit])
