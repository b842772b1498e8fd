"""The capacity-table method, against published values and against enumeration, which shares none of its sums."""

import numpy as np
import pytest
from scipy.stats import binom

import mcrel
from mcrel.exact.copt import load_transitions, rounding, single_area

INDICES = ("eens", "lole", "lolf", "cost")


def derated(case):
    """The 1986 extension gives only probabilities, which any rates in these proportions have."""
    shares = {350: (0.898438, 0.046875, 0.054687), 400: (0.846154, 0.076923, 0.076923)}
    rows = []
    for unit in case.generators:
        row = unit.given()
        if own := shares.get(unit.capacity_mw):
            row = {"name": unit.name, "capacity_mw": unit.capacity_mw}
            row["states"] = [{"name": f"s{at}", "capacity_mw": unit.capacity_mw * (1 - at / 2)} for at in range(3)]
            pairs = ((0, 1), (1, 0), (0, 2), (2, 0))
            row["transitions"] = [{"from": f"s{a}", "to": f"s{b}", "rate_per_year": 100 * own[b]} for a, b in pairs]
        rows.append(row)
    return case.replace(generators=rows)


@pytest.mark.parametrize(
    ("name", "vary", "published"),
    [
        ("rts79", {}, {"lole": "9.394175", "lole_daily_peak": "1.368863", "eens": "1176.298", "lolf": "2.019675"}),
        ("rts79", {"clock": "stepped"}, {"lole": "9.394175", "eens": "1176.298", "lolf": "1.915154"}),
        ("rts79", {"load_uncertainty": 0.02}, {"lole": "10.01962", "lole_daily_peak": "1.45110", "eens": "1270.71"}),
        ("rts79", {"load_uncertainty": 0.05}, {"lole": "13.55229", "lole_daily_peak": "1.91129", "eens": "1842.09"}),
        ("rts96", {}, {"lole": "0.138914", "lole_daily_peak": "0.037999", "eens": "24.2603", "lolf": "0.052962"}),
        ("rbts", {}, {"lole": "1.091560", "eens": "9.8614", "lolf": "0.228207"}),
    ],
)
def test_reference_systems_to_the_last_digit(name, vary, published):
    result = mcrel.solve(mcrel.load_case(name).with_study(**vary))
    assert result.method == "capacity-table"
    assert "loss_days" not in result.indices
    for index, text in published.items():
        estimate = result.indices[index]
        assert f"{estimate.value:.{len(text.split('.')[1])}f}" == text
        assert (estimate.low, estimate.high, estimate.stderr) == (estimate.value, estimate.value, 0)


def test_derated_rts():
    result = mcrel.solve(derated(mcrel.load_case("rts79")))
    found = [result.indices[index].value for index in ("lole", "lole_daily_peak", "eens")]
    assert found == pytest.approx([5.665943, 0.882573, 650.75], rel=1e-5)  # the probabilities have six digits


