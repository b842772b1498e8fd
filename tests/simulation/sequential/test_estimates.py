"""Intervals, stopping, and what a result holds beside its means."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats
from support import assert_agrees

import mcrel
from mcrel.results.moments import Moments


def one_unit(load=None, **sections):
    sections.setdefault("generators", [{"name": "unit", "capacity_mw": 100, "mttf_hours": 900, "mttr_hours": 100}])
    return mcrel.Case(loads=[{"name": "load", "peak_mw": 100, **(load or {})}], **sections)


@pytest.fixture(scope="module")
def rts():
    return mcrel.simulate(mcrel.load_case("rts79"), years=20_000, per_year=True, causes=True)


@pytest.mark.slow
def test_intervals_cover_the_truth_on_skewed_years():
    case, truths = (
        mcrel.load_case("rbts"),
        {"eens": 9.8614, "lole": 1.091560, "lolf": 0.228207, "lold": 1.091560 / 0.228207},
    )
    results = [mcrel.simulate(case, years=600, seed=seed, jobs=1).indices for seed in range(1000)]
    for index, truth in truths.items():
        assert 0.92 <= np.mean([each[index].low <= truth <= each[index].high for each in results]) <= 0.98, index


def test_moments_merge_to_those_of_the_whole():
    samples = np.random.default_rng(0).lognormal(size=1000) + 1e6
    merged = Moments.of(samples[:3]) + Moments.of(samples[3:700]) + Moments.of(samples[700:])
    assert (merged.square_sum, merged.cube_sum) == pytest.approx(1000 * stats.moment(samples, [2, 3]), rel=1e-8)


def test_errors_are_those_of_the_years(rts):
    eens, lole, lolf = (np.array(rts.per_year[index]) for index in ("eens", "lole", "lolf"))
    assert (rts.eens.value, rts.eens.stderr) == pytest.approx((eens.mean(), stats.sem(eens)))
    assert rts.lold.value == pytest.approx(lole.sum() / lolf.sum())
    assert rts.lold.stderr == pytest.approx(stats.sem(lole - rts.lold.value * lolf) / lolf.mean(), rel=1e-3)
    assert rts.neens.value == pytest.approx(rts.eens.value / 15_297_075 * 1e6, rel=1e-4)  # the RTS year's demand


def test_quantiles_and_cvar_are_those_of_the_years(rts):
    eens = np.sort(rts.per_year["eens"])
    for level, quantile in rts.spread["eens"].quantiles.items():
        assert quantile.value == pytest.approx(np.quantile(eens, float(level)), rel=0.016)
        assert rts.spread["eens"].cvar[level].value == pytest.approx(
            eens[round(float(level) * len(eens)) :].mean(), rel=1e-3
        )


def test_steps_and_events_add_up(rts):
    assert (sum(rts.by_step.eens_mwh), sum(rts.by_step.lolp)) == pytest.approx((rts.eens.value, rts.lole.value))
    assert np.argmax(rts.by_step.lolp) // 168 == 50  # the peak week
    assert sum(each.events_per_period for each in rts.events) == pytest.approx(rts.lolf.value)
    low, high = (
        sum(each.events_per_period * getattr(each, key) for each in rts.events)
        for key in ("energy_low_mwh", "energy_high_mwh")
    )
    assert low < rts.eens.value < high


def test_event_lengths_are_exponential():
    result = mcrel.simulate(one_unit(study={"period_hours": 1e6}), years=200)
    longer = sum(each.events_per_period for each in result.events if each.length_low_hours >= 128) / result.lolf.value
    assert longer == pytest.approx(np.exp(-1.28), abs=4 * np.sqrt(0.2 / 200_000))


def test_causes_against_a_closed_form():
    data = {"mttf_hours": 900, "mttr_hours": 100}
    case = one_unit(
        {"bus": "b"},
        generators=[{"name": "unit", "bus": "a", "capacity_mw": 100, **data}],
        lines=[{"name": "line", "from_bus": "a", "to_bus": "b", "capacity_mw": 80, **data}],
    )
    causes = mcrel.simulate(case, years=20_000, causes=True).causes
    for kind, mw in {"generation": 0.1 * 100, "disconnection": 0.09 * 100, "congestion": 0.81 * 20}.items():
        assert_agrees(causes.kinds[kind], 8760 * mw)
    assert [cause.names for cause in causes.combinations][::3] == [[], ["line", "unit"]]
    for cause in causes.components:
        assert_agrees(cause.eens, 8760 * 10)
    assert [cause.names for cause in causes.binding_lines] == [["line"]]
    assert_agrees(causes.binding_lines[0].eens, 8760 * 0.81 * 20)


def test_the_largest_units_lead_the_causes_on_rts79(rts):
    assert {cause.names[0] for cause in rts.causes.components[:2]} == {"U400_B18_1", "U400_B21_1"}
    assert rts.causes.kinds["generation"].value == pytest.approx(rts.eens.value)


def test_multi_step_indices_are_the_weighted_constant_load_indices():
    case = mcrel.load_case("three-circuits")
    steps = case.replace(profiles={"steps": {"levels": [0.5, 1], "probabilities": [0.75, 0.25]}}).with_profile("steps")
    low, high, both = (
        mcrel.simulate(each, years=5000) for each in (case.with_peak(1000), case.with_peak(2000), steps.with_peak(2000))
    )
    for index in ("eens", "lole", "lolf"):
        assert both.indices[index].value == pytest.approx(
            0.75 * low.indices[index].value + 0.25 * high.indices[index].value
        )


@pytest.mark.parametrize("fails", [False, True])
def test_weather_years_draw_load_and_wind_together(fails):
    units = [{"name": "wind", "capacity_mw": 100, "profile": "wind"}]
    units += [{"name": "idle", "capacity_mw": 0, "mttf_hours": 5, "mttr_hours": 5}] * fails
    case = one_unit(
        {"profile": "load"},
        generators=units,
        weather_years=[{"name": "mild", "weight": 3}, {"name": "cold"}],
        profiles={
            "load": {"by_weather_year": {"mild": [0.5, 0.6], "cold": [1.0, 0.9]}},
            "wind": {"by_weather_year": {"cold": [0.2, 1.0], "mild": [0.5, 0.5]}},
        },
    )
    result = mcrel.simulate(case, years=100_000)
    assert {name: year["eens"].value for name, year in result.weather_years.items()} == pytest.approx(
        {"cold": 80, "mild": 10}
    )
    assert (result.eens.stderr > 0) == fails
    assert result.eens.value == pytest.approx(27.5, abs=4 * result.eens.stderr + 1e-9)


def test_a_case_without_randomness_is_exact():
    case = one_unit(
        {"profile": "p"}, generators=[{"name": "firm", "capacity_mw": 100}], profiles={"p": [1.2, 0.5, 1.1, 1.0, 1.3]}
    )
    result = mcrel.simulate(case)
    assert result.converged and not result.weak
    assert (result.eens.low, result.eens.high, result.eens.stderr) == pytest.approx((60, 60, 0))
    assert (result.lole.value, result.lolf.value) == (3, 2)  # the loss at hour 0 continues that of the last step


def test_no_loss_gives_a_bound_and_does_not_converge():
    safe = one_unit(generators=[{"name": "unit", "capacity_mw": 100, "count": 9, "mttf_hours": 9000, "mttr_hours": 10}])
    result = mcrel.simulate(safe, max_years=3000)
    assert (result.years, result.converged, result.weak, result.eens.stderr) == (3000, False, True, None)
    assert result.lolf.high == pytest.approx(3 / 3000, rel=0.01)
    assert "0 ± 0" not in str(result) and "no load was lost" in str(result)


def test_a_handful_of_events_is_weak_and_never_stops_a_run():
    rare = one_unit(generators=[{"name": "unit", "capacity_mw": 100, "failure_rate_per_year": 2e-4, "mttr_hours": 1}])
    few = mcrel.simulate(rare, years=50_000)
    assert 0 < few.loss_years < 30 and few.weak and not few.converged
    stopped = mcrel.simulate(rare, precision=0.9)
    assert stopped.converged and stopped.loss_years >= 100


def test_a_run_stops_soon_after_its_precision():
    result = mcrel.simulate(mcrel.load_case("rts79"))
    assert result.converged and 0.009 < result.eens.stderr / result.eens.value <= 0.01


def test_memory_does_not_grow_with_the_years():
    def peak_bytes(years):
        tracemalloc.start()
        mcrel.simulate(case, years=years, jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    case = mcrel.load_case("three-circuits")
    mcrel.simulate(case, years=1)
    assert peak_bytes(3_000_000) < peak_bytes(100_000) + 2_900_000  # less than a byte a year
