import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from support import assert_agrees, command, command_json

import mcrel
from mcrel.exact.survival import method as exact_survival

MEAN = "mean_time_to_first_loss_years"


def town(*units, peak_mw=80, profile=None, **sections):
    rows = [{"name": f"G{number}", "capacity_mw": 100} | unit for number, unit in enumerate(units)]
    return mcrel.Case(generators=rows, loads=[{"name": "T", "peak_mw": peak_mw, "profile": profile}], **sections)


def parallel(count, rate, years):
    """Reliability and failure rate without repair."""
    down = -math.expm1(-rate * years)
    return 1 - down**count, count * rate * (1 - down) * down ** (count - 1) / (1 - down**count)


@pytest.mark.parametrize(("name", "lines"), [("hengli", 6), ("dongguan", 8)])
def test_yuans_substations_match_the_closed_form(name, lines):
    result = mcrel.survival(mcrel.load_case(name), at=[5, 0.01, 1, 2, 200], exact=True)
    for time in result.times[:4]:
        (one, one_rate), (other, other_rate) = parallel(lines, 0.153, time.years), parallel(4, 0.0318, time.years)
        assert time.reliability.value == pytest.approx(one * other, rel=1e-12)
        assert time.failure_rate_per_year.value == pytest.approx(one_rate + other_rate, rel=1e-9, abs=0)
    assert result.times[0].average_failure_rate_per_year.value == pytest.approx(
        -math.log(float(result.times[0].reliability)) / 5
    )
    assert result.times[1].unreliability.value == pytest.approx(math.expm1(-0.000318) ** 4, rel=0.01, abs=0)
    assert result.times[4].failure_rate_per_year.value == pytest.approx(0.153 + 0.0318, rel=0.01)
    mean = quad(lambda years: parallel(lines, 0.153, years)[0] * parallel(4, 0.0318, years)[0], 0, 200)[0]
    assert result.indices[MEAN].value == pytest.approx(mean, rel=1e-8)
    assert not result.repair


def test_the_published_digits():
    one, five = command_json("survival", "hengli", "--at", "1,5", "--exact")["times"]
    found = [round(time[key]["value"], 6) for time in (one, five) for key in ("reliability", "failure_rate_per_year")]
    assert found == [0.999991, 0.000049, 0.976183, 0.019456]


@pytest.mark.parametrize("repairs", [50, 1e7])
def test_mean_time_of_a_repairable_pair_keeps_its_digits(repairs):
    case = town({"count": 2, "failure_rate_per_year": 0.01, "repair_rate_per_year": repairs})
    result = mcrel.survival(case, at=1000, exact=True)
    assert result.indices[MEAN].value == pytest.approx((0.03 + repairs) / 2e-4, rel=1e-8)
    assert mcrel.survival(case, at=1, exact=True, repair=False).indices[MEAN].value == pytest.approx(150)


def test_first_passage_in_a_non_coherent_network_outlasts_the_loss():
    """A switching breaker blacks the load out, and the supply comes back while it stays under repair for ever."""
    breaker = {"from_bus": "a", "to_bus": "b", "failure_rate_per_year": 0.3, "switching_hours": 1}
    case = mcrel.Case(
        generators=[{"name": "G", "bus": "a", "capacity_mw": 100}],
        loads=[{"name": "T", "bus": "b", "peak_mw": 80}],
        breakers=[breaker | {"name": "A"}, breaker | {"name": "B"}],
    )
    assert mcrel.survival(case, at=2, exact=True).times[0].reliability.value == pytest.approx(math.exp(-1.2))