def random_units(seed):
    rng = np.random.default_rng(seed)
    is_stepped = seed % 3 == 2

    def outages():
        return {"mttf_hours": rng.uniform(15, 60), "mttr_hours": rng.uniform(2, 9)}

    def series():
        return {"values": rng.uniform(0.3, 1, 12).round(2).tolist(), "step_hours": 4}

    units = [
        {"name": f"G{at}", "capacity_mw": round(rng.uniform(10, 40), 1) * (1 if is_stepped else 1.001), **outages()}
        for at in range(4)
    ]
    units[0]["count"] = 2
    states = [{"name": name, "capacity_mw": mw} for name, mw in (("a", 30), ("b", 0), ("c", 12))]
    moves = [{"from": a, "to": b, "rate_per_year": rng.uniform(200, 900)} for a, b in ("ab", "bc", "ca", "ac")]
    units.append({"name": "Ring", "capacity_mw": 30, "states": states, "transitions": moves})
    units.append({"name": "Wind", "capacity_mw": 25, "profile": "wind", **(outages() if seed % 2 else {})})
    for unit in rng.choice(units, 3, replace=False):
        start_hour, hours = (4.0 * rng.integers(1, 7, 2) - (4, 0)) + (0 if is_stepped else rng.choice([0, 1.3]))
        unit["maintenance"] = [{"start_hour": start_hour, "hours": min(hours * 2, 48 - start_hour)}]
    for unit in units:
        unit["bus"] = "A"
        if is_stepped and "mttr_hours" in unit:
            unit["mttr_hours"] += 7
    models = {
        "hourly": {"by_weather_year": {"wet": series(), "dry": series()}},
        "steps": {"levels": [0.5, 0.8, 1], "probabilities": [0.5, 0.3, 0.2]},
        "peaks": {"daily_peaks": [1, 0.8], "days": [1, 3], "exposure_days": 0.4, "low": 0.3},
    }
    loads = [
        {"name": f"D{at}", "bus": "AB"[at % 2], "peak_mw": rng.uniform(25, 50), "cost_per_mwh": 1.0 + at}
        | {"priority": int(rng.integers(2)), "profile": str(rng.choice(list(models))) if at else "hourly"}
        for at in range(3)
    ]
    mode = {"name": "C", "members": ["G1", "G2"], "model": str(rng.choice(["individual", "traditional"]))}
    return mcrel.Case(
        generators=units,
        loads=loads,
        buses=[{"name": "A", "area": "north"}, {"name": "B", "area": "south"}],
        common_modes=[mode | {"mttf_hours": 80, "mttr_hours": 6}],
        profiles=models | {"wind": series()},
        weather_years=[{"name": "wet", "weight": 3}, {"name": "dry"}],
        study={"clock": "stepped" if is_stepped else "continuous", "load_uncertainty": 0.04 * (seed % 4 == 0)},
    )


def pairs_of_parts(first, second):
    yield first.indices, second.indices
    for kind in ("areas", "loads", "weather_years"):
        yield from ((indices, getattr(second, kind)[name]) for name, indices in getattr(first, kind).items())


def assert_within_bounds(result, truth):
    for found, true in pairs_of_parts(result, truth):
        for index in INDICES:
            assert found[index].low <= true[index].high * (1 + 1e-8), index
            assert found[index].high >= true[index].low * (1 - 1e-8), index


@pytest.mark.parametrize("seed", range(12))
def test_table_and_enumeration_agree_on_every_kind_of_load(seed):
    case = random_units(seed)
    table, listed = mcrel.solve(case), mcrel.solve(case, method="enumeration")
    assert (table.method, listed.method) == ("capacity-table", "enumeration")
    assert_within_bounds(table, listed)
    assert table.eens.value == pytest.approx(listed.eens.value, rel=1e-4)
    assert table.lolf.high - table.lolf.low < 1e-3 * listed.lolf.value
    assert table.by_step.lolp == pytest.approx(listed.by_step.lolp, rel=1e-3)
    assert table.by_step.eens_mwh == pytest.approx(listed.by_step.eens_mwh, rel=1e-3)
    assert sum(table.by_step.eens_mwh) == pytest.approx(table.eens.value)


@pytest.mark.parametrize("seed", range(4))
def test_simulation_means_the_same(seed):
    agreement = mcrel.check(random_units(seed), precision=0.004, jobs=1)
    assert {each.verdict for each in agreement.checks} == {"agrees"}, agreement


@pytest.mark.parametrize("seed", range(6))
def test_coarse_rounding_is_reported_and_bounded(seed, monkeypatch):
    truth = mcrel.solve(random_units(seed))
    monkeypatch.setattr(rounding, "_MOST_POINTS", 200)
    monkeypatch.setattr(rounding, "_FEWEST_POINTS", 200)
    rounded = mcrel.solve(random_units(seed))
    assert rounded.diagnostics["rounding_mw"] > 0.1 and "rounded" in rounded.notices[0]
    assert rounded.eens.value != truth.eens.value
    assert_within_bounds(rounded, truth)


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_states_left_out_beside_the_table_are_bounded(seed, monkeypatch):
    case = random_units(seed)
    case = case.replace(generators=[*case.generators[:-1], case.generators[-1].given() | {"count": 4}])
    truth = mcrel.solve(case)
    monkeypatch.setattr(single_area, "_MOST_LOOKUPS", 1)
    monkeypatch.setattr(single_area, "_FEWEST_STATES", 3)
    cut = mcrel.solve(case)
    assert cut.diagnostics["left_out"] > 0
    assert_within_bounds(cut, truth)


