import subprocess
import sys
from pathlib import Path

import pytest

import mcrel
from mcrel.formats.bundled import list_cases


@pytest.mark.parametrize("name", list_cases())
def test_bundled_cases_have_a_title_and_no_notices(name):
    case = mcrel.load_case(name)
    assert case.name == list_cases()[name] != ""
    assert case.notices == ()


@pytest.mark.parametrize(
    ("name", "units", "capacity_mw", "peak_mw", "lines", "network"),
    [
        ("rts79", 32, 3405, 2850, 0, "copper-plate"),
        ("rts79-network", 32, 3405, 2850, 38, "dc"),
        ("rts96", 96, 10215, 8550, 0, "copper-plate"),
        ("rbts", 11, 240, 185, 0, "copper-plate"),
        ("rbts-network", 11, 240, 185, 9, "dc"),
        ("three-circuits", 1, 3600, 1150, 3, "transport"),
    ],
)
def test_published_totals(name, units, capacity_mw, peak_mw, lines, network):
    case = mcrel.load_case(name)
    assert (len(case.generators), len(case.lines), case.network) == (units, lines, network)
    assert sum(unit.capacity_mw for unit in case.generators) == capacity_mw
    assert case.peak_mw == pytest.approx(peak_mw)


def test_a_bundled_case_loads_without_pandas():
    code = "import sys, mcrel; mcrel.load_case('rts79'); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(mcrel.__file__).parents[1]).returncode == 0
