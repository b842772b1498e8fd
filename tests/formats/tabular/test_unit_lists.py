"""Tables that were made for another purpose, with invented rows."""

import json
import tomllib

import openpyxl
import pytest
from support import command

import mcrel
from mcrel.model.notices import warnings_among

LOADS = [{"name": "Demand", "peak_mw": 1}]
PLANT = "Utility ID,Utility Name,Plant Code,Plant Name,State,County,Generator ID,Status,Technology,Prime Mover"
GENERATOR = (
    "Unit Code,Ownership,Duct Burners,RTO/ISO LMP Node Designation,Nameplate Capacity (MW),Nameplate Power Factor,"
    "Summer Capacity (MW),Winter Capacity (MW),Minimum Load (MW),Operating Month,Operating Year,Sector,Energy Source 1"
)
STORE = (
    "Sector,Nameplate Capacity (MW),Summer Capacity (MW),Operating Year,Nameplate Energy Capacity (MWh),"
    "Maximum Charge Rate (MW),Maximum Discharge Rate (MW),Storage Technology 1,Nameplate Reactive Power Rating"
)
FLEET = "Gen No.,Plant,Block,Max Cap (kW),EFORd,Fuel,Zone\n1,Alder,A,90000,5,Gas,East\n2,Alder,B,30000,,Oil,East\n"


def workbook(path, titles, rows):
    book = openpyxl.Workbook()
    book.active.title = "Operable"
    for sheet in (book.active, book.create_sheet("Proposed"), book.create_sheet("Retired and Canceled")):
        for row in (["Form data, 'Generator Data'"], titles.split(","), *rows, ["NOTE: This is a note."]):
            sheet.append(row)
    book.save(path)
    return path


def plant(number, kind):
    # Two plants have the same name, and a generator's ID may be a number.
    return [
        1,
        "Power Co",
        10 + number // 2,
        f"Plant {number // 2 % 29}",
        "TX",
        "Lee",
        [1, "G2"][number % 2],
        "OP",
        kind,
        "X",
    ]


@pytest.fixture
def read(tmp_path):
    def case(text, table="generators", loads=LOADS, **keys):
        (tmp_path / "units.csv").write_text(text)
        return mcrel.Case(**{"loads": loads, table: {"file": "units.csv", **keys}}, folder=tmp_path)

    return case


def test_a_national_list_of_generators_loads_as_it_is(tmp_path):
    kinds = ["Natural Gas Steam Turbine", "Onshore Wind Turbine", "Batteries"]
    rows = [[*plant(at, kinds[at % 3]), " ", "S", "X", " ", 10.5, 0.9, 9, " ", 1, 6, 1999, 1, "NG"] for at in range(60)]
    path = workbook(tmp_path / "generators.xlsx", f"{PLANT},{GENERATOR}", rows)
    case = mcrel.Case(generators=path, loads=LOADS)
    assert (len(case.generators), sum(unit.capacity_mw for unit in case.generators)) == (60, 630)
    assert case.generators[1].given() == {"name": "Plant 0 10 G2", "capacity_mw": 10.5, "kind": kinds[1]}
    for words in ("nothing in this table can fail", "whatever its 'Status'", "full rating in every hour: 'Batteries'"):
        assert words in " ".join(warnings_among(case.notices))
    thermal = {"file": path, "where": {"Technology": {"not": kinds[1:]}, "Status": ["OP"]}}
    assert len(mcrel.Case(generators=thermal, loads=LOADS).generators) == 20
    assert mcrel.inspect(path).holds == "generators"


def test_a_national_list_of_stores_loads_as_it_is(tmp_path):
    rows = [[*plant(at, "Batteries"), 1, 5, 4, 2020, 20 if at else " ", 5, 5, "LIB", " "] for at in range(60)]
    path = workbook(tmp_path / "stores.xlsx", f"{PLANT},{STORE}", rows)
    case = mcrel.Case(storage=path, loads=LOADS)
    assert [(store.power_mw, store.energy_mwh) for store in case.storage] == [(5, 20)] * 59
    assert "1 rows have no energy_mwh, and are left out: 'Plant 0 10 1'" in " ".join(warnings_among(case.notices))
    assert mcrel.inspect(path).holds == "storage"


