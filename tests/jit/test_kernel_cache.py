"""Whatever is in the cache, and whatever becomes of it, a kernel gives the right answer."""

import errno
import os
import pickle
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import grimp
import numpy as np
import pytest

import mcrel
from mcrel import hooks
from mcrel.jit import cache, compiler
from mcrel.jit.source_hash import reachable_modules

PACKAGE = Path(mcrel.__file__).parent
SHORTFALL = """
import mcrel
from mcrel.packing.networks.registry import StateEvaluator
from mcrel.packing.case import PackedCase
case = mcrel.Case(generators=[{"name": "unit", "capacity_mw": 10}], loads=[{"name": "load", "peak_mw": 13}])
print(StateEvaluator(PackedCase(case)).curtailed_mw([]).item())
"""


def halve(value):
    return value / 2


@pytest.fixture(params=["deferred_linking", "ordinary"])
def fresh_call(request, tmp_path, monkeypatch):
    """Calls `halve` as a new run would, and returns its answer and whether it had to be compiled."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    compilations = []
    monkeypatch.setattr(hooks, "on_compile", [lambda: compilations.append(1)])

    def call(value):
        compilations.clear()
        return import_module(f"mcrel.jit.{request.param}").compile_whole(halve, "source")(value), bool(compilations)

    return call


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "a zeroed block": lambda data: data[:1024] + bytes(512) + data[1536:],
    "one bit": lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
    "another program's": lambda data: pickle.dumps({"some": "thing"}),
}


def test_a_damaged_file_is_compiled_afresh_and_replaced(fresh_call, tmp_path):
    assert [fresh_call(7.0), fresh_call(7.0)] == [(3.5, True), (3.5, False)]
    (path,) = tmp_path.iterdir()
    for name, damage in DAMAGE.items():
        path.write_bytes(damage(path.read_bytes()))
        assert [fresh_call(7.0), fresh_call(7.0)] == [(3.5, True), (3.5, False)], name


def test_the_code_of_another_signature_is_never_used(fresh_call, tmp_path):
    fresh_call(7.0)
    (for_float,) = tmp_path.iterdir()
    fresh_call(7)
    (for_integer,) = set(tmp_path.iterdir()) - {for_float}
    shutil.copy(for_float, for_integer)
    assert [fresh_call(7), fresh_call(7.0)] == [(3.5, True), (3.5, False)]


def test_another_processor_has_its_own_file(fresh_call, tmp_path, monkeypatch):
    fresh_call(7.0)
    monkeypatch.setattr(cache.llvmlite.binding, "get_host_cpu_name", lambda: "another")
    monkeypatch.setattr(cache, "_toolchain", cache._toolchain.__wrapped__)
    assert fresh_call(7.0) == (3.5, True)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_full_disk_costs_only_time(fresh_call, tmp_path, monkeypatch):
    def write_some(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_some)
    assert [fresh_call(7.0), fresh_call(7.0)] == [(3.5, True), (3.5, True)]
    assert list(tmp_path.iterdir()) == []


def test_the_folder_may_be_deleted_during_a_run(fresh_call, tmp_path):
    tmp_path.rmdir()
    assert [fresh_call(np.float32(7)), fresh_call(np.float32(7))] == [(3.5, True), (3.5, False)]


def test_a_folder_that_cannot_be_made_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MCREL_CACHE_DIR", str(tmp_path / "file" / "below"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.cache_folder.__wrapped__() == tmp_path / "mcrel"


def test_the_private_parts_of_numba_are_used_only_where_tested_or_asked_for(monkeypatch):
    monkeypatch.delenv("MCREL_COMPILER", raising=False)
    assert [compiler.chosen_compiler(version) for version in ("0.68.1", "0.680.0", "1.0.0")] == [
        "fast",
        "ordinary",
        "ordinary",
    ]
    monkeypatch.setenv("MCREL_COMPILER", "ordinary")
    assert compiler.chosen_compiler("0.68.1") == "ordinary"
    monkeypatch.setenv("MCREL_COMPILER", "quick")
    with pytest.raises(OSError, match="fast or ordinary"):
        compiler.chosen_compiler("0.68.1")


def shortfall_mw(folder, **variables):
    environment = os.environ | {"MCREL_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(folder), **variables}
    return float(subprocess.check_output([sys.executable, "-c", SHORTFALL], cwd=folder, env=environment))


def test_a_kernel_is_compiled_anew_when_a_constant_or_a_network_model_changes(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "mcrel")
    assert shortfall_mw(tmp_path) == 3
    model = tmp_path / "mcrel/kernels/networks/copper_plate.py"  # which the kernel never imports
    model.write_text(model.read_text("utf-8").replace("return max(-solver", "return 100 + max(-solver"), "utf-8")
    assert shortfall_mw(tmp_path) == 103
    with (tmp_path / "mcrel/model/limits.py").open("a", encoding="utf-8") as limits:
        limits.write("LOSS_TOLERANCE_MW = 1000.0\n")
    assert shortfall_mw(tmp_path) == 0


def test_the_ordinary_way_compiles_bundles_and_generics(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "mcrel")
    (tmp_path / "mcrel/jit/deferred_linking.py").write_text("raise ImportError('numba has changed')")
    assert shortfall_mw(tmp_path, MCREL_COMPILER="ordinary") == 3


def test_the_hash_follows_every_import_of_a_kernel():
    graph = grimp.build_graph("mcrel", cache_dir=None)
    for module in graph.find_descendants("mcrel.kernels"):
        assert graph.find_upstream_modules(module) - reachable_modules(module) <= {"mcrel.hooks"}, module


def test_each_implementation_stands_beside_its_bundle_or_its_generic():
    """The cache is keyed on the module that defines a bundle, and on that of any generic which a kernel calls."""
    sources = [path.read_text("utf-8") for path in PACKAGE.rglob("*.py")]
    found = [(text, *names) for text in sources for names in re.findall(r"^@implements\((\w+), (\w+)\)", text, re.M)]
    assert found
    assert [
        name for text, generic, name in found if f"class {name}(" not in text and f"def {generic}(" not in text
    ] == []
