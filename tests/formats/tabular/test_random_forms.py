"""A known series is written in random mixes of forms and read back, and damaged files are refused without a crash."""

import random
from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import pytest

import mcrel

STARTS = [
    ("UTC", datetime(2024, 2, 27)),
    ("UTC", datetime(2022, 12, 30)),
    ("Europe/Berlin", datetime(2023, 3, 25)),
    ("Europe/London", datetime(2023, 10, 28)),
    ("America/Chicago", datetime(2022, 3, 12)),
    ("America/New_York", datetime(2024, 11, 2)),
    ("Australia/Sydney", datetime(2023, 3, 31)),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d", "%b %d %Y", "%Y/%m/%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
UNITS = {"": 1, " (MW)": 1, " [kW]": 1000, " (W)": 10**6, " in kW": 1000, " (MWh)": None}


class Step:
    def __init__(self, start, minutes, number, value):
        self.start, self.number, self.value = start, number, value
        self.end = (start.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(start.tzinfo)
        self.plain_end = start.replace(tzinfo=None) + timedelta(minutes=minutes)


def known_series(rng):
    (zone, first), minutes = rng.choice(STARTS), rng.choice([15, 30, 60, 60])
    begin, end = ((first + timedelta(days)).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for days in (0, 4))
    count = (end - begin) // timedelta(minutes=minutes)
    starts = [(begin + timedelta(minutes=minutes * at)).astimezone(ZoneInfo(zone)) for at in range(count)]
    days = groupby(starts, datetime.date)
    return [Step(t, minutes, n, rng.randrange(1, 8000) / 2) for _, day in days for n, t in enumerate(day, 1)], minutes


def time_columns(rng, minutes):
    """The headers, a function that gives a step's cells, and whether each row names its own date."""
    date, clock = rng.choice(DATES), rng.choice(CLOCKS)
    full = f"{date} {clock}"
    forms = [
        (["when"], lambda s: [f"{s.start:{full}}"]),
        (["stamp"], lambda s: [s.start.isoformat()]),
        (["Interval ending"], lambda s: [f"{s.end:{full}}"]),
        (["Hour Ending"], lambda s: [f"{s.plain_end:{full}}"]),
        (["MTU"], lambda s: [f"{s.start:{full}} - {s.end:{full}}"]),
        (["Day", "From", "To"], lambda s: [f"{s.start:{date}}", f"{s.start:{clock}}", f"{s.end:{clock}}"]),
        (["Date", "Time to"], lambda s: [f"{s.start:{date}}", f"{s.plain_end:{clock}}"]),
        (["Date", rng.choice(["Period", "Slot", "nr"])], lambda s: [f"{s.start:{date}}", f"{s.number}"]),
        (["Date", "Stamp"], lambda s: [f"{s.start:{date}}", f"{s.start:{full}}"]),
        (["Jahr", "Monat", "Tag", "Stunde", "Minute"], lambda s: f"{s.start:%Y %m %d %H %M}".split()),
        (["UTC", "Local"], lambda s: [f"{s.start.astimezone(UTC):{full}}", f"{s.start:{full}}"]),
        (["Date", "Time"], lambda s: [f"{s.start:{date}}" * (s.number == 1), f"{s.start:{clock}}"]),
    ]
    if minutes == 60:
        forms.append((["Date", "HE"], lambda s: [f"{s.start:{date}}", f"{s.start.hour + 1}"]))
    return rng.choice(forms)


def random_file(rng):
    """The text of a file, the keys that read it, and the steps that it holds."""
    steps, minutes = known_series(rng)
    titles, times = time_columns(rng, minutes)
    unit, separator = rng.choice(list(UNITS)), rng.choice(",;\t")
    mark = "." if separator == "," else rng.choice(".,")
    scale = UNITS[unit] or minutes / 60
    days = [list(day) for _, day in groupby(steps, lambda step: step.start.date())]
    if rng.random() < 0.3:
        rng.shuffle(days)
    keys, zones = {}, ["East"]
    if rng.random() < 0.25 and times(steps[1])[0]:
        keys, zones = {"where": {"Zone": "East"}}, ["West", "East"]
    has_other = rng.random() < 0.5
    rows = [
        [*times(s), zone, f"{(s.value if zone == 'East' else 1) * scale:.4f}".replace(".", mark), *["7"] * has_other]
        for day in days
        for s in day
        for zone in zones
    ]
    body = [separator.join(row) for row in [[*titles, "Zone", f"Load{unit}", *["Other"] * has_other], *rows]]
    if rng.random() < 0.3:
        body.insert(rng.randrange(2, len(body)), "")
    above = rng.choice([[], ["Load report", ""], ['# {"units": {"a": "b", "c": "d"}}'], [f"Site{separator}12", ""]])
    below = rng.choice([[], ["", "Source: the operator"], [f"Total{separator}5"], ["", "", ""]])
    keys |= {"column": "Load"} if has_other or rng.random() < 0.5 else {}
    return rng.choice(["\n", "\r\n"]).join([*above, *body, *below]), keys, steps


def test_a_known_series_is_read_back_from_any_mix_of_forms(series_case):
    for number in range(250):
        text, keys, steps = random_file(random.Random(number))
        case = series_case(text, **keys)
        profile, first = case.profiles["p"], steps[0]
        assert profile.values.tolist() == pytest.approx([step.value for step in steps], rel=1e-12), number
        assert profile.step_hours == (first.end - first.start) / timedelta(hours=1), number
        assert case.timeline.calendar().local_times(0).tolist() == first.start.replace(tzinfo=None), number


UNIT_LIST = (
    "Units in service\nPlant Name,Generator ID,Technology,Nameplate Capacity (MW),FOR (%),MTTR (h),Status\n"
    + "".join(f'Plant {at // 2},G{at % 2},Gas,"1,{at}00.5",5,40,OP\n' for at in range(6))
    + "NOTE: these are invented.\n"
)
DAY_ROWS = "Date," + ",".join(map(str, range(1, 25))) + "".join(f"\n2023-05-1{day}" + ",5" * 24 for day in range(3))
JUNK = [
    '"',
    ",",
    ";",
    "\n",
    "\t",
    " ",
    "-",
    ":",
    ".",
    "0",
    "9",
    "e",
    "#",
    "%",
    "²",
    "\0",
    "n/a",
    "inf",
    "1e999",
    "24:00",
]
JUNK += [
    "9" * 30,
    "9999-12-31 23:59",
    "0001-01-01",
    "+99:99",
    "Date",
    "Hour",
    "Year",
    "Total",
    "万kW",
    "(kW/kWh)",
    "-1",
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(text), rng.choice([60, 300, len(text)])) or 1)
        cut = rng.choice([0, 0, 1, 3, 20, 200, len(text)])
        text = text[:at] + rng.choice(["", text[at // 2 : at], *JUNK]) + text[at + cut :] or " "
    return text


def test_a_damaged_file_is_read_or_refused_but_never_crashes(series_case, tmp_path):
    further = [{}, {}, {"fill": "linear"}, {"consecutive_rows": True}, {"weather_years_in": "calendar-years"}]
    refused = 0
    for number in range(120):
        rng = random.Random(number)
        text, keys = rng.choice([random_file(rng)[:2]] * 4 + [(UNIT_LIST, {}), (DAY_ROWS, {}), ("1\n2\n3\n4", {})])
        text, keys = damaged(text, rng), keys | rng.choice(further)
        for read in (
            lambda: series_case(text, **keys),  # noqa: B023
            lambda: mcrel.Case(generators=tmp_path / "load.csv", loads=[{"name": "Demand", "peak_mw": 1}]),
            lambda: mcrel.inspect(tmp_path / "load.csv"),
        ):
            try:
                read()
            except mcrel.CaseError:
                refused += 1
    assert refused > 100
