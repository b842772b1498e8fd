import csv
import dataclasses
import json
import math
from typing import Any, ClassVar, Literal

import pandas as pd
import pytest
from support import command, command_json

import mcrel
from mcrel.report.spreadsheet import table_csv
from mcrel.results.base import StudyResult
from mcrel.results.views import Table

STUDIES = [
    "exact rbts",
    "replay rbts --year 3",
    "check rbts --years 20000",
    "compare rbts rbts-network --network copper-plate --years 200",
    "sweep rbts --values 180,200 --exact",
    "credit rbts --component G11 --exact",
    "coherence three-circuits --component L1 --exact",
    "reserve rbts --lead-hours 4 --exact",
]


@pytest.mark.parametrize("study", STUDIES)
def test_every_study_is_stored_whole_and_never_overwritten(study, tmp_path):
    printed = command_json(*study.split(), "--out", tmp_path)
    loaded = mcrel.load_result(tmp_path)
    assert loaded.to_dict() == printed
    assert len(list(tmp_path.glob("*.csv"))) == len(loaded.tables())
    assert "Inputs and assumptions" in (tmp_path / "report.html").read_text(encoding="utf-8")
    again = command(*study.split(), "--out", tmp_path)
    assert (again.exit_code, again.stdout) == (2, "") and "already holds a result" in again.stderr


def test_a_place_that_is_no_folder_is_refused_before_the_study(tmp_path):
    (tmp_path / "file").write_text("mine")
    for out in (tmp_path / "file", tmp_path / "file/below"):
        done = command("exact", "rbts", "--out", out)
        assert (done.exit_code, done.stdout) == (2, "") and "not a folder" in done.stderr


def test_saving_spares_other_files_and_other_results(tmp_path):
    (tmp_path / "loads.csv").write_text("mine")
    case = mcrel.load_case("rbts")
    result = mcrel.solve(case)
    result.save(tmp_path)
    result.save(tmp_path, case=case)  # the same result again loses nothing
    with pytest.raises(mcrel.CaseError, match="already holds a result"):
        mcrel.solve(case.with_peak(190)).save(tmp_path)
    assert (tmp_path / "loads.csv").read_text() == "mine"
    assert mcrel.load_result(tmp_path / "result.json").indices == result.indices


def test_csv_keeps_every_digit_and_holds_no_formula(awkward_folder):
    result = mcrel.load_result(awkward_folder)
    loads = pd.read_csv(awkward_folder / "result-loads.csv", float_precision="round_trip")
    assert list(loads["load"]) == [f"'{name}" if name[0] == "@" else name for name in result.loads]
    assert list(loads["eens_low"]) == [indices["eens"].low for indices in result.loads.values()]
    assert set(loads["period_hours"]) == {8736}
    assert (awkward_folder / "result-loads.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    table = Table("", ("=name", "value"), [(" =1", -1.5), ("\t1", math.nan), ("-x", None), ("a\n=1", 2)])
    rows = list(csv.reader(table_csv(table).decode().splitlines(keepends=True)))
    assert rows == [["'=name", "value"], ["' =1", "-1.5"], ["'\t1", ""], ["'-x", ""], ["a\n=1", "2"]]


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NewStudy(StudyResult):
    study: ClassVar[str] = "new study"

    by_order: dict[int, tuple[mcrel.Estimate | float | None, ...]]
    pair: tuple[str, float]
    kind: Literal["a", "b"]
    inner: mcrel.Result | None
    extra: dict[str, Any]


def test_any_result_loads_from_its_types_and_later_fields_are_passed_over(awkward_folder, tmp_path):
    inner = mcrel.load_result(awkward_folder)
    made = NewStudy(
        by_order={2: (inner.eens, 0.5, None)}, pair=("a", math.nan), kind="b", inner=inner, extra={"a": [1]}
    )
    data = made.to_dict() | {"added_later": 1}
    data["by_order"]["2"][0]["added_later"] = 1
    (tmp_path / "new.json").write_text(json.dumps(data))
    loaded = mcrel.load_result(tmp_path / "new.json")
    assert loaded.to_dict() == made.to_dict()
    assert (loaded.by_order, loaded.inner.causes) == (made.by_order, inner.causes) and math.isnan(loaded.pair[1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "holds no result"),
        ('{"format": 1, "stu', "damaged"),
        ("[]", "damaged"),
        ('{"format": 1, "study": "indices", "period_hours": 1, "indices": []}', "damaged"),
        ('{"format": 1, "study": "other"}', "Upgrade"),
        ('{"format": 2, "mcrel_version": "9.0"}', "mcrel 9.0"),
    ],
)
def test_what_is_no_result_is_bad_input(content, message, tmp_path):
    if content:
        (tmp_path / "result.json").write_text(content)
    with pytest.raises(mcrel.CaseError, match=message):
        mcrel.load_result(tmp_path)
