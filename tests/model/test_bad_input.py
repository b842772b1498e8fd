"""Bad input is refused with its file, row, key, value and mend, all faults at once."""

import pytest
from typer.testing import CliRunner

import mcrel
from mcrel.cli.app import app

LOADS = 'loads = [{ name = "Demand", peak_mw = 5 }]\n'


def unit(keys):
    return LOADS + f'generators = [{{ name = "A", capacity_mw = 9 }}, {{ name = "B", {keys} }}]'


DEAD_END = (
    'capacity_mw = 9, states = [{ name = "on", capacity_mw = 9 }, { name = "off", capacity_mw = 0 }], '
    'transitions = [{ from = "on", to = "off", rate_per_year = 1 }]'
)
UNEQUAL = (
    'loads = [{ name = "A", profile = "a" }, { name = "B", profile = "b" }]\nprofiles = { a = [1, 2, 3], b = [1, 2] }'
)
ROW = "generators row 2 (B)"
BAD = {
    "negative": (unit("capacity_mw = -5"), [ROW, "capacity_mw = -5", "0 or more"]),
    "NaN": (unit("capacity_mw = nan"), [ROW, "capacity_mw = nan", "Write a number"]),
    "over 1": (unit("capacity_mw = 1, forced_outage_rate = 2"), [ROW, "forced_outage_rate = 2", "at most 1"]),
    "per cent": (unit("capacity_mw = 1, forced_outage_rate = 6"), [ROW, "6 % is 0.06"]),
    "bare text": (LOADS + "name = Town", ["line 3", "Put text in quotes"]),
    "unit": (unit("capacity_mw = 5 MW"), ["line 3", "without a unit"]),
    "redundant": (unit("capacity_mw = 1, forced_outage_rate = 0, mttf_hours = 9"), [ROW, "disagrees"]),
    "underflow": (unit("capacity_mw = 1, mttf_hours = 1, repair_rate_per_year = 5e-324"), [ROW, "5e-324"]),
    "unknown key": (unit("capacity_mv = 1"), [ROW, "capacity_mv = 1", "'capacity_mw'"]),
    "unknown table": (LOADS + "generator = []", ["generator", "'generators'"]),
    "unknown profile": (unit('capacity_mw = 1, profile = "ieee"'), [ROW, "profile = 'ieee'", "'ieee-rts'"]),
    "unknown member": (LOADS + 'common_modes = [{ name = "C", members = ["Z"] }]', ["row 1 (C)", "members = 'Z'"]),
    "duplicate": (unit("capacity_mw = 1").replace('"B"', '"A"'), ["row 2 (A)", "duplicate", "row 1 (A)"]),
    "unequal profiles": (UNEQUAL, ["profiles.b", "2 steps", "'a' has 3"]),
    "dead end": (unit(DEAD_END), [ROW, "'off' is a dead end", "Add a transition"]),
    "missing table": (LOADS + 'generators = "units.csv"', ["generators", "'units.csv'", "no such file"]),
    "missing series": (LOADS + 'profiles.p.file = "p.csv"', ["profiles.p", "'p.csv'", "no such file"]),
    "no file name": (LOADS + 'generators = ""', ["generators", "Name a file"]),
    "no loads": ("", ["loads", "Add at least one"]),
    "syntax": (LOADS + "name = “Mine”", ["line 3", "straight quotes"]),
    "count": (unit("capacity_mw = 1, count = 1_000_000_000"), [ROW, "count = 1000000000", "limit"]),
    "steps": (LOADS + 'study = { clock = "stepped", step_hours = 1e-6 }', ["step_hours", "limit"]),
    "events": (unit("capacity_mw = 1, mttf_hours = 1e-6, mttr_hours = 1e-6"), ["events a year", "limit"]),
    "brackets": ("a = " + "[" * 100_000, ["nested"]),
    "dotted keys": ("a" + ".a" * 100_000 + " = 1", ["nested"]),
}


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture
def case_file(tmp_path):
    def path(text):
        (tmp_path / "case.toml").write_text("format = 1\n" + text, "utf-8")
        return tmp_path / "case.toml"

    return path


@pytest.mark.parametrize("fault", BAD)
def test_python_and_the_command_name_the_place_and_the_mend(case_file, fault):
    text, words = BAD[fault]
    path = case_file(text)
    with pytest.raises(mcrel.CaseError) as error:
        mcrel.simulate(mcrel.load_case(path), years=1)
    assert [word for word in ("case.toml", *words) if word not in str(error.value)] == []
    outcome = command("run", path, "--years", 1)
    assert (outcome.exit_code, outcome.stdout, outcome.stderr) == (2, "", f"Error: {error.value}\n")


def test_all_faults_come_at_once_and_each_once(case_file, tmp_path):
    (tmp_path / "units.csv").write_text("name,capacity_mw,profile\nA,-1,wnid\nA,5,\nC,much,wind\n")
    text = 'generators = "units.csv"\ncolour = 1\nprofiles.wind = [1, nan]\nstudy.seed = -1\n'
    with pytest.raises(mcrel.CaseError) as error:
        mcrel.load_case(case_file(text))
    keys = ["capacity_mw", "capacity_mw", "colour", "loads", "name", "profile", "seed", "values[2]"]
    assert sorted(fault.key for fault in error.value.faults) == keys


def test_too_many_components_with_their_copies():
    units = [{"name": f"U{number}", "capacity_mw": 1, "count": 100_000} for number in range(6)]
    with pytest.raises(mcrel.CaseError, match="500,000 components"):
        mcrel.Case(generators=units, loads=[{"name": "Demand", "peak_mw": 1}])


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "case.toml").open("wb") as file:
        file.truncate(51 * 10**6)
    with pytest.raises(mcrel.CaseError, match="limit of 50 MB"):
        mcrel.load_case(tmp_path)


@pytest.mark.parametrize("suffix", [".toml", ".xlsx", ".pras", ".m", ".mat", ".json", ".nc", ".p", ".csv", ".xls", ""])
@pytest.mark.parametrize("content", [b"", bytes(range(256)), b"[" * 100_000, b'{"a": 1}'], ids=len)
def test_a_file_that_is_not_what_its_name_says(tmp_path, suffix, content):
    (tmp_path / f"mine{suffix}").write_bytes(content)
    outcome = command("run", tmp_path / f"mine{suffix}")
    assert (outcome.exit_code, f"mine{suffix}" in outcome.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rts79-netwrok"], "'rts79-network'"),
        (["rts79", "--without", "U400"], "U400_B"),
        (["rts79", "--decimal", ";"], "decimal mark"),
        (["rts79", "--outages", "absent.csv"], "absent.csv"),
        (["rts79", "--add-load-mw", "-1"], "add_load_mw = -1"),
        (["rts79", "--network", "ac"], "'dc'"),
    ],
)
def test_bad_options(arguments, words):
    outcome = command("run", *arguments)
    assert (outcome.exit_code, words in outcome.stderr) == (2, True)


@pytest.mark.parametrize("study", ["simulate", "solve", "coherence", "survival", "compare"])
def test_a_name_in_place_of_a_case_points_to_load_case(study):
    with pytest.raises(mcrel.CaseError, match=r"load_case"):
        getattr(mcrel, study)("rbts")


def test_a_cap_below_the_years_asked_for_is_reported():
    result = mcrel.simulate(mcrel.load_case("rbts"), years=100, max_years=50)
    assert result.years == 100
    assert "max_years caps only" in result.notices[-1]
