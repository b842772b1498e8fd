import numpy as np
import pytest
from coherence_cases import BREAKER, LINE, THREE, demand, frail, weak_path
from support import assert_agrees, command, command_json

import mcrel


def test_the_true_threshold_and_the_papers():
    (true,) = command_json("coherence", "three-circuits", "--component", "L3", "--exact")["candidates"]
    values = {key: each["value"] for key, each in true["indices"].items()}
    assert (true["component"], true["circuit"], true["non_coherent"]) == ("L3", ["L3", "A3", "B3"], True)
    assert true["threshold_load_mw"]["value"] == pytest.approx(1200.840, abs=5e-4)
    assert (values["eens_in"], values["eens_out"], values["rne"]) == pytest.approx((207.01, 178.78, 28.23), abs=0.005)
    assert (values["rnp"], values["rnf"], values["rnh"]) == pytest.approx((0.002004, 0.509344, 17.55505), rel=1e-6)
    papers = mcrel.coherence(THREE, component="L3", exact=True, order=1, remainder="total-loss")["L3"]
    threshold = papers.threshold_load_mw
    assert round(threshold.value, 2) == 1204.77
    assert threshold.low < 1200.84 < threshold.high


def test_the_threshold_is_found_from_a_load_on_either_side():
    for peak_mw, non_coherent in ((30, True), (1201, False), (5000, False)):
        found = mcrel.coherence(THREE.with_peak(peak_mw), component="L3", exact=True)["L3"]
        assert found.ranges[0].to_mw.value == pytest.approx(1200.840, abs=5e-4)
        assert found.non_coherent is non_coherent
        assert (found.indices["rnp"].value > 0) == found.non_coherent


@pytest.mark.parametrize(
    "scheme", ["single-bus", "breaker-and-a-half", "breaker-and-a-third", "double-bus-double-breaker"]
)
def test_only_the_single_bus_is_non_coherent(scheme):
    found = mcrel.coherence(mcrel.load_case(scheme), component="L3", exact=True, order=3)["L3"]
    assert found.non_coherent is (scheme == "single-bus")
    assert [round(each.to_mw.value) for each in found.ranges] == ([1200] if scheme == "single-bus" else [])


def test_a_weak_parallel_path_is_non_coherent_at_high_load():
    # With it 0.98 (x − 40) + 0.02 (x − 20) MW are lost above 40 MW, and without it 0.02 x.
    threshold_mw, gain_mw = 39.6 / 0.98, (100 - 39.6) - 2
    solved = mcrel.coherence(weak_path(100), exact=True)
    assert solved["weak"].threshold_load_mw.value == pytest.approx(threshold_mw, rel=1e-7)
    assert solved["weak"].indices["rne"].value == pytest.approx(8760 * gain_mw)
    assert (solved["weak"].non_coherent, solved["strong"].non_coherent) == (True, False)
    assert solved["weak"].ranges[0].to_mw is None
    assert mcrel.coherence(weak_path(30), component="weak", exact=True)["weak"].non_coherent is False
    simulated = mcrel.coherence(weak_path(100), component="weak", years=2000, jobs=1)["weak"]
    assert_agrees(simulated.threshold_load_mw, threshold_mw, 0.001)
    assert_agrees(simulated.indices["rne"], 8760 * gain_mw)


@pytest.mark.parametrize("exact", [True, False])
def test_loads_at_which_a_circuit_has_no_effect_are_told_apart(exact):
    found = mcrel.coherence(weak_path(30, 0), component="weak", exact=exact)["weak"]
    assert (found.non_coherent, found.verdict, found.indices["switch_out_hours"].value) == (True, "no effect", 0)
    assert [each.verdict for each in found.ranges] == ["no effect", "non-coherent"]
    assert found.threshold_load_mw.value == pytest.approx(40, abs=1e-4)


