"""Budgets, reservoirs, batteries and emergency steps in one case, against a naive twin and against each other."""

import numpy as np
import pytest
from hourly_dispatch import HourlyDispatch, limited_case

import mcrel
from mcrel.kernels.sequential.indices import EENS, LOLE, LOLF
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker

CLOCKS = ["continuous", "stepped"]


def years_of(case, years=8, screened=True):
    """[year, (EENS, LOLE, LOLF, then the calls, hours and energy of each step)]."""
    block = Worker(Plan(PackedCase(case), 1, screened=screened)).simulate(0, years)
    return np.hstack([block.rows[:, 0, [EENS, LOLE, LOLF]], block.extras["emergency_steps"].reshape(years, -1)])


@pytest.mark.parametrize("seed", range(12))
def test_the_stepped_dispatch_equals_an_hourly_loop(seed):
    case = limited_case(seed)
    twin, result = HourlyDispatch(case, mcrel.replay(case, year=0).outages), mcrel.simulate(case, years=1)
    assert twin.lost_mw.any()
    assert (result.eens.value, result.lole.value) == pytest.approx((twin.lost_mw.sum(), (twin.lost_mw > 1e-6).sum()))
    for name, use in twin.use.items():
        assert {key: each.value for key, each in result.emergency_steps[name].items()} == pytest.approx(use)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("network", ["transport", "dc"])
def test_a_network_that_never_binds_equals_a_copper_plate(network, clock):
    for seed in range(6):
        expected = years_of(limited_case(seed, clock))
        assert years_of(limited_case(seed, clock, network)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_congested_radial_network_is_the_same_by_maximum_flow_and_by_linear_program(clock):
    for seed in range(8):
        by_flow, by_program = (years_of(limited_case(seed, clock, network, 25)) for network in ("transport", "dc"))
        assert by_flow[:, 0].sum() > years_of(limited_case(seed, clock))[:, 0].sum()
        assert by_flow == pytest.approx(by_program, abs=1e-3)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("network", ["copper-plate", "transport", "dc"])
def test_screening_and_the_size_of_a_megawatt_change_nothing(network, clock):
    for seed in range(6):
        case, larger = (limited_case(seed, clock, network, 60, scale) for scale in (1, 1000))
        case, larger = (each.with_peak(0.8 * each.peak_mw) for each in (case, larger))
        expected = years_of(case, screened=False)
        assert years_of(case) == pytest.approx(expected, abs=1e-6)
        assert years_of(larger) / [1000, 1, 1, 1, 1, 1000, 1, 1, 1000] == pytest.approx(expected, abs=1e-4)
