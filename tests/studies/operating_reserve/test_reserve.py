import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from support import assert_agrees, command, command_json

import mcrel
from mcrel.exact.operating_reserve import markov as reserve_markov
from mcrel.exact.operating_reserve import method as reserve_method

INDICES = ("risk", "fractional_duration", "interval_frequency", "eens")
RAPID_START = [
    ("ready", "in-service", 90), ("ready", "failed-to-start", 10), ("in-service", "ready", 300),
    ("in-service", "failed", 200), ("failed-to-start", "failed", 400), ("failed", "in-service", 100),
    ("failed", "ready", 500),
]  # fmt: skip
HOT_RESERVE = [*RAPID_START, ("ready", "cold", 150), ("cold", "ready", 250), ("failed", "cold", 120)]


def unit(name, capacity_mw, mttf_hours=20.0, mttr_hours=5.0, **keys):
    return {"name": name, "capacity_mw": capacity_mw, "mttf_hours": mttf_hours, "mttr_hours": mttr_hours, **keys}


def plate(generators, load, **sections):
    if np.isscalar(load):
        return mcrel.Case(generators=generators, loads=[{"name": "L", "peak_mw": load}], **sections)
    profiles = {"forecast": load} | sections.pop("profiles", {})
    return mcrel.Case(
        generators=generators, loads=[{"name": "L", "profile": "forecast"}], profiles=profiles, **sections
    )


def down_share(hours, mttf_hours=20.0, mttr_hours=5.0):
    """Equation 9.35."""
    return mttr_hours / (mttf_hours + mttr_hours) * -math.expm1(-(1 / mttf_hours + 1 / mttr_hours) * hours)


def by_full_chain(units, hourly_mw):
    """Equations 9.49 to 9.51 on every state of two-state units."""
    states = list(itertools.product((1, 0), repeat=len(units)))
    rates = np.zeros((len(states),) * 2)
    for (source, state), at in itertools.product(enumerate(states), range(len(units))):
        target = states.index((*state[:at], 1 - state[at], *state[at + 1 :]))
        rates[source, target] = 1 / units[at]["mttf_hours" if state[at] else "mttr_hours"]
    generator = rates - np.diag(rates.sum(axis=1))
    hour = expm(np.block([[generator, np.eye(len(states))], [np.zeros((len(states), 2 * len(states)))]]))[: len(states)]
    capacity_mw = np.array(states) @ [each["capacity_mw"] for each in units]
    now = np.eye(len(states))[states.index(tuple(int("initial_state" not in each) for each in units))]
    was_short, hours, entries, energy = capacity_mw < hourly_mw[0], 0, 0, 0
    for load_mw in hourly_mw:
        short = capacity_mw < load_mw
        entries += now @ (short & ~was_short)
        (now, stays), was_short = np.split(now @ hour, 2), short
        hours, energy = hours + stays @ short, energy + stays @ np.maximum(load_mw - capacity_mw, 0)
        entries += stays * ~short @ rates @ short
    return [now @ short, hours / len(hourly_mw), entries, energy]


def values(result):
    return [result.indices[name].value for name in INDICES]


def test_basic_pjm_risk_with_and_without_the_outage_replacement_rate():
    case = plate([unit("G", 50, 1000, 10, count=3)], 100)
    for options, down in (({"exact": True}, down_share(4, 1000, 10)), ({"outage_replacement_rate": True}, 0.004)):
        assert mcrel.reserve(case, lead_hours=4, **options).risk.value == pytest.approx(3 * down**2 - 2 * down**3)
    linear = mcrel.reserve(case, lead_hours=4, outage_replacement_rate=True)
    assert linear.interval_frequency.value == pytest.approx(linear.risk.value)  # nothing is repaired
    assert linear.fractional_duration.value == pytest.approx(0.004**2 - 0.004**3 / 2)


