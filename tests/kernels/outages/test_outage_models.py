"""Each outage model against a closed form, or a Markov chain solved here."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm, null_space
from support import assert_agrees

import mcrel

YEAR = 8760


def simulate(years, load_mw=100, study=None, **sections):
    sections.setdefault("loads", [{"name": "load", "peak_mw": load_mw}])
    return mcrel.simulate(mcrel.Case(study=study, **sections), years=years, seed=5, jobs=1)


def unit(name="unit", capacity_mw=100, **outage_data):
    return {"name": name, "capacity_mw": capacity_mw, **outage_data}


def assert_matches_chain(result, rates_per_hour, lost_mw, hours=YEAR):
    """`rates_per_hour` is {(from, to): rate}, and `lost_mw` a function of the state."""
    states = sorted({state for pair in rates_per_hour for state in pair})
    rates = np.array([[rates_per_hour.get((a, b), 0.0) for b in states] for a in states])
    shares = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    shares /= shares.sum()
    lost = np.array([lost_mw(state) for state in states])
    assert_agrees(result.eens, hours * shares @ lost)
    assert_agrees(result.lole, hours * shares @ (lost > 0))
    assert_agrees(result.lolf, hours * (shares * (lost == 0)) @ rates @ (lost > 0))


def flipped(state, position):
    return (*state[:position], 1 - state[position], *state[position + 1 :])


@pytest.mark.parametrize(
    "outage_data",
    [
        {"mttf_hours": 900, "mttr_hours": 100},
        {"failure_rate_per_year": YEAR / 900, "repair_rate_per_year": YEAR / 100},
        {"failure_rate_per_km_year": YEAR / 9000, "length_km": 10, "forced_outage_rate": 0.1},
        {"forced_outage_rate": 0.1, "mttr_hours": 100},
    ],
)
def test_two_states(outage_data):
    result = simulate(20_000, generators=[unit(**outage_data)])
    assert_matches_chain(result, {(0, 1): 1 / 900, (1, 0): 1 / 100}, lambda down: 100 * down)
    assert_agrees(result.lold, 100)


def test_copies_are_independent():
    result = simulate(30_000, generators=[unit(count=2, mttf_hours=400, mttr_hours=100)])
    assert_matches_chain(
        result, {(0, 1): 2 / 400, (1, 2): 1 / 400, (2, 1): 2 / 100, (1, 0): 1 / 100}, lambda n: 100 * (n == 2)
    )


def test_a_switching_unit_takes_its_bus_down():
    units = [unit(mttf_hours=500, mttr_hours=60, switching_hours=20), unit("firm", 70)]
    result = simulate(20_000, generators=units)
    assert_matches_chain(result, {(0, 1): 1 / 500, (1, 2): 1 / 20, (2, 0): 1 / 60}, [0, 100, 30].__getitem__)


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_a_derated_unit(clock):
    rates = {(0, 1): 20, (0, 2): 10, (1, 0): 150, (1, 2): 60, (2, 0): 90, (2, 1): 40}
    states = [{"name": state, "capacity_mw": mw} for state, mw in enumerate((100, 55, 0))]
    moves = [{"from": a, "to": b, "rate_per_year": rate} for (a, b), rate in rates.items()]
    result = simulate(10_000, 80, {"clock": clock}, generators=[unit(states=states, transitions=moves)])
    assert_matches_chain(result, {pair: rate / YEAR for pair, rate in rates.items()}, [0, 25, 80].__getitem__)


@pytest.mark.parametrize("model", ["individual", "traditional"])
def test_common_modes(model):
    failure, repair = (1 / 300, 1 / 200, 1 / 400), (1 / 100, 1 / 80, 1 / 50)
    data = [{"mttf_hours": 1 / a, "mttr_hours": 1 / b} for a, b in zip(failure, repair, strict=True)]
    states = [s for s in itertools.product((0, 1), repeat=3) if model == "individual" or not (s[2] and any(s[:2]))]
    rates = {
        (s, flipped(s, k)): (repair if s[k] else failure)[k]
        for s in states
        for k in range(3)
        if flipped(s, k) in states
    }
    tower = {"name": "tower", "members": ["a", "b"], "model": model, **data[2]}
    result = simulate(10_000, generators=[unit("a", **data[0]), unit("b", **data[1])], common_modes=[tower])
    assert_matches_chain(result, rates, lambda s: 100 * (s[2] or (s[0] and s[1])))


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_weather_starts_stationary_with_what_it_drives(clock):
    # The period is far shorter than a repair, so that the start is all that is seen.
    normal, adverse, fraction, mttf, mttr, hours = 200, 20, 0.9, 300, 60, 8
    failure = ((1 - fraction) * 220 / normal / mttf, fraction * 220 / adverse / mttf)
    changes = [
        lambda s: 1 / mttr if s[0] else failure[s[2]],
        lambda s: 1 / mttr if s[1] else failure[s[2]],
        lambda s: 1 / (normal, adverse)[s[2]],
    ]
    states = list(itertools.product((0, 1), repeat=3))
    if clock == "continuous":
        moves = np.array([[sum(changes[k](a) for k in range(3) if flipped(a, k) == b) for b in states] for a in states])
    else:
        moves = np.array(
            [
                [math.prod(changes[k](a) if a[k] != b[k] else 1 - changes[k](a) for k in range(3)) for b in states]
                for a in states
            ]
        )
    shares = null_space((moves - np.diag(moves.sum(axis=1))).T)[:, 0]
    both_down = shares[-2:].sum() / shares.sum()
    result = simulate(
        1_000_000,
        study={"period_hours": hours, "clock": clock},
        generators=[unit(count=2, mttf_hours=mttf, mttr_hours=mttr, adverse_failure_fraction=fraction)],
        weather={"normal_hours": normal, "adverse_hours": adverse},
    )
    assert both_down > 1.3 * (mttr / (mttf + mttr)) ** 2  # what independent starts would give
    assert_agrees(result.lolp, both_down)


def test_frequency_in_weather():
    failure = (0.4 * 220 / 200 / 300, 0.6 * 220 / 20 / 300)
    rates = {((down, w), (down, 1 - w)): 1 / (200, 20)[w] for down in (0, 1) for w in (0, 1)}
    rates |= {((down, w), (1 - down, w)): 1 / 60 if down else failure[w] for down in (0, 1) for w in (0, 1)}
    units = [unit(mttf_hours=300, mttr_hours=60, adverse_failure_fraction=0.6)]
    result = simulate(6000, generators=units, weather={"normal_hours": 200, "adverse_hours": 20})
    assert_matches_chain(result, rates, lambda state: 100 * state[0])


def test_the_outage_clock_runs_on_through_maintenance():
    windows = [{"start_hour": 0, "hours": 1000}, {"start_hour": 500, "hours": 700}, {"start_hour": 4000, "hours": 300}]
    result = simulate(10_000, generators=[unit(mttf_hours=900, mttr_hours=100, maintenance=windows)])
    assert_agrees(result.lole, 1500 + 0.1 * (YEAR - 1500))
    assert_agrees(result.lolf, 2 * 0.9 + (YEAR - 1500) / 1000)


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_rates_that_vary_in_time_start_from_their_periodic_state(clock):
    failing, repairing = np.array([0, 0, 1, 4, 0.5, 3]), np.array([1, 2, 0, 1, 1, 0.5])
    step_hours, mttf, mttr = 5, 40, 25
    generators = [
        np.array([[-f / mttf, f / mttf], [r / mttr, -r / mttr]]) for f, r in zip(failing, repairing, strict=True)
    ]
    # With a third and a fourth column, the exponential also integrates the two probabilities.
    blocks = [np.block([[q, np.eye(2)], [np.zeros((2, 4))]]) * step_hours for q in generators]
    steps = [expm(block) if clock == "continuous" else np.eye(4) + block for block in blocks]
    period = np.linalg.multi_dot(steps)
    start = np.linalg.matrix_power(period[:2, :2], 500)[0]
    data = {"mttf_hours": mttf, "mttr_hours": mttr, "failure_rate_profile": "f", "repair_rate_profile": "r"}
    profiles = {
        name: {"values": values, "step_hours": step_hours} for name, values in (("f", failing), ("r", repairing))
    }
    result = simulate(60_000, study={"clock": clock}, generators=[unit(**data)], profiles=profiles)
    assert_agrees(result.lole, (start @ period[:2])[3])


@pytest.mark.parametrize(
    ("shape", "law"),
    [
        ("weibull(3)", stats.weibull_min(3)),
        ("weibull(0.7)", stats.weibull_min(0.7)),
        ("lognormal(0.8)", stats.lognorm(0.8)),
    ],
)
def test_other_distributions_keep_the_mean_and_start_in_equilibrium(shape, law):
    data = {"mttf_hours": 100, "mttr_hours": 50, "up_distribution": shape, "repair_distribution": shape}
    case = mcrel.Case(generators=[unit(**data)], loads=[{"name": "load", "peak_mw": 1}], study={"period_hours": 60})
    result = mcrel.simulate(case, years=200_000, seed=5, jobs=1, per_year=True)
    assert_agrees(result.lolp, 1 / 3)
    assert_agrees(result.lolf, 60 / 150)
    # A whole period without loss needs what is left of an up time to be longer than it.
    scale = 100 / law.mean()
    unbroken = 2 / 3 * law.expect(lambda x: x * scale - 60, lb=60 / scale) / 100
    seen = np.mean(np.array(result.per_year["lole"]) == 0)
    assert abs(seen - unbroken) < 4 * math.sqrt(unbroken * (1 - unbroken) / result.years)


def test_stepped_states_last_whole_steps():
    result = simulate(2000, study={"clock": "stepped"}, generators=[unit(mttf_hours=4, mttr_hours=1)])
    assert result.lold.value == pytest.approx(1, rel=1e-3)
    assert_agrees(result.lolf, (YEAR - 1) * 0.8 / 4)


def test_a_stuck_breaker_lets_the_dead_zone_spread_to_the_next():
    fault = {"mttf_hours": 200, "mttr_hours": 30, "switching_hours": 10}
    result = simulate(
        20_000,
        generators=[unit(bus="main"), unit("faulty", bus="far", **fault)],
        loads=[{"name": "near", "bus": "middle", "peak_mw": 10}, {"name": "main", "bus": "main", "peak_mw": 10}],
        breakers=[
            {"name": "first", "from_bus": "far", "to_bus": "middle", "stuck_probability": 0.6},
            {"name": "second", "from_bus": "middle", "to_bus": "main", "stuck_probability": 0.5},
        ],
    )
    for load, stuck in (("near", 0.6), ("main", 0.3)):
        assert_agrees(result.loads[load]["lolf"], stuck * YEAR / 240)
        assert_agrees(result.loads[load]["lole"], stuck * YEAR / 240 * 10)


def test_a_bus_under_repair_serves_nothing():
    result = simulate(
        20_000,
        generators=[unit(bus="a")],
        loads=[{"name": "load", "bus": "c", "peak_mw": 40}],
        lines=[{"name": "ab", "from_bus": "a", "to_bus": "b"}, {"name": "bc", "from_bus": "b", "to_bus": "c"}],
        buses=[{"name": "b", "mttf_hours": 900, "mttr_hours": 100}],
    )
    assert_matches_chain(result, {(0, 1): 1 / 900, (1, 0): 1 / 100}, lambda down: 40 * down)


def test_the_daily_peak_model():
    model = {"daily_peaks": [150, 90], "days": [1, 3], "exposure_days": 0.25, "low": 0}
    load_rates = {(0, 150): 0.25 / 18, (0, 90): 0.75 / 18, (150, 0): 1 / 6, (90, 0): 1 / 6}
    rates = {((a, down), (b, down)): rate for (a, b), rate in load_rates.items() for down in (0, 1)}
    rates |= {((mw, down), (mw, 1 - down)): 1 / (400, 50)[down] for mw in (0, 90, 150) for down in (0, 1)}
    loads = [{"name": "load", "profile": "days"}]
    result = simulate(3000, generators=[unit(mttf_hours=400, mttr_hours=50)], loads=loads, profiles={"days": model})
    assert_matches_chain(result, rates, lambda state: max(state[0] - 100 * (1 - state[1]), 0))


@pytest.mark.parametrize(
    ("row", "study", "message"),
    [
        ({"mttf_hours": 100}, None, "never repaired"),
        ({"mttf_hours": 1e-4, "mttr_hours": 1e-4}, None, "events a year"),
        ({"mttf_hours": 100, "mttr_hours": 0.5}, {"clock": "stepped"}, "less than one step"),
        ({"maintenance": [{"start_hour": 0.5, "hours": 2}]}, {"clock": "stepped"}, "between the clock's steps"),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(row, study, message):
    with pytest.raises(mcrel.CaseError, match=rf"generators row 1 \(unit\).*{message}"):
        simulate(10, study=study, generators=[unit(**row)])
