"""Series in the forms of operators and data portals, with invented values, through both clock changes of a year."""

from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest

HOUR = timedelta(hours=1)


def year_in(zone, minutes=60, days=230):
    """Local stamps from 5 March 2023, and a value for each."""
    first = datetime(2023, 3, 5, tzinfo=ZoneInfo(zone))
    hours = ((first + timedelta(days + 20)).astimezone(UTC) - first.astimezone(UTC)) / HOUR
    steps = range(round(hours * 60 / minutes))
    return [
        ((first.astimezone(UTC) + timedelta(minutes=minutes * at)).astimezone(first.tzinfo), 900 + at % 997)
        for at in steps
    ]


def later(stamp, minutes=60):
    return (stamp.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(stamp.tzinfo)


def numbered(rows):
    """Each row with its number within its day."""
    return [(t, n, v) for _, day in groupby(rows, lambda row: row[0].date()) for n, (t, v) in enumerate(day, 1)]


def lines(header, rows, footer=""):
    return "\n".join([header, *rows, footer])


def entsoe(rows):
    text = [f'"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}","7","{v}"' for t, v in rows]
    text.insert(21 * 24 + 2, '"26.03.2023 02:00 - 26.03.2023 03:00","",""')
    text.append('"10.11.2023 00:00 - 10.11.2023 01:00","7","-"')
    return lines(
        '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|XX","Actual Total Load [MW] - BZN|XX"', text
    )


def entsoe_marked(rows):
    def stamp(t):
        return f"{t:%d/%m/%Y %H:%M:%S}" + (f" ({t:%Z})" if t.weekday() == 6 and t.day > 24 and t.hour < 4 else "")

    return lines(
        "MTU (CET/CEST),Area,Actual Total Load (MW)", (f"{stamp(t)} - {stamp(later(t))},XX,{v}" for t, v in rows)
    )


def smard(rows):
    text = (
        f"{t:%d.%m.%Y %H:%M};{later(t, 15):%d.%m.%Y %H:%M};" + f"{v / 4:,.2f}".replace(".", ",") + ";-" for t, v in rows
    )
    return "\ufeff" + lines("Datum von;Datum bis;Netzlast [MWh] Originalauflösungen;Kernenergie [MWh]", text)


def smard_whole_numbers(rows):
    return lines("Datum;Uhrzeit;Netzlast[MWh]", (f"{t:%d.%m.%Y;%H:%M};" + f"{v:,}".replace(",", ".") for t, v in rows))


def smard_english(rows):
    text = (f"{t:%b} {t.day}, {t:%Y;%I:%M %p};{later(t):%I:%M %p};{v:,.2f}" for t, v in rows)
    return lines("Date;Start;End;Grid load [MWh] Calculated resolutions", text)


def neso(rows):
    return lines(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD", (f"{t:%d-%b-%y},{n},{v},1".upper() for t, n, v in numbered(rows))
    )


def ercot(rows):
    return lines(
        "Hour Ending,COAST,ERCOT", (f'{t:%m/%d/%Y} {t.hour + 1:02}:00{" DST" * t.fold},1,"{v:,.2f}"' for t, v in rows)
    )


def ercot_flagged(rows):
    return lines(
        "OperDay,HourEnding,TOTAL,DSTFlag", (f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{v},{'NY'[t.fold]}" for t, v in rows)
    )


def ercot_intervals(rows):
    text = (f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{'NY'[t.fold]},{v}" for t, v in rows)
    return lines("Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Load", text)


def ercot_milliseconds(rows):
    ends = ((t.replace(tzinfo=None) + HOUR + timedelta(milliseconds=3 * (v % 3 - 1)), v) for t, v in rows)
    return lines("Hour_End,ERCOT", (f"{end.isoformat(' ', 'milliseconds')},{v}" for end, v in ends))


def pjm(rows):
    text = (f"{t.astimezone(UTC):%m/%d/%Y %I:%M:%S %p},{t:%m/%d/%Y %I:%M:%S %p},RFC,AE,{v},True" for t, v in rows)
    return lines("datetime_beginning_utc,datetime_beginning_ept,nerc_region,zone,mw,is_verified", text)


def eia_balance(rows):
    form = "%m/%d/%Y %I:%M:%S %p"
    text = (
        f'XX,{t:%m/%d/%Y},{n},{later(t):{form}},{later(t).astimezone(UTC):{form}},"{v:,}",'
        for t, n, v in numbered(rows)
    )
    titles = "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour"
    return lines(f"{titles},Demand (MW),Demand (MW) (Imputed)", text)


def eia_chart(rows):
    ends = ((later(t), v) for t, v in rows)
    text = (f"XX,{t:%m/%d/%Y} {t.hour % 12 or 12} {'ap'[t.hour // 12]}.m. {t:%Z},{v}" for t, v in ends)
    return lines("Region Code,Timestamp (Hour Ending),Demand (MWh)", text)


def nyiso(rows):
    return lines("Time Stamp,Time Zone,Name,PTID,Load", (f"{t:%m/%d/%Y %H:%M:%S,%Z},WEST,61752,{v}" for t, v in rows))


def iso_ne(rows):
    text = (f'"D","{t:%m/%d/%Y}","{t.hour + 1:02}{"X" * t.fold}",{v}' for t, v in rows)
    return lines(
        '"C","Hourly load"\n"H","Date","Hour Ending","Total Load"\n"H","Date","HE","MWh"', text, '"T","6000 lines"'
    )


def first_row_dates(rows):
    return lines("Tag,Nr,Last", (f"{f'{t:%Y%m%d}' * (n == 1)},{n},{v}" for t, n, v in numbered(rows)))


def hour_ranges(rows):
    return lines("Day;Hours;Load", (f"{t:%d-%m-%Y;%H:%M}-{t.hour + 1:02}:00;{v}" for t, v in rows))


def day_rows(rows):
    days = ((day, [str(v) for _, v in each]) for day, each in groupby(rows, lambda row: row[0].date()))
    text = (
        ",".join([f"{day}", "Town", *values, *["0" if len(values) == 24 else ""] * (25 - len(values))])
        for day, values in days
    )
    return lines("plan_date,respondent," + ",".join(f"hour{hour:02}" for hour in range(1, 26)), text)


def unix_milliseconds(rows):
    return lines("timestamp,value", (f"{t.timestamp() * 1000:.0f},{v}" for t, v in rows))


BERLIN, CHICAGO, NEW_YORK = "Europe/Berlin", "America/Chicago", "America/New_York"
FORMS = [
    (entsoe, BERLIN, 60, {"column": "Actual Total Load"}),
    (entsoe_marked, BERLIN, 60, {}),
    (smard, BERLIN, 15, {"column": "Netzlast"}),
    (smard_whole_numbers, BERLIN, 60, {}),
    (smard_english, BERLIN, 60, {}),
    (neso, "Europe/London", 30, {"column": "ND"}),
    (ercot, CHICAGO, 60, {"column": "ERCOT"}),
    (ercot_flagged, CHICAGO, 60, {}),
    (ercot_intervals, CHICAGO, 15, {}),
    (ercot_milliseconds, CHICAGO, 60, {}),
    (pjm, NEW_YORK, 60, {}),
    (eia_balance, CHICAGO, 60, {"column": "Demand (MW)"}),
    (eia_chart, "America/Los_Angeles", 60, {}),
    (nyiso, NEW_YORK, 60, {"column": "Load"}),
    (iso_ne, NEW_YORK, 60, {}),
    (iso_ne, NEW_YORK, 60, {"column": "Total Load"}),
    (first_row_dates, BERLIN, 60, {}),
    (hour_ranges, BERLIN, 60, {}),
    (day_rows, NEW_YORK, 60, {}),
    (unix_milliseconds, BERLIN, 60, {"time_zone": BERLIN}),
]
WITH_OFFSETS = (entsoe, entsoe_marked, pjm, eia_balance, eia_chart, nyiso, unix_milliseconds)


@pytest.mark.parametrize(("form", "zone", "minutes", "keys"), FORMS)
def test_every_step_keeps_its_value_and_its_local_day(series_case, form, zone, minutes, keys):
    rows = year_in(zone, minutes)
    case = series_case(form(rows), **keys)
    profile = case.profiles["p"]
    assert (profile.values.tolist(), profile.step_hours) == ([value for _, value in rows], minutes / 60)
    dates = case.timeline.calendar().local_times(np.arange(len(rows)) * minutes / 60).astype("datetime64[D]")
    assert dates.tolist() == [stamp.date() for stamp, _ in rows]
    assert profile.zoned_start == (rows[0][0] if form in WITH_OFFSETS else None)


@pytest.mark.parametrize(("form", "zone", "minutes", "keys"), [each for each in FORMS if each[2] == 60])
def test_a_missing_row_is_refused_in_every_form(series_case, refusal, form, zone, minutes, keys):
    text = form(year_in(zone, minutes, days=3)).split("\n")
    del text[7]
    assert "Add the missing rows" in refusal(series_case, "\n".join(text), **keys)


def test_quarter_hours_of_which_every_other_has_a_value_in_a_text_file_named_xls(series_case):
    stamps = [datetime(2023, 3, 26) + timedelta(minutes=15 * at) for at in range(96)]
    text = (
        f"France\tDonnées définitives\t{t:%Y-%m-%d\t%H:%M}\t{'' if at % 2 else at}\t5\t" for at, t in enumerate(stamps)
    )
    header = "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J"
    content = lines(header, text, "L'éditeur ne répond pas de l'usage des données, même complètes.").encode("cp1252")
    profile = series_case(content, "record.xls", column="Consommation").profiles["p"]
    assert (profile.values.tolist(), profile.step_hours) == (list(range(0, 96, 2)), 0.5)


TYPICAL = [(datetime(2001, 1, 1) + at * HOUR, at % 700) for at in range(24 * 70)]
YEARS = {1: 1997, 2: 1988, 3: 2005}
WEATHER_FILES = {
    "TMY3": (
        '1234,"NOWHERE",AK,-9.0,55.3,-160.5,7\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source',
        lambda t, v: f"{t:%m/%d}/{YEARS[t.month]},{t.hour + 1:02}:00,{v},1",
        "GHI",
    ),
    "EPW": (
        "LOCATION,Nowhere,-,XXX,Test,1,52.3,4.7,-9.0,2\nGROUND TEMPERATURES,1,.5,,,,6.5\nDATA PERIODS,1,1,Data",
        lambda t, v: f"{YEARS[t.month]},{t.month},{t.day},{t.hour + 1},60,?9?9,-5,1,79,100100,0,1415,288,{v}",
        "Global horizontal radiation",
    ),
    "station above": (
        "Source,Latitude,Time Zone,GHI Units,Wind Speed,Version\nTest,40.5,-9,w/m2,m/s,v3\n"
        "Year,Month,Day,Hour,Minute,Wind Speed",
        lambda t, v: f"{YEARS[t.month]},{t.month},{t.day},{t.hour},0,{v}",
        "Wind Speed",
    ),
}


@pytest.mark.parametrize("form", WEATHER_FILES)
def test_typical_years_with_the_zone_of_their_station(series_case, form):
    header, row, column = WEATHER_FILES[form]
    profile = series_case(lines(header, (row(*each) for each in TYPICAL)), column=column).profiles["p"]
    assert profile.values.tolist() == [value for _, value in TYPICAL]
    assert (profile.start, profile.utc_offset_hours, profile.clock_changes) == (datetime(1997, 1, 1), -9, ())


@pytest.mark.parametrize("keys", [{}, {"column": "P"}])
def test_a_second_table_above_and_notes_below(series_case, keys):
    above = "Latitude (decimal degrees): 45.0\nmonth,year\n1,1997\n2,1988\n3,2005\ntime,P"
    text = lines(
        above, (f"{YEARS[t.month]}{t:%m%d:%H}10,{v}" for t, v in TYPICAL), "\nP: system power (W)\n\nPVGIS (c)"
    )
    case = series_case(text, **keys)
    assert (case.profiles["p"].values.tolist(), case.profiles["p"].utc_offset_hours) == ([v for _, v in TYPICAL], 0)
    assert case.timeline.days_are_blocks
    assert 'Give unit = "W"' in " ".join(case.notices)