def test_two_ranges():
    """Breakers make the short line a liability at low load, and its share of the flow at high load."""
    case = frail(lines=[line.given() | {"reactance_pu": 0.1} for line in frail().lines])
    case = case.replace(lines=[*case.lines[:2], case.lines[2].given() | {"reactance_pu": 0.04}])
    found = mcrel.coherence(case, component="L3", exact=True)["L3"]
    assert [each.verdict for each in found.ranges] == ["non-coherent"] * 2
    for edge, sign in ((found.ranges[0].to_mw, 1), (found.ranges[1].from_mw, -1)):
        for shift in (-0.01, 0.01):
            varied = case.with_peak(edge.value + shift)
            gain = mcrel.solve(varied).eens.value - mcrel.solve(varied.without("L3")).eens.value
            assert gain * shift * sign < 0


STEPS = {"levels": [0.5, 0.7, 1.0], "probabilities": [0.2, 0.3, 0.5]}
DAY = {"values": [0.5, 0.7, 1.0, 1.0, 1.0] * 73, "step_hours": 24}
PEAKS = {"daily_peaks": [0.7, 1.0], "days": [3, 5], "exposure_days": 0.8, "low": 0.5}
SWAP = {"a": {"values": [1, 0.3], "step_hours": 4380}, "b": {"values": [0.2, 1], "step_hours": 4380}}
SHAPED = [demand(1800, "shape")]
# For each, its sections and its load levels as (share of the time, loads).
LOADS = {
    "multi-step": ({"loads": SHAPED, "profiles": {"shape": STEPS}}, [(0.2, [900]), (0.3, [1260]), (0.5, [1800])]),
    "chronology": ({"loads": SHAPED, "profiles": {"shape": DAY}}, [(0.2, [900]), (0.2, [1260]), (0.6, [1800])]),
    "daily-peak": ({"loads": SHAPED, "profiles": {"shape": PEAKS}}, [(0.2, [900]), (0.3, [1260]), (0.5, [1800])]),
    "two shapes": (
        {"loads": [demand(1800, "a"), demand(1500, "b", "Local", "source")], "profiles": SWAP},
        [(0.5, [1800, 300]), (0.5, [540, 1500])],
    ),
    "daily-peak and constant": (
        {"loads": [*SHAPED, demand(500, None, "Local", "source")], "profiles": {"shape": PEAKS}},
        [(0.2, [900, 500]), (0.3, [1260, 500]), (0.5, [1800, 500])],
    ),
    "weather years": (
        {
            "loads": SHAPED,
            "weather_years": [{"name": "mild", "weight": 3}, {"name": "cold"}],
            "profiles": {
                "shape": {
                    "by_weather_year": {
                        "mild": {"values": [0.5, 0.7], "step_hours": 4380},
                        "cold": {"values": [1.0, 0.7], "step_hours": 4380},
                    }
                }
            },
        },
        [(0.375, [900]), (0.5, [1260]), (0.125, [1800])],
    ),
}


def assert_same(simulated, solved, metric="eens"):
    """Coarse, since a loss put at the wrong level shifts an index by tens of percent. The next test is the fine one."""
    for key in (f"{metric}_in", f"{metric}_out", "rnp", "rnf", "rnh"):
        assert_agrees(simulated.indices[key], solved.indices[key].value, 0.08)
    rne, eens = solved.indices["rne"].value, solved.indices["eens_in"].value
    assert_agrees(simulated.indices["rne"], rne, 0.05 * eens / rne)  # a difference of two EENS
    assert_agrees(simulated.threshold_load_mw, solved.threshold_load_mw.value)


def test_the_simulated_three_circuits_have_no_bias():
    found = mcrel.coherence(THREE, component="L3", years=500_000, jobs=1)["L3"]
    assert found.non_coherent
    assert_agrees(found.threshold_load_mw, 1200.840, 0.0003)
    for key, truth in (("eens_in", 207.014), ("rnp", 0.002004), ("rnf", 0.509344)):
        assert_agrees(found.indices[key], truth)
    assert_agrees(found.indices["rne"], 28.234, 0.4)


def lone_repair():
    """Equations 13 and 14 for `frail`, by hand."""
    line, repair, switching = 8 * 20 / 8760, 3 * 20 / 8760, 3 * 10 / 8760
    all_up = 1 / ((1 + line) ** 3 * (1 + repair + switching) ** 6)
    states = [(all_up * line, 438 + 2 * 8 + 6 * 3), (2 * all_up * repair, 438 + 3 * 8 + 5 * 3)]
    return sum(share for share, _ in states), sum(share * rate for share, rate in states)


