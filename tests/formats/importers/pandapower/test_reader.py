import math

import pytest

import mcrel

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def net():
    net = pp.create_empty_network(sn_mva=7)
    bus = {
        name: pp.create_bus(net, kv, name=name)
        for name, kv in zip("abcdefg", (220, 220, 110, 110, 110, 20, 110), strict=True)
    }
    off = pp.create_bus(net, 110, name="off", in_service=False)
    pp.create_ext_grid(net, bus["a"], name="grid")
    pp.create_gen(net, bus["d"], p_mw=20, max_p_mw=50, name="unit", type="gas")
    pp.create_sgen(net, bus["e"], p_mw=10, scaling=0.5, name="roofs")
    for name, mw in (("c", 40), ("e", 60), ("f", 15), ("g", -4)):
        pp.create_load(net, bus[name], mw, scaling=1.5)
    pp.create_load(net, off, 99)
    pp.create_storage(
        net, bus["e"], 0, max_e_mwh=50, min_e_mwh=10, soc_percent=60, min_p_mw=-8, max_p_mw=6, name="battery"
    )
    for name, parallel in (("ab", 2), ("cd", 1), ("de", 1), ("ce", 1), ("gc", 1)):
        pp.create_line_from_parameters(
            net, bus[name[0]], bus[name[1]], 30, 0.1, 0.4, 0, 0.5, name=name, parallel=parallel, df=0.8
        )
    tap = {"tap_neutral": 0, "tap_step_percent": 2.5, "tap_changer_type": "Ratio", "tap_min": -9, "tap_max": 9}
    for name, side, position in (("ac", "hv", 3), ("bd", "lv", -2)):
        pp.create_transformer_from_parameters(
            net,
            bus[name[0]],
            bus[name[1]],
            100,
            230,
            115,
            3,
            12,
            0,
            0,
            name=name,
            tap_side=side,
            tap_pos=position,
            **tap,
        )
    pp.create_transformer3w_from_parameters(
        net, bus["b"], bus["e"], bus["f"], 220, 110, 20, 90, 60, 30, 10, 11, 19, 0.3, 0.3, 0.3, 0, 0, name="three"
    )
    pp.create_impedance(net, bus["c"], bus["e"], 0, 0.05, 50, name="reactor")
    pp.create_switch(net, bus["c"], 1, "l", type="CB", name="feeder")
    pp.create_switch(net, bus["e"], 3, "l", closed=False, name="open line")
    pp.create_switch(net, bus["g"], bus["d"], "b", type="CB", name="coupler")
    pp.create_switch(net, bus["c"], bus["e"], "b", closed=False, name="open coupler")
    return net


def test_flows_equal_those_of_pandapower(net, dc_flows):
    case = mcrel.load_case(net)
    pp.rundcpp(net, numba=False)
    flows = dc_flows(case, dict(zip(net.bus.name, -net.res_bus.p_mw.fillna(0), strict=True)))
    expected = dict(zip(net.line.name, net.res_line.p_from_mw, strict=True))
    expected |= dict(zip(net.trafo.name, net.res_trafo.p_hv_mw, strict=True))
    expected |= {"three hv": net.res_trafo3w.p_hv_mw[0], "reactor": net.res_impedance.p_from_mw[0]}
    assert {name: flows.get(name, 0) for name in expected} == pytest.approx(expected, abs=0.01)


def test_elements_and_their_ratings(net):
    case = mcrel.load_case(net)
    assert [load.peak_mw for load in case.loads] == [60, 90, 22.5]
    assert {unit.name: unit.capacity_mw for unit in case.generators} == {
        "grid": 17250,
        "unit": 50,
        "roofs": 5,
        "load_3 injection": 6,
    }
    assert (case.lines[0].capacity_mw, case.lines[0].count) == (pytest.approx(math.sqrt(3) * 220 * 0.5 * 0.8), 2)
    assert {breaker.name for breaker in case.breakers} == {"coupler", "feeder"}
    store = case.storage[0]
    assert (store.power_mw, store.charge_power_mw, store.energy_mwh, store.initial_charge) == (8, 6, 40, 0.5)
    for words in ("open coupler", "a switch on them is open (1): ce", "out of service (1): load_4", "without a limit"):
        assert words in " ".join(case.notices)


def test_the_json_file_gives_the_same_case(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    assert mcrel.load_case(tmp_path / "net.json").fingerprint == mcrel.load_case(net).fingerprint


def test_outages_reach_lines_by_length_switches_and_three_winding_transformers(net):
    outages = [
        {"kind": "line", "failure_rate_per_km_year": 0.01, "mttr_hours": 10},
        {"kind": "transformer", "failure_rate_per_year": 0.02, "mttr_hours": 700},
        {"kind": "CB", "failure_rate_per_year": 0.03, "mttr_hours": 90, "switching_hours": 1},
    ]
    case = mcrel.load_case(net, outages=outages)
    rates = {row.name: round(row.failures_per_hour * 8760, 9) for row in case.fallible if row.can_fail}
    assert rates == dict.fromkeys(["ab", "cd", "de", "gc"], 0.3) | dict.fromkeys(["ac", "bd", "three"], 0.02) | {
        "feeder": 0.03,
        "coupler": 0.03,
    }
