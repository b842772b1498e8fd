import pandas as pd
import pytest

import mcrel

FAILS = {"failure_rate_per_year": 10, "mttr_hours": 100}


@pytest.fixture
def folder(tmp_path):
    """A PyPSA network in which line 2 is inactive, and shares its name with a bus."""
    for name, text in {
        "network": "name\nx\n",
        "buses": "name,v_nom\n1,110\n2,110\n",
        "generators": "name,bus,p_nom,active\nplant,1,200,True\n1,1,50,False\n",
        "loads": "name,bus,p_set\ntown,2,100\n",
        "lines": "name,bus0,bus1,x,s_nom,active\n1,1,2,10,200,True\n2,1,2,10,200,False\n",
        "transformers": "name,bus0,bus1,x,s_nom\nT,1,2,0.1,200\n",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


def failing(source, *rows):
    case = mcrel.load_case(source, outages=[row | FAILS for row in rows])
    return [(type(row).__name__, row.name) for row in case.fallible if row.can_fail]


@pytest.mark.parametrize("row", [{"name": "2", "kind": "line"}, {"name": "2"}, {"name": "1", "kind": "generator"}])
def test_the_row_of_a_component_that_is_left_out_does_nothing(folder, warnings_of, row):
    assert failing(folder, row) == []
    assert f"do nothing (1): {row['name']}" in warnings_of(mcrel.load_case(folder, outages=[row | FAILS]))


def test_the_kind_picks_among_components_of_one_name(folder, refusal):
    assert failing(folder, {"name": "2", "kind": "bus"}, {"name": "1", "kind": "line"}) == [("Line", "1"), ("Bus", "2")]
    assert "fits several components" in refusal(failing, folder, {"name": "1"})


@pytest.mark.parametrize(("name", "kind"), [("plant", "line"), ("plant", "cable"), ("T", "line")])
def test_a_row_of_the_wrong_kind_is_refused(folder, refusal, name, kind):
    assert f"kind = '{kind}': is not the kind of '{name}'" in refusal(failing, folder, {"name": name, "kind": kind})


def test_a_branch_that_became_a_breaker_is_still_a_branch(matpower):
    fields = matpower([0, 10], [(1, 50)], [(1, 2, 0, 0, 0)])
    assert failing(fields, {"kind": "breaker"}) == []
    assert failing(fields, {"kind": "branch"}) == [("Breaker", "L1")]


def test_maintenance_and_failure_data_do_not_erase_each_other(folder):
    maintained = {"name": "plant", "maintenance_days_per_year": 14}
    case = mcrel.load_case(folder, outages=[maintained, {"kind": "generator", **FAILS}])
    assert (case.generators[0].maintenance_days_per_year, case.generators[0].mttr_hours) == (14, 100)
    plant = mcrel.load_case(case, outages=[{"name": "plant", "mttf_hours": 900, "mttr_hours": 9}]).generators[0]
    assert (plant.maintenance_days_per_year, plant.failure_rate_per_year, plant.mttr_hours) == (14, None, 9)


def test_a_file_can_give_the_keys_of_maintenance_weather_and_switching(tmp_path):
    given = {
        "Plant": {"maintenance_days_per_year": 7, "maintenance_profile": "rate"},
        "Roof": {"forced_outage_rate_profile": "rate", "mttr_hours": 9, "islanding_hours": float("inf")},
        "Feeder": FAILS | {"sectioning_hours": 1, "temporary_rate_per_year": 2, "temporary_hours": 0.02},
        "Coupler": {"passive_failure_rate_per_year": 0.1, "mttr_hours": 8, "stuck_probability": 0.01},
        "Isolator": {"operating_hours": 0.5, "stuck_probability": 0.02},
    }
    pd.DataFrame(given).T.rename_axis("name").to_csv(tmp_path / "outages.csv")
    case = mcrel.Case(
        generators=[{"name": name, "bus": "a", "capacity_mw": 9} for name in ("Plant", "Roof")],
        loads=[{"name": "Town", "bus": "c", "peak_mw": 5}],
        lines=[{"name": "Feeder", "from_bus": "b", "to_bus": "c"}],
        breakers=[{"name": "Coupler", "from_bus": "a", "to_bus": "b"}],
        switches=[{"name": "Isolator", "line": "Feeder", "bus": "c"}],
        profiles={"rate": {"values": [0.1] * 365, "step_hours": 24}},
    )
    case = mcrel.load_case(case, outages=tmp_path / "outages.csv")
    rows = {row.name: row for row in (*case.fallible, *case.switches)}
    assert {name: {key: getattr(rows[name], key) for key in keys} for name, keys in given.items()} == given
