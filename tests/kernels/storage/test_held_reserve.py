import pytest
from hourly_dispatch import eens_and_lole, firm_case, store

import mcrel


def two_units(network="copper-plate"):
    """Both out, which has a chance of 0.01, loses the load but not the reserve too. One out sheds 15 MW."""
    return mcrel.Case(
        generators=[{"name": "unit", "bus": "a", "capacity_mw": 60, "count": 2, "mttf_hours": 90, "mttr_hours": 10}],
        loads=[{"name": "town", "bus": "b", "peak_mw": 50, "held_reserve_mw": 25}],
        lines=[{"name": "tie", "from_bus": "a", "to_bus": "b", "reactance_pu": 0.1}],
        study={"network": network},
    )


@pytest.mark.parametrize("network", ["copper-plate", "transport", "dc"])
def test_load_is_shed_to_keep_the_reserve_but_no_more_than_there_is(network):
    eens_mwh, lole_hours = 8760 * (0.18 * 15 + 0.01 * 50), 8760 * 0.19
    exact, simulated = mcrel.solve(two_units(network)), mcrel.simulate(two_units(network), years=300, jobs=1)
    assert (exact.eens.value, exact.lole.value) == pytest.approx((eens_mwh, lole_hours))
    assert simulated.eens.value == pytest.approx(eens_mwh, abs=4 * simulated.eens.stderr)
    for result in (exact, simulated):
        assert list(result.loads) == ["town"]
        assert result.loads["town"]["eens"].value == pytest.approx(result.eens.value)
        assert result.neens.value == pytest.approx(1e6 * result.eens.value / (50 * 8760))


def test_the_accelerated_method_holds_the_reserve():
    result = mcrel.simulate(two_units(), method="accelerated", precision=0.005, jobs=1)
    assert result.method.startswith("accelerated")
    assert result.eens.value == pytest.approx(8760 * 3.2, abs=4 * result.eens.stderr)
    assert result.lolf.value == pytest.approx(8760 * 0.81 * 2 / 90, abs=4 * result.lolf.stderr)


@pytest.mark.parametrize("study", [mcrel.solve, mcrel.simulate])
def test_neither_the_profile_nor_the_forecast_error_nor_the_peak_scales_it(study):
    case = firm_case([50, 100]).with_study(load_uncertainty=0.01).update("load", held_reserve_mw=10)
    assert study(case).eens.value == pytest.approx(10)
    assert study(case.with_peak(200)).eens.value == pytest.approx(10 + 110)


def test_every_load_shares_in_keeping_it_and_stores_and_steps_come_first():
    case = firm_case([90]).add(loads=[{"name": "small", "peak_mw": 10, "held_reserve_mw": 50}])
    assert [each["eens"].value for each in mcrel.simulate(case).loads.values()] == pytest.approx([45, 5])
    helped = case.add(storage=[store()], emergency_steps=[{"name": "cut", "power_mw": 5}])
    assert eens_and_lole(helped)[0] == 25


def test_a_time_without_load_is_no_loss():
    assert eens_and_lole(firm_case([0, 5]).update("load", held_reserve_mw=120)) == (5, 1)


def test_the_load_that_can_be_carried_leaves_room_for_it():
    def carried_mw(case):
        return (
            mcrel.reserve(case, lead_hours=1, tolerable_risk=0.001, exact=True).indices["carrying_capability_mw"].value
        )

    assert carried_mw(two_units()) == pytest.approx(
        carried_mw(two_units().update("town", held_reserve_mw=0)) - 25, abs=0.01
    )


@pytest.mark.slow
def test_a_reserve_that_a_feeder_can_always_spare_changes_nothing():
    feeder = mcrel.load_case("rbts-bus2")
    holding = feeder.update(feeder.loads[3].name, held_reserve_mw=0.01)
    for study in (mcrel.solve, lambda case: mcrel.simulate(case, years=200, jobs=1)):
        assert study(holding).eens.value == pytest.approx(study(feeder).eens.value, rel=1e-6)
