import itertools

import numpy as np
import pytest
from support import assert_agrees, command, command_json

import mcrel

UNITS = [
    {"name": "G1", "capacity_mw": 40, "mttf_hours": 90, "mttr_hours": 20},
    {"name": "G2", "capacity_mw": 35, "mttf_hours": 60, "mttr_hours": 30},
    {"name": "G3", "capacity_mw": 25, "mttf_hours": 50, "mttr_hours": 5},
]
CURVE = [{"share_of_peak": share, "days": days} for share, days in ((1, 0.05), (0.8, 0.4), (0.5, 0.7))]
DAYS = {"daily_peaks": [96, 62, 80], "days": [1, 3, 2]}
MODELS = {
    "exposure factor": DAYS | {"exposure_days": 0.4, "low": 30},
    "mlef": DAYS | {"exposure": CURVE, "low": 36},
    "mlef, daily lows": DAYS | {"exposure": CURVE, "daily_lows": [70, 20, 41]},
    "mlef, given": DAYS | {"exposure": CURVE, "daily_lows": [70, 20, 41], "sequence": "given"},
}
COLUMNS = ("probability", "generation_frequency", "load_frequency")


def plate(profile, generators=UNITS, **sections):
    loads = [{"name": "L", "profile": "p"}]
    return mcrel.Case(generators=generators, loads=loads, profiles={"p": profile}, **sections)


def capacity_states():
    """(probability, MW, [(rate, MW after a unit fails)])"""
    for ups in itertools.product((0, 1), repeat=len(UNITS)):
        pairs = list(zip(UNITS, ups, strict=True))
        chance = np.prod(
            [
                each["mttf_hours" if up else "mttr_hours"] / (each["mttf_hours"] + each["mttr_hours"])
                for each, up in pairs
            ]
        )
        mw = sum(each["capacity_mw"] * up for each, up in pairs)
        yield chance, mw, [(1 / each["mttf_hours"], mw - each["capacity_mw"]) for each, up in pairs if up]


def by_brute_force(loads_mw, shares, load_flows, margin_mw):
    """Probability, entries per hour by generation and by load, and expected shortfall, over every state."""
    totals = np.zeros(4)
    for chance, mw, failures in capacity_states():
        below = mw - loads_mw < margin_mw
        by_generation = sum(rate * shares @ ((left_mw - loads_mw < margin_mw) & ~below) for rate, left_mw in failures)
        by_load = sum(flow for source, target, flow in load_flows if below[target] and not below[source])
        totals += chance * np.array([shares @ below, by_generation, by_load, shares @ np.maximum(loads_mw - mw, 0)])
    return totals


def by_load_chain(model, margin_mw, factor=1.0):
    levels, transitions = model.chain()
    rates = np.zeros((len(levels),) * 2)
    for source, target, rate in transitions:
        rates[source, target] += rate
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(levels))])
    shares = np.linalg.lstsq(balance, np.eye(len(balance))[-1], rcond=None)[0]
    flows = [(source, target, shares[source] * rate) for source, target, rate in transitions]
    return by_brute_force(factor * np.array(levels), shares, flows, margin_mw)


def figures(result, row):
    probability, *frequencies = (getattr(row, name).value for name in COLUMNS)
    return [probability, *(each / result.period_hours for each in (*frequencies, result.eens.value))]


@pytest.mark.parametrize("name", MODELS)
def test_margins_of_each_load_model_equal_the_full_chain(name):
    case = plate(MODELS[name])
    result = mcrel.margins(case, margins_mw=[-21, 4, 13.5], exact=True)
    assert [row.margin_mw for row in result.margins] == [-21, 0, 4, 13.5]
    for row in result.margins:
        assert figures(result, row) == pytest.approx(by_load_chain(case.profiles["p"], row.margin_mw), rel=1e-9)
        assert row.cycle_time_hours.value == pytest.approx(8760 / row.frequency.value)
        assert row.mean_duration_hours.value == pytest.approx(row.probability.value * row.cycle_time_hours.value)
    solved = mcrel.solve(case)
    assert result.margins[1].frequency.value == pytest.approx(solved.lolf.value)
    assert result.energy_index_of_reliability.value == pytest.approx(1 - solved.neens.value / 1e6)


def test_a_day_holds_each_level_for_its_exposure():
    """0.05 days at 100 MW, 0.35 at 80, 0.3 at 50 and the rest at 10, against 60 MW that never fail."""
    case = plate({"daily_peaks": [100], "exposure": CURVE, "low": 10}, [{"name": "G", "capacity_mw": 60}])
    result = mcrel.margins(case, margins_mw=[-30, 20, 51], exact=True)
    assert [row.probability.value for row in result.margins] == pytest.approx([0.05, 0.4, 0.7, 1])
    assert [row.frequency.value for row in result.margins] == pytest.approx([365, 365, 365, 0])
    assert result.energy_index_of_reliability.value == pytest.approx(1 - (0.05 * 40 + 0.35 * 20) / (5 + 28 + 15 + 3))


