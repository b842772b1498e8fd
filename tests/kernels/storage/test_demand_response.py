import math

import pytest
from hourly_dispatch import eens_and_lole, firm_case
from random_cases import random_case

import mcrel


def response(**keys):
    return [{"name": "shift", "power_mw": 10, "energy_mwh": 40, "payback_hours": 8} | keys]


def city_and_mill(city_mw, network, mill_priority=0):
    return mcrel.Case(
        generators=[{"name": "firm", "bus": "a", "capacity_mw": 100}],
        loads=[
            {"name": "city", "bus": "a", "profile": "city"},
            {"name": "mill", "bus": "b", "peak_mw": 1, "priority": mill_priority},
        ],
        lines=[{"name": "tie", "from_bus": "a", "to_bus": "b", "capacity_mw": 100, "reactance_pu": 0.1}],
        profiles={"city": city_mw},
        demand_response=response(bus="b", power_mw=30, energy_mwh=60, payback_hours=5),
        study={"network": network},
    )


@pytest.mark.parametrize("network", ["copper-plate", "transport", "dc"])
@pytest.mark.parametrize("mill_priority", [0, -1])
def test_only_the_load_on_its_bus_can_be_put_off_and_it_is_not_shed_as_well(network, mill_priority):
    paid = mcrel.simulate(city_and_mill([90, 119, 119, 50, 50, 50, 50, 50], network, mill_priority))
    assert [paid.loads[name]["eens"].value for name in ("city", "mill")] == pytest.approx([38, 0])
    unpaid = mcrel.simulate(city_and_mill([90, 119, 119, 99, 99, 99, 99, 99], network, mill_priority))
    assert [unpaid.loads[name]["eens"].value for name in ("city", "mill")] == pytest.approx([38, 2])


def test_two_on_one_bus_share_its_load():
    case = city_and_mill([90, 119, 119, 50, 50, 50, 50, 50], "transport")
    assert eens_and_lole(case.add(demand_response=response(name="other", bus="b")))[0] == 38


@pytest.mark.parametrize("interest", [-0.03, 0.03])
def test_a_debt_with_interest_is_defaulted_on_evenly_over_its_last_hour(interest):
    case = firm_case([100, 105] + [100] * 8, demand_response=response(payback_hours=3, interest_per_hour=interest))
    rate = math.log1p(interest)
    debt_mwh = 5 * math.expm1(rate) / rate * math.exp(2 * rate)
    (loss,) = mcrel.replay(case, year=0).losses
    assert (loss.start_hour, loss.end_hour) == pytest.approx((4, 5))
    assert mcrel.simulate(case).eens.value == pytest.approx(debt_mwh * rate / -math.expm1(-rate))


def test_scaling_all_megawatts_leaves_the_duration_and_frequency():
    for seed in range(10):
        case = random_case(seed, network="copper-plate", switching=False)
        found = []
        for scale in (1, 1000):
            units = [
                unit.given() | {"capacity_mw": scale * unit.capacity_mw} for unit in case.generators if not unit.states
            ]
            shift = response(power_mw=4.7 * scale, energy_mwh=17.2 * scale, interest_per_hour=0.033 * (seed % 3 - 1))
            scaled = case.replace(generators=units, demand_response=shift, lines=[], breakers=[], common_modes=[])
            peak_mw = 0.9 * sum(unit.capacity_mw * unit.count for unit in scaled.generators)
            result = mcrel.simulate(scaled.with_peak(peak_mw), years=30)
            found.append((result.eens.value / scale, result.lole.value, result.lolf.value))
        assert found[0][0] > 0
        assert found[1] == pytest.approx(found[0], rel=1e-6)


def test_a_store_that_runs_empty_just_as_the_shortage_ends_leaves_no_sliver():
    battery = {"name": "battery", "power_mw": 1, "energy_mwh": 0.9}
    assert mcrel.simulate(firm_case([100.3, 100.3, 100.3, 0], storage=[battery])).lolf.value == 0
    assert mcrel.simulate(firm_case([100.4, 100.4, 100.1, 0], storage=[battery])).lolf.value == 0


def test_the_end_of_a_lead_time_settles_no_debt():
    case = mcrel.Case(
        generators=[{"name": "unit", "capacity_mw": 25, "count": 3, "mttf_hours": 100, "mttr_hours": 50}],
        loads=[{"name": "load", "profile": "day"}],
        profiles={"day": [60] * 4 + [20] * 20},
        demand_response=response(energy_mwh=100, payback_hours=12),
    )
    out = (1 - math.exp(-0.03 * 4)) / 3
    risk = mcrel.reserve(case, lead_hours=4, years=200_000, jobs=1).risk
    assert risk.value == pytest.approx(3 * out**2 * (1 - out) + out**3, abs=4 * risk.stderr)
    assert risk.stderr < 0.04 * risk.value


@pytest.mark.parametrize("at", [0.00228, 0.02])
def test_the_horizon_of_survival_settles_no_debt(at):
    result = mcrel.survival(firm_case([80] * 17 + [105] * 3 + [80] * 4, demand_response=response()), at=[at])
    assert result.times[0].reliability.value == 1
