"""What was released keeps working. Lines of surface.txt and files of format_1/ are added to, never changed."""

import inspect
import json
from pathlib import Path

import pytest
from compatibility.surface import pinned, studies, surface

import mcrel
from mcrel.results.stored import stored_json

STORED = Path(__file__).with_name("format_1")
RESULTS = sorted(STORED.glob("*.json"))


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_nothing_public_has_gone():
    assert pinned() - surface() == set()


def test_everything_public_is_pinned():
    assert surface() - pinned() == set(), "if these are meant to be public, run tests/compatibility/surface.py"


def test_options_are_keyword_only():
    functions = [member for name in mcrel.__all__ if inspect.isfunction(member := getattr(mcrel, name))]
    optional = [
        f"{function.__name__}({parameter.name})"
        for function in functions
        for parameter in inspect.signature(function).parameters.values()
        if parameter.default is not parameter.empty and parameter.kind is not parameter.KEYWORD_ONLY
    ]
    assert optional == ["credit(component)"]  # its subject, which the case's [study] may give instead


def test_a_stored_case_means_what_it_meant():
    case, stored = mcrel.load_case(STORED / "case.toml"), mcrel.load_result(STORED / "exact.json")
    assert case.fingerprint == stored.case_hash
    solved = mcrel.solve(case)
    for index in ("eens", "lole", "lolf", "cost"):
        assert solved.indices[index].value == pytest.approx(stored.indices[index].value, rel=1e-9)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_stored_results_open_whole(path):
    stored, result = json.loads(path.read_text()), mcrel.load_result(path)
    del stored["mcrel_version"]  # of the writer
    assert holds(json.loads(stored_json(result)), stored)
    assert result.headline() in str(result)


def test_a_stored_checkpoint_opens():
    assert mcrel.load_result(STORED / "checkpoint.npz").indices == mcrel.load_result(STORED / "run.json").indices


def test_every_study_has_a_stored_result():
    assert {json.loads(path.read_text())["study"] for path in RESULTS} == studies().keys()


def test_only_a_run_takes_its_method_from_the_case():
    case = mcrel.load_case("rbts").with_study(method="accelerated")
    compared = mcrel.compare(case, case.with_peak(190), years=500)
    swept = mcrel.sweep(case, "peak_mw", values=[180, 190], years=500, as_frame=False)
    for result in (compared, swept, mcrel.check(case, years=500)):
        assert "Sampling plainly" in result.notices[0]
    assert "loss_days" in compared.cases[0].indices.keys() & swept.points[0].indices.keys()
