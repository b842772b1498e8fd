"""The accelerated method against exact solutions, and against plain years where there is storage."""

import math

import pytest
from accelerated_cases import WITH_STORAGE, WITHOUT_STORAGE, circuits, line
from support import assert_agrees

import mcrel
from mcrel.simulation.importance import choice

INDICES = ("eens", "lole", "lolf")


def accelerated(case, **options):
    result = mcrel.simulate(case, method="accelerated", jobs=1, **options)
    assert result.method.startswith("accelerated"), result.notices
    return result


@pytest.mark.parametrize("name", WITHOUT_STORAGE)
def test_moments_agree_with_the_exact_solution(name):
    case = WITHOUT_STORAGE[name]()
    result, exact = accelerated(case, years=16_000), mcrel.solve(case)
    for index in exact.indices.keys() & {*INDICES, "lold", "neens", "cost"}:
        assert_agrees(result.indices[index], exact.indices[index].value)
    for parts in ("loads", "areas", "weather_years"):
        assert getattr(result, parts).keys() == getattr(exact, parts).keys()
        for part, indices in getattr(exact, parts).items():
            for index in INDICES:
                assert_agrees(getattr(result, parts)[part][index], indices[index].value, resolution=0.05)


@pytest.mark.parametrize("name", WITH_STORAGE)
def test_windows_agree_with_plain_years(name, monkeypatch):
    monkeypatch.setattr(choice, "_windows_pay", lambda trial: True)  # losses are common here, for plain years' sake
    case = WITH_STORAGE[name]()
    result, plain = accelerated(case, precision=0.003), mcrel.simulate(case, precision=0.004, jobs=1)
    pairs = [(result.indices, plain.indices), *((result.loads[load], plain.loads[load]) for load in plain.loads)]
    pairs += [(result.weather_years[year], plain.weather_years[year]) for year in plain.weather_years]
    for ours, theirs in pairs:
        for index in INDICES:
            stderr = math.hypot(ours[index].stderr, theirs[index].stderr)
            assert abs(ours[index].value - theirs[index].value) < 4 * stderr


def test_a_backup_battery_against_its_closed_form():
    """Load is lost once an outage outlasts the battery's 5 h; the refill is so quick that it always starts full."""
    battery = {"name": "Backup", "bus": "town", "power_mw": 90, "energy_mwh": 450, "charge_power_mw": 1e5}
    case = circuits(
        generators=[{"name": "Dam", "bus": "dam", "capacity_mw": 2e5}],
        lines=[line("Feeder", "dam", "town", None, failure_rate_per_year=0.00876, mttr_hours=10)],
        breakers=[],
        storage=[battery],
    )
    down = 1e-5 / (1 + 1e-5)
    hours = down * math.exp(-5 / 10) * (500 - 5)  # full at hour 0, it carries the first 5 h in any case
    result = accelerated(case, precision=0.003)
    assert_agrees(result.lole, hours)
    assert_agrees(result.eens, 90 * hours)
    assert_agrees(result.lolf, hours / 10 + down * math.exp(-5 / 10))


def test_rts96_gives_the_published_indices():
    result = accelerated(mcrel.load_case("rts96"), years=32_000)
    for estimate, published in ((result.eens, 24.2603), (result.lole, 0.138914), (result.lolf, 0.052962)):
        assert_agrees(estimate, published)


def test_a_cut_set_of_high_order_is_found():
    """Twelve lines without limits, of which one is enough."""
    case = circuits(lines=[line("Feeder", "dam", "town", None, count=12)], breakers=[])
    down = 12 * 20 / (8760 + 12 * 20)
    result = accelerated(case, precision=0.004)
    assert_agrees(result.lole, 500 * down**12)
    assert_agrees(result.lolf, 500 * down**12 * 12 / 20)
