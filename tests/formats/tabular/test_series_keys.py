"""Units, gaps, zones and weather years in rows, and the forms that used to be misread."""

import re
import tomllib
from datetime import datetime, timedelta

import numpy as np
import pytest

import mcrel

START = datetime(2023, 5, 10)


def stamped(header, values, minutes=60, start=START):
    return f"time,{header}\n" + "".join(
        f"{start + timedelta(minutes=minutes * at)},{v}\n" for at, v in enumerate(values)
    )


def values_of(case, year=""):
    return case.profile_values("p", year).tolist()


def advice(message):
    """The keys that the first piece of advice in a message gives."""
    first_problem = message.split("\n- ")[min(1, message.count("\n- "))]
    hint = re.split(r", or (?:pick one|weather_years_in)", first_problem.rpartition(". ")[2])[0]
    return tomllib.loads("\n".join(re.findall(r'\w+ = (?:\{.*?\}|"[^"]*"|\w+(?:\.\d+)?)', hint)))


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Site demand (W)", 0.0006),
        ("需要(万kW)", 6000),
        ("负荷(万千瓦)", 6000),
        ("Load [GW] - Zone A", 600_000),
        ("load_kw", 0.6),
        ("GrossConsumptionMWh", 1200),
        ("LoadKW", 0.6),
        ("P / kW", 0.6),
        ("Price EUR/kWh", 600),
        ("Energy in kWh", 1.2),
        ("Netzlast [MWh] Originalauflösungen", 1200),
        ("Load (MWh/h)", 600),
        ("yield (kW/kW)", 600),
        ("yield (W/kWp)", 0.6),
        ("yield (kWh/kWp)", 1200),
        ('"Output, % of capacity"', 6),
        ("Demand 10% POE (MW)", 600),
        ("GHI (W/m2)", 600),
        ("Price (EUR/MWh)", 600),
        ("Wind 100MW", 600),
    ],
)
def test_a_unit_in_a_header_is_converted(series_case, header, expected):
    assert values_of(series_case(stamped(header, [600, 0], minutes=30)))[0] == expected


@pytest.mark.parametrize(("header", "unit", "expected"), [("power_W", "W", 0.0006), ("Load (10 MW)", "10 MW", 6000)])
def test_an_unsure_unit_is_asked_about(series_case, header, unit, expected):
    case = series_case(stamped(header, [600, 0]))
    assert (values_of(case)[0], f'Give unit = "{unit}"' in case.notices[0]) == (600, True)
    assert values_of(series_case(stamped(header, [600, 0]), unit=unit))[0] == expected


def test_the_key_wins_over_the_header_and_settles_two_units(series_case, refusal):
    text = stamped("Load (kW) (MWh)", [600, 0])
    assert "names the units kW and MWh" in refusal(series_case, text)
    assert values_of(series_case(text, unit="%")) == [6, 0]
    assert "is not a known unit" in refusal(series_case, text, unit="horsepower")


def test_converted_values_are_not_converted_again_in_a_written_case(tmp_path):
    names = ["p (kWh)", "load in W", "Output, % of capacity", "slot", "00:00"]
    profiles = {name: {"values": np.arange(60.0), "step_hours": 0.5} for name in names}
    case = mcrel.Case(loads=[{"name": name, "profile": name} for name in names], profiles=profiles)
    copy = mcrel.load_case(mcrel.convert(case, tmp_path))
    assert (copy.fingerprint, copy.notices) == (case.fingerprint, ())


def test_what_a_plant_draws_at_night_is_zero_but_other_negatives_are_asked_about(series_case, refusal):
    assert values_of(series_case(stamped("output", [-0.0002, -0.0002, 0.6]))) == [0, 0, 0.6]
    assert 'negatives = "zero"' in refusal(series_case, stamped("output", [-0.2, 0, 0.6]))
    assert values_of(series_case(stamped("output", [-0.2, 0, 0.6]), negatives="zero")) == [0, 0, 0.6]


def test_a_temperature_reaches_its_curve_unchanged(tmp_path):
    (tmp_path / "weather.csv").write_text(stamped("Temperature (°C)", [-0.1, 0, 0, 30]), "utf-8")
    profiles = {"t": {"file": "weather.csv", "column": "Temperature"}, "p": {"of": "t", "points": [[-1, 0], [1, 20]]}}
    case = mcrel.Case(loads=[{"name": "Demand", "profile": "p"}], profiles=profiles, folder=tmp_path)
    assert values_of(case) == pytest.approx([9, 10, 10, 20])


def rows(header, cells):
    return "\n".join([header, *(",".join(map(str, row)) for row in cells)])


