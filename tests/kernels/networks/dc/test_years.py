"""Whole years on DC networks: reference values, and what must not change a result."""

import pickle

import numpy as np
import pytest
from dc_twin import random_case
from support import assert_agrees

import mcrel
from mcrel.model.components import TABLES
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.dc import DcModel
from mcrel.packing.networks.registry import StateEvaluator
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker

KINDS = [
    pytest.param({}, id="in-proportion"),
    pytest.param({"varying": True}, id="wind-and-ratings"),
    pytest.param({"varying": True, "loads_differ": True, "round_numbers": False}, id="loads-differ"),
    pytest.param({"network": "transport"}, id="interfaces"),
    pytest.param({"stores": 3}, id="stores"),
    pytest.param({"stores": 3, "varying": True, "loads_differ": True}, id="stores-and-loads-differ"),
]


def often_safe(seed, kind):
    case = random_case(seed, **kind)
    return case.with_peak(case.peak_mw * (0.3 + 0.1 * (seed % 4))).with_study(load_uncertainty=0.1 * (seed % 3 == 0))


def rows(case, years=20, **options):
    return Worker(Plan(PackedCase(case), 1, **options)).simulate(0, years).rows


@pytest.mark.parametrize("kind", KINDS)
def test_screening_changes_no_bit(kind):
    solves, lossy = np.zeros(2), 0
    for seed in range(30):
        workers = [Worker(Plan(PackedCase(often_safe(seed, kind)), 1, screened=each)) for each in (True, False)]
        screened, plain = (worker.simulate(0, 10).rows for worker in workers)
        assert np.array_equal(screened, plain)
        lossy += plain.any()
        if hasattr(workers[0].solver, "program"):  # An import limit alone is solved as a maximum flow.
            solves += [worker.solver.program.solves for worker in workers]
    assert lossy > 20
    assert solves[0] < solves[1]


@pytest.mark.parametrize("kind", KINDS)
def test_neither_row_order_nor_caches_change_a_bit(kind):
    for seed in range(5):
        case = often_safe(seed, kind)
        expected = rows(case)
        assert np.array_equal(rows(case.replace(**{table: getattr(case, table)[::-1] for table in TABLES})), expected)
        used, forgetful = (Worker(Plan(PackedCase(case), 1)) for _ in range(2))
        used.simulate(1000, 50)
        forgetful.solver.screening.tags = np.zeros(1)
        for worker in (used, forgetful):
            assert np.array_equal(worker.simulate(0, 20).rows, expected)


def test_neither_jobs_nor_batches_nor_causes_change_a_bit():
    case = mcrel.load_case("rts79-network").with_peak(3200)
    one = mcrel.simulate(case, years=600, seed=3, jobs=1)
    other = mcrel.simulate(case, years=600, seed=3, jobs=3, batch_years=200, causes=True)
    assert (one.indices, one.loads) == (other.indices, other.loads)


def triangle(**sections):
    """Equal reactances from one plant. A third of the difference between the two loads crosses the weak line."""
    lines = [
        {"name": name, "from_bus": name[0], "to_bus": name[1], "reactance_pu": 0.1, "capacity_mw": mw}
        for name, mw in (("AB", 500), ("AC", 500), ("BC", 10))
    ]
    loads = [{"name": "Town", "bus": "B", "peak_mw": 90}, {"name": "Mill", "bus": "C", "peak_mw": 30}]
    plant = {"name": "Plant", "bus": "A", "capacity_mw": 400}
    return mcrel.Case(**{"generators": [plant], "loads": loads, "lines": lines} | sections)


def test_less_load_can_lose_load():
    loads = [{"name": "Town", "bus": "B", "peak_mw": 90}, {"name": "Mill", "bus": "C", "profile": "mill"}]
    result = mcrel.simulate(triangle(loads=loads, profiles={"mill": {"values": [90, 90, 20, 90]}}), causes=True)
    assert (result.eens.value, result.lole.value) == pytest.approx((40, 1))
    assert [cause.names for cause in result.causes.binding_lines] == [["BC"]]


def test_least_total_comes_before_priority():
    loads = [{"name": "Town", "bus": "B", "peak_mw": 90, "priority": 1}, {"name": "Mill", "bus": "C", "peak_mw": 30}]
    assert StateEvaluator(PackedCase(triangle(loads=loads))).curtailed_mw([]).ravel() == pytest.approx([30, 0])


def test_a_weak_line_is_better_out():
    assert mcrel.simulate(triangle()).eens.value == pytest.approx(30 * 8760)
    assert mcrel.simulate(triangle().without("BC")).eens.value == 0


def test_buses_without_lines_are_islands():
    near = {"name": "Near", "bus": "B", "capacity_mw": 100}
    assert mcrel.simulate(triangle(generators=[near], lines=[], study={"network": "dc"})).eens.value == 30 * 8760


def test_a_solver_is_not_sent_to_another_process():
    with pytest.raises(TypeError, match="Send the case"):
        pickle.dumps(DcModel(PackedCase(triangle())).new_solver())


def test_rts79_network_adds_to_the_copper_plate():
    """On the same histories, against the difference between two independent calculations."""
    case = mcrel.load_case("rts79-network")
    dc, plate = (
        mcrel.simulate(case.varied(network=network), years=40_000, seed=1, jobs=1, per_year=True).per_year
        for network in ("dc", "copper-plate")
    )
    for index, (total, uncertainty, generation) in {
        "eens": (1299.8, 1.1, 1176.298),
        "lole": (10.503, 0.007, 9.394175),
    }.items():
        added = np.subtract(dc[index], plate[index])
        allowed = 4 * np.hypot(added.std() / len(added) ** 0.5, uncertainty)
        assert added.min() > -1e-6
        assert abs(generation + added.mean() - total) < allowed < 0.02 * total


def test_rbts_network():
    """The values are from an independent enumeration of states."""
    result = mcrel.simulate(mcrel.load_case("rbts-network"), years=80_000, seed=1, jobs=1)
    assert_agrees(result.eens, 132.69)
    assert_agrees(result.lole, 11.086)


def test_rbts_network_at_its_peak():
    result = mcrel.simulate(mcrel.load_case("rbts-network").with_profile("constant"), years=50_000, seed=1, jobs=1)
    assert_agrees(result.eens, 0.120008 * 8760)
    assert_agrees(result.lolp, 0.0097613)
    assert_agrees(result.lolf, 4.165)