@pytest.mark.parametrize("kind", LOADS)
def test_indices_against_a_solve_for_each_load_level(kind):
    sections, levels = LOADS[kind]
    case = frail(**sections)
    share = rne = 0.0
    for weight, loads_mw in levels:
        held = frail(
            loads=[demand(mw, None, load.name, load.bus) for load, mw in zip(case.loads, loads_mw, strict=True)]
        )
        gain = mcrel.solve(held).eens.value - mcrel.solve(held.without("L3")).eens.value
        share, rne = share + weight * (gain >= 0), rne + weight * max(gain, 0)
    probability, frequency = lone_repair()
    expected = {"rne": rne, "rnp": share * probability, "rnf": share * frequency, "switch_out_hours": share * 8760}
    solved = mcrel.coherence(case, component="L3", exact=True)["L3"]
    assert share > 0
    assert {key: solved.indices[key].value for key in expected} == pytest.approx(expected)
    simulated = mcrel.coherence(case, component="L3", years=1000, jobs=1)["L3"]
    assert simulated.indices["switch_out_hours"].value == pytest.approx(share * 8760)
    assert_same(simulated, solved)


def in_weather():
    lines = [line.given() | {"adverse_failure_fraction": 0.3} for line in frail().lines]
    return frail(lines=lines, weather={"normal_hours": 200, "adverse_hours": 20})


@pytest.mark.parametrize(
    ("case", "metric"),
    [
        (in_weather(), "eens"),
        (frail(study={"clock": "stepped", "step_hours": 10}), "eens"),
        (frail(common_modes=[{"name": "Tower", "members": ["L2", "L3"], "model": "traditional", **LINE}]), "eens"),
        (frail(), "lole"),
        (frail(), "lolf"),
    ],
    ids=["weather", "stepped", "common mode", "lole", "lolf"],
)
def test_simulation_agrees_with_enumeration(case, metric):
    solved = mcrel.coherence(case, component="L3", metric=metric, exact=True)["L3"]
    simulated = mcrel.coherence(case, component="L3", metric=metric, years=1000, jobs=1)["L3"]
    assert solved.non_coherent is simulated.non_coherent is True
    assert_same(simulated, solved, metric)


def test_levels_are_chosen_and_scored_on_different_years():
    """At the threshold nothing is gained. On the same years RNE could never be negative."""
    case = frail()
    case = case.with_peak(mcrel.coherence(case, component="L3", exact=True)["L3"].threshold_load_mw.value)
    found = [mcrel.coherence(case, component="L3", years=50, seed=seed, jobs=1)["L3"] for seed in range(16)]
    rne = np.array([each.indices["rne"].value for each in found])
    assert rne.min() < 0 < rne.max()
    assert sum(each.non_coherent is None for each in found) >= 14


def test_too_few_years_cannot_tell():
    done = command("coherence", "three-circuits", "--component", "L3", "--years", 3)
    assert "cannot tell yet whether L3" in done.stdout
    assert "--exact" in done.stderr
    (found,) = command_json("coherence", "three-circuits", "--component", "L3", "--years", 3)["candidates"]
    assert found["non_coherent"] is None
    assert found["largest_gain_mwh"]["high"] > 28.234


def test_a_circuit_that_hardly_ever_matters_is_judged_or_bounded():
    """The spare breaker counts only while the other is under repair, which whole years never meet."""
    spare = {"name": "Spare", "from_bus": "sink", "to_bus": "town"}
    main = spare | {"name": "Main", "failure_rate_per_year": 1e-7, "mttr_hours": 1}
    sections = {"loads": [demand(1150, bus="town")], "breakers": [*frail().breakers, main, spare]}
    on_states = mcrel.coherence(frail(**sections), component="Spare", years=1000, jobs=1)["Spare"]
    assert on_states.verdict == "coherent"
    assert_agrees(on_states.indices["eens_reduction"], -1e-7 * 1150, 0.05)
    case = in_weather().replace(**sections)
    few, many = (mcrel.coherence(case, component="Spare", years=years, jobs=1)["Spare"] for years in (100, 5000))
    assert (few.verdict, many.verdict, many.non_coherent) == ("cannot tell yet", "negligible gain", False)
    assert 0 < many.indices["rne"].high == many.largest_gain_mwh.high < 0.01 * many.indices["eens_in"].value


