import math

import numpy as np
import pytest
from hourly_dispatch import eens_and_lole, firm_case, limited_case, store

import mcrel

BOTH_CLOCKS = pytest.mark.parametrize("clock", ["continuous", "stepped"])


def dam(**keys):
    return store("dam", **({"power_mw": 50, "energy_mwh": 100, "charge_power_mw": 0} | keys))


def budgeted(budget_mwh, budget_period, **keys):
    return [{"name": "hydro", "capacity_mw": 50, "budget_mwh": budget_mwh, "budget_period": budget_period, **keys}]


@BOTH_CLOCKS
def test_inflow_that_would_be_spilled_charges_a_battery(clock):
    stores = [store("river", 60, 0, inflow_profile="flow"), store("battery", 10, 10)]
    assert eens_and_lole(firm_case([110, 170] * 3, clock, {"flow": [60] * 6}, storage=stores)) == (0, 0)


@BOTH_CLOCKS
def test_spill_serves_load_before_inflow_that_could_be_kept(clock):
    stores = [store("river", 10, 0, inflow_profile="flow"), dam(initial_charge=0.2, inflow_profile="flow")]
    assert eens_and_lole(firm_case([110, 130], clock, {"flow": [10, 0]}, storage=stores)) == (0, 0)


@BOTH_CLOCKS
@pytest.mark.parametrize("others", [[], [store("battery", 0, 0)]])
def test_a_reservoir_keeps_its_inflow_in_maintenance(clock, others):
    overhaul = [{"start_hour": 0, "hours": 10}]
    reservoir = dam(energy_mwh=1000, initial_charge=0, inflow_profile="river")
    load_mw, river = [100] * 10 + [150, 150], {"river": [10] * 10 + [0, 0]}
    for own, tables in (
        ({"maintenance": overhaul}, {}),
        ({}, {"common_modes": [{"name": "tunnel", "members": ["dam"], "maintenance": overhaul}]}),
        ({"bus": "valley"}, {"buses": [{"name": "valley", "maintenance": overhaul}]}),
    ):
        assert eens_and_lole(firm_case(load_mw, clock, river, storage=[reservoir | own, *others], **tables)) == (0, 0)


@BOTH_CLOCKS
@pytest.mark.parametrize("network", ["copper-plate", "transport"])
def test_a_reservoir_or_budget_that_cannot_run_out_equals_a_generator(network, clock):
    case = limited_case(1, clock, network, 40).without("hydro", "dam")
    shift = {"name": "shift", "bus": "a", "power_mw": 5, "energy_mwh": 20, "payback_hours": 6}
    case = case.replace(demand_response=[shift])
    shared = {"name": "plant", "bus": "b", "mttf_hours": 100, "mttr_hours": 10}
    unit = shared | {"capacity_mw": 25}
    expected = mcrel.simulate(case.add(generators=[unit]), years=30)
    for variant in (
        case.add(storage=[shared | {"power_mw": 25, "energy_mwh": 25 * case.period_hours, "charge_power_mw": 0}]),
        case.add(generators=[unit | {"budget_mwh": 25 * 24, "budget_period": "day"}]),
    ):
        result = mcrel.simulate(variant, years=30)
        for index in ("eens", "lole", "lolf"):
            assert result.indices[index].value == pytest.approx(expected.indices[index].value, rel=1e-9)


@BOTH_CLOCKS
def test_a_reservoir_refills_a_battery_only_if_it_is_told_to(clock):
    def eens(**keys):
        stores = [dam(power_mw=20, energy_mwh=50, **keys), store("battery", 10, 10, initial_charge=0)]
        case = firm_case([100, 130, 100, 130], clock, storage=stores)
        assert any("do not refill" in notice for notice in case.notices) == (not keys)
        return eens_and_lole(case)[0]

    assert eens() == eens(recharges_others=False) == 20
    assert eens(recharges_others=True) == 10  # its 50 MWh are all used