HOURS = [START + timedelta(hours=hour) for hour in range(8)]
RAMP = [10.0 * hour for hour in range(8)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (stamped("load", [0, 10, "", "N/A", 40, 50, 60, 70]), RAMP),
        (rows("time,load", [(HOURS[at], RAMP[at]) for at in (0, 1, 6, 7)]), RAMP),
        ("load\n0\n10\n\n30\n40\n50\n60\n70\n", RAMP),
        (
            rows("time,Name,load", [(t, n, v * (n == "E")) for t, v in zip(HOURS, RAMP, strict=True) for n in "EW"]),
            RAMP,
        ),
        (
            rows("time,zone id,load", [(t, n, v * (n == 7)) for n in (7, 8) for t, v in zip(HOURS, RAMP, strict=True)]),
            RAMP,
        ),
        (rows("date,hour,load", [("2023-05-10", at // 4, RAMP[at]) for at in range(8)]), RAMP),
        ("time,load\n2013-12-30,5\n2013-12-31,6\n2017-01-01,7\n2017-01-02,8\n", [5, 6, 7, 8]),
    ],
)
def test_the_advice_of_an_error_leads_to_the_right_series(series_case, refusal, text, expected):
    keys = advice(refusal(series_case, text, column="load"))
    assert values_of(series_case(text, column="load", **keys)) == expected


def test_filling_is_counted_and_has_a_limit(series_case, refusal):
    text = stamped("load", [0, "", 20, "", "", 50])
    assert "lacks 3 of 6 steps" in series_case(text, fill="linear").notices[0]
    assert "max_fill_steps = 2" in refusal(series_case, text, fill="linear", max_fill_steps=1)
    assert "has no effect without fill" in refusal(series_case, text, max_fill_steps=2)


def test_empty_rows_after_the_last_value_are_reported(series_case):
    case = series_case(stamped("load", [1, 2, "", "-"]))
    assert (values_of(case), "the last 2 steps have no value" in case.notices[0]) == ([1, 2], True)


def test_times_that_cannot_be_read_are_not_ignored(series_case, refusal):
    text = "time,load\n2023-W19-3 00h,1\n2023-W19-3 02h,2\n"
    assert "looks like a time, but cannot be read" in refusal(series_case, text)
    assert "no missing row is noticed" in series_case(text, step_hours=2).notices[0]


@pytest.mark.parametrize("column", [{}, {"column": "load"}])
@pytest.mark.parametrize("first_row", ["soon,5", "2023-05-09 23:00,five", "2023-05-09 23:00,"])
def test_a_damaged_first_row_does_not_become_the_header(series_case, refusal, first_row, column):
    assert "row 2" in refusal(series_case, stamped("load", RAMP).replace("\n", f"\n{first_row}\n", 1), **column)


@pytest.mark.parametrize("separator", ["\t", "  "])
def test_a_matrix_without_a_header(series_case, separator):
    text = "".join(separator.join(map(str, row)) + "\n" for row in [(1, 0.5, 0.25), (0.75, 1, 2)])
    assert values_of(series_case(text, column=1)) == [1, 0.75]
    case = series_case(text, weather_years_in="columns")
    assert (case.weather_year_names, values_of(case, "3")) == (["1", "2", "3"], [0.25, 2])


def test_an_hour_of_the_year_beside_the_dates_is_no_hour_of_the_day(series_case):
    cells = [(at + 1, f"2023-05-1{at // 24}", at) for at in range(48)]
    assert values_of(series_case(rows("Hour,Date,Load", cells))) == [*range(48)]


def test_one_hour_of_a_table_of_days_is_read_only_with_a_notice(series_case):
    text = rows("Year,Month,Day," + ",".join(map(str, range(1, 25))), [(2023, 5, day, *range(24)) for day in (1, 2)])
    assert values_of(series_case(text)) == [*range(24)] * 2
    assert "look like the hours of a day" in series_case(text, column="1").notices[0]


def test_climate_years_in_rows_declare_the_weather_years(series_case, refusal, tmp_path):
    cells = [(year, zone, t, year + t.hour * (zone == "A")) for year in (1991, 1992) for zone in "AB" for t in HOURS]
    text = rows("climatic_year,zone,date,value", cells)
    case = series_case(text, **advice(refusal(series_case, text)))
    assert (case.weather_year_names, values_of(case, "1992")) == (["1991", "1992"], [*range(1992, 2000)])
    profile = {"file": "load.csv", "weather_year_column": "climatic_year", "where": {"zone": "B"}}
    keys = {"loads": case.loads, "weather_years": [{"name": 1992}], "folder": tmp_path}
    assert values_of(mcrel.Case(profiles={"p": profile}, **keys), "1992") == [1992] * 8


def test_climate_years_in_columns_under_dates_without_a_year(series_case):
    text = "Zone,XX\n\n" + rows(
        "Date,Hour,1982,1983", [(f"0{1 + at // 24}.01.", at % 24 + 1, at, 5) for at in range(48)]
    )
    case = series_case(text, weather_years_in="columns")
    assert (case.weather_year_names, values_of(case, "1982")) == (["1982", "1983"], [*range(48)])


def test_calendar_years_with_leap_years_and_years_left_out(series_case):
    days = [START.date().replace(2010, 12, 30) + timedelta(day) for day in range(2 + 365 * 10)]
    kept = [day for day in days if day.year in (2010, 2011, 2012, 2016, 2017) and str(day) != "2016-12-31"]
    case = series_case(rows("date,load", [(day, day.year) for day in kept]), weather_years_in="calendar-years")
    hours = {year: case.timeline.calendar(year).hours for year in case.weather_year_names}
    assert hours == {"2011": 8760, "2012": 8784, "2016": 8760, "2017": 8760}
    assert set(values_of(case, "2016")) == {2016}
    assert "not whole, and are left out: 2010" in " ".join(case.notices)
