"""The analysis against independent calculations, closed forms and the simulation."""

import math

import pytest
from feeder_data import feeder_case, rows_of
from feeder_twin import random_feeders
from small_feeders import FAULTS, feeder, line, load, switch, tied_feeder
from support import assert_agrees, needs_shared

import mcrel

# These independent values of SAIFI, SAIDI and ENS include overlapping faults. They are low by about the probability of
# two further outages, which is 3e-5 for Bus 2 and 6e-5 for Bus 4, as they would be if states of three were left out.
WITH_OVERLAPS = [
    ("rbts-bus2", "A", 0.248100, 3.61124, 37.7321),
    ("rbts-bus2", "B", 0.600794, 22.4635, 230.927),
    ("rbts-bus2", "D", 0.601606, 6.75442, 67.4101),
    ("rbts-bus2", "E", 0.248187, 0.765543, 8.84362),
    ("rbts-bus2", "F", 0.601277, 9.92552, 149.016),
    ("rbts-bus4", "A", 0.299524, 3.46391, 54.2736),
    ("four-loads", "case5", 1.15301, 1.79475, 25.0465),
    ("two-transformer-station", "open-coupler", 0.0160002, 0.017364, 0.17364),
]


@needs_shared
@pytest.mark.parametrize("system", ["rbts-bus2", "four-loads", "ntnu-course", "two-transformer-station"])
def test_each_load_has_the_figures_of_one_fault_at_a_time(system):
    rows = [
        row for row in rows_of(system, "computed_loads") if "shared" not in row["case"] and "cable" not in row["case"]
    ]
    results = {name: mcrel.solve(feeder_case(system, name), order=1) for name in {row["case"] for row in rows}}
    for row in rows:
        found = [results[row["case"]].loads[row["load"]][index].value for index in ("saifi", "saidi", "eens")]
        assert found == pytest.approx(
            [float(row[key]) for key in ("rate_per_year", "hours_per_year", "ens_mwh")], rel=1e-6
        )


@needs_shared
def test_temporary_faults_count_where_nothing_is_momentary():
    result = mcrel.solve(feeder_case("fasad", "base", study={"momentary_minutes": 0}))
    assert (result.eens.value, result.saifi.value) == pytest.approx((2.093333, 0.8))


@needs_shared
@pytest.mark.parametrize(("system", "name", "saifi", "saidi", "eens"), WITH_OVERLAPS)
def test_pairs_give_the_values_with_overlaps(system, name, saifi, saidi, eens):
    case = feeder_case(system, name)
    with_pairs, textbook = mcrel.solve(case, order=2), mcrel.solve(case)
    for index, value in (("saifi", saifi), ("saidi", saidi), ("eens", eens)):
        assert with_pairs.indices[index].value == pytest.approx(value, rel=1e-4)
        assert textbook.indices[index].low * (1 - 5e-6) <= value <= textbook.indices[index].high * (1 + 5e-6)


def test_a_long_run_of_bus_2_gives_the_values_with_overlaps():
    result = mcrel.simulate(mcrel.load_case("rbts-bus2"), years=400_000, jobs=1)
    for index, value in zip(("saifi", "saidi", "eens"), WITH_OVERLAPS[0][2:], strict=True):
        assert_agrees(result.indices[index], value)
    assert list(result.areas) == ["F1", "F2", "F3", "F4"]


def test_overlaps_decide_the_value_where_the_supply_is_redundant():
    ends = [switch("Grid-A", "breaker"), switch("Grid-A", "breaker") | {"name": "far end", "bus": "A"}]
    result = mcrel.solve(feeder([line("Grid", "A", count=2, **FAULTS)], ends, [load("A")]))
    assert result.diagnostics["order"] == 2
    assert result.lole.value == pytest.approx(8760 * (5 / (4380 + 5)) ** 2)


@pytest.mark.parametrize("shape", [None, "weibull(0.7)", "lognormal(1)"])
def test_the_cost_of_damage_agrees_with_the_simulation(shape):
    damage = {"works": {"hours": [0.5, 2, 8], "cost_per_kw": [10, 12, 60]}}
    loads = [load(bus, damage_function="works") for bus in "ABCH"]
    case = tied_feeder(
        FAULTS | {"repair_distribution": shape}, None, {"operating_hours": 3}, loads=loads, damage_functions=damage
    )
    exact, simulated = mcrel.solve(case, order=2), mcrel.simulate(case, years=100_000, jobs=1)
    for name in "AC":
        for index in ("cost", "saidi"):
            assert_agrees(simulated.loads[name][index], exact.loads[name][index].value)


def test_the_cost_of_a_fixed_interruption_is_read_off_the_function():
    damage = {"homes": {"hours": [2, 4], "cost_per_kw": [10, 16]}}
    case = tied_feeder(loads=[load("B", 0.5, damage_function="homes", cost_per_mwh=100)], damage_functions=damage)
    assert mcrel.solve(case).cost.value == pytest.approx(2 * (500 * 7 + 0.5 * 100))


def test_a_tie_after_a_switching_state_counts_its_time_from_the_fault():
    faults = {"failure_rate_per_year": 2, "mttr_hours": 4, "switching_hours": 1}
    case = tied_feeder(faults, tie_switch={"operating_hours": 2})
    waiting_hours = 4 / 3 * (4 * (1 - math.exp(-0.5)) - (1 - math.exp(-2)))  # the time in repair before the age of 2 h
    exact = mcrel.solve(case)
    assert exact.loads["C"]["lole"].value == pytest.approx(2 * (1 + waiting_hours))
    assert mcrel.check(case, years=100_000, jobs=1).agrees


@pytest.mark.parametrize("seed", range(3))
def test_check_agrees_on_random_feeders_with_devices_that_may_stick(seed):
    case = random_feeders(seed).with_profile("constant").update("lines", failure_rate_per_year=0.5, maintenance=None)
    case = case.update("lines", temporary_rate_per_year=0.5).update("switches", stuck_probability=0)
    case = case.update([each.name for each in case.switches[::3]], stuck_probability=0.1)
    agreement = mcrel.check(case.with_study(time_grid=()), years=30_000, jobs=1, order=2)
    assert agreement.agrees
    assert {each.index for each in agreement.checks if each.verdict == "agrees"} >= {"saifi", "saidi", "maifi"}


def test_what_the_analysis_cannot_take_is_refused_with_the_reason():
    weather = {"normal_hours": 200, "adverse_hours": 2}
    with pytest.raises(mcrel.CaseError, match="weather"):
        mcrel.solve(tied_feeder(FAULTS | {"adverse_failure_fraction": 0.3}, weather=weather))
    with pytest.raises(mcrel.CaseError, match="the load varies"):
        mcrel.solve(tied_feeder(tie={"capacity_mw": 1.5}).with_profile("ieee-rts"))
