"""Intervals allow for heavy losses that a run has missed. `python -m benchmarks coverage` takes more seeds."""

import numpy as np
import pytest

import mcrel
from benchmarks.coverage import rare_heavy_losses, several_load_levels
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments


def coverage(estimates, truth):
    return np.mean([each.low <= truth <= (each.high or np.inf) for each in estimates])


@pytest.mark.parametrize("loss_years", [3, 8])
def test_intervals_cover_where_losses_are_few_and_skewed(loss_years):
    """Depth and length are both exponential, so that the mean loss is 1."""
    rng, share = np.random.default_rng(0), loss_years / 200
    years = (rng.random((1500, 200)) < share) * rng.exponential(size=(2, 1500, 200)).prod(axis=0)
    assert 0.93 <= coverage([mean_estimate(Moments.of(each), floor=0.0) for each in years], share) < 0.995


def test_the_interval_of_a_load_allows_for_being_cut_off():
    case = rare_heavy_losses()
    runs = [mcrel.simulate(case, years=200, seed=seed, jobs=1) for seed in range(60)]
    assert (
        coverage([run.loads["Village"]["eens"] for run in runs], mcrel.solve(case).loads["Village"]["eens"].value) > 0.9
    )
    assert any("An outage of T cuts off Village" in notice for notice in runs[0].notices)


def test_reserve_allows_for_a_heavy_load_level_in_every_index():
    case = several_load_levels()
    exact = mcrel.reserve(case, lead_hours=1, exact=True)
    risks = [mcrel.reserve(case, lead_hours=1, years=10_000, seed=seed, jobs=1) for seed in range(40)]
    for name in ("eens", "fractional_duration", "interval_frequency"):
        assert coverage([risk.indices[name] for risk in risks], exact.indices[name].value) >= 0.9, name


def test_a_weak_result_gives_its_true_reason():
    case = mcrel.load_case("rbts")
    few, skewed = (mcrel.simulate(case, years=years, jobs=1) for years in (60, 1000))
    assert few.weak and f"only {few.loss_years} of 60 years had a loss" in few.notices[-1]
    assert skewed.weak and skewed.loss_years > 100 and "so skewed" in skewed.notices[-1]


def test_a_weak_load_is_named_where_the_system_is_not_weak():
    result = mcrel.simulate(mcrel.load_case("rbts-network"), years=500, jobs=1)
    (notice,) = [notice for notice in result.notices if "rare or skewed" in notice]
    assert not result.weak and "Load_B3" in notice and "Load_B6" not in notice
