"""Small networks, written as PyPSA exports them, whose loss of load can be worked out by hand."""

import numpy as np
import pytest

import mcrel

HOURS = ",snapshot,objective,stores,generators\n" + "".join(f"{at},2021-01-01 0{at}:00,1,1,1\n" for at in range(6))
TOWN = {"buses": "name,carrier\nel,AC\nfar,AC\ngas,gas\n", "loads": "name,bus,p_set\ntown,el,100\n"}
WEIGHTS = ",snapshot,objective,stores,generators\n0,2021-01-01,8700,1,8700\n1,2021-01-02,60,1,60\n"
BATTERY = "name,bus,p_nom\nbattery,el,10\n"
PLANT = {"generators": "name,bus,p_nom\nwell,gas,1000\n", "links": "name,bus0,bus1,p_nom\nccgt,gas,el,120\n"}


@pytest.fixture
def read(tmp_path):
    def case(tables, version="1.4.0", **options):
        for name, text in (
            {"network": f"name,pypsa_version\nx,{version}\n", "snapshots": HOURS} | TOWN | tables
        ).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return mcrel.load_case(tmp_path, **options)

    return case


def capacities(case):
    return {unit.name: unit.capacity_mw for unit in case.generators}


def test_snapshots_last_as_long_as_their_energy_counts(read, unserved_mwh, warnings_of, refusal):
    tables = {
        "snapshots": WEIGHTS,
        "generators": "name,bus,p_nom\nbase,el,100\n",
        "loads-p_set": ",town\n0,80\n1,130\n",
    }
    case = read(tables)
    assert (case.period_hours, unserved_mwh(case)) == (8760, pytest.approx(30 * 60))
    assert "weightings differ" in warnings_of(case)
    assert "representative periods" in refusal(read, tables | {"storage_units": BATTERY})


def test_a_sample_that_stands_for_a_year_keeps_its_own_hours_where_there_are_stores(read, warnings_of):
    case = read({"snapshots": HOURS.replace(",1,1,1", ",1460,1,1460"), "storage_units": BATTERY})
    assert case.period_hours == 6
    assert "not the 8760 h of the generators" in warnings_of(case)


def test_one_investment_period_is_read_with_what_stands_in_it(read, refusal):
    periods = (
        ",period,timestep,objective,stores,generators\n0,2030,2021-01-01 00:00,1,1,1\n1,{},2021-01-01 01:00,1,1,1\n"
    )
    units = "name,bus,p_nom,build_year,lifetime\nold,el,5,1990,40\nnow,el,70,2030,1\nnew,el,9,2031,20\n"
    case = read({"snapshots": periods.format(2030), "generators": units, "loads-p_set": ",town\n0,5\n1,6\n"})
    assert (capacities(case), case.timeline.start.year) == ({"now": 70}, 2021)
    assert "several investment periods" in refusal(read, {"snapshots": periods.format(2040)})


def test_scenarios_are_refused(read, refusal):
    assert "has scenarios" in refusal(read, {"scenarios": "scenario,weight\nwet,0.5\ndry,0.5\n"})


@pytest.mark.parametrize(
    ("unit", "is_kept"),
    [
        ("el ENS,el,1e9,0.001,ENS,100", False),
        ("x,el,1e9,0.001,,100", False),
        ("backup,el,200,1,,3000", False),
        ("el VOLL,el,200,1,,0", False),
        ("Voll hydro,el,30,1,ror,0", True),
        ("base load,el,200,1,coal,30", True),
        ("base load,el,200,1,,30", True),
        ("Coalville backup,el,200,1,,3000", False),
        ("peaker,el,200,1,diesel,40000", True),
        ("x,el,30,1,,3000", True),
    ],
)
def test_shedding_is_told_from_plants_by_label_size_and_cost(read, unit, is_kept):
    case = read({"generators": f"name,bus,p_nom,sign,carrier,marginal_cost\n{unit}\n"})
    assert len(case.generators) == is_kept


def test_parallel_circuits_and_modules_fail_apart(read):
    tables = {
        "generators": "name,bus,p_nom,p_nom_mod\nbase,far,300,100\n",
        "lines": "name,bus0,bus1,x,s_nom,num_parallel\ndouble,far,el,0.001,240,2\n",
    }
    case = read(tables, outages=[{"name": "double", "mttf_hours": 90, "mttr_hours": 10}])
    assert [(row.count, row.capacity_mw) for row in (*case.generators, *case.lines)] == [(3, 100), (2, 120)]
    assert mcrel.solve(case).lolp.value == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("columns", "cells", "lost_mw"),
    [
        ("phase_shift", "0", 50),
        ("phase_shift", "-6", 0),
        ("phase_shift_min,phase_shift_max", "-20,20", 0),
        ("v_ang_max", "2", 150 - 2 * 1000 * np.radians(2)),
    ],
)
def test_phase_shifts_and_angle_limits(read, unserved_mwh, columns, cells, lost_mw):
    tables = {
        "loads": "name,bus,p_set\ntown,el,150\n",
        "generators": "name,bus,p_nom\nbase,far,300\n",
        "lines": "name,bus0,bus1,x,s_nom\nline,far,el,0.001,50\n",
        "transformers": f"name,bus0,bus1,x,s_nom,{columns}\nshifter,far,el,0.2,200,{cells}\n",
    }
    assert unserved_mwh(read(tables)) == pytest.approx(6 * lost_mw)


