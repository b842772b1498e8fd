import os
import subprocess
import sys
import time

import pytest
from support import ROOT


@pytest.fixture(scope="module")
def start():
    """Starts `python -m …` with mcrel on its path, and ends those processes after the module."""
    processes = []

    def start_one(*arguments, source=ROOT, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        environment = os.environ | {"PYTHONPATH": str(source)}
        command = [sys.executable, "-m", *map(str, arguments)]
        processes.append(subprocess.Popen(command, cwd=source, env=environment, **options))
        return processes[-1]

    yield start_one
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 180  # only so that a failure ends; kernels may have to compile
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return wait


@pytest.fixture(scope="session")
def bits():
    """Everything in a result but its time."""
    return lambda result: result.to_dict() | {"compute_seconds": None}