def test_unlike_units_match_the_full_chain():
    units = [(60, 2, 30), (60, 2, 30), (50, 3, 20), (40, 1, 9)]
    safe = [up for up in itertools.product((1, 0), repeat=4) if np.dot(up, [unit[0] for unit in units]) >= 105]
    rates = np.zeros((len(safe), len(safe)))
    for (row, up), (number, (_, fails, mends)) in itertools.product(enumerate(safe), enumerate(units)):
        rate, other = fails if up[number] else mends, (*up[:number], 1 - up[number], *up[number + 1 :])
        rates[row, row] -= rate
        if other in safe:
            rates[row, safe.index(other)] = rate
    keys = ("capacity_mw", "failure_rate_per_year", "repair_rate_per_year")
    result = mcrel.survival(
        town(*(dict(zip(keys, unit, strict=True)) for unit in units), peak_mw=105), at=[0.05, 3], exact=True
    )
    for time in result.times:
        now = expm(rates * time.years)[0]
        assert time.reliability.value == pytest.approx(now.sum(), rel=1e-10)
        assert time.failure_rate_per_year.value == pytest.approx(-(now @ rates).sum() / now.sum(), rel=1e-9)
    assert result.indices[MEAN].value == pytest.approx(np.linalg.solve(-rates, np.ones(len(safe)))[0], rel=1e-9)


PAIR = {"count": 2, "failure_rate_per_year": 3, "repair_rate_per_year": 12}
DERATED = {
    "states": [{"name": name, "capacity_mw": mw} for name, mw in (("up", 100), ("half", 50), ("down", 0))],
    "transitions": [
        {"from": source, "to": target, "rate_per_year": rate}
        for source, target, rate in (("up", "half", 3), ("half", "down", 2), ("half", "up", 5), ("down", "up", 6))
    ],
}
SEASONS = {"values": [0.5, 1.0, 0.3, 0.7], "step_hours": 1000}
MODE = {"name": "M", "members": ["G0"], "failure_rate_per_year": 0.4, "repair_rate_per_year": 5}
CASES = {
    "pair": town(PAIR),
    "derated": town(DERATED | {"count": 2}, {"capacity_mw": 10}, peak_mw=90),
    "starts down": town(PAIR | {"count": 1}, PAIR | {"count": 1, "initial_state": "down"}),
    "traditional": town(PAIR, common_modes=[MODE | {"model": "traditional"}]),
    "individual": town(PAIR | {"count": 1}, PAIR | {"count": 1}, common_modes=[MODE]),
    "levels": town(
        PAIR | {"count": 3},
        peak_mw=190,
        profile="p",
        profiles={"p": {"levels": [1, 0.9, 0.5], "probabilities": [0.2, 0.2, 0.6]}},
    ),
    "daily peaks": town(
        PAIR | {"failure_rate_per_year": 100, "repair_rate_per_year": 300},
        peak_mw=150,
        profile="p",
        profiles={"p": {"daily_peaks": [1, 0.6], "days": [200, 165], "exposure_days": 0.5, "low": 0.3}},
    ),
    "weather": town(PAIR | {"adverse_failure_fraction": 0.7}, weather={"normal_hours": 900, "adverse_hours": 100}),
    "chronology": town(PAIR | {"failure_rate_per_year": 1}, peak_mw=150, profile="p", profiles={"p": SEASONS}),
    "rate profile": town(PAIR | {"failure_rate_profile": "p"}, profiles={"p": SEASONS}),
    "maintenance": town(PAIR | {"count": 1, "maintenance": [{"start_hour": 500, "hours": 900}]}, PAIR | {"count": 1}),
}


@pytest.mark.parametrize(
    ("name", "repair"),
    [*((name, True) for name in CASES), *((name, False) for name in ("pair", "derated", "traditional"))],
)
def test_simulation_agrees_with_the_chain(name, repair):
    at = 0.01 if name == "daily peaks" else 0.7 if repair else 0.4
    exact = mcrel.survival(CASES[name], at=at, repair=repair, exact=True)
    simulated = mcrel.survival(CASES[name], at=at, repair=repair, precision=0.0045, jobs=1)
    assert_agrees(simulated.times[0].unreliability, exact.times[0].unreliability.value)
    assert_agrees(simulated.indices[MEAN], exact.indices[MEAN].value)
    assert_agrees(simulated.times[0].failure_rate_per_year, exact.times[0].failure_rate_per_year.value, 0.04)
    assert simulated.repair == repair


