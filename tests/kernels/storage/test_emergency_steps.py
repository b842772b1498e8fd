import pytest
from hourly_dispatch import firm_case, store

import mcrel

BOTH_CLOCKS = pytest.mark.parametrize("clock", ["continuous", "stepped"])


def step(name="cut", power_mw=10, **keys):
    return {"name": name, "power_mw": power_mw, **keys}


def outcome(case, name="cut"):
    """The EENS, and one step's calls, hours and energy."""
    result = mcrel.simulate(case)
    return pytest.approx((result.eens.value, *(each.value for each in result.emergency_steps[name].values())))


@BOTH_CLOCKS
def test_each_limit_alone(clock):
    load_mw = [105, 105, 105, 90, 120, 90, 105]

    def with_keys(**keys):
        return outcome(firm_case(load_mw, clock, emergency_steps=[step(**keys)]))

    assert with_keys() == (10, 3, 5, 30)
    assert with_keys(max_calls=2) == (15, 2, 4, 25)
    assert with_keys(max_calls=0) == (40, 0, 0, 0)
    assert with_keys(max_hours_per_call=1) == (20, 3, 3, 20)
    assert with_keys(max_hours_per_day=2) == (30, 1, 2, 10)


def test_a_call_ends_in_mid_step_in_continuous_time():
    assert outcome(firm_case([105, 105, 90], emergency_steps=[step(max_hours_per_call=1.25)])) == (3.75, 1, 1.25, 6.25)


@BOTH_CLOCKS
def test_the_daily_limit_starts_again_at_local_midnight(clock):
    load = {"values": [101] * 24, "start": "2021-06-01T18:00"}
    assert outcome(firm_case(load, clock, emergency_steps=[step(max_hours_per_day=4)])) == (16, 2, 8, 8)
    assert outcome(firm_case(load, clock, emergency_steps=[step(max_hours_per_day=8)])) == (10, 1, 14, 14)


def test_steps_are_called_in_their_order_and_after_storage_unless_told():
    def with_keys(**keys):
        steps = [step(order=2, **keys), step("last", order=3), step("first", 4, order=1)]
        return outcome(firm_case([112], storage=[store(power_mw=5)], emergency_steps=steps))

    assert with_keys() == (0, 1, 1, 3)
    assert with_keys(before_storage=True) == (0, 1, 1, 10)


def test_a_step_follows_its_profile_and_charges_no_store():
    tables = {"storage": [store(initial_charge=0)], "emergency_steps": [step(power_profile="share")]}
    assert outcome(firm_case([100, 110], profiles={"share": [1, 0.5]}, **tables)) == (5, 1, 1, 5)


@pytest.mark.parametrize("network", ["transport", "dc"])
def test_a_shortage_that_it_cannot_reach_does_not_keep_a_step_spent(network):
    case = mcrel.Case(
        generators=[{"name": "firm", "bus": "a", "capacity_mw": 100}],
        loads=[{"name": "near", "bus": "a", "profile": "near"}, {"name": "far", "bus": "b", "peak_mw": 3}],
        lines=[{"name": "tie", "from_bus": "a", "to_bus": "b", "capacity_mw": 1, "reactance_pu": 0.1}],
        profiles={"near": [104, 104, 50, 104]},
        emergency_steps=[step(bus="a", max_hours_per_call=1)],
        study={"network": network},
    )
    assert outcome(case) == (4 * 2 + 5, 2, 2, 10)


def one_unit(**keys):
    return mcrel.Case(
        generators=[{"name": "unit", "capacity_mw": 20, "mttf_hours": 400, "mttr_hours": 10}],
        loads=[{"name": "load", "peak_mw": 10}],
        emergency_steps=[step(**keys)],
    )


def test_calls_of_limited_length_match_the_closed_form():
    result = mcrel.simulate(one_unit(max_hours_per_call=6), years=4000, jobs=1)
    calls, covered = 8760 / 410 + 10 / 410, 10 * (1 - 2.718281828**-0.6)
    use = result.emergency_steps["cut"]
    for found, expected in ((use["calls"], calls), (use["hours"], calls * covered)):
        assert found.value == pytest.approx(expected, abs=4 * found.stderr)
        assert found.stderr < 0.005 * expected
    assert result.lole.value == pytest.approx(8760 * 10 / 410 - calls * covered, abs=4 * result.lole.stderr)


@pytest.mark.slow
def test_the_accelerated_method_agrees_with_plain_years():
    steps = [step(power_mw=100, max_hours_per_call=2, max_calls=2), step("appeal", 100, order=1, max_hours_per_day=3)]
    case = mcrel.load_case("rts79").with_peak(2500).replace(emergency_steps=steps)
    plain, fast = (
        mcrel.simulate(case, years=150_000, jobs=1),
        mcrel.simulate(case, method="accelerated", years=40_000, jobs=1),
    )
    assert fast.method.startswith("accelerated")
    pairs = [(plain.eens, fast.eens), (plain.lolf, fast.lolf)]
    pairs += [
        (one, fast.emergency_steps[name][key])
        for name, use in plain.emergency_steps.items()
        for key, one in use.items()
    ]
    for one, other in pairs:
        assert one.value == pytest.approx(other.value, abs=4 * (one.stderr**2 + other.stderr**2) ** 0.5)


@pytest.mark.parametrize("study", [mcrel.solve, mcrel.margins, lambda case: mcrel.survival(case, at=[1], exact=True)])
def test_a_study_without_a_chronology_of_use_refuses_by_name(study):
    with pytest.raises(mcrel.CaseError, match=r"emergency_steps row 1 \(cut\)"):
        study(one_unit())
    with pytest.raises(mcrel.CaseError, match=r"generators row 1 \(unit\)"):
        study(one_unit().without("cut").update("unit", budget_mwh=5, budget_period="day"))
