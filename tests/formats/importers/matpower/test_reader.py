import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mcrel
from mcrel.formats.importers.matpower.file import read_m_file

pytest.importorskip("matpowercaseframes")

CASE = """function mpc = small
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 50;  % it's not 100
mpc.bus = [
 1 3  0  0 0 0 1 1 0 230 1 1.1 0.9;
 2 1 90  0 2 0 1 1 0 230 1 1.1 0.9;  3, 1, -30, 0, 0, 0, 2, 1, 0, 230, 1, 1.1, 0.9;
 4 4 500 0 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
 1 10 0 0 0 1 100 1 80 20;
 1 10 0 0 0 1 100 0 70 0;
 4 10 0 0 0 1 100 1 60 0;
 3  0 0 0 0 1 100 1 0 -15;
 2  0 0 0 0 1 100 1 Inf 0;
];
mpc.genfuel = { 'coal'; 'coal'; 'ng'; 'dl'; 'import' };
mpc.branch = [
 1 2 0 0.1  0 0  0 0 0    0 1 -360 360;
 2 3 0 0.2  0 40 0 0 1.05 0 1 -360 360;
 1 3 0 -0.05 0 30 0 0 0   0 1 -360 360;
 1 3 0 0.1  0 30 0 0 0    0 0 -360 360;
 3 4 0 0.1  0 30 0 0 0    0 1 -360 360;
 1 2 0 0.3  0 25 0 0 0    5 1 -360 360;
];
mpc.dcline = [ 1 2 1 0 0 0 0 1 1 -10 20 0 0 0 0 0 0 ];
mpc.if.map = [ 1 1; 1 -2 ];
mpc.if.lims = [ 1 -5 60 ];
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "small.m").write_text(CASE)
    return tmp_path / "small.m"


def test_matpower_conventions(path):
    case = mcrel.load_case(path)
    assert {line.name: (line.capacity_mw, line.reactance_pu, line.kind) for line in case.lines} == {
        "L1": (None, 0.2, "line"),
        "L2": (40, pytest.approx(0.42), "transformer"),
        "L3": (30, -0.1, "series-capacitor"),
        "L6": (25, 0.6, "transformer"),
        "DC1": (20, None, "hvdc"),
    }
    assert case.lines[-1].reverse_capacity_mw == 10
    assert {load.name: load.peak_mw for load in case.loads} == {"Load_B2": 92, "G4": 15}
    assert {unit.name: unit.capacity_mw for unit in case.generators} == {"G1": 80, "G5": 10700, "Load_B3 injection": 30}
    limit = {"name": "IF1", "lines": ("L1",), "reversed_lines": ("L2",), "capacity_mw": 60, "reverse_capacity_mw": 5}
    assert (case.interfaces[0].given(), case.load_areas, case.network) == (limit, {"Load_B2": "1", "G4": "2"}, "dc")
    for words in ("out of service (4): G2, G3, L4, L5", "phase shifts", "negative loads", "8 of 8 components"):
        assert words in " ".join(case.notices)


def test_mat_files_and_dictionaries_give_the_same_case(path, tmp_path):
    fields = read_m_file(path, None, [])
    fields["if"] = {"map": fields.pop("if.map"), "lims": fields.pop("if.lims")}
    savemat(tmp_path / "small.mat", {"mpc": fields})
    assert len({mcrel.load_case(source).fingerprint for source in (path, tmp_path / "small.mat", fields)}) == 1


def test_code_in_a_case_is_followed_or_refused(path, refusal):
    path.write_text(CASE + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n")
    assert mcrel.load_case(path).loads[0].peak_mw == 2.09
    path.write_text(CASE + "mpc.gen(1, 9) = 5;\n")
    assert f"line {CASE.count(chr(10)) + 1}" in refusal(mcrel.load_case, path)


def test_outages_by_name_win_over_those_by_kind(path):
    outages = pd.DataFrame(
        {
            "name": [None, None, "L6", "G2", None, "3"],
            "kind": ["Generator", "coal", None, None, "transformer", None],
            "failure_rate_per_year": [1, 2, 3, 4, 5, 6],
            "mttr_hours": 10,
        }
    )
    case = mcrel.load_case(path, outages=outages)
    rates = {row.name: row.failure_rate_per_year for row in case.fallible if row.can_fail}
    assert rates == {"G1": 2, "G5": 1, "L6": 3, "L2": 5, "3": 6}
    assert "4 of 8 components have no outage data" in " ".join(case.notices)


def test_faults_of_an_outage_table_name_its_rows(path, tmp_path, refusal):
    (tmp_path / "outages.csv").write_text("name,kind,mttf_hours,mttr_hours\nG11,,9,1\nL1,,,1\n,coal,-1,1\n,,9,1\n")
    message = refusal(mcrel.load_case, path, outages=tmp_path / "outages.csv")
    for words in ("row 2 (G11)", "'G1'", "row 3 (L1): mttr_hours", "row 4: mttf_hours = -1", "row 5: name"):
        assert words in message
    assert "kind 'cole'" in " ".join(mcrel.load_case(path, outages=[{"kind": "cole", "mttf_hours": 9}]).notices)


def test_a_mat_file_that_would_expand_too_far_is_refused(tmp_path, refusal):
    savemat(tmp_path / "large.mat", {"mpc": {"bus": np.zeros(13 * 10**6)}}, do_compression=True)
    assert "would expand to 104 MB" in refusal(mcrel.load_case, tmp_path / "large.mat")


def test_emergency_ratings_are_rate_b(matpower, refusal, warnings_of):
    fields = matpower([0, 10], [(1, 50)], [(1, 2, 0.1, 30, 0), (1, 2, 0.1, 40, 0)])
    for source in (fields, "rts79-network"):
        assert "rating = 'emergency': cannot be met" in refusal(mcrel.load_case, source, rating="emergency")
    fields["branch"][0][6] = 35
    case = mcrel.load_case(fields, rating="emergency")
    assert [line.capacity_mw for line in (*case.lines, *mcrel.load_case(fields).lines)] == [35, 40, 30, 40]
    assert "keep the normal one (1): L2" in warnings_of(case)


def test_a_branch_without_reactance_keeps_its_rating(matpower, unserved_mwh):
    assert unserved_mwh(mcrel.load_case(matpower([0, 10], [(1, 50)], [(1, 2, 0, 7, 0)]))) == pytest.approx(3 * 8760)


def test_what_a_case_cannot_hold_is_told_with_its_units(matpower, warnings_of):
    units = [(1, 50), (1, 60), (1, 9999)]
    fields = matpower([0, 10], units, [(1, 2, 0.1, 30, 0)], genfuel=["wind", "ng", "solar"], reserves={}, novel=[1])
    fields["gen"] = [[*row, *[0] * 7, ramp_mw] for row, ramp_mw in zip(fields["gen"], (0, 5, 0), strict=True)]
    warnings = warnings_of(mcrel.load_case(fields))
    for words in ("[RAMP_10] (1): G2", "take them out (2): G1, G3", "any shortage (1): G3", "no reserve", "[novel]"):
        assert words in warnings
