"""Importance sampling where outage rates follow the weather."""

import math

import numpy as np
import pytest

import mcrel

HOURS = np.arange(96)
RATES = {
    "mild": 0.02 + 0.01 * (HOURS % 5 == 0),
    "cold": np.select([HOURS < 8, HOURS < 40, HOURS < 46], [0, 0.05, 0.2], 0.03),
}
LOAD_MW = 660 + 60 * np.sin(HOURS / 4)
WEIGHTS = {"mild": 0.9, "cold": 0.1}


def cold_case(clock, **sections):
    unit = {"name": "Gas", "bus": "A", "capacity_mw": 50, "count": 12, "mttr_hours": 6}
    return mcrel.Case(
        generators=[
            unit | {"forced_outage_rate_profile": "rate"},
            {"name": "Coal", "bus": "A", "capacity_mw": 100, "count": 2, "forced_outage_rate": 0.04, "mttr_hours": 20},
        ],
        loads=[{"name": "Town", "bus": "A", "profile": "load"}],
        profiles={"rate": {"by_weather_year": RATES}, "load": LOAD_MW},
        weather_years=[{"name": name, "weight": weight} for name, weight in WEIGHTS.items()],
        study={"clock": clock},
    ).add(**sections)


def binomial(count, rate):
    return [math.comb(count, out) * rate**out * (1 - rate) ** (count - out) for out in range(count + 1)]


def assert_same(one, other):
    for index in ("eens", "lole", "lolf"):
        a, b = one.indices[index], other.indices[index]
        error = math.hypot(a.stderr, b.stderr)
        assert abs(a.value - b.value) <= 4 * error <= 0.04 * b.value, (index, a, b)


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_states_agree_with_the_binomial_sum_and_with_plain_years(clock):
    eens_mwh = sum(
        weight * gas * coal * np.maximum(LOAD_MW - 800 + 50 * gas_out + 100 * coal_out, 0)
        for year, weight in WEIGHTS.items()
        for gas_out, gas in enumerate(binomial(12, RATES[year]))
        for coal_out, coal in enumerate(binomial(2, 0.04))
    ).sum()
    case = cold_case(clock)
    result = mcrel.simulate(case, method="accelerated", years=10_000)
    assert result.method.startswith("accelerated")
    assert abs(result.eens.value - eens_mwh) <= 4 * result.eens.stderr <= 0.01 * eens_mwh
    assert_same(result, mcrel.simulate(case, years=200_000))


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_windows_agree_with_plain_years(clock, monkeypatch):
    monkeypatch.setattr("mcrel.simulation.importance.choice._windows_pay", lambda trial: True)
    case = cold_case(
        clock, storage={"name": "Battery", "bus": "A", "power_mw": 40, "energy_mwh": 60, "charge_power_mw": 2}
    )
    result = mcrel.simulate(case, method="accelerated", years=100_000)
    assert result.method.endswith("windows")
    assert_same(result, mcrel.simulate(case, years=200_000))


def test_forced_outages_of_lines_in_a_storm_are_weighted_by_the_step():
    storm = np.where(HOURS < 10, 0.02, 0.001 * (HOURS % 2))
    line = {"name": "Feeder", "from_bus": "A", "to_bus": "B", "count": 3, "mttr_hours": 4}
    case = mcrel.Case(
        generators=[{"name": "Grid", "bus": "A", "capacity_mw": 100}],
        lines=[line | {"forced_outage_rate_profile": "storm"}],
        loads=[{"name": "Town", "bus": "B", "peak_mw": 10}],
        profiles={"storm": storm},
    )
    result, all_out = mcrel.simulate(case, method="accelerated", years=10_000), storm**3
    entries = 3 * all_out.sum() / 4 + np.maximum(np.diff(all_out), 0).sum()
    assert abs(result.lole.value - all_out.sum()) <= 4 * result.lole.stderr <= 0.02 * all_out.sum()
    assert abs(result.lolf.value - entries) <= 4 * result.lolf.stderr <= 0.02 * entries