@pytest.mark.parametrize("case", [frail(), in_weather()], ids=["states", "years"])
def test_a_screening_has_the_same_bits_for_any_jobs(case):
    one, two = (mcrel.coherence(case, years=600, jobs=jobs) for jobs in (1, 2))
    assert [each.component for each in one.candidates] == ["L1", "L2", "L3", "A1", "B1", "A2", "B2", "A3", "B3"]
    assert (one.candidates, one.plan) == (two.candidates, two.plan)
    assert len(one.to_frame()) == 9


def test_exact_screening_gives_each_candidate_what_it_gets_alone():
    case = mcrel.load_case("rbts-network").with_profile("constant").with_peak(202)
    screened, alone = (mcrel.coherence(case, exact=True, component=name) for name in (None, "L3"))
    assert [each.component for each in screened.candidates if each.non_coherent] == ["L3"]
    values = [{key: each.value for key, each in found["L3"].indices.items()} for found in (screened, alone)]
    assert values[0] == pytest.approx(values[1], rel=1e-5)
    assert values[1]["rne"] == pytest.approx(values[1]["eens_in"] - values[1]["eens_out"], rel=1e-5)


def test_lines_without_switching_cannot_gain_in_a_transport_network():
    case = weak_path(30).with_study(network="transport")
    for options in ({"exact": True}, {"years": 50}):
        assert [each.non_coherent for each in mcrel.coherence(case, **options).candidates] == [False, False]


@pytest.mark.parametrize("options", [{"exact": True}, {"years": 300, "jobs": 1}])
def test_hours_without_load_are_passed_over(options):
    """L3 gains at any low load, and at none."""
    case = frail(loads=SHAPED, profiles={"shape": {"levels": [0, 1], "probabilities": [0.5, 0.5]}})
    found = mcrel.coherence(case, component="L3", **options)["L3"]
    assert (found.verdict, found.indices["switch_out_hours"].high, found.indices["rnp"].high) == ("coherent", 0, 0)


@pytest.mark.parametrize("metric", ["eens", "lole"])
def test_intervals_allow_for_ties_that_a_simulation_cannot_prove(metric):
    """At 20 MW the town's own unit is enough, and at 100 MW load is lost with or without the tie."""
    case = mcrel.Case(
        generators=[{"name": "G", "bus": "a", "capacity_mw": 30}, {"name": "Own", "bus": "sink", "capacity_mw": 30}],
        loads=[demand(100, "shape")],
        lines=[{"name": "Tie", "from_bus": "a", "to_bus": "sink", **LINE}],
        profiles={"shape": {"levels": [0.2, 0.5, 1], "probabilities": [0.2, 0.3, 0.5]}},
    )
    solved = mcrel.coherence(case, metric=metric, exact=True)["Tie"].indices
    simulated = mcrel.coherence(case, metric=metric, years=200, jobs=1)["Tie"].indices
    assert solved["rnp"].value > 0 and (solved["rne"].value < 0) == (metric == "lole")
    for key in ("rnp", "rnf", "rne"):
        slack = 0.1 * abs(solved[key].value)  # the truth is at the very end of the interval, which is itself sampled
        assert simulated[key].low - slack <= solved[key].value <= simulated[key].high + slack
    assert simulated["switch_out_hours"].high == simulated["rne"].high == 0


def test_a_store_is_simulated_and_refused_by_the_exact_method():
    case = frail(storage=[{"name": "Battery", "bus": "sink", "power_mw": 100, "energy_mwh": 400}])
    found = mcrel.coherence(case, component="L3", years=300, jobs=1)["L3"]
    with_it, without = (mcrel.simulate(each, years=300).eens.value for each in (case, case.without("L3")))
    assert found.indices["rne"].value == pytest.approx(with_it - without)
    with pytest.raises(mcrel.CaseError, match="storage has no exact solution"):
        mcrel.coherence(case, component="L3", exact=True)


