"""On a real scheduler and real workers, all on loopback."""

import json
import shutil
import socket
from contextlib import contextmanager

import pytest
from support import ROOT, command, command_json

import mcrel

distributed = pytest.importorskip("distributed")

from mcrel.simulation.runner import dask_client as cluster_module  # noqa: E402

# Dask serves its health pages even without a dashboard, by default on every interface.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Machines:
    def __init__(self, start, wait_until, folder):
        self.start, self.wait_until, self.folder = start, wait_until, folder
        file = folder / "scheduler.json"
        self.scheduler = start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def add_worker(self, source=ROOT):
        before = set(self.client.nthreads())
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", self.folder)
        process = self.start("dask", "worker", self.address, *LOOPBACK, *options, source=source)
        self.wait_until(lambda: set(self.client.nthreads()) - before)
        (process.address,) = set(self.client.nthreads()) - before
        return process

    def kill(self, worker):
        worker.kill()
        self.wait_until(lambda: worker.address not in self.client.nthreads())

    @contextmanager
    def workers(self, count):
        workers = [self.add_worker() for _ in range(count)]
        yield workers
        for worker in workers:
            self.kill(worker)


@pytest.fixture(scope="module")
def machines(start, wait_until, tmp_path_factory):
    machines = Machines(start, wait_until, tmp_path_factory.mktemp("dask"))
    yield machines
    machines.client.close()


@pytest.fixture(scope="module")
def case():
    return mcrel.load_case("rbts")


@pytest.mark.slow
def test_losing_a_worker_changes_no_bit(machines, case, bits):
    local = mcrel.simulate(case, years=2_500_001, jobs=1)
    assert local.convergence[0].years * 128 < local.years, "the run must reach stretches of several blocks"
    with machines.workers(2) as (victim, survivor):

        def kill_in_mid_run(progress, share):
            if share > 0.3 and victim.poll() is None and machines.client.processing()[victim.address]:
                victim.kill()
                victim.wait()

        options = {"scheduler": machines.address, "batch_years": 30_000, "progress": kill_in_mid_run}
        remote = mcrel.simulate(case, years=local.years, **options)
        assert victim.poll() is not None
        assert bits(remote) == bits(local)

        # One worker with one thread is left, which joblib alone would take as a reason to stay at home.
        def tasks_done():
            return machines.client.run(lambda dask_worker: dask_worker.state.executed_count)[survivor.address]

        for study in (
            ["run", "rbts", "--method", "accelerated"],
            ["run", "rbts", "--precision", 0.06, "--causes"],
            ["sweep", "rbts", "--values", "180,190", "--years", 999],
            ["coherence", "three-circuits", "--years", 999],
            ["compare", "rbts", "--peak-mw", 190, "--years", 999, "--method", "accelerated"],
        ):
            before = tasks_done()
            there = command_json(*study, "--scheduler", machines.address)
            assert tasks_done() > before
            assert there | {"compute_seconds": 0} == command_json(*study) | {"compute_seconds": 0}
        plugins = machines.client.run(lambda dask_worker: list(dask_worker.plugins))[survivor.address]
        assert not [name for name in plugins if name.startswith("mcrel")], "a finished run leaves nothing behind"


def test_a_run_that_loses_every_worker_stops_and_can_be_resumed(machines, case, bits, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_STALL_SECONDS", 1)
    with machines.workers(1) as (worker,), pytest.raises(mcrel.CaseError, match=r"no workers left.*--resume"):
        options = {"out": tmp_path, "causes": False, "batch_years": 1, "progress": lambda *_: worker.kill()}
        mcrel.simulate(case, years=500_000, scheduler=machines.address, **options)
    assert bits(mcrel.simulate(case, out=tmp_path, resume=True)) == bits(mcrel.simulate(case, years=500_000))


def test_a_worker_of_another_version_is_named(machines, tmp_path):
    shutil.copytree(ROOT / "mcrel", tmp_path / "mcrel", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "mcrel/version.py").write_text('__version__ = "0.0.7"\n')
    worker = machines.add_worker(source=tmp_path)
    done = command("run", "rbts", "--scheduler", machines.address)
    machines.kill(worker)
    assert done.exit_code == 2
    assert all(text in done.stderr for text in (worker.address, "mcrel 0.0.7", f"mcrel {mcrel.__version__}"))


def test_a_cluster_without_workers_is_refused(machines, case, monkeypatch):
    monkeypatch.setattr(cluster_module, "_FIRST_WORKER_SECONDS", 0.2)
    with pytest.raises(mcrel.CaseError, match="has no workers"):
        mcrel.simulate(case, scheduler=machines.address)


def test_an_unreachable_scheduler_is_bad_input(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        for address in (f"tcp://127.0.0.1:{closed.getsockname()[1]}", " "):
            done = command("run", "rbts", "--scheduler", address, "--out", tmp_path / "out")
            assert (done.exit_code, "cannot be reached" in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
