import numpy as np
import pytest
from scipy.stats import binom
from support import command, command_json

import mcrel
from mcrel.results.estimate import Estimate
from mcrel.results.moments import Moments
from mcrel.studies import check as cross_check


@pytest.fixture
def exact_for(monkeypatch):
    """Makes `check` take the exact result of another case, or of the same one without solving it again."""

    def use(case):
        result = mcrel.solve(case)
        monkeypatch.setattr(cross_check, "solve", lambda *_, **__: result)

    return use


@pytest.mark.parametrize("years", [150, 3000])
def test_false_alarms_stay_within_the_stated_rate(years, exact_for):
    loads = [{"name": f"D{at}", "peak_mw": 185 / 3, "profile": "ieee-rts", "priority": at} for at in range(3)]
    case, seeds, rate = mcrel.load_case("rbts").replace(loads=loads), 200, 0.05
    exact_for(case)
    alarms = sum(
        not mcrel.check(case, years=years, seed=seed, jobs=1, false_alarm_rate=rate).agrees for seed in range(seeds)
    )
    assert alarms <= rate * seeds


@pytest.mark.parametrize(("events", "spread"), [(5, 1.0), (40, 1.5), (400, 1.5), (2000, 1.0)])
def test_p_values_hold_far_into_the_tail_of_skewed_samples(events, spread):
    rng, count, trials, level = np.random.default_rng(1), 4000, 4000, 0.002
    truth = Estimate.exact(events / count * np.exp(spread**2 / 2))
    alarms = 0
    for _ in range(trials):
        losses = rng.binomial(count, events / count)
        samples = np.r_[rng.lognormal(0, spread, losses), np.zeros(count - losses)]
        chance = cross_check.p_value(Moments.of(samples), truth)
        alarms += chance is not None and chance < level
    assert alarms <= binom.ppf(0.99, trials, level)


def test_a_bias_of_a_few_percent_exits_1(exact_for):
    exact_for(mcrel.load_case("three-circuits").with_peak(1150 * 1.04))
    done = command("check", "three-circuits", "--precision", 0.005, "--jobs", 1)
    assert done.exit_code == 1 and "DISAGREE in 1 of 3" in done.stdout


def test_the_limit_allows_for_the_number_of_indices():
    printed = command_json("check", "three-circuits", "--years", 50_000, "--jobs", 1)
    assert printed["agrees"] and printed["false_alarm_rate"] == 0.001
    assert [each["index"] for each in printed["checks"]] == ["eens", "lole", "lolf"]
    assert printed["limit_standard_errors"] == pytest.approx(3.588, abs=1e-3)  # a tail of 0.001 / 6
    first = printed["checks"][0]
    errors = (first["simulated"]["value"] - first["exact"]["value"]) / first["simulated"]["stderr"]
    assert first["standard_errors"] == pytest.approx(errors)


def test_a_truncated_value_is_judged_by_its_bounds():
    eens = mcrel.check(mcrel.load_case("three-circuits"), order=1, remainder="total-loss", jobs=1).checks[0]
    assert eens.exact.value - eens.simulated.value > 20 * eens.simulated.stderr
    assert eens.verdict == "agrees"


def plant(load_mw, **outages):
    return mcrel.Case(
        generators=[{"name": "G", "capacity_mw": 5, "count": 2, **outages}], loads=[{"name": "D", "peak_mw": load_mw}]
    )


def test_losses_never_seen(exact_for):
    rare = plant(5, failure_rate_per_year=0.01, mttr_hours=1)
    agreement = mcrel.check(rare, years=1000, jobs=1)
    assert agreement.agrees and {each.verdict for each in agreement.checks} == {"cannot tell"}
    assert "too few" in agreement.headline()
    exact_for(plant(5, failure_rate_per_year=10, mttr_hours=500))
    assert not mcrel.check(rare, years=1000, jobs=1).agrees


@pytest.mark.parametrize(
    ("index", "sections"),
    [
        (
            "cost",
            {
                "loads": [
                    {"name": "Priced", "peak_mw": 4, "priority": 1, "cost_per_mwh": 9},
                    {"name": "D", "peak_mw": 7},
                ]
            },
        ),
        (
            "lolf",
            {
                "loads": [{"name": "D", "profile": "steps"}],
                "profiles": {"steps": {"levels": [4, 11], "probabilities": [0.5, 0.5]}},
            },
        ),
    ],
)
def test_an_index_that_is_rare_beside_common_losses_is_no_alarm(index, sections):
    case = plant(4, failure_rate_per_year=1, mttr_hours=20).replace(**sections)
    checks = [each for seed in range(6) for each in mcrel.check(case, years=1000, seed=seed, jobs=1).checks]
    own = [each for each in checks if (each.part, each.index) == ("system", index)]
    assert any(each.simulated.value < each.exact.value for each in own)
    assert {each.verdict for each in own} == {"cannot tell"}


def test_one_impossible_loss_is_enough(exact_for):
    exact_for(plant(5))
    assert not mcrel.check(plant(8, failure_rate_per_year=0.002, mttr_hours=1), years=1000, jobs=1).agrees


def test_without_randomness_the_two_must_be_equal(exact_for):
    assert {each.verdict for each in mcrel.check(plant(11)).checks} == {"agrees"}
    exact_for(plant(11.001))
    assert not mcrel.check(plant(11)).agrees


def test_a_rate_that_is_no_probability_is_refused():
    done = command("check", "rbts", "--false-alarm-rate", 5)
    assert done.exit_code == 2 and "false_alarm_rate" in done.stderr
