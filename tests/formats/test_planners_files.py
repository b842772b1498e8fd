"""Files as planners first type them: read where the meaning is sure, and otherwise reported."""

import pandas as pd
import pytest
from support import command

import mcrel

LOADS = "name,peak_mw\nDemand,10\n"


@pytest.fixture
def folder(tmp_path):
    def written(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return written


def notices(source):
    return " ".join(mcrel.load_case(source).notices)


def test_loose_headers_are_read_where_a_table_needs_them(folder):
    case = mcrel.load_case(
        folder(
            generators="Plant,Substation,Net capacity (kW)\nDam,Valley,9000\n",
            loads="Load,Substation,Demand (MW)\nCity,Town,7\n",
            lines="Circuit,From substation,To substation,Outages per year,MTTR (h)\nTie,Valley,Town,2,8\n",
            storage="Site,Battery,Capacity (MW),Capacity (MWh)\nTown,B,1,4\n",
        )
    )
    assert [row.given() for row in (*case.generators, *case.loads, *case.lines, *case.storage)] == [
        {"name": "Dam", "bus": "Valley", "capacity_mw": 9},
        {"name": "City", "bus": "Town", "peak_mw": 7},
        {"name": "Tie", "from_bus": "Valley", "to_bus": "Town", "failure_rate_per_year": 2, "mttr_hours": 8},
        {"name": "B", "bus": "Town", "power_mw": 1, "energy_mwh": 4},
    ]
    assert "'Outages per year' as failure_rate_per_year" in " ".join(case.notices)


def test_loose_headers_that_a_table_can_do_without_are_pointed_out(folder):
    case = mcrel.load_case(
        folder(
            loads=LOADS,
            generators="name,Substation,capacity_mw,Quantity,Status\nA,Town,5,3,retired\n",
            storage="name,power_mw,energy_mwh,Round-trip efficiency (%)\nB,1,4,86\n",
        )
    )
    assert (case.generators[0].given(), case.storage[0].charge_efficiency) == ({"name": "A", "capacity_mw": 5}, 1)
    for words in ("head it 'count'", "in service", "head it 'charge_efficiency (%)'"):
        assert words in " ".join(case.notices)


def test_of_two_loose_headers_neither_is_chosen_and_the_error_shows_them(folder):
    done = command("run", folder(loads="name,Load (MW),Demand (MW)\nA,1,2\n", batteries="name\nB\n"))
    assert done.exit_code == 2
    for words in ("peak_mw: is missing", "passed over: 'Load (MW)', 'Demand (MW)'", "call it 'storage'"):
        assert words in done.stderr


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"storage": "Battery,10,40\n"}, "only row is taken for the header"),
        ({"study": "seed,1\nyears,5\nseed,2\n"}, "row 3: seed is given again"),
        ({"storage": "name,power_mw,energy_mwh,Charge efficiency (%)\nB,1,4,0.86\n"}, "below 1 %"),
        ({"profiles": "time,p (MWh)\n2024-01-01 00:00,5\n2024-01-01 00:30,6\n"}, "multiplied by 2."),
        ({"profiles": "p (kWh)\n5\n6\n"}, "multiplied by 0.001."),
        ({"profiles": "p_kw_2024\n5\n6\n"}, 'Give unit = "kw"'),
    ],
)
def test_what_may_be_misread_is_reported(folder, files, words):
    assert words in notices(folder(loads=LOADS, **files))


def test_what_is_plain_draws_no_notice(folder):
    files = {"loads": "name,profile\nDemand,p (MWh)\n", "profiles": "p (MWh)\n5\n6\n"}
    assert notices(folder(**files, storage="name,power_mw,energy_mwh\n", **{"result-loads": "a\n1\n"})) == ""


def test_a_workbook_among_csv_files_is_reported(folder):
    (folder(loads=LOADS) / "Generators.xlsx").touch()
    assert "Generators.xlsx: is passed over" in notices(folder())


def test_a_folder_named_like_a_bundled_case_is_reported(tmp_path, monkeypatch, refusal):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rbts").mkdir()
    assert notices("rbts") == ""
    (tmp_path / "rbts" / "loads.csv").write_text(LOADS)
    assert "write ./rbts" in notices("rbts")
    assert mcrel.load_case("./rbts").peak_mw == 10
    (tmp_path / "island.xlsx").touch()
    assert "'island.xlsx'" in refusal(mcrel.load_case, "island")
    (tmp_path / "result.json").write_text('{"mcrel_version": "0.1.0"}')
    assert "is a result" in refusal(mcrel.load_case, "result.json")


