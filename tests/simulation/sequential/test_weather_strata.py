"""Weather years are strata. The oracle is the binomial distribution of identical units."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcrel
from mcrel.report import folder
from mcrel.results.intervals import is_weak, mean_estimate, standard_error
from mcrel.results.moments import Moments
from mcrel.results.strata import Strata

STORED = Path(__file__).parents[2] / "compatibility/checkpoints_0_1_0"


def weather_case(peaks_mw, weights, **keys):
    """Ten units of 50 MW serve a load that is at its peak in the first half of a week."""
    series = {
        f"y{at}": {"values": [peak, 0.8 * peak], "step_hours": 84, "start": "2030-01-29T00:00"}
        for at, peak in enumerate(peaks_mw)
    }
    return mcrel.Case(
        generators=[{"name": "G", "capacity_mw": 50, "count": 10, "mttf_hours": 190, "mttr_hours": 10}],
        loads=[{"name": "D", "profile": "d"}],
        weather_years=[{"name": name, "weight": weight} for name, weight in zip(series, weights, strict=True)],
        profiles={"d": {"by_weather_year": series}},
        **keys,
    )


def true_eens(peaks_mw, weights, shares=(1, 0.8)):
    up = np.arange(11)
    lost_mw = np.maximum(np.multiply.outer(peaks_mw, shares)[..., None] - 50 * up, 0) @ stats.binom.pmf(up, 10, 0.95)
    return float(np.average(84 * lost_mw.sum(axis=1), weights=weights))


SEVERE = ([380, 400, 640], [300, 199, 1])


@pytest.fixture(scope="module")
def severe():
    return mcrel.simulate(weather_case(*SEVERE), years=30_000, jobs=1, per_year=True, causes=True)


def test_a_one_in_500_weather_year_is_always_drawn_and_the_intervals_cover():
    case, truth = mcrel.load_case(STORED / "weather.toml"), 120_027
    result = mcrel.simulate(case, years=1000, seed=9, jobs=1)
    assert result.eens.low < truth < result.eens.high and result.converged and not result.weak
    assert result.weather_years.keys() == {"normal", "severe"}
    case, truth = weather_case(*SEVERE), true_eens(*SEVERE)
    found = [mcrel.simulate(case, years=1200, seed=seed, jobs=1).eens for seed in range(100)]
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.92
    values = np.array([each.value for each in found])
    assert abs(values.mean() - truth) < 3.5 * stats.sem(values) < 0.02 * truth


def test_severe_years_are_sampled_as_much_as_they_matter():
    peaks_mw, weights = [250] * 19 + [480], [1] * 20
    result = mcrel.simulate(weather_case(peaks_mw, weights), years=30_000, jobs=1, per_year=True)
    is_severe = np.array(result.per_year["weather_year"]) == "y19"
    assert is_severe[:2560].mean() == 1 / 20 < 4 / 20 < is_severe[2560:20_480].mean() < is_severe[20_480:].mean()
    assert abs(result.eens.value - true_eens(peaks_mw, weights)) < 3.5 * result.eens.stderr
    assert result.eens.stderr < 0.01 * result.eens.value  # Drawing by weight would give about 3 %.


def test_every_breakdown_carries_the_weights(severe):
    eens, weights = np.array(severe.per_year["eens"]), np.array(severe.per_year["weight"])
    assert abs(severe.eens.value - true_eens(*SEVERE)) < 3.5 * severe.eens.stderr
    by_month = sum(month["eens"].value for month in severe.by_month.system.values())
    sums = ((eens * weights).mean(), sum(severe.by_step.eens_mwh), by_month, severe.causes.kinds["generation"].value)
    assert sums == pytest.approx([severe.eens.value] * 4, rel=1e-9)
    assert sum(each.events_per_period for each in severe.events) == pytest.approx(severe.lolf.value)
    assert severe.by_step.eens_mwh[1] == pytest.approx(true_eens(*SEVERE, shares=[0.8]), rel=0.05)
    order = np.argsort(eens)
    quantile = eens[order][np.searchsorted(np.cumsum(weights[order]), 0.95 * len(eens))]
    assert severe.spread["eens"].quantiles["0.95"].value == pytest.approx(quantile, rel=0.03)


def test_replay_shows_the_year_that_the_run_had(severe):
    for year in (1, 2, 777, 20_001, severe.worst_year.year):
        replayed = mcrel.replay(weather_case(*SEVERE), year=year)
        assert replayed.weather_year == severe.per_year["weather_year"][year]
        assert replayed.totals["eens"] == severe.per_year["eens"][year]
    spells = severe.worst_year.losses
    assert sum(each.curtailed_mw * (each.end_hour - each.start_hour) for each in spells) == pytest.approx(
        severe.worst_year.eens_mwh
    )


def test_same_bits_for_any_jobs_and_on_resume(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "report_html", lambda *_: "")
    case = weather_case(*SEVERE)
    mcrel.simulate(case, years=300, out=tmp_path, causes=False, jobs=1)
    resumed = mcrel.simulate(case, years=20_000, out=tmp_path, resume=True, jobs=2)
    fresh = mcrel.simulate(case, years=20_000, jobs=1)
    assert resumed.to_dict() | {"compute_seconds": 0} == fresh.to_dict() | {"compute_seconds": 0}


def test_a_released_run_goes_on_drawing_at_random(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "report_html", lambda *_: "")
    shutil.copy(STORED / "weather.npz", tmp_path / "checkpoint.npz")
    result = mcrel.simulate(mcrel.load_case(STORED / "weather.toml"), years=3000, out=tmp_path, resume=True, jobs=1)
    assert result.eens.value == 120985.07811663311  # mcrel 0.1.0 gives this for 3,000 years with seed 5.
    assert any("at random" in notice for notice in result.notices)


def test_fewer_years_than_weather_years_is_weak():
    result = mcrel.simulate(weather_case(np.linspace(480, 490, 150).tolist(), [1] * 150), years=120)
    assert result.weak and not result.converged and any("never drawn" in notice for notice in result.notices)


def test_pooling_follows_the_textbook():
    samples, strata, weights = np.random.default_rng(0).gamma(2, size=90), np.arange(90) % 3, np.array([0.7, 0.2, 0.1])
    parts = [Strata.of(samples[span], strata[span], weights, Moments.of) for span in (slice(2), slice(2, 90))]
    pooled, groups = (parts[0] + parts[1]).pooled(), samples.reshape(30, 3)
    shares = weights**2 * groups.var(axis=0, ddof=1) / 30
    assert (pooled.mean, standard_error(pooled)) == pytest.approx((weights @ groups.mean(axis=0), shares.sum() ** 0.5))
    assert pooled.degrees_of_freedom == round(shares.sum() ** 2 / (shares**2 / 29).sum())


def test_a_precise_severe_year_does_not_hide_an_ordinary_one_whose_losses_were_not_seen():
    samples = np.r_[np.zeros(750), np.random.default_rng(0).normal(50, 1, 250)]
    pooled = Strata.of(samples, 1 * (samples > 0), np.array([0.998, 0.002]), Moments.of).pooled()
    assert is_weak(pooled) and mean_estimate(pooled, floor=0.0).high > 0.1 + 2 * 50 / 750