def test_stores_that_both_recharge_others_do_not_recharge_each_other():
    stores = [store(name, initial_charge=level, recharges_others=True) for name, level in (("a", 1), ("b", 0))]
    assert eens_and_lole(firm_case([100, 130], storage=stores))[0] == 10


def test_a_store_does_not_discharge_below_its_lowest_level():
    floor = {"floor": [0.7, 0.7, 0.5]}
    reservoir = dam(min_energy_profile="floor")
    assert eens_and_lole(firm_case([120] * 3, "continuous", floor, storage=[reservoir])) == (10, 0.5)
    assert eens_and_lole(firm_case([120] * 3, "stepped", floor, storage=[reservoir])) == (10, 1)


def test_below_its_lowest_level_a_reservoir_keeps_its_inflow():
    profiles = {"floor": [0.15] * 3, "rain": [10] * 3}
    reservoir = dam(min_energy_profile="floor", inflow_profile="rain", initial_charge=0)
    assert eens_and_lole(firm_case([110] * 3, "continuous", profiles, storage=[reservoir])) == (15, 1.5)
    assert eens_and_lole(firm_case([110] * 3, "stepped", profiles, storage=[reservoir])) == (15, 2)


def test_each_weather_year_has_its_own_starting_level():
    years = [{"name": "mild", "weight": 9}, {"name": "cold"}]
    case = firm_case([150, 150], storage=[dam(initial_charge={"mild": 0.9, "cold": 0.2})], weather_years=years)
    assert eens_and_lole(case)[0] == 0.9 * 10 + 0.1 * 80


@BOTH_CLOCKS
def test_nothing_of_a_budget_carries_over(clock):
    load_mw = [100, 100, 100, 150, 150, 150, 100, 100]
    assert eens_and_lole(firm_case(load_mw, clock, generators=budgeted(80, 4)))[0] == 20
    assert eens_and_lole(firm_case(load_mw, clock, generators=budgeted([30, 90], 4)))[0] == 30
    assert eens_and_lole(firm_case(load_mw, clock, generators=budgeted(30, 4, count=2)))[0] == 40


def test_a_budget_is_renewed_within_a_step_in_continuous_time():
    case = firm_case({"values": [110], "step_hours": 10}, generators=budgeted(5, 2.5))
    assert eens_and_lole(case) == (80, 8)
    assert mcrel.simulate(case).lolf.value == 4


@pytest.mark.parametrize(("period", "periods"), [("day", 41), ("week", 6), ("month", 3), ("year", 1)])
def test_budgets_follow_the_calendar(period, periods):
    load = {"values": [101] * 40 * 24, "start": "2024-01-30T12:00"}
    assert eens_and_lole(firm_case(load, generators=budgeted(2, period)))[0] == 40 * 24 - 2 * periods


def test_a_leap_february_has_its_whole_budget():
    load = {"values": [101] * 40 * 24, "start": "2024-01-30T12:00"}
    assert eens_and_lole(firm_case(load, generators=budgeted([0, 1000, 0], "month")))[0] == 11 * 24


def test_reserve_keeps_to_the_periods_of_the_whole_case():
    case = firm_case([110] * 48, generators=budgeted([10, 25], "day"))
    assert mcrel.reserve(case, start_hour=22, lead_hours=6).eens.value == pytest.approx(60 - 10 - 25)