def test_table_9_1_is_short_below_its_thick_line():
    """75 MW in steps of 25 against 20, 40, 50 and 60 MW: short with 3, 2, 2 and 1 units out. A margin of 0 is safe."""
    result = mcrel.reserve(plate([unit("G", 25, count=3)], [20, 40, 50, 60]), lead_hours=4, exact=True)

    def at_least(out, hour):
        down = down_share(hour)
        return sum(math.comb(3, each) * down**each * (1 - down) ** (3 - each) for each in range(out, 4))

    def entering(out, hour):
        return (at_least(out - 1, hour) - at_least(out, hour)) * (4 - out) / 20

    def summed(function):
        return sum(
            quad(lambda hour, out=out: function(out, hour), at, at + 1)[0] for at, out in enumerate((3, 2, 2, 1))
        )

    by_load = at_least(2, 1) - at_least(3, 1) + at_least(1, 3) - at_least(2, 3)
    assert values(result)[:3] == pytest.approx([at_least(1, 4), summed(at_least) / 4, summed(entering) + by_load])
    step = next(point for point in result.security if point.hour == 3)
    assert [step.just_before.value, step.just_after.value] == pytest.approx([at_least(2, 3), at_least(1, 3)])
    assert result.notices == ()


@pytest.mark.parametrize("tables", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_both_analytic_methods_equal_the_full_chain(seed, tables, monkeypatch):
    monkeypatch.setattr(reserve_method, "fits_tables", lambda _: tables)
    draw = np.random.default_rng(seed)
    units = [unit(f"G{at}", 10.0 * draw.integers(1, 6), draw.uniform(5, 500), draw.uniform(0.2, 20)) for at in range(5)]
    units[0] |= {"initial_state": "down"} if seed % 2 else {}
    forecast = draw.uniform(0.4, 1, 9) * sum(each["capacity_mw"] for each in units)
    result = mcrel.reserve(plate(units, forecast), lead_hours=6, start_hour=2, exact=True)
    assert result.method == ("capacity-table" if tables else "markov-chain")
    assert values(result) == pytest.approx(by_full_chain(units, forecast[2:8]), rel=1e-8)


def test_the_risk_takes_the_load_that_holds_until_the_lead_time():
    case = plate([{"name": "G", "capacity_mw": 50}], [10, 60, 10])
    for exact in (True, False):
        risks = [mcrel.reserve(case, lead_hours=hours, exact=exact).risk.value for hours in (1, 1.5, 2, 2.5)]
        assert risks == [0, 1, 1, 0]
    again = mcrel.reserve(case, lead_hours=3, start_hour=2, exact=True)
    assert values(again) == pytest.approx([1, 1 / 3, 1, 10])
    assert any("starts again" in notice for notice in again.notices)


def test_without_repair_a_unit_stays_down():
    case = plate([{"name": "G", "capacity_mw": 50, "failure_rate_per_year": 876}], 40)
    assert values(mcrel.reserve(case, lead_hours=5, exact=True))[::2] == pytest.approx([-math.expm1(-0.5)] * 2)
    assert_agrees(mcrel.reserve(case, lead_hours=5, years=200_000, jobs=1).risk, -math.expm1(-0.5))


def standby(name, capacity_mw, lead_hours, transitions):
    moves = [{"from": source, "to": target, "rate_per_year": rate} for source, target, rate in transitions]
    return {"name": name, "capacity_mw": capacity_mw, "lead_hours": lead_hours, "standby_transitions": moves}


def out_given_need(transitions, hours):
    """Equations 9.40 and 9.44 to 9.47."""
    names, rates = ["in-service", "ready", "failed-to-start", "failed", "cold"], np.zeros((5, 5))
    for source, target, rate in transitions:
        rates[names.index(source), names.index(target)] = rate / 8760
    shares = np.array([0.9, 0, 0.1, 0, 0]) @ expm((rates - np.diag(rates.sum(axis=1))) * hours)
    return shares[2:].sum() / (1 - shares[1])


def test_modified_pjm_risk_follows_equation_9_41():
    """Any one unit carries the load, so that each risk is a product."""
    case = plate([unit("G", 50), standby("Gas", 50, 0.25, RAPID_START), standby("Hot", 50, 1, HOT_RESERVE)], 40)
    result = mcrel.reserve(case, lead_hours=4, exact=True)
    before_hot = down_share(1) * out_given_need(RAPID_START, 0.75)
    last = down_share(4) * out_given_need(RAPID_START, 3.75) * out_given_need(HOT_RESERVE, 3)
    expected = down_share(0.25) + (before_hot - down_share(0.25) * 0.1) + (last - before_hot * 0.1)
    assert result.modified_pjm_risk.value == pytest.approx(expected, rel=1e-9)
    assert result.standby_hours == [0.25, 1]
    assert result.highest_risk.value == pytest.approx(down_share(0.25))
    assert "not the probability" in result.notices[0]


def test_a_standby_unit_ages_only_from_its_own_lead_time():
    case = plate([unit("G", 50), unit("Gas", 50, 8, 4, lead_hours=1, start_failure_probability=0.2)], 40)
    out = 0.8 * down_share(3, 8, 4) + 0.2 * (1 - down_share(3, 4, 8))
    assert mcrel.reserve(case, lead_hours=4, exact=True).risk.value == pytest.approx(down_share(4) * out)
    late = mcrel.reserve(case, lead_hours=1, exact=True)
    assert late.risk.value == pytest.approx(down_share(1))
    assert "'Gas'" in late.notices[0]


def rich_plate(**sections):
    derated = {
        "name": "D",
        "capacity_mw": 40,
        "initial_state": "half",
        "states": [{"name": name, "capacity_mw": mw} for name, mw in (("full", 40), ("half", 20), ("off", 0))],
        "transitions": [
            {"from": source, "to": target, "rate_per_year": 1500}
            for source, target in (("full", "half"), ("half", "off"), ("off", "full"), ("half", "full"))
        ],
    }
    generators = [
        unit("G", 30, count=2, failure_rate_profile="storm"),
        unit("Wind", 20, profile="wind", maintenance=[{"start_hour": 3.5, "hours": 1}]),
        unit("Gas", 15, lead_hours=1, start_failure_probability=0.3),
        standby("Hot", 25, 2.3, HOT_RESERVE),
        derated,
    ]
    return plate(
        generators,
        [0, 70, 100, 90, 120, 0],
        profiles={"storm": [1, 1, 3, 0, 1, 1], "wind": [1, 1, 0.5, 1, 0.25, 1]},
        common_modes=[{"name": "C", "members": ["G", "Gas"], "mttf_hours": 40, "mttr_hours": 2}],
        study={"load_uncertainty": 0.05, "start_hour": 1, "lead_hours": 4},
        **sections,
    )


def network():
    rates = {"mttf_hours": 15, "mttr_hours": 3, "adverse_failure_fraction": 0.8}
    return mcrel.Case(
        generators=[unit("G", 100, bus="S"), unit("Gas", 30, bus="T", lead_hours=1, start_failure_probability=0.2)],
        loads=[{"name": "L", "bus": "T", "profile": "forecast"}],
        lines=[{"name": f"L{at}", "from_bus": f"M{at}", "to_bus": "T", "capacity_mw": 50, **rates} for at in (1, 2)],
        breakers=[{"name": f"B{at}", "from_bus": "S", "to_bus": f"M{at}", "stuck_probability": 0.3} for at in (1, 2)],
        buses=[{"name": "M1", "mttf_hours": 10, "mttr_hours": 2, "switching_hours": 1}],
        profiles={"forecast": [45, 70, 25, 75]},
        weather={"normal_hours": 6, "adverse_hours": 2},
        study={"lead_hours": 4},
    )


def daily_peak_load():
    peaks = {"daily_peaks": [90, 50], "exposure_days": 0.3, "low": 20}
    return plate([unit("G", 50, count=2)], peaks, study={"lead_hours": 6})


def weather_years():
    forecast = {"by_weather_year": {"mild": [40, 60, 40], "cold": [70, 40, 90]}}
    generators = [
        unit("G", 50),
        {"name": "Hydro", "capacity_mw": 50, "lead_hours": 0, "start_failure_probability": 0.2},
    ]
    years = [{"name": "mild", "weight": 3}, {"name": "cold"}]
    return plate(generators, forecast, weather_years=years, study={"lead_hours": 2.5})


@pytest.mark.parametrize("make", [rich_plate, network, daily_peak_load, weather_years])
def test_the_simulated_twin_agrees_at_every_hour(make):
    exact, simulated = mcrel.reserve(make(), exact=True), mcrel.reserve(make(), years=700_000, jobs=1)
    for name in INDICES:
        assert_agrees(simulated.indices[name], exact.indices[name].value)
    for truth, point in zip(exact.security, simulated.security, strict=True):
        for side in ("just_before", "just_after"):
            if found := getattr(point, side):
                assert abs(found.value - getattr(truth, side).value) <= 4.5 * (found.stderr or 0) + 1e-9


def test_tables_and_chain_agree_on_every_kind_of_unit(monkeypatch):
    by_tables = mcrel.reserve(rich_plate(), exact=True)
    monkeypatch.setattr(reserve_method, "fits_tables", lambda _: False)
    by_chain = mcrel.reserve(rich_plate(), exact=True)
    assert (by_tables.method, by_chain.method) == ("capacity-table", "markov-chain")
    for name, estimate in by_tables.indices.items():
        assert by_chain.indices[name].value == pytest.approx(estimate.value, rel=1e-8)


def test_a_cut_chain_bounds_the_whole_one(monkeypatch):
    whole = mcrel.reserve(network(), exact=True)
    monkeypatch.setattr(reserve_markov, "_MOST_STATES", 30)
    cut = mcrel.reserve(network(), exact=True)
    assert "bounds" in cut.notices[-1] and not cut.converged
    for name in (*INDICES, "modified_pjm_risk"):
        assert cut.indices[name].low < whole.indices[name].value < cut.indices[name].high


def test_a_store_covers_the_outages_that_begin_late_enough():
    """It lasts one hour, so that the system is short at the end only if the unit failed before the last hour."""
    case = plate(
        [{"name": "G", "capacity_mw": 50, "mttf_hours": 10}],
        40,
        storage=[{"name": "S", "power_mw": 40, "energy_mwh": 40}],
    )
    assert_agrees(mcrel.reserve(case, lead_hours=4, years=200_000, jobs=1).risk, -math.expm1(-0.3))
    with pytest.raises(mcrel.CaseError, match="storage has no exact solution"):
        mcrel.reserve(case, lead_hours=4, exact=True)


def test_the_largest_load_carried_at_a_tolerable_risk():
    case = plate([unit("G", 50, 200, 50, count=3)], 120, study={"lead_hours": 4})  # one out: 0.056; two: 0.0011
    for tolerable_risk, carried_mw, secure in ((0.1, 150, True), (0.01, 100, False), (1e-4, 50, False)):
        result = mcrel.reserve(case, tolerable_risk=tolerable_risk, exact=True)
        assert (result.carrying_capability_mw.value, result.secure) == (carried_mw, secure)
    assert result.first_insecure_hour == 0.25
    simulated = mcrel.reserve(case, tolerable_risk=0.01, years=20_000, jobs=1)
    assert simulated.carrying_capability_mw.low <= 100 <= simulated.carrying_capability_mw.high < 100.2
    uncertain = case.with_study(load_uncertainty=0.05)
    carried_mw = mcrel.reserve(uncertain, tolerable_risk=0.01, exact=True).carrying_capability_mw.value
    risks = [mcrel.reserve(uncertain.with_peak(carried_mw + more), exact=True).risk.value for more in (0, 0.001)]
    assert risks[0] <= 0.01 < risks[1]


def test_stopping_and_bits():
    one, two = (mcrel.reserve(rich_plate(), precision=0.004, jobs=jobs) for jobs in (1, 2))
    assert one.converged and one.risk.stderr <= 0.004 * one.risk.value
    assert (one.indices, one.security) == (two.indices, two.security)
    unseen = mcrel.reserve(mcrel.load_case("rts79"), lead_hours=1, years=1000, tolerable_risk=1e-4)
    assert (unseen.risk.value, unseen.risk.stderr, unseen.weak, unseen.secure) == (0, None, True, None)
    certain = mcrel.reserve(plate([unit("G", 50)], 60), lead_hours=1, jobs=1)
    assert (certain.risk.value, certain.converged, certain.interval_frequency.value) == (1, True, 0)


@pytest.mark.parametrize("flags", [["--exact"], ["--years", 2000]])
def test_command(flags, tmp_path):
    arguments = ("reserve", "rbts", "--lead-hours", 4, "--profile", "constant", "--peak-mw", 210, *flags)
    indices = command_json(*arguments, "--out", tmp_path / "out")["indices"]
    assert indices["risk"]["low"] <= 0.0067 * 1.05 and indices["risk"]["high"] >= 0.0067 * 0.95
    assert {"fractional_duration", "interval_frequency"} < indices.keys()
    assert mcrel.load_result(tmp_path / "out").to_dict()["indices"] == indices


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "lead_hours: is missing"),
        (["--lead-hours", -1], "is not above 0"),
        (["--lead-hours", 1e6], "limit of 10,000"),
        (["--lead-hours", 4, "--start-hour", 0.5], "falls within a step"),
        (["--lead-hours", 4, "--start-hour", 9000], "past the period"),
        (["--lead-hours", 4, "--tolerable-risk", 2], "is not below 1"),
        (["--lead-hours", 4, "--exact", "--clock", "stepped"], "Leave out --exact"),
        (["--lead-hours", 2000, "--outage-replacement-rate"], "above 1"),
    ],
)
def test_bad_options(flags, message):
    done = command("reserve", "rbts", *flags)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start_failure_probability": 0.1}, "lead_hours: is missing"),
        ({"lead_hours": 1, "initial_state": "down"}, "says that it is ready"),
        (standby("G", 50, 1, [("ready", "in service", 1)]), "Write 'in-service'"),
        (standby("G", 50, 1, RAPID_START) | {"start_failure_probability": 0.1}, "Keep one of the two"),
    ],
)
def test_bad_standby_data(keys, message):
    with pytest.raises(mcrel.CaseError, match=message):
        plate([unit("G", 50) | keys], 40)


