"""Every public name is seen by editors, documented, and shown in an example that runs."""

import doctest
import inspect
import subprocess
import sys

import pytest
from support import ROOT

import mcrel


@pytest.mark.parametrize("name", mcrel.__all__)
def test_it_gives_its_parameters_its_result_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    member = getattr(mcrel, name)
    text = inspect.getdoc(member)
    parameters = list(inspect.signature(member).parameters)
    listed = [line.partition(" : ")[0].replace("*", "").split(", ") for line in text.splitlines() if line[:1] != " "]
    if name != "Result":  # which only a study makes
        assert [each for each in parameters if not any(each in names for names in listed)] == []
    assert inspect.isclass(member) or "\nReturns\n" in text or "\nYields\n" in text
    example = doctest.DocTestParser().get_doctest(text, {"mcrel": mcrel}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed


def test_the_reference_lists_every_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in mcrel.__all__ if f"::: mcrel.{name}\n" not in page] == []


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, mcrel.cli.app; assert not {'numba', 'numpy', 'pandas', 'pydantic'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_a_type_checker_knows_the_names_and_the_indices(tmp_path):
    lines = ["import mcrel", "case = mcrel.load_case('rbts')", "low: float | None = mcrel.simulate(case).eens.low"]
    lines += ["mcrel.simulat(case)", "mcrel.solve(case).een", "mcrel.simulate(case, year=5)"]
    (tmp_path / "study.py").write_text("\n".join(lines))
    options = ["--follow-imports=silent", "--no-error-summary", str(tmp_path / "study.py")]
    found = subprocess.run([sys.executable, "-m", "mypy", *options], cwd=ROOT, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in found.splitlines() if ": error:" in line] == ["4", "5", "6"], found