def test_the_chart_marks_the_threshold_and_the_result_can_be_stored(tmp_path):
    result = mcrel.coherence(THREE, component="L3", exact=True)
    chart = result.charts()["coherence"]
    assert [curve.label for curve in chart.curves] == ["L3 in service", "L3 out of service"]
    assert list(chart.x_marks.values()) == [pytest.approx(1200.84, abs=0.001)]
    result.save(tmp_path)
    assert mcrel.load_result(tmp_path)["L3"] == result["L3"]


def test_ctrl_c_keeps_the_years_that_were_scored():
    shares = []

    def progress(_, share_done):
        shares.append(share_done)
        if share_done > 0.75:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        mcrel.coherence(frail(), years=2000, jobs=1, progress=progress)
    result = caught.value.result
    assert result.interrupted and 0 < result.years < 2000 and result["L1"].non_coherent
    assert shares == sorted(shares)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["three-circuits", "--component", "l3"], "'L3'"),
        (["three-circuits", "--component", "Demand"], "not a line"),
        (["three-circuits", "--order", "1"], "--exact"),
        (["three-circuits", "--exact", "--years", "5"], "years"),
        (["three-circuits", "--metric", "cost"], "eens"),
        (["rts79"], "copper plate"),
    ],
)
def test_bad_input(arguments, words):
    done = command("coherence", *arguments)
    assert (done.exit_code, words in done.stderr) == (2, True)


def test_simulation_gives_the_exact_verdicts_that_rest_on_double_outages():
    """A10 saves 0.0014 MWh of 62, and A1 costs 0.0025."""
    found = mcrel.coherence(mcrel.load_case("breaker-and-a-half"), jobs=1)
    assert {each.component: each.verdict for each in found.candidates if each.non_coherent is not False} == {
        "A10": "non-coherent",
        "A11": "non-coherent",
    }
    assert sum(each.verdict == "coherent" for each in found.candidates) == 19
    assert_agrees(found["A10"].indices["rne"], 0.001436, 0.25)


def test_stuck_breakers_and_maintenance_are_sampled_without_bias():
    breakers = [breaker.given() | {"stuck_probability": 0.05} for breaker in frail().breakers]
    lines = [line.given() | {"switching_hours": 5} for line in frail().lines]
    lines[0] |= {"maintenance": [{"start_hour": 1000, "hours": 300}]}
    case = frail(lines=lines, breakers=breakers)
    found = mcrel.coherence(case, component="L3", years=3000, jobs=1)["L3"].indices
    assert_agrees(found["eens_in"], mcrel.solve(case).eens.value, 0.03)
    assert_agrees(found["eens_out"], mcrel.solve(case.without("L3")).eens.value, 0.03)


def test_a_held_reserve_is_no_part_of_the_load():
    case = frail(loads=[demand(1150) | {"held_reserve_mw": 150}])
    solved = mcrel.coherence(case, exact=True)
    simulated = mcrel.coherence(case, component="L3", years=500, jobs=1)
    assert [(band.low_mw, band.high_mw) for band in solved.plan.bands] == [(1150, 1150)]
    assert solved["L3"].indices["eens_out"].value == pytest.approx(mcrel.solve(case.without("L3")).eens.value)
    assert_agrees(simulated["L3"].threshold_load_mw, solved["L3"].threshold_load_mw.value, 0.05)


def test_loss_days_are_those_of_a_run():
    case = frail(loads=SHAPED, profiles={"shape": DAY})
    found = mcrel.coherence(case, component="L3", metric="loss_days", years=100, jobs=1)["L3"].indices
    for key, each in (("loss_days_in", case), ("loss_days_out", case.without("L3"))):
        assert found[key].value == pytest.approx(mcrel.simulate(each, years=100, jobs=1).loss_days.value)


def test_a_scheme_with_a_normally_open_coupler():
    rows = mcrel.substation("sectionalised", ["b1", "sink", "b2", "b3"], name="B", **BREAKER)
    case = frail(breakers=[*(row for row in frail().breakers if row.name.startswith("A")), *rows])
    found = mcrel.coherence(case, component="L3", years=50, jobs=1)["L3"].indices
    for key, each in (("eens_in", case), ("eens_out", case.without("L3"))):
        assert found[key].value == pytest.approx(mcrel.simulate(each, years=50, jobs=1).eens.value)
