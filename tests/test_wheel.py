import json
import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder
from support import ROOT


def test_a_wheel_carries_its_cases_and_data_and_runs_from_any_folder(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    data = [path for folder in ("configs", "validation") for path in (ROOT / folder).rglob("*") if path.is_file()]
    assert {f"mcrel/{path.relative_to(ROOT).as_posix()}" for path in data} <= shipped
    arguments = [sys.executable, "-m", "mcrel", "exact", "rts79", "--json"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, check=True).stdout
    assert round(json.loads(printed)["indices"]["eens"]["value"], 3) == 1176.298
