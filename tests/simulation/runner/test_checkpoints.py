import json
import subprocess
import sys
import zipfile
from dataclasses import dataclass

import numpy as np
import pytest
from support import command, command_json

import mcrel
from mcrel.report import folder
from mcrel.results.base import Interrupted
from mcrel.results.moments import Moments
from mcrel.simulation.runner import driver as stretches
from mcrel.simulation.runner.array_tree import flatten, records_within, unflatten
from mcrel.simulation.sequential import job as plain


@pytest.fixture(scope="module")
def case():
    return mcrel.load_case("rbts")


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """They take longer to draw than these runs take."""
    monkeypatch.setattr(folder, "report_html", lambda *_: "")


def header(out):
    with zipfile.ZipFile(out / "checkpoint.npz") as archive:
        return json.loads(archive.read("run.json"))


def rewrite_header(out, **changes):
    with zipfile.ZipFile(out / "checkpoint.npz") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["run.json"] = json.dumps(header(out) | changes)
    with zipfile.ZipFile(out / "checkpoint.npz", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_a_killed_run_ends_with_the_same_bits(case, start, wait_until, bits, tmp_path):
    process = start(
        "mcrel", "run", "rbts", "--years", 10**11, "--seed", 5, "--no-causes", "--jobs", 1, "--out", tmp_path
    )
    wait_until(lambda: (tmp_path / "checkpoint.npz").exists() and header(tmp_path)["samples"])
    if sys.platform != "win32":
        with pytest.raises(mcrel.CaseError, match="in use by another run"):
            mcrel.simulate(case, out=tmp_path, resume=True)
    process.kill()
    process.wait()
    so_far = mcrel.load_result(tmp_path)
    assert so_far.interrupted and so_far.years == header(tmp_path)["samples"]
    resumed = mcrel.simulate(case, years=so_far.years + 70_001, out=tmp_path, resume=True, jobs=2)
    assert bits(resumed) == bits(mcrel.simulate(case, years=resumed.years, seed=5, jobs=1))
    assert resumed.compute_seconds > so_far.compute_seconds


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_leaves_the_last_checkpoint(case, start, bits, tmp_path):
    import resource

    mcrel.simulate(case, years=20_000, out=tmp_path, per_year=True, causes=False)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    limit = len(before["checkpoint.npz"]) + 2000

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    arguments = ("mcrel", "run", "rbts", "--years", 60_000, "--out", tmp_path, "--resume")
    process = start(*arguments, preexec_fn=fill_disk, stderr=subprocess.PIPE, text=True)
    message = process.stderr.read()
    assert process.wait() == 2 and "checkpoint.npz" in message and "Traceback" not in message
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(before)
    assert (tmp_path / "result.json").read_bytes() == before["result.json"]
    resumed = mcrel.simulate(case, out=tmp_path, resume=True)
    assert bits(resumed) == bits(mcrel.simulate(case, years=60_000, per_year=True))


def test_extensions_match_unbroken_runs(case, bits, tmp_path, monkeypatch):
    monkeypatch.setattr(stretches, "_RUN_PER_STRETCH", 2)  # so that short runs have long stretches too
    goals = [{"years": 7}, {"years": 7}, {"years": 15_001}, {"precision": 0.03, "max_years": 20_000}]
    goals += [{"precision": 0.03}, {"precision": 0.03}, {"precision": 0.02}, {"years": 160_003}, {"years": 160_004}]
    reached = []
    for goal in goals:
        extended = mcrel.simulate(case, **goal, causes=False, out=tmp_path, resume=True, jobs=2, batch_years=10_000)
        assert bits(extended) == bits(mcrel.simulate(case, **goal, jobs=1)) == bits(mcrel.load_result(tmp_path))
        reached.append(extended.years)
    assert len(set(reached)) == 7


def test_an_accelerated_run_extends_too(case, bits, tmp_path):
    first = mcrel.simulate(case, method="accelerated", years=1001, out=tmp_path)
    extended = mcrel.simulate(case, precision=0.004, out=tmp_path, resume=True)
    assert extended.years > first.years and extended.method != "plain"
    assert bits(extended) == bits(mcrel.simulate(case, method="accelerated", precision=0.004))


def test_resuming_simulates_only_what_is_missing(case, tmp_path):
    def interrupt(progress, share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        mcrel.simulate(case, years=100_000, out=tmp_path, progress=interrupt)
    assert mcrel.load_result(tmp_path).interrupted
    seen = []
    resumed = mcrel.simulate(case, out=tmp_path, resume=True, progress=lambda progress, _: seen.append(progress.years))
    assert 50_000 < caught.value.result.years < seen[0] and seen[-1] == 100_000
    assert resumed.causes == mcrel.simulate(case, years=100_000, causes=True).causes


def test_costly_causes_come_from_the_first_years(case, bits, tmp_path, monkeypatch):
    monkeypatch.setattr(plain, "_AFFORDABLE_LOSS_ENTRIES", 8000)
    result = mcrel.simulate(case, years=50_000, out=tmp_path)
    first_years = plain.PlainJob(case, 1, causes=None).cause_years
    assert header(tmp_path)["block_size"] < first_years < 50_000
    assert result.causes == mcrel.simulate(case, years=first_years, causes=True).causes
    assert f"first {first_years:,} years" in result.notices[0]
    assert bits(result) | {"causes": None, "notices": []} == bits(mcrel.simulate(case, years=50_000))


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ([], {}, "already holds a result"),
        (["--resume", "--peak-mw", 190], {}, "case has changed"),
        (["--resume", "--seed", 4], {}, "seed = 3, not 4"),
        (["--resume", "--per-year"], {}, "per_year"),
        (["--resume", "--years", 99], {}, "more than the 99"),
        (["--resume"], {"mcrel_version": "0.0.7"}, "mcrel 0.0.7"),
        (["--resume"], {"block_size": 3}, "blocks of 3"),
        (["--resume"], {"format": 2}, "format"),
        (["--resume"], {"goal": "?"}, "damaged"),
    ],
)
def test_refusals_leave_the_folder_alone(case, tmp_path, options, changes, message):
    mcrel.simulate(case, years=100, seed=3, causes=False, out=tmp_path)
    rewrite_header(tmp_path, **changes)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = command("run", "rbts", "--out", tmp_path, *options)
    assert done.exit_code == 2 and message in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_cut_off_checkpoint_and_a_missing_folder_are_bad_input(case, tmp_path):
    assert "--out" in command("run", "rbts", "--resume").stderr
    assert command_json("run", "rbts", "--years", 100, "--out", tmp_path / "new", "--resume")["years"] == 100
    path = tmp_path / "new/checkpoint.npz"
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(mcrel.CaseError, match="damaged"):
        mcrel.simulate(case, out=tmp_path / "new", resume=True)