HALF_HOURS = pd.date_range("2024-01-01", periods=4, freq="30min")


@pytest.mark.parametrize(
    "profile",
    [
        {"values": pd.Series(5.0, HALF_HOURS)},
        pd.Series(5.0, HALF_HOURS.to_period()),
        pd.Series(5.0, HALF_HOURS - HALF_HOURS[0]),
    ],
)
def test_an_index_whose_step_is_not_used_is_reported(profile):
    (notice,) = mcrel.Case(loads=[{"name": "Demand", "profile": "p"}], profiles={"p": profile}).notices
    assert "steps by 0.5 h" in notice


UNIT = {"name": "Unit", "bus": "a", "capacity_mw": 100}
DEMAND = {"name": "Demand", "bus": "a", "peak_mw": 70}
TIE = {"name": "Tie", "from_bus": "a", "to_bus": "b"}
PROFILES = {"mw": [50, 70], "shape": [0.5, 1.02]}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loads": [DEMAND | {"profile": "mw"}]}, "'Demand' (70 MW × 70 = 4,900 MW)"),
        ({"generators": [UNIT | {"profile": "mw"}]}, "'Unit' (100 MW × 70 = 7,000 MW)"),
        ({"loads": [{"name": "Demand", "profile": "shape"}]}, "Add peak_mw"),
        ({"generators": [UNIT | {"mttf_hours": 40, "mttr_hours": 960}]}, "swapped"),
        ({"lines": [TIE, TIE | {"name": "Twin", "to_bus": "B"}]}, "'b' and 'B'"),
        ({"lines": [TIE | {"reactance_pu": 0.1}, TIE | {"name": "Twin"}]}, "confirms it: 'Twin'"),
    ],
)
def test_likely_slips_draw_a_notice(tables, words):
    sound = {"generators": [UNIT], "loads": [DEMAND], "profiles": PROFILES}
    assert words in " ".join(mcrel.Case(**sound | tables).notices)
    assert words not in " ".join(mcrel.Case(**sound).notices)


def test_a_load_in_mw_keeps_its_size_under_a_shape_that_passes_one():
    case = mcrel.Case(loads=[{"name": "Demand", "profile": "mw"}], profiles=PROFILES)
    assert case.with_profile("shape").peak_mw == pytest.approx(70 * 1.02)


def test_a_numbered_component_is_taken_out_by_its_number():
    case = mcrel.Case(generators=[UNIT | {"name": number} for number in (1, 2, 3)], loads=[DEMAND])
    assert [unit.name for unit in case.without(1, [3.0]).generators] == ["2"]


def test_an_interface_that_loses_a_branch_is_reported():
    pytest.importorskip("matpowercaseframes")
    fields = {
        "baseMVA": 100,
        "bus": [[1, 3, 0, 0, 0, 0, 1], [2, 1, 90, 0, 0, 0, 1]],
        "gen": [[1, 0, 0, 0, 0, 1, 100, 1, 80, 0]],
        "branch": [[1, 2, 0, reactance, 0, 70, 0, 0, 0, 0, 1] for reactance in (0.1, 0)],
        "if": {"map": [[1, 1], [1, 2]], "lims": [[1, -50, 50]]},
    }
    assert mcrel.load_case(fields).interfaces[0].lines == ("L1", "L2")
    fields["branch"][1][5] = 0  # Without a rating or a reactance, it becomes a breaker.
    assert "IF1 branch 2" in notices(fields)


def test_options_as_people_type_them(folder, tmp_path):
    source = folder(generators='name,capacity_mw\n"A, old",5\nB,5\nC,5\n', loads=LOADS, profiles="mw\n50\n70\n")
    options = ("--without", "A, old", "--load-uncertainty", "2%", "--profile", "mw")
    assert "700 MW" in command("convert", source, tmp_path / "out", *options).stderr
    case = mcrel.load_case(tmp_path / "out")
    assert ([unit.name for unit in case.generators], case.study.load_uncertainty) == (["B", "C"], 0.02)
