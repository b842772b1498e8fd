import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcrel

LOADS = [{"name": "Demand", "peak_mw": 1}]
UNITS = [
    {"name": "007", "bus": "1", "capacity_mw": 1200.5, "mttr_hours": 40, "forced_outage_rate": 0.021},
    {"name": "Süd", "bus": "2", "capacity_mw": 1076, "mttr_hours": 50.5, "forced_outage_rate": 0.1},
    {"name": "NA", "bus": "1", "capacity_mw": 400, "mttr_hours": 150, "forced_outage_rate": 0.125},
]
HEADER = "name,bus,capacity_mw,mttr_hours,forced_outage_rate\n"
BODY = "007,1,1200.5,40,0.021\nSüd,2,1076,50.5,0.1\nNA,1,400,150,0.125\n"
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def case(content, table="generators", loads=LOADS, **keys):
        (tmp_path / "units.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return mcrel.Case(**{"loads": loads, table: {"file": "units.csv", **keys}}, folder=tmp_path)

    return case


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "old line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": GERMAN,
    "stated separator": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("1200,5", "1.200,5").replace("1076", "1.076"),
    "thousands spaces": GERMAN.replace("1200,5", "1\u202f200,5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("1076", '"1,076"'),
    "percent signs": CLEAN.replace("0.021", "2.1%").replace("0.125", "12.5 %"),
    "title": "Units, as of 2024\n\nDetails,Values,,,\n" + CLEAN,
    "blank rows": HEADER + "\n,,,,\n" + BODY.replace("\n", "\n  \n"),
    "totals": CLEAN + "Total,,2676.5,,\n",
    "bus 1.0": CLEAN.replace("NA,1,", "NA,1.0,"),
    "bus 1,0": GERMAN.replace("NA;1;", "NA;1,0;"),
    "headers in words": "Name,Bus,Capacity (MW),MTTR [hours],Forced Outage Rate\n" + BODY,
    "other units": (
        "Unit;Node;Pmax (kW);MTTR (min);FOR (%)\n007;1;1200500;2400;2,1\n"
        "Süd;2;1076000;3030;10%\nNA;1;400000;9000;12,5\n"
    ),
    "row of units": "name,bus,capacity,mttr_hours,FOR\n,,MW,h,-\n" + BODY,
    "units twice": "name,bus,capacity (MW),MTTR (h),FOR\n,,MW,h,-\n" + BODY,
    "index of pandas": "," + HEADER + "".join(f"{at},{row}\n" for at, row in enumerate(BODY.splitlines())),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it_gives_the_clean_rows(read, form):
    assert [unit.given() for unit in read(SAVED[form]).generators] == UNITS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name;capacity_mw\nA;1,200\n", ["row 2", "1200", "1.2", "decimal"]),
        ("name;capacity_mw\nA;1.200\nB;0,5\nC;0.5\n", ["row 2", "decimal"]),
        ("name,capacity_mw\nA,1,200\n", ["row 2", "3 cells", "quotes"]),
        ("name,capacity_mw\nСевер,1\n".encode("cp1251"), ["line 2", "encoding"]),
        ("name,capacity_mv\nA,1\n", ["capacity_mv", "'capacity_mw'"]),
        ("name,capacity_mw,cuont\nA,1,3\n", ["cuont", "'count'"]),
        ("name,capacity_mw,Failure rate\nA,1,3\n", ["unit", "failure_rate_per"]),
        ("name,capacity_mw,MTTF (months)\nA,1,3\n", ["unit", "mttf_hours"]),
        ("name,capacity_mw\n,kW\nA,1\n", ["capacity_mw (kW)", "unit"]),
        ("name,capacity_mw,Capacity (MW)\nA,1,2\n", ["both give capacity_mw"]),
        ('name,capacity_mw,note\nA,1,"open\nB,2,x\n', ["row 2", "quote"]),
        ("name,capacity_mw\nA,50%\n", ["row 2", "percentage"]),
        ("name,capacity_mw\nA,1\n\nB,NaN\n", ["units.csv", "row 4 (B)", "capacity_mw = 'NaN'"]),
        ("name,capacity_mw\nA,1\nB,2\nTotal,7\n", ["row 4", "totals"]),
        ("name,bus,capacity_mw\nA,#REF!,1\n", ["row 2", "spreadsheet error"]),
        ("", ["empty"]),
        ("A,1\nB,2\n", ["no header"]),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(read, refusal, content, words):
    message = refusal(read, content)
    assert [word for word in words if word not in message] == []


def test_options_settle_what_is_ambiguous(read):
    assert read("name;capacity_mw\nA;1,200\n", decimal=",").generators[0].capacity_mw == 1.2
    assert read("name;capacity_mw\nA;1,200\n", decimal=".").generators[0].capacity_mw == 1200
    assert read("name,capacity_mw\nСевер,1\n".encode("cp1251"), encoding="cp1251").generators[0].name == "Север"


def test_what_is_passed_over_is_reported(read):
    case = read("Fleet\nname,capacity_mw,owner,country,count\nA,1,me,NO,n/a\nB,2,you,SE,\nTotal,3,,,\n")
    assert [unit.count for unit in case.generators] == [1, 1]
    for word in ("title", "'owner', 'country'", "'n/a' in row 3", "totals"):
        assert word in " ".join(case.notices)


def test_a_comma_that_only_the_separator_explains_is_reported(read):
    case = read('name,capacity_mw,profile\nA,"1,200",-\n')
    assert case.generators[0].given() == {"name": "A", "capacity_mw": 1200}
    assert "thousands" in case.notices[0]


def test_rates_are_converted_to_the_year_of_8760_hours(read):
    header = "name,from,to,Failure rate (per 100 km year),Length (miles),Repair rate (1/h)\n"
    (line,) = read(header + "L,a,b,2,50,0.1\n", "lines", loads=[LOADS[0] | {"bus": "a"}]).lines
    assert line.failures_per_hour * 8760 == pytest.approx(2 / 100 * 50 * 1.609344)
    assert line.repair_rate_per_year == 876


def test_lists_in_cells(read):
    header = "name,capacity_mw,states,transitions,maintenance,up_distribution\n"
    chain = "A,400,full: 400; half: 200.5,full > half: 2; half -> full: 50,100 + 24; 900+12,\n"
    array = 'B,10,,,"[{ start_hour = 5, hours = 6 }]",weibull(2)\n'
    first, second = read(header + chain + array).generators
    assert [(state.name, state.capacity_mw) for state in first.states] == [("full", 400), ("half", 200.5)]
    assert [(move.source, move.target, move.rate_per_year) for move in first.transitions] == [
        ("full", "half", 2),
        ("half", "full", 50),
    ]
    assert [(window.start_hour, window.hours) for window in first.maintenance + second.maintenance] == [
        (100, 24),
        (900, 12),
        (5, 6),
    ]
    assert second.up_distribution.shape == 2


def test_data_frames_give_the_same_case():
    frame = pd.DataFrame(UNITS).assign(bus=[1.0, 2.0, 1.0], count=np.nan, profile=None)
    for form in (frame, frame.convert_dtypes(), frame.set_index("name"), frame.set_index("name").rename_axis(None)):
        case = mcrel.Case(generators=form, loads=pd.DataFrame(LOADS))
        assert ([unit.given() for unit in case.generators], case.notices) == (UNITS, ())


def test_data_frames_may_hold_lists_and_name_their_faulty_row(refusal):
    modes = pd.DataFrame({"name": ["x", "y"], "members": [["007", "NA"], "NA; Süd"]})
    case = mcrel.Case(generators=UNITS, loads=LOADS, common_modes=modes)
    assert [mode.members for mode in case.common_modes] == [("007", "NA"), ("NA", "Süd")]
    frame = pd.DataFrame({"name": ["a", "b"], "capacity_mw": [1, -1]})
    assert "generators row 2 (b): capacity_mw = -1" in refusal(mcrel.Case, generators=frame, loads=LOADS)


def test_a_case_of_csv_files_loads_without_pandas_and_as_windows_names_them(tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data" / "Units.CSV").write_text(CLEAN, "utf-8")
    (tmp_path / "load.csv").write_text("time,mw\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    text = (
        "format = 1\ngenerators = 'data\\units.csv'\nloads = [{name='d', profile='p'}]\nprofiles.p.file = 'load.csv'\n"
    )
    (tmp_path / "case.toml").write_text(text, "utf-16")
    code = (
        "import sys, mcrel; case = mcrel.load_case(sys.argv[1]); print(len(case.generators), 'pandas' in sys.modules)"
    )
    root = Path(mcrel.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=root, text=True) == "3 False\n"
