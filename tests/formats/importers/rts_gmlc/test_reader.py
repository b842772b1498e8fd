import numpy as np
import pandas as pd
import pytest

import mcrel

FILES = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n101,30,1\n102,10,1\n201,50,2\n",
    "SourceData/gen.csv": (
        "GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTF Hr,MTTR Hr\ncoal,101,STEAM,80,0.02,1960,40\nsun,201,PV,20,0,0,0\n"
    ),
    "SourceData/branch.csv": (
        "UID,From Bus,To Bus,X,Cont Rating,Perm OutRate,Duration,Tr Ratio\n"
        "A1,101,102,0.1,90,0.02,768,1.5\nAB,102,201,0.2,40,0,0,0\n"
    ),
    "SourceData/timeseries_pointers.csv": (
        "Simulation,Category,Object,Parameter,Scaling Factor,Data File\nDAY_AHEAD,Area,1,MW Load,40,../LOAD/load.csv\n"
        "DAY_AHEAD,Generator,sun,PMax MW,20,../Load/sun.csv\nREAL_TIME,Area,1,MW Load,40,../absent.csv\n"
    ),
    "Load/load.csv": "Year,Month,Day,Period,1\n2020,1,1,1,20\n2020,1,1,2,36\n",
    "Load/sun.csv": "Year,Month,Day,Period,sun\n2020,1,1,1,0\n2020,1,1,2,0.5\n",
}


def test_a_small_folder_by_area_and_by_bus(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    areas, buses = mcrel.load_case(tmp_path), mcrel.load_case(tmp_path, network="dc")
    assert [(line.name, line.from_bus, line.to_bus) for line in areas.lines] == [("AB", "1", "2")]
    assert (areas.network, areas.peak_mw, areas.period_hours, areas.generators[1].capacity_mw) == (
        "transport",
        86,
        2,
        20,
    )
    assert [load.peak_mw for load in buses.loads] == [27, 9, 50]
    assert [line.reactance_pu for line in buses.lines] == pytest.approx([0.15, 0.2])
    assert mcrel.load_case(tmp_path, network="dc", add_load_mw=8).peak_mw == pytest.approx(86 + 2 * 8)


def test_the_published_system(shared_data):
    case = mcrel.load_case(shared_data / "rts-gmlc", network="dc")
    series = shared_data / "rts-gmlc" / "RTS_Data" / "timeseries_data_files"
    assert (len(case.bus_names), len(case.lines), len(case.generators), case.period_hours) == (73, 121, 153, 8784)

    def published_mw(*folders):
        return sum(pd.read_csv(next((series / name).glob("DAY*"))).iloc[:, 4:].sum(axis=1) for name in folders)

    assert np.allclose(
        sum(load.peak_mw * case.profile(load.profile).values for load in case.loads), published_mw("Load")
    )
    varying_mw = sum(unit.capacity_mw * case.profile(unit.profile).values for unit in case.generators if unit.profile)
    assert np.allclose(varying_mw, published_mw("Hydro", "PV", "RTPV", "WIND"))
    solar, battery = case.storage
    assert (solar.energy_mwh, solar.charge_power_mw, case.profile(solar.inflow_profile).peak) == (1200, 0, 391.1)
    assert (battery.power_mw, battery.energy_mwh, battery.charge_efficiency, battery.initial_charge) == (
        50,
        150,
        0.85,
        0.5,
    )


def test_the_published_system_on_request(shared_data, warnings_of):
    folder = shared_data / "rts-gmlc"
    case = mcrel.load_case(folder, network="dc", rating="emergency", maintenance=True)
    units = pd.read_csv(folder / "RTS_Data" / "SourceData" / "gen.csv", index_col=0)
    branches = pd.read_csv(folder / "RTS_Data" / "SourceData" / "branch.csv", index_col=0)
    for unit in case.generators:
        assert unit.capacity_mw == units.loc[unit.name, "PMax MW"]
        assert (unit.maintenance_days_per_year or 0) == 7 * units.loc[unit.name, "Scheduled Maint Weeks"]
    assert [line.capacity_mw for line in case.lines[:-1]] == branches["LTE Rating"].tolist()
    assert "nameplate" not in warnings_of(case)


def test_maintenance_is_refused_where_a_source_has_none(refusal):
    assert "maintenance = True: cannot be met" in refusal(mcrel.load_case, "rts79", maintenance=True)
