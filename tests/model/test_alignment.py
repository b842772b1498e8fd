"""Series that carry offsets from UTC are matched by instant."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import mcrel

MOUNTAIN = timezone(timedelta(hours=-6))
LOAD = {
    "values": [150 if 9 <= hour < 15 else 50 for hour in range(24)],
    "start": datetime(2021, 6, 1, tzinfo=MOUNTAIN),
}
SUN_IN_UTC = [float(15 <= hour < 21) for hour in range(24)]
SUN_AT_HOME = [float(9 <= hour < 15) for hour in range(24)]


def case_with(sun, load=LOAD, **more):
    return mcrel.Case(
        generators=[{"name": "Base", "capacity_mw": 100}, {"name": "PV", "capacity_mw": 60, "profile": "sun"}],
        loads=[{"name": "Town", "profile": "town"}],
        profiles={"town": load, "sun": sun, **more.pop("profiles", {})},
        **more,
    )


@pytest.mark.parametrize(
    "timing",
    [
        {"start": datetime(2021, 6, 1, tzinfo=UTC)},
        {"start": datetime(2021, 6, 1), "utc_offset_hours": 0},
        {"start": datetime(2012, 6, 1, tzinfo=UTC)},
        {"start": datetime(2021, 9, 17, tzinfo=UTC)},
        {"start": datetime(2021, 6, 1, 0, 10, tzinfo=UTC)},
    ],
)
def test_the_sun_shines_in_the_hours_of_high_load(timing, tmp_path):
    case = case_with({"values": SUN_IN_UTC, **timing})
    assert "'sun' is moved 6 h earlier" in case.notices[0]
    for copy in (case, case.with_peak(150), mcrel.load_case(mcrel.convert(case, tmp_path))):
        assert copy.profile("sun").values.tolist() == SUN_AT_HOME
        assert mcrel.solve(copy).eens.value == 0


def test_weather_years_and_the_inputs_of_curves_are_aligned():
    years = {str(year): {"values": SUN_IN_UTC, "start": datetime(year, 6, 1, tzinfo=UTC)} for year in (2011, 2012)}
    curve = {"of": "light", "points": [[0, 0], [1, 1]]}
    case = case_with(
        curve, profiles={"light": {"by_weather_year": years}}, weather_years=[{"name": year} for year in years]
    )
    assert [case.profile_values("sun", year).tolist() for year in years] == [SUN_AT_HOME] * 2


def test_a_year_from_july_is_matched_with_a_year_from_january():
    load = {"values": np.ones(365), "step_hours": 24, "start": datetime(2019, 1, 1, tzinfo=UTC)}
    sun = {"values": np.arange(365) / 365, "step_hours": 24, "start": datetime(2013, 7, 1, tzinfo=UTC)}
    assert case_with(sun, load).profile("sun").values[181] == 0


def test_the_same_instant_in_two_zones_needs_no_move_and_no_notice():
    case = case_with({"values": SUN_AT_HOME, "start": datetime(2021, 6, 1, 6), "utc_offset_hours": 0})
    assert (case.profile("sun").values.tolist(), case.notices) == (SUN_AT_HOME, ())


def test_a_series_in_utc_beside_one_without_a_zone_is_reported():
    midnight = datetime(2021, 6, 1)
    case = case_with({"values": SUN_IN_UTC, "start": midnight, "utc_offset_hours": 0}, LOAD | {"start": midnight})
    assert case.profile("sun").values.tolist() == SUN_IN_UTC
    assert "time_zone" in case.notices[0]
