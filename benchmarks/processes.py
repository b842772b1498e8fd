"""Runs peers in environments of their own, and mcrel in a process of its own."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

Figure = tuple[str, float, str, str]  # what, the figure, its unit, the target

ROOT = Path(__file__).resolve().parents[1]
# A child's peak memory starts at its parent's, so that the parent must be a small one.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_REQUIREMENTS = {
    "gen_adequacy": ["gen-adequacy==0.5.0"],
    "assetra": ["assetra==2026.8.12"],
    "riskmodels": ["riskmodels==2.3.0", "numpy<2"],
}


def run_peer(name: str, system: dict[str, Any]) -> dict[str, float]:
    """The peer's `years_per_second` and `eens_mwh` on one core. It is installed into build/peers/ on first use."""
    folder = ROOT / "build" / "peers" / name
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_REQUIREMENTS[name]], check=True, stdout=sys.stderr)
        (folder / "ready").touch()
    script = ROOT / "benchmarks" / "peers" / f"time_{name}.py"
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([python, script], input=json.dumps(system), capture_output=True, text=True, env=one_core)
    if done.returncode:
        raise RuntimeError(f"{name} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def run_python(*arguments: str, **environment: str) -> tuple[float, float, str]:
    """A fresh interpreter's wall seconds, peak memory in MB, and output. Needs a Unix."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, cwd=ROOT, env=os.environ | environment, check=True
    )
    output, _, measured = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, measured.split())
    return seconds, peak * (1e-6 if sys.platform == "darwin" else 1024e-6), output
