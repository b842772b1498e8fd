import csv
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcrel


def again(case, folder):
    return mcrel.load_case(mcrel.convert(case, folder))


@pytest.mark.parametrize("name", mcrel.list_cases())
def test_bundled_cases_survive_conversion(name, tmp_path):
    copy = again(name, tmp_path)
    assert (copy.fingerprint, copy.notices) == (mcrel.load_case(name).fingerprint, ())


def test_every_kind_of_key_survives_conversion(tmp_path):
    values = np.random.default_rng(1).random((3, 96))
    states = [{"name": "full", "capacity_mw": 9}, {"name": "out", "capacity_mw": 0}]
    moves = [{"from": "full", "to": "out", "rate_per_year": 1 / 3}, {"from": "out", "to": "full", "rate_per_year": 9}]
    case = mcrel.Case(
        name="All of it",
        generators=[
            {"name": "A", "capacity_mw": 9, "states": states, "transitions": moves, "profile": "wind"},
            {"name": "B", "capacity_mw": 1, "mttf_hours": 9, "mttr_hours": 1, "up_distribution": "weibull(2)"},
        ],
        loads=[{"name": "D", "profile": "load"}, {"name": "E", "profile": "steps", "peak_mw": 1.234}],
        storage=[{"name": "S", "power_mw": 1e-7, "energy_mwh": 1e11, "inflow_profile": "rain"}],
        common_modes=[
            {"name": "C", "members": ["A", "B"], "mttf_hours": 9, "mttr_hours": 1, "adverse_failure_fraction": 0.5}
        ],
        weather_years=[{"name": 2019, "weight": 2}, {"name": 2020}],
        profiles={
            "wind": {"by_weather_year": {2019: values[0], 2020: values[1]}},
            "load": {"values": values[2], "start": datetime.fromisoformat("2020-01-01T00:00+01:00")},
            "rain": {"values": values[0].repeat(2), "step_hours": 0.5},
            "steps": {"levels": [0.5, 1], "probabilities": [0.25, 0.75]},
        },
        weather={"normal_hours": 200, "adverse_hours": 2},
        study={"seed": 5, "load_uncertainty": 0.02, "at": [1, 2]},
    )
    copy = again(case, tmp_path)
    assert (copy.fingerprint, copy.name, copy.study) == (case.fingerprint, case.name, case.study)


TRICKY = [
    "=1+1",
    "@x",
    "+1",
    "-",
    "007",
    "NA",
    "Total",
    "time",
    "h",
    "1",
    "2024-01-01",
    "wind kW",
    "Süd",
    "a,b",
    "# x",
    "A",
    "a",
]


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(
        st.sampled_from(TRICKY) | st.text("aA1 ._-(%", min_size=1).map(str.strip).filter(bool),
        min_size=1,
        max_size=3,
        unique=True,
    )
)
def test_any_names_survive_and_none_becomes_a_formula(tmp_path_factory, names):
    folder = tmp_path_factory.mktemp("names")
    case = mcrel.Case(
        loads=[{"name": name, "bus": name, "profile": name} for name in names],
        profiles={name: np.arange(50.0) + at for at, name in enumerate(names)},
    )
    assert again(case, folder).fingerprint == case.fingerprint
    cells = [cell for path in folder.glob("*.csv") for row in csv.reader(path.read_text().splitlines()) for cell in row]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_nothing_is_overwritten_unasked(tmp_path, refusal):
    (tmp_path / "loads.csv").write_text("mine")
    assert "loads.csv: exists already" in refusal(mcrel.convert, "rbts", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert mcrel.load_case(mcrel.convert("rbts", tmp_path, overwrite=True)).peak_mw == 185
