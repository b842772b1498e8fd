from datetime import datetime

import pandas as pd
import pytest

import mcrel

FILES = {
    "network": "name,pypsa_version\nSmall,1.0.0\n",
    "snapshots": ",snapshot,objective,stores,generators\n0,2024-01-01 00:00,2,2,2\n1,2024-01-01 02:00,4,4,4\n",
    "buses": "name,v_nom,carrier\n1,200,AC\n2,200,AC\n3,100,AC\ncell,1,battery\n",
    "generators": (
        "name,bus,p_nom,carrier,active\n1,1,100,gas,True\n"
        "wind,2,50,wind,True\noff,1,9,gas,False\nx,2,1e9,load shedding,True\n"
    ),
    "generators-p_max_pu": ",wind\n0,0.2\n1,0.8\n",
    "loads": "name,bus,p_set\ntown,2,0\nworks,3,7\n",
    "loads-p_set": ",town\n0,-5\n1,60\n",
    "lines": "name,bus0,bus1,x,s_nom,s_max_pu\n1,1,2,40,80,0.7\nunbuilt,1,2,40,0,1\n",
    "transformers": "name,bus0,bus1,x,s_nom,tap_ratio\nT,2,3,0.1,50,1.1\n",
    "links": "name,bus0,bus1,p_nom,efficiency,p_min_pu\ncable,1,3,10,1,0\nin,2,cell,4,0.9,0\nout,cell,2,5,0.8,0\n",
    "stores": "name,bus,e_nom,e_initial\nbattery,cell,20,5\n",
    "storage_units": "name,bus,p_nom,max_hours,p_min_pu,efficiency_store,inflow\ndam,1,10,100,0,0,3\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


def test_pypsa_conventions(folder):
    case = mcrel.load_case(folder)
    assert (case.period_hours, case.step_hours, case.timeline.start) == (6, 2, datetime(2024, 1, 1))
    assert {unit.name: unit.capacity_mw for unit in case.generators} == {"1": 100, "wind": 40, "town injection": 5}
    assert case.profile("wind").values.tolist() == [0.25, 1, 1]
    assert case.profile("town").values.tolist() == [0, 60, 60]
    assert {line.name: (line.capacity_mw, line.reverse_capacity_mw, line.reactance_pu) for line in case.lines} == {
        "1 (lines)": (56, None, 0.1),
        "T": (50, None, pytest.approx(0.22)),
        "cable": (10, 0, None),
    }
    dam, battery = case.storage
    assert (dam.energy_mwh, dam.charge_power_mw, dam.initial_charge) == (1000, 0, 0)
    assert case.profile(dam.inflow_profile).values.tolist() == [3]
    assert battery.given() == {
        **{"name": "battery", "bus": "2", "power_mw": 4, "energy_mwh": 20},
        **{"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "initial_charge": 0.25},
    }
    for words in ("not active (1): off", "load shedding", "s_nom of 0", "renamed"):
        assert words in " ".join(case.notices)


def test_a_name_that_two_components_share_needs_its_kind(folder, refusal):
    row = {"name": "1", "mttf_hours": 9, "mttr_hours": 1}
    assert "several components" in refusal(mcrel.load_case, folder, outages=[row])
    case = mcrel.load_case(folder, outages=[row | {"kind": "line"}])
    assert [row.name for row in case.fallible if row.can_fail] == ["1 (lines)"]


def test_a_gap_in_a_load_is_refused(folder, refusal):
    (folder / "loads-p_set.csv").write_text(",town\n0,5\n1,\n")
    assert "loads-p_set.csv, row 3: town" in refusal(mcrel.load_case, folder)


@pytest.mark.filterwarnings("ignore")
def test_every_export_gives_the_flows_of_pypsa(tmp_path, dc_flows):
    network = pytest.importorskip("pypsa").Network()
    network.set_snapshots(pd.date_range("2024-01-01", periods=3, freq="h"))
    network.add("Bus", list("abcd"), v_nom=[380, 380, 110, 110])
    network.add("Generator", "unit", bus="a", p_nom=100, p_max_pu=[1, 0.5, 1])
    network.add("Load", "town", bus="d", p_set=[60, 70, 80])
    network.add(
        "Line", "ab", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=100, s_nom=50, num_parallel=2
    )
    network.add("Line", "cd", bus0="c", bus1="d", x=10, s_nom=50)
    network.add("Transformer", "ac", bus0="a", bus1="c", x=0.1, s_nom=90, tap_ratio=1.1)
    network.add("Transformer", "bd", bus0="b", bus1="d", type="160 MVA 380/110 kV", tap_position=2)
    network.export_to_csv_folder(tmp_path / "csv")
    network.export_to_netcdf(tmp_path / "network.nc")
    cases = [mcrel.load_case(source) for source in (network, tmp_path / "csv", tmp_path / "network.nc")]
    assert len({case.fingerprint for case in cases}) == 1
    network.lpf()
    expected = network.lines_t.p0.iloc[0].to_dict() | network.transformers_t.p0.iloc[0].to_dict()
    assert dc_flows(cases[0], {"a": 60, "d": -60}) == pytest.approx(expected, abs=0.01)
