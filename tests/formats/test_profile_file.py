from datetime import datetime, timedelta

import pandas as pd
import pytest

import mcrel
from mcrel.formats.tabular import opening

START = datetime(2024, 2, 1)
STAMPS = [START + timedelta(hours=hour) for hour in range(48)]
VALUES = [1000 + 10.5 * hour for hour in range(48)]


@pytest.fixture
def read(tmp_path):
    def case(text, **keys):
        (tmp_path / "load.csv").write_text(text, "utf-8")
        profiles = {"p": {"file": "load.csv", **keys}}
        return mcrel.Case(loads=[{"name": "Demand", "profile": "p"}], profiles=profiles, folder=tmp_path)

    return case


def table(header, row, stamps=STAMPS):
    return header + "\n" + "".join(f"{row(stamp, 1000 + 10.5 * at)}\n" for at, stamp in enumerate(stamps))


def dated(pattern, stamps=STAMPS, header="time,load"):
    return table(header, lambda stamp, value: f"{stamp:{pattern}},{value}", stamps)


ISO = dated("%Y-%m-%d %H:%M")
TIMED = {
    "iso": ISO,
    "day first": dated("%d/%m/%Y %H:%M"),
    "month first": dated("%m/%d/%y %I:%M %p"),
    "points": dated("%d.%m.%Y %H:%M:%S"),
    "month names": dated("%d-%b-%Y %H:%M"),
    "serial days": table("time,load", lambda t, v: f"{(t - datetime(1899, 12, 30)) / timedelta(days=1):.6f},{v}"),
    "hour ending": dated("%Y-%m-%d %H:%M", [stamp + timedelta(hours=1) for stamp in STAMPS]),
    "24:00": table("Hour Ending,load", lambda t, v: f"{t:%m/%d/%Y} {t.hour + 1:02}:00,{v}"),
    "date and clock": table("Date,Time,load", lambda t, v: f"{t:%Y-%m-%d,%H:%M},{v}"),
    "date and hours 1 to 24": table("Date,HE,load", lambda t, v: f"{t:%Y-%m-%d},{t.hour + 1},{v}"),
    "calendar columns": table("Year,Month,Day,Period,load", lambda t, v: f"{t:%Y,%m,%d},{t.hour + 1},{v}"),
    "intervals": table("MTU,load", lambda t, v: f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M},{v}"),
    "German": table("Zeit;Load (MW)", lambda t, v: f"{t:%d.%m.%Y %H:%M};" + f"{v:,}".translate({44: 46, 46: 44})),
    "kilowatts": table("time,load [kW]", lambda t, v: f"{t},{v * 1000}"),
    "title and totals": "Load\n\n" + ISO.replace("\n2024-02-02 00", "\n\n2024-02-02 00") + "Total,1\n",
    "newest first": "time,load\n" + "\n".join(ISO.splitlines()[:0:-1]),
}


@pytest.mark.parametrize("column", [{}, {"column": "load"}])
@pytest.mark.parametrize("form", TIMED)
def test_timed_series_as_people_save_them(read, form, column):
    profile = read(TIMED[form], **column).profiles["p"]
    assert (profile.values.tolist(), profile.step_hours, profile.start) == (VALUES, 1, START)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1000\n1010.5\n1021\n", {}),
        ("load\n1000\n1010,5\n1021\n\n", {}),
        ("1000,0\n1010,5\n1021,0\n", {"decimal": ","}),
        ('load\n"1,000"\n"1,010.5"\n"1,021"\n', {}),
        (",load\n0,1000\n1,1010.5\n2,1021\n", {}),
        ("hour,load\n1,1000\n2,1010.5\n3,1021\n", {}),
        ("2019,2020\n5,1000\n5,1010.5\n5,1021\n", {"column": 2020}),
        ("step,1,2\n1,2,1000\n2,2,1010.5\n3,2,1021\n", {"column": "2"}),
    ],
)
def test_series_without_dates(read, text, keys):
    profile = read(text, **keys).profiles["p"]
    assert (profile.values.tolist(), profile.step_hours, profile.start) == (VALUES[:3], 1, None)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
def test_a_leap_year_on_the_local_clock_keeps_every_hour(read, zone, pattern):
    case = read(dated(pattern, pd.date_range("2024-01-01", periods=8784, freq="h", tz=zone)))
    assert case.profiles["p"].values.tolist() == [1000 + 10.5 * hour for hour in range(8784)]
    assert (case.step_hours, any("daylight" in notice for notice in case.notices)) == (1, "%z" not in pattern)