@pytest.mark.parametrize("seed", [1, 5])
def test_changes_that_there_is_no_time_for_are_bounded(seed, monkeypatch):
    truth = mcrel.solve(random_units(seed))
    for name in ("_MOST_LOOKUPS", "_FEWEST_TRANSITIONS"):
        monkeypatch.setattr(load_transitions, name, 1)
    cut = mcrel.solve(random_units(seed))
    assert cut.lolf.value < truth.lolf.value
    assert_within_bounds(cut, truth)


def test_a_thousand_units_with_awkward_capacities():
    sizes_mw = (np.pi * 30, np.e * 70)
    units = [
        {"name": f"G{mw}", "capacity_mw": mw, "count": 500, "mttf_hours": 950, "mttr_hours": 50} for mw in sizes_mw
    ]
    load_mw = 0.93 * 500 * sum(sizes_mw)
    result = mcrel.solve(mcrel.Case(generators=units, loads=[{"name": "D", "peak_mw": load_mw}]))
    up = np.arange(501)
    chance = np.outer(binom.pmf(up, 500, 0.95), binom.pmf(up, 500, 0.95))
    short_mw = np.maximum(load_mw - np.add.outer(up * sizes_mw[0], up * sizes_mw[1]), 0)
    assert result.lolp.low <= chance[short_mw > 0].sum() <= result.lolp.high < 1.1 * result.lolp.low
    assert result.eens.low <= 8760 * (chance * short_mw).sum() <= result.eens.high < 1.1 * result.eens.low


def test_daily_peak_model_in_closed_form():
    model = {"daily_peaks": [90, 40], "days": [1, 3], "exposure_days": 0.25}
    unit = {"name": "G", "capacity_mw": 50, "count": 2, "mttf_hours": 90, "mttr_hours": 10}
    result = mcrel.solve(mcrel.Case(generators=[unit], loads=[{"name": "D", "profile": "p"}], profiles={"p": model}))
    at_peak = 0.25 * 0.19 + 0.75 * 0.01
    assert result.lole_daily_peak.value == pytest.approx(365 * at_peak)
    assert result.lolp.value == pytest.approx(0.25 * at_peak)
    failures_per_hour = 0.25 * 0.81 * 2 / 90 + 0.75 * 0.18 / 90
    assert result.lolf.value == pytest.approx(365 * at_peak + 8760 * 0.25 * failures_per_hour)


def test_a_load_of_zero_loses_nothing():
    loads = [
        {"name": "Steady", "peak_mw": 6},
        {"name": "Day", "profile": "p"},
        {"name": "Last", "profile": "p", "priority": -1},
    ]
    case = mcrel.Case(
        generators=[{"name": "G", "capacity_mw": 5}], loads=loads, profiles={"p": {"values": [0, 2, 0, 4]}}
    )
    for method in ("capacity-table", "enumeration"):
        result = mcrel.solve(case, method=method)
        found = {name: (each["lole"].value, each["lolf"].value) for name, each in result.loads.items()}
        assert found == {"Steady": (4, 0), "Day": (2, 2), "Last": (2, 2)}
        assert (result.lole.value, result.loads["Day"]["eens"].value) == pytest.approx((4, 3 / 4 + 2))


def test_a_case_without_randomness():
    case = mcrel.Case(
        generators=[{"name": "G", "capacity_mw": 5}],
        loads=[{"name": "D", "profile": "p"}],
        profiles={"p": {"values": [7, 5, 6, 1, 8]}},
    )
    for method in ("capacity-table", "enumeration"):
        for clock in ("continuous", "stepped"):
            result = mcrel.solve(case.with_study(clock=clock), method=method)
            assert (result.eens.value, result.lole.value, result.lolf.value) == pytest.approx((6, 3, 2))