def test_columns_units_where_and_defaults(read):
    case = read(
        FLEET + "3,Birch,A,5000,1,Gas,West\n",
        columns={"name": ["Plant", "Block"], "capacity_mw": "Max Cap (kW)", "kind": 6},
        units={"forced_outage_rate": "%"},
        where={"Zone": "east"},
        defaults={"forced_outage_rate": 0.1, "mttr_hours": 40},
    )
    assert [unit.given() for unit in case.generators] == [
        {"name": "Alder A", "capacity_mw": 90, "kind": "Gas", "forced_outage_rate": 0.05, "mttr_hours": 40},
        {"name": "Alder B", "capacity_mw": 30, "kind": "Oil", "forced_outage_rate": 0.1, "mttr_hours": 40},
    ]
    case = read(FLEET, columns={"name": "#row", "forced_outage_rate": False})
    assert [unit.given() for unit in case.generators] == [
        {"name": "2", "capacity_mw": 90},
        {"name": "3", "capacity_mw": 30},
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"columns": {"capacity": "Max Cap (kW)"}}, "Write 'capacity_mw'"),
        ({"columns": {"capacity_mw": "Max Cpa"}}, "Write 'Max Cap (kW)'"),
        ({"columns": {"mttr_hours": "Max Cap (kW)"}}, "has a unit that does not fit"),
        ({"columns": {"capacity_mw": ["Plant", "Block"]}}, "only text can"),
        ({"units": {"capacity_mw": "h"}}, "is not a unit of this key"),
        ({"defaults": {"mttr": 5}}, "Write 'mttr_hours'"),
        ({"where": {"Zone": "Est"}}, "Write 'East'"),
    ],
)
def test_keys_that_do_not_fit_the_file_are_refused(read, refusal, keys, words):
    assert words in refusal(read, FLEET, **keys)


def test_all_that_is_missing_is_reported_at_once_with_a_mapping_that_works(read):
    text = "Asset label name,Max Cap,FOR,MTTF,MTTR\n" + "".join(f"U{at},110,0.1,450,50\n" for at in range(40))
    with pytest.raises(mcrel.CaseError) as error:
        read(text)
    assert len(error.value.problems) == 4
    columns = tomllib.loads(str(error.value).rpartition("write ")[2].removesuffix(" beside the file."))
    unit = read(text, **columns).generators[0]
    assert (unit.name, unit.capacity_mw, unit.mttf_hours, unit.mttr_hours) == ("U0", 110, 450, 50)


def test_a_fault_of_every_row_is_reported_once(read):
    with pytest.raises(mcrel.CaseError, match=r"here and in 39 more rows.*defaults") as error:
        read("name,capacity_mw,FOR\n" + "".join(f"U{at},110,0.1\n" for at in range(40)))
    assert len(error.value.problems) == 1


def test_a_column_that_does_not_name_the_rows_is_reported_once(read, refusal):
    message = refusal(read, "name,capacity_mw\n" + "Alder,5\n" * 9)
    assert (
        'duplicate in 8 rows (\'Alder\'). Join further columns, as in columns = { name = ["name", "#row"] }' in message
    )


def test_a_row_of_data_never_becomes_the_header(read, refusal):
    text = "Thing,Zone,Existing,Size class\ngas_plant,1,90,30\nunit,1,40,0\nbattery,1,10,0\n"
    assert "The headers are 'Thing', 'Zone'" in refusal(read, text)


def test_columns_that_would_change_the_model_are_named_as_such(read):
    assert "outage data ('fullout', 'mttrfull')" in read("name,capacity_mw,fullout,mttrfull\nA,1,0.1,50\n").notices[0]
    loads = [LOADS[0] | {"bus": "1"}]
    text = "Branch ID,From Bus,To Bus,R,X,Cont Rating\nA,1,2,0.01,0.1,175\n"
    assert "'Cont Rating' looks like a rating" in read(text, "lines", loads).notices[0]
    assert "'X' looks like a reactance" in read(text, "lines", loads).notices[0]
    assert read(text, "lines", loads, columns={"reactance_pu": "X"}).network == "dc"


SERIES = "Time Stamp,Name,Load (kW)\n" + "".join(
    f"2023-05-10 {hour:02}:00,{zone},{'' if hour == 2 else 1000 * hour}\n" for hour in range(5) for zone in ("E", "W")
)


def test_the_output_of_inspect_can_be_pasted_into_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.csv").write_text(SERIES)
    (tmp_path / "units.csv").write_text("Gen Name,Max Cap,MTTF,MTTR\nAlder,110,450,50\n")
    outputs = [command("inspect", name).stdout for name in ("load.csv", "units.csv")]
    assert max(len(line) for line in "".join(outputs).splitlines()) <= 80
    (tmp_path / "case.toml").write_text('format = 1\nloads = [{ name = "D", profile = "load" }]\n' + "".join(outputs))
    case = mcrel.load_case("case.toml")
    assert (case.profiles["load"].values.tolist(), case.generators[0].mttf_hours) == ([0, 1, 2, 3, 4], 450)
    (facts,) = json.loads(command("inspect", "load.csv", "--where", "Name=W", "--json").stdout)["series"]
    expected = {"unit": "kW", "step_hours": 1, "start": "2023-05-10 00:00", "steps": 5, "peak": 4, "energy_mwh": 10}
    assert facts | expected | {"gaps": 1} == facts


def test_cells_of_keys_that_take_a_number_or_more(read):
    text = "name;capacity_mw;Budget (GWh);budget_period\nA;1;0,5;Week\nB;1;1 | 2,5;4380\n"
    assert [(unit.budgets_mwh, unit.budget_period) for unit in read(text).generators] == [
        ((500,), "week"),
        ((1000, 2500), 4380),
    ]
    stores = read("name,power_mw,energy_mwh,initial_charge\nA,1,1,carry-over\nB,1,1,50 %\n", "storage").storage
    assert [store.initial_charge for store in stores] == ["carry-over", 0.5]