def test_with_one_low_load_the_sequence_of_peaks_does_not_matter():
    at_random, given = (mcrel.solve(plate(MODELS["mlef"] | {"sequence": each})) for each in ("random", "given"))
    assert (given.lole.value, given.lolf.value) == pytest.approx((at_random.lole.value, at_random.lolf.value))
    at_random, given = (mcrel.solve(plate(MODELS[name])) for name in ("mlef, daily lows", "mlef, given"))
    assert given.lolf.value != pytest.approx(at_random.lolf.value, rel=1e-3)


def test_a_continuous_curve_equals_days_that_rise_and_fall_in_tiny_steps():
    keys = DAYS | {"exposure": CURVE, "continuous": True, "low": 36}
    times = np.abs(np.linspace(-1, 1, 40_000, endpoint=False) + 1 / 40_000)
    shape = np.interp(times, [0.05, 0.4, 0.7], [1, 0.8, 0.5], right=0)
    loads_mw = np.maximum(np.outer(np.repeat(DAYS["daily_peaks"], DAYS["days"]), shape), 36).ravel()
    result = mcrel.margins(plate(keys), margins_mw=[-21, 13.5], exact=True)
    for row in result.margins:
        truth = by_brute_force(loads_mw, np.full(len(loads_mw), 1 / len(loads_mw)), [], row.margin_mw)
        for chance, mw, _ in capacity_states():
            below = mw - loads_mw < row.margin_mw
            truth[2] += chance * np.count_nonzero(below & ~np.roll(below, 1)) / (6 * 24)
        assert figures(result, row) == pytest.approx(truth, rel=2e-4)
    coarse, fine = (mcrel.solve(plate(keys | {"curve_steps": steps})) for steps in (5, 400))
    lolp = result.margins[1].probability.value
    half_step_days = 0.5 / 400 / 2 * 0.35 / 0.2  # where the curve is flattest
    assert abs(fine.lolp.value - lolp) < half_step_days < abs(coarse.lolp.value - lolp)
    assert (
        f"{coarse.lolp.value / lolp - 1:+.2%}" in mcrel.margins(plate(keys | {"curve_steps": 5}), exact=True).notices[0]
    )
    assert "staircase of 40 steps" in plate(keys).notices[0]


def test_the_forecast_error_moves_the_load_and_not_the_margin():
    hourly = np.array([50, 90, 70.0])
    flows = [(step, (step + 1) % 3, 1 / 3) for step in range(3)]
    steps = list(zip(1 + 0.1 * np.arange(-3, 4), (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006), strict=True))
    for profile in (hourly, MODELS["mlef"]):
        case = plate(profile, study={"load_uncertainty": 0.1})
        result = mcrel.margins(case, margins_mw=[-10.5, 20.5], exact=True)
        for row in result.margins[::2]:
            truth = sum(
                weight * by_brute_force(factor * hourly, np.full(3, 1 / 3), flows, row.margin_mw)
                if profile is hourly
                else weight * by_load_chain(case.profiles["p"], row.margin_mw, factor)
                for factor, weight in steps
            )
            assert figures(result, row) == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize(
    ("profile", "years", "uncertainty"),
    [
        (MODELS["mlef, given"], 1500, 0),
        (MODELS["mlef, daily lows"], 1500, 0),
        ({"values": [50, 90, 70] * 40, "step_hours": 6}, 10_000, 0.02),
    ],
)
def test_the_simulated_table_agrees(profile, years, uncertainty):
    case = plate(profile, study={"margins_mw": [-12, 9], "load_uncertainty": uncertainty})
    exact, simulated = mcrel.margins(case, exact=True), mcrel.margins(case, years=years, jobs=1)
    for truth, row in zip(exact.margins, simulated.margins, strict=True):
        for name in (*COLUMNS, "frequency", "mean_duration_hours", "cycle_time_hours"):
            assert_agrees(getattr(row, name), getattr(truth, name).value)
    assert_agrees(simulated.energy_index_of_reliability, exact.energy_index_of_reliability.value, resolution=0.002)


