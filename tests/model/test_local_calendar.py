"""The calendar against the standard library's time zones."""

import pickle
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import mcrel
from mcrel.model.local_calendar import LocalCalendar


def case_of(profile, **sections):
    return mcrel.Case(loads=[{"name": "Town", "profile": "town"}], profiles={"town": profile}, **sections)


def local_stamps(zone, start, hours):
    first = start.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return [(first + timedelta(hours=hour)).astimezone(ZoneInfo(zone)) for hour in range(hours)]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "America/Havana", "Australia/Lord_Howe"])
@pytest.mark.parametrize("from_file", [False, True])
def test_days_and_months_follow_the_zone(zone, from_file, tmp_path):
    stamps = local_stamps(zone, datetime(2021, 1, 1, 18), 8760)
    profile = {"values": np.ones(8760), "start": stamps[0]}
    if from_file:
        profile = tmp_path / "load.csv"
        profile.write_text("time,MW\n" + "".join(f"{stamp.isoformat()},1\n" for stamp in stamps))
    calendar, hours = case_of(profile).timeline.calendar(), np.arange(8760)
    assert calendar.local_times(hours).tolist() == [stamp.replace(tzinfo=None) for stamp in stamps]
    assert calendar.day_at(hours).tolist() == [(stamp.date() - stamps[0].date()).days for stamp in stamps]
    assert calendar.clock_hour_at(hours).tolist() == [stamp.hour + stamp.minute / 60 for stamp in stamps]
    assert calendar.months.tolist() == [*range(1, 13), 1]
    assert calendar.month_edges_hours[[0, 1, -1]].tolist() == [0, 30 * 24 + 6, 8760]
    assert not calendar.days_are_blocks


def test_without_dates_days_are_blocks_from_hour_zero():
    timeline = case_of([1.0] * 60).timeline
    assert timeline.days_are_blocks
    assert not timeline.calendar().is_known
    assert timeline.calendar().day_edges_hours.tolist() == [0, 24, 48, 60]
    assert np.diff(LocalCalendar(8784).month_edges_hours)[1] == 29 * 24


def test_each_weather_year_has_its_own_calendar():
    years = {str(year): {"values": np.ones(2400), "start": datetime(year, 1, 1)} for year in (2011, 2012)}
    timeline = case_of({"by_weather_year": years}, weather_years=[{"name": year} for year in years]).timeline
    assert [timeline.calendar(year).month_edges_hours[2] for year in years] == [59 * 24, 60 * 24]


def test_the_calendar_survives_variants_conversion_and_pickling(tmp_path: Path):
    start = datetime(2021, 3, 27, 18, tzinfo=ZoneInfo("Europe/Berlin"))
    case = mcrel.Case(
        generators=[{"name": "Wind", "capacity_mw": 1, "profile": "wind"}],
        loads=[{"name": "Town", "peak_mw": 1}],
        profiles={"wind": {"values": np.ones(60), "start": start}},
    )
    converted = mcrel.load_case(mcrel.convert(case, tmp_path))
    for copy in (case, case.without("Wind"), case.with_peak(2), pickle.loads(pickle.dumps(case)), converted):
        assert copy.timeline.calendar().day_edges_hours.tolist() == [0, 6, 29, 53, 60]
    assert converted.fingerprint == case.fingerprint


def test_clock_changes_leave_the_fingerprint_alone():
    plain = {"values": [1.0] * 30, "start": datetime(2021, 3, 28)}
    changed = plain | {"clock_changes": [{"hour": 2, "shift_hours": 1}]}
    assert case_of(plain).fingerprint == case_of(changed).fingerprint


def test_a_clock_change_past_the_end_is_refused():
    with pytest.raises(mcrel.CaseError, match="clock_changes: are out of order, or past the end"):
        case_of({"values": [1, 1], "start": datetime(2021, 1, 1), "clock_changes": [{"hour": 2, "shift_hours": 1}]})