def test_stored_files_say_where_they_came_from_and_hold_no_pickle(case, tmp_path):
    mcrel.simulate(case, years=100, seed=2**64 - 1, out=tmp_path)
    stamp = {"format": 1, "seed": 2**64 - 1, "mcrel_version": mcrel.__version__, "case_hash": case.fingerprint}
    for data in (header(tmp_path), json.loads((tmp_path / "result.json").read_text())):
        assert {key: data[key] for key in stamp} == stamp
    with np.load(tmp_path / "checkpoint.npz", allow_pickle=False) as archive:
        for name in archive:
            assert json.loads(archive[name]) if name.endswith(".json") else archive[name].dtype.kind in "fiub"


def test_totals_keep_every_bit_and_type():
    moments = Moments(3, np.array([[-0.0, np.nan]]), np.float64(0.1), np.zeros((0, 2)), np.array(2**62 + 1))
    tree = {("a", "b"): [moments, None, True, 2**70, float("inf"), 0.1 + 0.2, "float", (np.array([True]),)]}
    records = records_within(Moments)
    outline, arrays = flatten(tree, records)
    assert repr(unflatten(json.loads(json.dumps(outline, allow_nan=False)), arrays, records)) == repr(tree)
    assert "mcrel" not in json.dumps(outline)
    with pytest.raises(ValueError, match="not one of mcrel's records"):
        unflatten(["record", "pathlib", "Path", {}], {}, records)


def test_a_field_that_an_older_checkpoint_lacks_takes_its_default():
    @dataclass(frozen=True)
    class Grown:
        years: int
        added: tuple[int, ...] = ()

        @staticmethod
        def migrated(fields):
            return {"years" if name == "count" else name: value for name, value in fields.items()}

    assert unflatten(["record", "a.module.that.moved", "Grown", {"count": 3}], {}, records_within(Grown)) == Grown(3)
    with pytest.raises(TypeError, match="from_the_future"):
        unflatten(["record", "Grown", {"years": 3, "from_the_future": 1}], {}, records_within(Grown))
