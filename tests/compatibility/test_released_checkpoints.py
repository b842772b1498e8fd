"""The files in checkpoints_0_1_0/ were written by mcrel 0.1.0 with seed 5, and are never changed."""

import shutil
from pathlib import Path

import pytest
from compatibility.test_promises import holds
from support import command

import mcrel
from mcrel.report import folder
from mcrel.simulation.runner import corrections

STORED = Path(__file__).with_name("checkpoints_0_1_0")
NETWORK = STORED.with_name("format_1") / "case.toml"
RELEASED_KEYS = ("method", "years", "indices", "areas", "loads", "spread", "events", "by_step", "worst_year", "causes")
RUNS = {
    "plain": (NETWORK, {"per_year": True}),
    "causes": ("three-circuits", {"causes": True}),
    "dc": (STORED / "dc.toml", {}),
    "accelerated": (NETWORK, {"method": "accelerated"}),
}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(folder, "report_html", lambda *_: "")


@pytest.mark.parametrize("name", RUNS)
def test_a_released_checkpoint_resumes_to_the_result_of_a_fresh_run(name, tmp_path):
    case, options = mcrel.load_case(RUNS[name][0]), RUNS[name][1]
    shutil.copy(STORED / f"{name}.npz", tmp_path / "checkpoint.npz")
    stored, seen = mcrel.load_result(tmp_path), []
    same = mcrel.simulate(case, out=tmp_path, resume=True, jobs=1, progress=lambda reached, _: seen.append(reached))
    assert not seen and same.eens.value == stored.eens.value
    resumed = mcrel.simulate(case, years=3 * stored.years, out=tmp_path, resume=True, jobs=1).to_dict()
    fresh = mcrel.simulate(case, years=3 * stored.years, seed=5, jobs=1, **options).to_dict()
    assert all(holds(fresh[key], resumed[key]) for key in (*RELEASED_KEYS, "per_year") if key in fresh)


def test_a_checkpoint_with_sums_that_were_corrected_opens_but_does_not_resume(tmp_path, monkeypatch):
    listed = (
        corrections.Correction(lambda case: bool(case.lines), "It got the lines wrong."),
        corrections.Correction(lambda case: bool(case.storage), "It got the stores wrong."),
    )
    monkeypatch.setattr(corrections, "CORRECTIONS", listed)
    shutil.copy(STORED / "causes.npz", tmp_path / "checkpoint.npz")
    done = command("run", "three-circuits", "--out", tmp_path, "--resume")
    message = " ".join(done.stderr.split())
    assert done.exit_code == 2 and "It got the lines wrong." in message and "stores" not in message
    assert mcrel.load_result(tmp_path).years == 1100
    assert (tmp_path / "checkpoint.npz").read_bytes() == (STORED / "causes.npz").read_bytes()
    for years in (100, 200):  # The checkpoints of this version have the corrections already.
        mcrel.simulate(mcrel.load_case("three-circuits"), years=years, out=tmp_path / "new", resume=True)
