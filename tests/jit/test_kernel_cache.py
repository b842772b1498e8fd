"""Machine code on disk must never outlive the source that it came from."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import mcrel

PACKAGE = Path(mcrel.__file__).parent
SHORTFALL = """
import mcrel
from mcrel.packing.networks.registry import StateEvaluator
from mcrel.packing.case import PackedCase
case = mcrel.Case(generators=[{"name": "unit", "capacity_mw": 10}], loads=[{"name": "load", "peak_mw": 13}])
print(StateEvaluator(PackedCase(case)).curtailed_mw([]).item())
"""


def test_a_kernel_is_compiled_anew_when_a_network_model_that_it_never_imports_changes(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "mcrel")
    environment = os.environ | {"MCREL_CACHE_DIR": str(tmp_path / "cache")}

    def shortfall_mw():
        return float(subprocess.check_output([sys.executable, "-c", SHORTFALL], cwd=tmp_path, env=environment))

    assert shortfall_mw() == 3
    assert list((tmp_path / "cache").rglob("*.nbc"))
    model = tmp_path / "mcrel/kernels/networks/copper_plate.py"
    model.write_text(model.read_text("utf-8").replace("return max(-solver", "return 100 + max(-solver"), "utf-8")
    assert shortfall_mw() == 103


def test_each_generic_is_implemented_beside_its_bundle():
    """The cache is keyed on the module that defines a bundle."""
    sources = [path.read_text("utf-8") for path in PACKAGE.rglob("*.py")]
    pairs = [(source, name) for source in sources for name in re.findall(r"^@implements\(\w+, (\w+)\)", source, re.M)]
    assert pairs
    assert [name for source, name in pairs if f"class {name}(Bundle)" not in source] == []