def test_the_stepped_clock_moves_only_between_steps():
    case = plate([{"name": "G", "capacity_mw": 50, "mttf_hours": 4}], 40, study={"clock": "stepped", "lead_hours": 3})
    assert_agrees(mcrel.reserve(case, years=100_000, jobs=1).risk, 1 - 0.75**2)
    with pytest.raises(mcrel.CaseError, match=r"lead_hours = 0\.5: falls within a step"):
        mcrel.reserve(case.replace(generators=[unit("Gas", 50, lead_hours=0.5)]))


def test_ctrl_c_keeps_what_was_reached():
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        mcrel.reserve(rich_plate(), jobs=1, progress=stop)
    assert caught.value.result.interrupted and caught.value.result.risk.value > 0


def test_the_interval_allows_for_a_heavy_level_that_was_not_seen():
    """The rare high load is short after one outage, which is often seen. The usual one needs two, which hardly is."""
    case = mcrel.Case(
        generators=[{"name": "Unit", "capacity_mw": 25, "count": 3, "mttf_hours": 200}],
        loads=[{"name": "Load", "profile": "levels"}],
        profiles={"levels": {"levels": [60, 40], "probabilities": [0.005, 0.995]}},
    )
    down = -math.expm1(-1 / 200)
    truth = 0.005 * (1 - (1 - down) ** 3) + 0.995 * (3 * down**2 - 2 * down**3)
    risks = [mcrel.reserve(case, lead_hours=1, years=10_000, seed=seed, jobs=1).risk for seed in range(40)]
    assert sum(risk.low <= truth <= risk.high for risk in risks) >= 35