def test_a_fit_recovers_days_of_one_shape():
    shape = np.array([0.5] * 6 + [0.7] * 6 + [1.0] * 3 + [0.9] * 9)
    case = plate(np.outer([96, 62, 80], shape).ravel())
    fitted = mcrel.fit_load_model(case, load_model="mlef", sequence="given")
    assert (fitted.period_hours, fitted.profiles["mlef"].daily_peaks) == (72, (96, 62, 80))
    for name in ("eens", "lole", "lolf", "neens"):
        assert mcrel.solve(fitted).indices[name].value == pytest.approx(mcrel.solve(case).indices[name].value)
    single = mcrel.fit_load_model(case, load_model="exposure-factor").profiles["exposure-factor"]
    assert (single.exposure_days, single.low) == pytest.approx((0.5, 0.6 * (96 + 62 + 80) / 3))
    curved = mcrel.margins(mcrel.fit_load_model(case, sequence="given"), exact=True)
    assert curved.eens.value == pytest.approx(mcrel.solve(case).eens.value, rel=0.005)


@pytest.mark.parametrize("load_model", ["exposure-factor", "mlef", "cvef"])
def test_on_rts79_load_transitions_are_the_days_whose_peak_is_not_met(load_model):
    table = command_json("margins", "rts79", "--exact", "--load-model", load_model, "--margins-mw=-100:100:100")
    assert table["period_hours"] == 8736
    assert table["margins"][1]["load_frequency"]["value"] == pytest.approx(1.368863, rel=1e-4)


def test_loads_on_several_chronologies_are_fitted_together():
    loads = [{"name": "A", "profile": "a"}, {"name": "B", "profile": "b"}, {"name": "C", "peak_mw": 5}]
    profiles = {"a": {"values": [30, 10], "step_hours": 12}, "b": {"values": [10, 50], "step_hours": 12}}
    fitted = mcrel.fit_load_model(
        mcrel.Case(generators=UNITS, loads=loads, profiles=profiles), load_model="exposure-factor"
    )
    assert [load.peak_mw for load in fitted.loads] == pytest.approx([0.4, 0.6, 5])
    assert fitted.peak_mw == pytest.approx(65)
    assert fitted.notices == (
        "The load model is fitted to the total load, of which each load takes its share of the energy.",
    )


@pytest.mark.parametrize("flags", [["--exact"], ["--years", 50]])
def test_a_network_is_taken_as_one_bus_and_the_table_is_stored(flags, tmp_path):
    done = command("margins", "two-areas", *flags, "--out", tmp_path / "out")
    assert "network is left out" in done.stderr
    assert [row.margin_mw for row in mcrel.load_result(tmp_path / "out").margins] == list(range(-300, 401, 100))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exposure_days: is missing"),
        ({"exposure_days": 0.5, "exposure": CURVE}, "Keep one"),
        ({"exposure": CURVE[1:]}, "must start at the peak"),
        ({"exposure": [CURVE[0] | {"days": 0.5}, CURVE[1]]}, "less time at a lower level"),
        ({"exposure": [CURVE[0] | {"days": 0}, CURVE[1]]}, "never reaches the peak"),
        ({"exposure_days": 0.5, "continuous": True}, "needs a curve"),
        ({"exposure_days": 0.5, "daily_lows": [1, 70, 1]}, "above a daily peak"),
        ({"exposure_days": 0.5, "daily_lows": [1]}, "1 entries for 3 peaks"),
        ({"exposure_days": 0.5, "sequence": "given", "days": [1, 0.5, 1]}, "whole numbers"),
        ({"exposure_days": 0.5, "sequence": "given", "days": [1, 1e9, 1]}, "past the limit"),
    ],
)
def test_bad_load_models(keys, message):
    with pytest.raises(mcrel.CaseError, match=message):
        plate(DAYS | keys)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["two-areas", "--load-model", "mlef"], "not a single chronology"),
        (["rts79", "--load-model", "mlfe"], "Write 'mlef'"),
        (["rts79", "--load-model", "mlef", "--sequence", "sorted"], "'random' or 'given'"),
        (["rts79", "--sequence", "given"], "Add --load-model"),
        (["rts79", "--margins-mw", "nan"], "margins_mw"),
        (["rts79", "--margins-mw", "1e13"], "margins_mw[1]"),
        (["rts79", "--exact", "--years", 10], "only to a simulation"),
    ],
)
def test_bad_options(arguments, message):
    done = command("margins", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr


def test_ctrl_c_keeps_the_rows_that_are_done():
    def stop_in_the_third(_, share_done):
        if share_done > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        mcrel.margins(plate([50, 90]), margins_mw=[5, 9], years=100, jobs=1, progress=stop_in_the_third)
    assert [row.margin_mw for row in caught.value.result.margins] == [0, 5]
    assert caught.value.result.interrupted
