import zipfile
from datetime import datetime, timedelta

import pytest

import mcrel

openpyxl = pytest.importorskip("openpyxl")

LOADS = [("name", "peak_mw"), ("Demand", 10)]


@pytest.fixture
def save(tmp_path):
    def path(change=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "case.xlsx")
        return tmp_path / "case.xlsx"

    return path


def test_a_workbook_is_a_whole_case(save):
    start = datetime(2024, 1, 1)
    path = save(
        Generators=[
            ("Our fleet",),
            (),
            ("Name", "Capacity (MW)", "MTTF (hours)", "MTTR (h)"),
            ("NA", "1.200,5", 950, 50),
        ],
        Loads=[("name", "profile"), ("Demand", "town")],
        Profiles=[("time", "town (MW)"), *((start + timedelta(minutes=30 * step), 10.5 + step) for step in range(4))],
        Study=[("key", "value"), ("seed", 7), ("Load uncertainty", "2%"), ("clock", "stepped")],
        Sketches=[("anything",)],
    )
    expected = mcrel.Case(
        generators=[{"name": "NA", "capacity_mw": 1200.5, "mttf_hours": 950, "mttr_hours": 50}],
        loads=[{"name": "Demand", "profile": "town"}],
        profiles={"town": {"values": [10.5, 11.5, 12.5, 13.5], "step_hours": 0.5, "start": start}},
        study={"seed": 7, "load_uncertainty": 0.02, "clock": "stepped"},
    )
    case = mcrel.load_case(path)
    assert (case.fingerprint, case.study) == (expected.fingerprint, expected.study)
    assert "'Sketches'" in " ".join(case.notices)


def test_cells_mean_what_the_sheet_shows(save):
    def change(book):
        sheet = book["generators"]
        sheet["A2"].number_format, sheet["C2"].number_format = "000", "0%"
        sheet.merge_cells("D2:D3")

    units = [("name", "capacity_mw", "FOR (%)", "mttr_hours"), (7, 10, 0.02, 50), ("B", 10, 2)]
    case = mcrel.load_case(save(change, generators=units, loads=LOADS))
    assert [(unit.name, unit.forced_outage_rate, unit.mttr_hours) for unit in case.generators] == [
        ("007", 0.02, 50),
        ("B", 0.02, 50),
    ]


def test_faults_name_sheet_and_row(save, refusal):
    units = [("name", "capacity_mw", "count"), ("A", 10, "=1+2"), ("B", -1)]
    message = refusal(mcrel.load_case, save(generators=units, loads=LOADS, line=[("name",), ("L",)]))
    for words in ("sheet generators, generators row 2 (A): count", "formula", "row 3 (B): capacity_mw", "'lines'"):
        assert words in message


def test_a_table_may_be_one_sheet(save, refusal):
    path = save(old=[("name", "peak_mw"), ("Demand", 5)], new=LOADS)
    assert mcrel.Case(loads={"file": path, "sheet": "new"}).peak_mw == 10
    assert "old, new" in refusal(mcrel.Case, loads=path)


def test_a_folder_of_csv_files_is_a_whole_case(tmp_path):
    (tmp_path / "loads.csv").write_text("name,peak_mw\nDemand,10\n")
    (tmp_path / "weather.csv").write_text("normal_hours,adverse_hours\n200,2\n")
    case = mcrel.load_case(tmp_path)
    assert (case.peak_mw, case.weather.normal_hours, case.weather.adverse_hours) == (10, 200, 2)


def test_a_workbook_that_would_expand_too_far_is_refused(save, refusal):
    path = save(loads=LOADS)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("filler", "w") as entry,
    ):
        for _ in range(201):
            entry.write(bytes(10**6))
    assert "would expand to 201 MB" in refusal(mcrel.load_case, path)


def test_the_starters_are_the_same_case(tmp_path, refusal):
    text, book = (mcrel.load_case(mcrel.new_case(tmp_path / name)) for name in ("a.toml", "a.xlsx"))
    assert (text.fingerprint, text.name, text.study, text.notices) == (book.fingerprint, book.name, book.study, ())
    assert book.notices == ()
    assert "exists already" in refusal(mcrel.new_case, tmp_path / "a.xlsx")