def test_a_piecewise_efficiency_is_taken_at_full_load(read):
    curve = "name,ccgt,ccgt\nattribute,p_pu,{}\nbreakpoint,,\n0,0.0,0.3\n1,0.5,0.45\n2,1.0,0.5\n"
    curves = {f"links-{key}-pw": curve.format(key) for key in ("efficiency", "marginal_cost")}
    assert capacities(read(PLANT | curves)) == {"ccgt": 60}


def test_a_piecewise_efficiency_in_netcdf(tmp_path):
    variables = {
        **{"buses_i": [b"el", b"gas"], "buses_carrier": [b"AC", b"gas"], "breakpoint": [0, 1]},
        **{"loads_i": [b"town"], "loads_bus": [b"el"], "loads_p_set": [100.0]},
        **{"generators_i": [b"well"], "generators_bus": [b"gas"], "generators_p_nom": [1000.0]},
        **{"links_i": [b"ccgt"], "links_bus0": [b"gas"], "links_bus1": [b"el"], "links_p_nom": [120.0]},
        **{"links_pw_efficiency_i": [b"ccgt"], "links_pw_efficiency_attr_i": [b"p_pu", b"efficiency"]},
        "links_pw_efficiency": [[[0, 0.3]], [[1, 0.5]]],
    }
    with pytest.importorskip("h5py").File(tmp_path / "network.nc", "w") as file:
        file.update(variables)
    assert capacities(mcrel.load_case(tmp_path / "network.nc")) == {"ccgt": 60}


def test_fuel_that_several_plants_could_run_short_of_is_refused(read, refusal):
    links = {"links": "name,bus0,bus1,p_nom\none,gas,el,600\ntwo,gas,el,{}\n"}
    assert capacities(read(PLANT | {"links": links["links"].format(400)})) == {"one": 600, "two": 400}
    assert "cannot be represented" in refusal(read, PLANT | {"links": links["links"].format(401)})


def test_a_limit_on_a_carrier_is_a_budget_or_is_refused(read, refusal):
    limit = {"global_constraints": "name,type,carrier_attribute,sense,constant\nwater,operational_limit,hydro,<=,90\n"}
    units = "name,bus,p_nom,carrier\ndam,el,50,hydro\n"
    assert read(limit | {"generators": units}).generators[0].budget_mwh == 90
    assert "several generators share" in refusal(read, limit | {"generators": units + "weir,el,9,hydro\n"})


def test_static_set_points_bind_only_since_version_1(read):
    units = {"generators": "name,bus,p_nom,p_set\nchp,el,80,20\n"}
    assert [capacities(read(units, version))["chp"] for version in ("0.35.1", "1.0.0")] == [80, 20]


def test_what_is_not_represented_is_told_with_its_components(read, warnings_of):
    tables = {
        "generators": "name,bus,p_nom,carrier,committable,novel\nA,el,9,onwind,False,\nB,el,9,coal,True,7\n",
        "generators-ramp_limit_up": ",A\n" + "".join(f"{at},0.{at + 1}\n" for at in range(6)),
    }
    warnings = warnings_of(read(tables))
    for words in ("[ramp_limit_up, committable] (2): A, B", "[novel] (1): B", "take them out (1): A"):
        assert words in warnings


def test_maintenance_keeps_its_share_of_the_time(read):
    case = read({"generators": "name,bus,p_nom,maintainable,maintenance_duration\nA,el,120,True,2\n"})
    assert [window.hours for window in case.maintenance_of(case.generators[0])] == [pytest.approx(2)]


def test_the_outages_of_a_turbine_reach_the_store_that_it_is_merged_with(read):
    tables = {"stores": "name,bus,e_nom\nlake,gas,50\n", "links": "name,bus0,bus1,p_nom\nturbine,gas,el,20\n"}
    assert read(tables, outages=[{"name": "turbine", "mttf_hours": 9, "mttr_hours": 1}]).storage[0].can_fail


def test_only_a_cyclic_store_that_fills_slowly_carries_its_level_over(read):
    stores = "name,bus,p_nom,max_hours,cyclic_state_of_charge\nbattery,el,10,4,True\ncavern,el,10,400,True\n"
    case = read({"snapshots": HOURS.replace(",1,1,1", ",1460,1460,1460"), "storage_units": stores})
    assert [store.initial_charge for store in case.storage] == [1, "carry-over"]
