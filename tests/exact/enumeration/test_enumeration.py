import numpy as np
import pytest
from support import command, command_json

import mcrel
from mcrel.exact.enumeration import method as enumeration
from mcrel.exact.enumeration import truncation_bounds
from mcrel.exact.markov.state_space import StateSpace
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import StateEvaluator


@pytest.mark.parametrize(
    ("load_mw", "paper", "exact"),
    [
        (2100, (654.7, 32025.2), (473.68, 32004.82)),
        (1500, (467.6, 10813.0), (301.90, 10792.64)),
        (1204, (375.3, 348.4), (217.16, 327.97)),
        (1150, (358.5, 198.3), (207.01, 178.78)),
    ],
)
def test_table_6_of_xie_and_ji_and_its_exact_values(load_mw, paper, exact):
    case = mcrel.load_case("three-circuits").with_peak(load_mw)
    for variant, published, truth in zip((case, case.without("L3")), paper, exact, strict=True):
        truncated = mcrel.solve(variant, order=1, remainder="total-loss").eens
        assert round(truncated.value, 1) == published
        assert round(mcrel.solve(variant).eens.value, 2) == truth
        assert truncated.low < truth < truncated.high


@pytest.mark.parametrize(("load_mw", "figures"), [(2000, (5831.24, 29609.28)), (1200, (3462.31, 3456.79))])
def test_single_bus_substation_to_second_order(load_mw, figures):
    case = mcrel.load_case("single-bus").with_peak(load_mw)
    assert tuple(round(mcrel.solve(each, order=2).eens.value, 2) for each in (case, case.without("L3"))) == figures


def test_rbts_with_dc_flow():
    case = mcrel.load_case("rbts-network")
    hourly, constant = mcrel.solve(case), mcrel.solve(case.with_profile("constant"))
    assert (round(hourly.eens.value, 2), round(hourly.lole.value, 3)) == (132.69, 11.086)
    assert hourly.eens.high - hourly.eens.low < 1e-5
    assert sum(load["eens"].value for load in hourly.loads.values()) == pytest.approx(hourly.eens.value)
    assert (round(constant.lolp.value, 7), round(constant.eens.value / 8760, 6)) == (0.0097613, 0.120008)


@pytest.mark.parametrize("network", ["dc", "transport"])
def test_interpolation_along_the_load_equals_a_solve_at_every_step(network):
    shape = np.random.default_rng(1).uniform(0.4, 1.15, 150)
    case = mcrel.load_case("rbts-network").replace(profiles={"short": {"values": shape}}).with_profile("short")
    packed = PackedCase(case.with_study(network=network))
    space, evaluator = StateSpace.of(packed, order=2), StateEvaluator(packed)
    lost_mw = np.array(
        [evaluator.curtailed_mw(space.contingencies.active(at))[0] for at in range(len(space.probability))]
    )
    loses, weights = lost_mw > 1e-6, space.probability[:, 0]
    result = mcrel.solve(packed.case, order=2)
    for number, load in enumerate(packed.loads):
        found = result.loads[load.name]
        assert found["eens"].value == pytest.approx(weights @ lost_mw[:, :, number].sum(axis=1), rel=1e-7)
        assert found["lole"].value == pytest.approx(weights @ loses[:, :, number].sum(axis=1), rel=1e-9)
    assert result.by_step.eens_mwh == pytest.approx(weights @ lost_mw.sum(axis=2), rel=1e-7)


@pytest.mark.parametrize("states", [40, 600])
def test_a_short_list_is_narrowed_from_both_sides_and_still_holds_the_truth(states, monkeypatch):
    case = mcrel.load_case("rbts-network").with_profile("ieee-rts-15-step")
    truth = mcrel.solve(case)
    for name in ("SMALL_SPACE", "MOST_STATES"):
        monkeypatch.setattr(enumeration, name, states)
    monkeypatch.setattr(truncation_bounds, "_COARSE_STATES", 4 * states)
    cut, plain = mcrel.solve(case), mcrel.solve(case, remainder="drop")
    assert cut.diagnostics["states"] <= states and "copper plate" in cut.notices[0]
    for index in ("eens", "lole"):
        narrow, wide = cut.indices[index], plain.indices[index]
        assert wide.low < narrow.low <= truth.indices[index].value <= narrow.high < wide.high
    for name, indices in truth.loads.items():
        for index in ("eens", "lole", "lolf"):
            assert cut.loads[name][index].low <= indices[index].value <= cut.loads[name][index].high


def test_an_order_that_cannot_be_finished_says_so(monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_STATES", 50)
    assert "too many states" in mcrel.solve(mcrel.load_case("three-circuits"), order=3).notices[0]


def test_the_product_of_the_factors_is_stationary_in_the_joint_chain():
    space = StateSpace.of(PackedCase(mcrel.load_case("three-circuits")))
    assert abs(space.probability.ravel() @ space.rates).max() < 1e-18


def test_other_shapes_of_duration_change_nothing_and_the_simulation_agrees():
    line = {"name": "L", "from_bus": "a", "to_bus": "b", "count": 2, "mttf_hours": 200, "mttr_hours": 30}
    data = {
        "generators": [{"name": "G", "bus": "a", "capacity_mw": 9}],
        "loads": [{"name": "D", "bus": "b", "peak_mw": 5}],
    }
    shaped = mcrel.Case(lines=[line | {"up_distribution": "weibull(3)", "repair_distribution": "lognormal(1)"}], **data)
    assert mcrel.solve(shaped).lolf.value == pytest.approx(8760 * (30 / 230) ** 2 * 2 / 30)
    assert {each.verdict for each in mcrel.check(shaped, precision=0.004, jobs=1).checks} == {"agrees"}


FAILS = {"mttf_hours": 100, "mttr_hours": 10}


@pytest.mark.parametrize(
    ("unit", "more", "reason"),
    [
        ({}, {"storage": [{"name": "S", "power_mw": 1, "energy_mwh": 2}]}, "storage has no exact solution"),
        ({"failure_rate_profile": "p"}, {"profiles": {"p": {"values": [1, 2]}}}, "vary in time"),
        (
            {"up_distribution": "weibull(2)", "adverse_failure_fraction": 0.5},
            {"weather": {"normal_hours": 50, "adverse_hours": 2}},
            "Weibull",
        ),
    ],
)
def test_refusals_give_the_reason_and_point_to_run(unit, more, reason):
    units = [{"name": "G", "capacity_mw": 9, **FAILS, **unit}]
    with pytest.raises(mcrel.CaseError, match=f"{reason}.*mcrel run"):
        mcrel.solve(mcrel.Case(generators=units, loads=[{"name": "D", "peak_mw": 5}], **more))


def test_command():
    printed = command_json("exact", "three-circuits", "--order", 1, "--remainder", "total-loss")
    assert (printed["method"], printed["years"], printed["indices"]["eens"]["stderr"]) == ("enumeration", None, 0)
    assert round(printed["loads"]["Demand"]["eens"]["value"], 1) == 358.5
    assert "358.5119" in command("exact", "three-circuits", "--order", 1, "--remainder", "total-loss").stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--order", -1), "order"),
        (("--remainder", "keep"), "remainder"),
        (("--method", "enumeraton"), "'enumeration'"),
        (("--method", "capacity-table"), "has a network"),
        (("--cut-sets", "--remainder", "drop"), "cannot be combined"),
        (("--cut-sets", "--profile", "ieee-rts"), "--profile constant"),
    ],
)
def test_bad_options(options, message):
    done = command("exact", "three-circuits", *options)
    assert done.exit_code == 2 and message in done.stderr
