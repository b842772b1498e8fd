"""Common and leap weather years together must give the weighted mean of the cases that hold each year alone."""

from datetime import datetime

import numpy as np
import pytest

import mcrel

DAYS = {"common": 4, "leap": 5}
WEIGHTS = {"common": 3, "leap": 1}


def load_mw(year):
    """It is high at both ends of the year, so that a loss there often goes on from the year before."""
    hours = np.arange(24 * DAYS[year])
    return 70 + 25 * np.cos(hours * np.pi / 12) + 10 * (year == "leap")


def case_of(years, network="copper-plate", clock="continuous"):
    unit = {"capacity_mw": 40, "count": 2, "mttf_hours": 90, "mttr_hours": 10}
    tie = {"name": "Tie", "from_bus": "a", "to_bus": "b", "capacity_mw": 30, "mttf_hours": 200, "mttr_hours": 10}
    by_year = {year: {"values": load_mw(year), "start": datetime(2020, 1, 29)} for year in years}
    return mcrel.Case(
        generators=[unit | {"name": "A", "bus": "a"}, unit | {"name": "B", "bus": "b", "capacity_mw": 25}],
        loads=[{"name": "Town", "bus": "a", "profile": "town"}, {"name": "Mill", "bus": "b", "peak_mw": 20}],
        lines=[tie | {"reactance_pu": 0.1}],
        weather_years=[{"name": year, "weight": WEIGHTS[year]} for year in years],
        profiles={"town": {"by_weather_year": by_year}},
        study={"network": network, "clock": clock},
    )


def test_a_shortage_throughout_a_common_and_a_leap_year():
    years = {"2011": {"values": [110] * 365, "step_hours": 24}, "2012": {"values": [110] * 366, "step_hours": 24}}
    case = mcrel.Case(
        generators=[{"name": "Base", "capacity_mw": 100}],
        loads=[{"name": "Town", "profile": "town"}],
        weather_years=[{"name": year} for year in years],
        profiles={"town": {"by_weather_year": years}},
    )
    for result in (mcrel.solve(case), mcrel.simulate(case, years=1, jobs=1)):
        figures = (result.eens.value, result.lole.value, result.lolp.value, result.lolf.value, result.period_hours)
        assert figures == pytest.approx((87_720, 8772, 1, 0, 8772))
        assert [each["lole"].value for each in result.weather_years.values()] == pytest.approx([8760, 8784])
        assert [each["lolp"].value for each in result.weather_years.values()] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("network", "method", "clock"),
    [
        ("copper-plate", "capacity-table", "continuous"),
        ("copper-plate", "capacity-table", "stepped"),
        ("transport", "two-areas", "continuous"),
        ("dc", "enumeration", "continuous"),
    ],
)
def test_the_exact_methods(network, method, clock):
    def study(case):
        return mcrel.solve(case, method=method)

    keys = {"network": network, "clock": clock}
    mixed = study(case_of(DAYS, **keys))
    for index in ("eens", "lole", "lolf", "lole_daily_peak"):
        expected = sum(WEIGHTS[year] / 4 * study(case_of([year], **keys)).indices[index].value for year in DAYS)
        assert mixed.indices[index].value == pytest.approx(expected, rel=1e-9), index


@pytest.mark.parametrize(
    ("network", "method"),
    [("copper-plate", "plain"), ("transport", "plain"), ("dc", "plain"), ("copper-plate", "accelerated")],
)
def test_simulation_agrees_with_the_exact_result(network, method):
    case = case_of(DAYS, network)
    exact, simulated = mcrel.solve(case), mcrel.simulate(case, precision=0.004, method=method, seed=3, jobs=1)
    for index in ("eens", "lole", "lolf", "lolp"):
        estimate = simulated.indices[index]
        assert estimate.value == pytest.approx(exact.indices[index].value, abs=4 * estimate.stderr), index


def test_a_store_gains_nothing_from_the_day_that_a_common_year_lacks():
    def eens_mwh(years):
        case = case_of(years).replace(
            generators=[{"name": "Base", "bus": "a", "capacity_mw": 85}],
            lines=[],
            storage=[{"name": "Dam", "bus": "a", "power_mw": 50, "energy_mwh": 300, "initial_charge": "carry-over"}],
            weather_years=[{"name": year, "weight": 1 if year == "common" else 1e-9} for year in years],
        )
        return mcrel.simulate(case, years=200, jobs=1).weather_years["common"]["eens"].value

    assert eens_mwh(list(DAYS)) == pytest.approx(eens_mwh(["common"]), rel=0.02)


def test_a_profile_of_one_length_serves_both_with_a_notice():
    case = case_of(DAYS)
    wind = {"name": "Wind", "bus": "a", "capacity_mw": 1, "profile": "wind"}
    case = case.replace(generators=[wind], profiles={**case.profiles, "wind": np.arange(96) / 96})
    assert (case.profile_values("wind", "leap")[96:] * 96).tolist() == pytest.approx(range(72, 96))
    assert "a day shorter or longer than some weather years: 'wind'" in " ".join(case.notices)


def test_other_differences_are_refused_with_the_years_named():
    years = {"a": [1.0] * 48, "b": [1.0] * 50}
    with pytest.raises(mcrel.CaseError, match=r"weather year b: .* 50 steps .* in weather year a"):
        mcrel.Case(
            loads=[{"name": "Town", "profile": "town"}],
            weather_years=[{"name": year} for year in years],
            profiles={"town": {"by_weather_year": years}},
        )


@pytest.mark.parametrize(
    "study",
    [
        mcrel.margins,
        mcrel.survival,
        mcrel.coherence,
        mcrel.fit_load_model,
        lambda case: mcrel.reserve(case, start_hour=95, lead_hours=2),
    ],
)
def test_the_studies_that_need_one_length_say_so(study):
    with pytest.raises(mcrel.CaseError, match="weather_years: differ in length"):
        study(case_of(DAYS, "dc"))