def test_a_window_is_stated_and_its_mean_rate_is_unbiased():
    case = town({"mttf_hours": 8760, "up_distribution": "weibull(3)"})
    result = mcrel.survival(case, at=1, years=400_000, jobs=1)
    start, end = result.times[0].window_years
    hazard = [(years * math.gamma(4 / 3)) ** 3 for years in (start, end)]
    assert_agrees(result.times[0].failure_rate_per_year, (hazard[1] - hazard[0]) / (end - start))
    assert "window" in result.notices[0] and "rate_from_years" in result.to_frame()


def test_intervals_cover_where_losses_are_few():
    case = mcrel.load_case("hengli")
    truth = mcrel.survival(case, at=[2, 5], exact=True)
    covered = np.zeros(5)
    for seed in range(200):
        found = mcrel.survival(case, at=[2, 5], years=600, seed=seed, jobs=1)
        pairs = [(found.indices[MEAN], truth.indices[MEAN])] + [
            (getattr(time, key), getattr(true, key))
            for time, true in zip(found.times, truth.times, strict=True)
            for key in ("reliability", "failure_rate_per_year")
        ]
        covered += [estimate.low <= true.value <= estimate.high for estimate, true in pairs]
    assert covered.min() >= 181  # three standard errors below 190


def test_states_left_out_give_bounds(monkeypatch):
    units = [
        {"capacity_mw": 20 + number, "failure_rate_per_year": 1, "repair_rate_per_year": 200} for number in range(9)
    ]
    case = town(*units, peak_mw=140)
    truth = mcrel.survival(case, at=1, exact=True)
    monkeypatch.setattr(exact_survival, "_MOST_STATES", 200)
    bounded = mcrel.survival(case, at=1, exact=True)
    for key in ("reliability", "unreliability", "failure_rate_per_year", "average_failure_rate_per_year"):
        estimate = getattr(bounded.times[0], key)
        assert estimate.low * (1 - 1e-12) <= getattr(truth.times[0], key).value <= estimate.high != estimate.low
    assert bounded.indices[MEAN].low < truth.indices[MEAN].value and bounded.indices[MEAN].high is None
    monkeypatch.setattr(exact_survival, "_MOST_STATES", 20)
    with pytest.raises(mcrel.CaseError, match="too many states"):
        mcrel.survival(case, at=1, exact=True)


@pytest.mark.parametrize("options", [{"exact": True}, {"years": 200, "jobs": 1}])
def test_systems_that_never_or_at_once_lose_load(options):
    never = mcrel.survival(town({}, {"failure_rate_per_year": 1}), at=[0, 1], **options)
    assert never.times[1].reliability.value == pytest.approx(1) and never.indices[MEAN].value is None
    assert "mean time" in never.notices[0]
    at_once = mcrel.survival(town(PAIR, peak_mw=500), at=[0, 1], **options)
    assert [time.reliability.value for time in at_once.times] == [0, 0]
    assert at_once.times[1].failure_rate_per_year.value is None and at_once.indices[MEAN].value == 0
    assert at_once.charts()["failure_rate"].curves[0].x == []


def test_same_bits_for_any_jobs():
    one, three = (mcrel.survival(CASES["derated"], at=[0.1, 1], years=50_000, jobs=jobs) for jobs in (1, 3))
    assert (one.times, one.indices) == (three.times, three.indices)


def test_what_has_no_exact_solution_is_refused_with_the_reason():
    case = town(PAIR | {"up_distribution": "weibull(2)"}, storage=[{"name": "S", "power_mw": 1, "energy_mwh": 1}])
    with pytest.raises(mcrel.CaseError, match=r"(?s)depends on the past.*not exponential"):
        mcrel.survival(case, exact=True)


@pytest.mark.parametrize(("at", "message"), [("-1", "below 0"), ("soon", "list of numbers"), ("1e9", "limit")])
def test_bad_times(at, message):
    done = command("survival", "hengli", "--at", at)
    assert done.exit_code == 2 and message in done.stderr
