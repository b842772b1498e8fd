import json

from support import command

import mcrel


def test_cases_lists_names_and_titles():
    assert "rts79-network" in command("cases").stdout.split()
    assert json.loads(command("cases", "--json").stdout)["cases"]["three-circuits"] == "Three parallel circuits"


def test_a_new_case_runs_and_its_conversion_gives_the_same_indices(tmp_path):
    assert [command("new", tmp_path / "mine").exit_code for _ in range(2)] == [0, 2]
    assert command("convert", tmp_path / "mine", tmp_path / "copy").exit_code == 0
    mine, copy = (
        json.loads(command("run", tmp_path / name, "--years", 200, "--jobs", 1, "--json").stdout)
        for name in ("mine", "copy")
    )
    assert mine["indices"] == copy["indices"]
    assert mine["indices"]["eens"]["value"] > 0


def test_the_options_of_the_readers_reach_them(tmp_path):
    (tmp_path / "generators.csv").write_bytes("name;capacity_mw\nСевер;1,500\n".encode("cp1251"))
    (tmp_path / "loads.csv").write_text("name,profile\nDemand,town\n")
    (tmp_path / "profiles.csv").write_text("time,town\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n")
    (tmp_path / "outages.csv").write_text("kind,mttf_hours,mttr_hours\ngenerator,90,10\n")
    options = ["--encoding", "cp1251", "--decimal", ",", "--day-first", "--add-load-mw", 3]
    assert (
        command("convert", tmp_path, tmp_path / "copy", *options, "--outages", tmp_path / "outages.csv").exit_code == 0
    )
    case = mcrel.load_case(tmp_path / "copy")
    assert case.generators[0].given() == {"name": "Север", "capacity_mw": 1.5, "mttf_hours": 90, "mttr_hours": 10}
    assert (case.timeline.start.month, case.peak_mw) == (2, 5)