def test_a_budget_is_renewed_past_the_period_in_survival():
    case = firm_case([110, 100], generators=budgeted(10, "year"))
    assert mcrel.survival(case, at=[5 / 8760]).times[0].reliability.value == 1


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"generators": budgeted([1, 2, 3], 4)}, "has 3 values, but the case's 8 h touch 2 periods"),
        ({"generators": budgeted(1, None)}, "budget_period.*is missing"),
        ({"generators": budgeted(None, "day")}, "budget_mwh.*is missing"),
        ({"generators": budgeted([1, math.nan], 4)}, "is not an energy"),
        ({"generators": budgeted(1, "fortnight")}, "is not a period"),
        ({"generators": budgeted(1, 1.5)}, "between the clock's steps"),
        ({"storage": [dam(initial_charge={"dry": 0.5})]}, "does not match the weather years"),
        ({"storage": [dam(initial_charge=50)]}, "50 % is 0.5"),
        ({"storage": [dam(initial_charge="cyclic")]}, "carry-over"),
        ({"storage": [dam(min_energy_profile="load")]}, "is a share of the energy"),
        ({"emergency_steps": [{"name": "cut", "power_mw": 1, "max_hours_per_call": 0.5}]}, "between the clock's steps"),
    ],
)
def test_bad_limits_are_refused_by_name(tables, message):
    with pytest.raises(mcrel.CaseError, match=message):
        firm_case(np.full(8, 100), "stepped", **tables)


@pytest.mark.parametrize("mttf_hours", [20, 0.1])
def test_inflow_that_is_added_later_equals_inflow_that_is_followed(mttf_hours):
    """A lone reservoir without `recharges_others` is followed at every step, as is one with too many outages."""
    random, fails = np.random.default_rng(0), {"mttf_hours": mttf_hours, "mttr_hours": mttf_hours / 3}
    reservoir = dam(energy_mwh=300, inflow_profile="rain", maintenance=[{"start_hour": 20, "hours": 30}], **fails)
    tunnel = {"name": "tunnel", "members": ["dam"], "maintenance": [{"start_hour": 40, "hours": 30}], **fails}
    load_mw = 90 + 60 * (np.arange(200) % 40 > 33)
    case = firm_case(load_mw, profiles={"rain": random.uniform(0, 8, 200)}, storage=[reservoir], common_modes=[tunnel])
    followed, added_later = (
        mcrel.simulate(each, years=40) for each in (case, case.update("dam", recharges_others=True))
    )
    assert added_later.eens.value == pytest.approx(followed.eens.value, rel=1e-9)


def test_many_alike_budgets_are_used_in_turn():
    units = [*budgeted(20, "year", count=7), *budgeted(5, 99, name="small", capacity_mw=10)]
    assert eens_and_lole(firm_case([120] * 6 + [110, 200], "stepped", generators=units))[0] == 130 + 100 - 145


def test_a_sweep_scales_lists_and_tables_but_no_word():
    years = [{"name": "mild"}, {"name": "cold"}]
    reservoir = dam(initial_charge={"mild": 0.2, "cold": 0.4})
    case = firm_case([150, 150], generators=budgeted([10, 20], 1), storage=[reservoir], weather_years=years)
    assert list(mcrel.sweep(case, "hydro.budget_mwh", [1, 2], scale=True)["eens"]) == pytest.approx([40, 10])
    assert list(mcrel.sweep(case, "dam.initial_charge", [0.5, 1], scale=True)["eens"]) == pytest.approx([55, 40])
    with pytest.raises(mcrel.CaseError, match="has nothing to change"):
        mcrel.sweep(case.update("dam", initial_charge="carry-over"), "dam.initial_charge", [1], scale=True)


def test_a_common_year_among_leap_years_ends_a_day_early():
    def by_year(value):
        chronologies = {
            year: {"values": [value] * days, "step_hours": 24, "start": f"{year}-01-01T00:00"}
            for year, days in (("2020", 366), ("2021", 365))
        }
        return {"by_weather_year": chronologies}

    years = [{"name": "2020"}, {"name": "2021"}]
    reservoir = dam(energy_mwh=1e4, inflow_profile="rain", initial_charge="carry-over")
    tables = {"generators": budgeted([24] * 12, "month"), "storage": [reservoir], "weather_years": years}
    result = mcrel.simulate(firm_case(by_year(103), profiles={"rain": by_year(1)}, **tables), years=40)
    found = [result.weather_years[year]["eens"].value for year in ("2020", "2021")]
    assert found == pytest.approx([2 * 8784 - 12 * 24, 2 * 8760 - 12 * 24])
