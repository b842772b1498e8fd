import pytest
from support import ROOT, command, command_json

import mcrel
from mcrel.reproduce import source


def quantities_and_verdicts(markdown):
    rows = [line.strip("| ").split(" | ") for line in markdown.splitlines() if line.startswith("| ")]
    return [(row[0], row[-1]) for row in rows]


@pytest.mark.slow
def test_nothing_misses_and_the_manual_holds_the_same_table():
    result = mcrel.validate()
    assert [row for row in result.rows if row.verdict == "MISS"] == []
    assert result.passed
    _, tables = (ROOT / "docs" / "validation.md").read_text("utf-8").split("## The tables")
    assert quantities_and_verdicts(tables) == quantities_and_verdicts(result.to_markdown())


def test_the_quick_sources_do_not_miss():
    assert mcrel.validate(sources=["qiu", "yuan", "frequency-and-duration"], jobs=1).passed


@pytest.fixture
def misprint(tmp_path, monkeypatch):
    text = (ROOT / "validation" / "qiu.toml").read_text("utf-8")
    (tmp_path / "qiu.toml").write_text(text.replace("3.332322462206681e-6", "3.3324e-6"), "utf-8")
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases" / "tower.toml").write_bytes((ROOT / "validation" / "cases" / "tower.toml").read_bytes())
    monkeypatch.setattr(source, "shipped_folder", lambda name: tmp_path)


def test_a_miss_exits_1(misprint):
    done = command("validate", "--source", "qiu")
    assert done.exit_code == 1
    assert [line.split(",")[0] for line in done.stdout.splitlines() if "MISS" in line] == ["p5"]


def test_json_and_an_unknown_source():
    assert command_json("validate", "--source", "qiu")["passed"] is True
    done = command("validate", "--source", "xie")
    assert (done.exit_code, "xie-ji" in done.stderr) == (2, True)