def test_numbered_hours_through_both_clock_changes(read):
    stamps = pd.date_range("2023-01-01", periods=8760, freq="h", tz="America/Chicago")
    assert read(table("date,HE,load", lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1},{v}", stamps)).period_hours == 8760


def test_other_rules_of_daylight_saving_need_the_zone(read, refusal):
    text = dated("%Y-%m-%d %H:%M", pd.date_range("2024-03-28", periods=72, freq="h", tz="Asia/Jerusalem"))
    assert "time_zone" in refusal(read, text)
    assert read(text, time_zone="Asia/Jerusalem").period_hours == 72


def test_a_leap_day_may_be_left_out(read):
    stamps = [stamp for stamp in pd.date_range("2024-02-28", periods=72, freq="h") if stamp.day != 29]
    case = read(dated("%Y-%m-%d %H:%M", stamps))
    assert case.period_hours == 48
    assert "29 February" in case.notices[0]


def test_the_step_comes_from_the_stamps(read, refusal):
    text = dated("%Y-%m-%d %H:%M", pd.date_range("2024-01-01", periods=8, freq="15min"))
    assert read(text).period_hours == 2
    assert "disagrees with the step of 0.25 h" in refusal(read, text, step_hours=1)
    assert read("time,load\n00:00,1\n00:30,2\n01:00,3\n").step_hours == 0.5


def test_a_date_order_that_cannot_be_told_is_not_guessed(read):
    text = dated("%d/%m/%Y %H:%M", STAMPS[:24])
    assert read(text).profiles["p"].start is None
    assert "day first or month first" in read(text).notices[0]
    assert read(text, day_first=True).profiles["p"].start == START


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ISO.replace(",1021.0", ","), ["load.csv, row 4", "missing"]),
        (ISO.replace(",1000.0", ",n/a"), ["row 2", "missing"]),
        (ISO.replace(",1021.0", ",-5"), ["row 4", "'-5'", "negative"]),
        (ISO.replace("2024-02-01 02:00,1021.0\n", ""), ["row 4", "03:00", "missing rows"]),
        (ISO.replace("2024-02-01 02:00", "2024-02-01 01:00"), ["row 4", "repeated"]),
        (ISO.replace("2024-02-01 02:00", "soon"), ["row 4", "'soon'", "date"]),
        ("time,load\n2024-01-01 01:00,1\n2024-01-01 00:00,1\n2024-01-01 01:00,1\n", ["row 4", "row 2", "repeated"]),
        ("load\n1\n\n3\n", ["row 3", "missing"]),
        ("load\nNaN\n2\n3\n", ["row 2", "missing"]),
        ("load\ninf\n2\n3\n", ["row 2", "'inf'"]),
        ("load\n-\n2\n3\n", ["row 2", "missing"]),
        ("hour,load\n1,5\n2,5\n4,5\n5,5\n", ["row 4", "missing rows"]),
        ("a,b\n1,2\n", ["Add column", "a, b"]),
        ("1,5\n2,5\n", ["no header", "decimal"]),
        ("load\n1,500\n2,500\n", ["row 2", "decimal"]),
    ],
)
def test_faults_name_their_row(read, refusal, text, words):
    message = refusal(read, text)
    assert [word for word in words if word not in message] == []


def test_a_file_is_read_once_for_all_its_profiles(tmp_path, monkeypatch):
    (tmp_path / "all.csv").write_text("a,b\n1,2\n3,4\n")
    reads, read_text = [], opening.read_text
    monkeypatch.setattr(opening, "read_text", lambda path, *rest: reads.append(path) or read_text(path, *rest))
    profiles = {name: {"file": "all.csv", "column": name} for name in "ab"}
    case = mcrel.Case(loads=[{"name": name, "profile": name} for name in "ab"], profiles=profiles, folder=tmp_path)
    assert (case.peak_mw, len(reads)) == (7, 1)


def test_series_that_start_at_different_times_are_reported():
    profiles = {name: {"values": [1, 2], "start": start} for name, start in (("a", START), ("b", STAMPS[1]))}
    case = mcrel.Case(loads=[{"name": name, "profile": name} for name in "ab"], profiles=profiles)
    assert "start at different times" in case.notices[0]


def test_a_blank_row_between_whole_days_is_not_a_missing_value(read, refusal):
    assert read("load\n" + "1\n" * 24 + "\n" + "2\n" * 24).period_hours == 48
    assert "row 26" in refusal(read, "load\n" + "1\n" * 24 + "\n" + "2\n" * 23)
