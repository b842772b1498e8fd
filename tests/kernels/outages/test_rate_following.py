"""Outage rates that follow a profile and the weather year."""

import numpy as np
import pytest
from support import assert_agrees

import mcrel

COLD_SNAP = [0.02] * 24 + [0.3] * 24 + [0.1] * 12 + [0.0] * 6 + [1.0] * 6 + [0.5] * 24


def one_unit(rates, *, study=None, weather_years=(), **keys):
    keys = keys or {"forced_outage_rate_profile": "rate", "mttr_hours": 50}
    return mcrel.Case(
        generators=[{"name": "Gas", "capacity_mw": 10, **keys}],
        loads=[{"name": "Town", "peak_mw": 5}],
        profiles={"rate": rates},
        weather_years=weather_years,
        study=study,
    )


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_the_chance_of_being_out_is_met_in_every_step(clock):
    years, rates = 200_000, np.array(COLD_SNAP)
    result = mcrel.simulate(one_unit(COLD_SNAP, study={"clock": clock}), years=years)
    assert (np.abs(result.by_step.lolp - rates) <= 4 * np.sqrt(rates * (1 - rates) / years) + 1e-9).all()
    assert_agrees(result.lole, rates.sum())


def test_outages_begin_at_the_rate_of_the_chain_and_of_the_rises():
    rates = np.array(COLD_SNAP[:60] + [0.02] * 12)
    entries = rates.sum() / 50 + np.maximum(np.diff(rates), 0).sum()
    assert_agrees(mcrel.simulate(one_unit(rates), years=200_000).lolf, entries)


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_a_flat_profile_is_an_ordinary_unit(clock):
    case = one_unit([0.2] * 200, study={"clock": clock}, forced_outage_rate_profile="rate", mttr_hours=3)
    exact = mcrel.solve(case.update("Gas", forced_outage_rate=0.2))
    result = mcrel.simulate(case, years=20_000)
    assert_agrees(result.lolf, exact.lolf.value)
    assert_agrees(result.lole, exact.lole.value)


YEARS = [{"name": "mild", "weight": 9}, {"name": "cold", "weight": 1}]


def by_year(mild, cold):
    return {"by_weather_year": {"mild": [mild] * 200, "cold": [cold] * 200}}


@pytest.mark.parametrize(
    ("rates", "keys"),
    [
        (by_year(0.1, 0.5), {}),
        (by_year(1, 9), {"mttf_hours": 90, "mttr_hours": 10, "failure_rate_profile": "rate"}),
        (by_year(1, 1 / 9), {"mttf_hours": 90, "mttr_hours": 10, "repair_rate_profile": "rate"}),
    ],
)
def test_rates_follow_the_weather_year_that_drives_the_load(rates, keys):
    case = one_unit(rates, weather_years=YEARS, **keys)
    result = mcrel.simulate(case, years=200_000)
    assert_agrees(result.lole, 200 * (0.9 * 0.1 + 0.1 * 0.5))
    cold_load = case.add(profiles={"load": by_year(0, 1)}).update("Town", profile="load")
    assert_agrees(mcrel.simulate(cold_load, years=600_000).lole, 200 * 0.1 * 0.5)


def test_from_a_present_state_it_meets_the_rises_and_repeats_past_the_period():
    rates = [0.0] * 10 + [0.1] * 10
    case = one_unit(rates, forced_outage_rate_profile="rate", mttr_hours=1e9)
    assert_agrees(mcrel.reserve(case, lead_hours=12, years=400_000).risk, 0.1)
    (time,) = mcrel.survival(case, at=55 / 8760, years=40_000).times
    assert_agrees(time.reliability, 0.9**3)


def test_exact_survival_follows_the_weather_year():
    case = one_unit(by_year(1, 9), weather_years=YEARS, mttf_hours=900, mttr_hours=10, failure_rate_profile="rate")
    (time,) = mcrel.survival(case, at=100 / 8760, exact=True).times
    assert time.reliability.value == pytest.approx(0.9 * np.exp(-1 / 9) + 0.1 * np.exp(-1))


def test_what_cannot_take_it_says_so():
    case = one_unit(COLD_SNAP)
    for study in (lambda: mcrel.reserve(case, lead_hours=4, exact=True), lambda: mcrel.survival(case, exact=True)):
        with pytest.raises(mcrel.CaseError, match="forced_outage_rate_profile"):
            study()
    with pytest.raises(mcrel.CaseError, match="vary in time"):
        mcrel.solve(case)
    with pytest.raises(mcrel.CaseError, match=r"forced_outage_rate = 0\.1: cannot be combined"):
        one_unit(COLD_SNAP, forced_outage_rate_profile="rate", forced_outage_rate=0.1, mttr_hours=5)
    with pytest.raises(mcrel.CaseError, match=r"15 % is 0\.15"):
        one_unit([2, 15])
