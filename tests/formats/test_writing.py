import csv
from datetime import datetime
from zoneinfo import ZoneInfo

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


def test_the_keys_of_networks_adequacy_and_switching_survive_conversion(tmp_path):
    hours = np.arange(24 * 60)
    fails = {"failure_rate_per_year": 2, "mttr_hours": 5}
    fault = fails | {"sectioning_hours": 1, "temporary_rate_per_year": 3, "temporary_hours": 0.02}
    shifter = {"phase_shift_degrees": -2.5, "min_phase_shift_degrees": -9, "max_phase_shift_degrees": 9}
    ends = {"from_bus": "a", "to_bus": "b", "reactance_pu": 0.1, "capacity_mw": 50}
    store = {"bus": "b", "power_mw": 1, "energy_mwh": 4}
    case = mcrel.Case(
        generators=[
            {"name": "A", "bus": "a", "capacity_mw": 90, "maintenance_days_per_year": 3, "maintenance_profile": "may"},
            {"name": "B", "bus": "a", "capacity_mw": 9, "forced_outage_rate_profile": "cold", "mttr_hours": 9},
            {"name": "C", "bus": "b", "capacity_mw": 9, "islanding_hours": float("inf")},
            {"name": "H", "bus": "a", "capacity_mw": 9, "budget_mwh": [5, 6], "budget_period": "month"},
        ],
        loads=[
            {
                "name": "D",
                "bus": "b",
                "profile": "load",
                "customers": 12,
                "damage_function": "shop",
                "held_reserve_mw": 2,
            }
        ],
        lines=[{"name": "L", **ends, **fault}, {"name": "M", **ends, **shifter}, {"name": "N", **ends}],
        breakers=[
            {"name": "K", "from_bus": "a", "to_bus": "b", "kind": "disconnector", "normally_open": True},
            {"name": "J", "from_bus": "b", "to_bus": "c", "passive_failure_rate_per_year": 1, "mttr_hours": 3},
        ],
        switches=[
            {"name": "S", "line": "L", "bus": "a", "kind": "recloser", "stuck_probability": 0.1},
            {"name": "T", "line": "N", "bus": "b", "normally_open": True, "operating_hours": 0},
        ],
        storage=[
            {"name": "E", **store, "initial_charge": "carry-over", "recharges_others": False, "islanding_hours": 0.5},
            {"name": "F", **store, "initial_charge": 0.5, "min_energy_profile": "may", "recharges_others": True},
        ],
        emergency_steps=[
            {"name": "V", "bus": "b", "power_mw": 2, "power_profile": "may", "order": 2, "before_storage": True}
            | {"max_calls": 4, "max_hours_per_call": 3, "max_hours_per_day": 6, "kind": "voltage"}
        ],
        interfaces=[{"name": "I", "lines": ["L", "M"], "weights": [0.5, -0.25], "capacity_mw": 40}],
        weather_years=[{"name": "wet"}, {"name": "dry"}],
        profiles={
            "load": {"values": 20 + hours % 24, "start": datetime(2024, 3, 1, tzinfo=ZoneInfo("Europe/Berlin"))},
            "may": {"values": hours > 99},
            "temperature": {"by_weather_year": {"wet": hours % 30 - 20, "dry": hours % 30 - 5}},
            "cold": {"of": "temperature", "points": [[-15, 0.15], [10, 0.02]]},
        },
        damage_functions={"shop": {"hours": [1, 4], "cost_per_kw": [5, 30]}},
        study={"base_mva": 50, "momentary_minutes": 3, "saidi_limit_hours": 2, "saifi_limit": 1},
    )
    for at, variant in enumerate((case, case.update("F", initial_charge={"wet": 1, "dry": 0.2}).without("H"))):
        copy = again(variant, tmp_path / str(at))
        assert (copy.fingerprint, copy.study, copy.timeline) == (variant.fingerprint, variant.study, variant.timeline)
        assert copy.damage_functions == variant.damage_functions
