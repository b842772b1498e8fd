"""Simulation against the published and independently computed values of the test systems."""

import pytest
from support import assert_agrees

import mcrel

DERATED = {350: (175, 0.898438, 0.046875, 0.054687), 400: (200, 0.846154, 0.076923, 0.076923)}


def derated(case):
    def row(unit):
        if unit.capacity_mw not in DERATED:
            return unit
        part_mw, *shares = DERATED[unit.capacity_mw]
        states = [{"name": state, "capacity_mw": mw} for state, mw in enumerate((unit.capacity_mw, part_mw, 0))]
        moves = [{"from": a, "to": b, "rate_per_year": 80 * shares[b]} for a, b in ((0, 1), (0, 2), (1, 0), (2, 0))]
        return {"name": unit.name, "capacity_mw": unit.capacity_mw, "states": states, "transitions": moves}

    return case.replace(generators=[row(unit) for unit in case.generators])


@pytest.mark.parametrize(
    ("name", "vary", "years", "expected"),
    [
        ("rts79", None, 400_000, {"eens": 1176.298, "lole": 9.394175, "lolf": 2.019675}),
        (
            "rts79",
            lambda case: case.with_study(clock="stepped"),
            400_000,
            {"eens": 1176.298, "lole": 9.394175, "lolf": 1.915154},
        ),
        ("rts79", derated, 400_000, {"eens": 650.75, "lole": 5.665943}),
        ("rts79", lambda case: case.with_study(load_uncertainty=0.02), 300_000, {"eens": 1270.71, "lole": 10.01962}),
        ("rts79", lambda case: case.with_study(load_uncertainty=0.05), 200_000, {"eens": 1842.09, "lole": 13.55229}),
        ("rbts", None, 1_600_000, {"eens": 9.8614, "lole": 1.091560, "lolf": 0.228207}),
    ],
)
def test_generation_only(name, vary, years, expected):
    case = mcrel.load_case(name)
    result = mcrel.simulate(vary(case) if vary else case, years=years)
    for index, truth in expected.items():
        assert_agrees(result.indices[index], truth)


def test_three_areas_without_tie_limits():
    # Losses are so rare here that plain sampling resolves only several per cent in a test's time.
    result = mcrel.simulate(mcrel.load_case("rts96"), years=1_000_000)
    for index, truth in {"eens": 24.2603, "lole": 0.138914, "lolf": 0.052962}.items():
        assert_agrees(result.indices[index], truth, resolution=0.06)


@pytest.mark.parametrize(
    ("load_mw", "eens_in", "eens_out"),
    [(2100, 473.68, 32004.82), (1500, 301.90, 10792.64), (1204, 217.16, 327.97), (1150, 207.01, 178.78)],
)
def test_three_circuits(load_mw, eens_in, eens_out):
    case = mcrel.load_case("three-circuits").with_peak(load_mw)
    assert_agrees(mcrel.simulate(case, years=3_000_000).eens, eens_in)
    assert_agrees(mcrel.simulate(case.without("L3"), years=3_000_000).eens, eens_out)


def test_a_battery_on_rts79_with_the_stepped_clock():
    one_way = 0.85**0.5  # assetra, too, splits the round trip evenly
    battery = {
        "name": "battery",
        "power_mw": 200,
        "energy_mwh": 800,
        "charge_efficiency": one_way,
        "discharge_efficiency": one_way,
    }
    case = mcrel.load_case("rts79").replace(storage=[battery]).with_study(clock="stepped")
    eens = mcrel.simulate(case, years=400_000).eens
    assert abs(eens.value - 615) < 2 * (15**2 + eens.stderr**2) ** 0.5  # an independent estimate, 615 ± 15
