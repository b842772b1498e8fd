import pandas as pd
import pytest

import mcrel

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore")

TAP = {"tap_neutral": 0, "tap_pos": 3, "tap_min": -9, "tap_max": 9, "tap_changer_type": "Ratio"}


@pytest.fixture
def net():
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [110, 20, 10])
    pp.create_ext_grid(net, 0, max_p_mw=50)
    pp.create_load(net, 1, 60)
    pp.create_load(net, 2, 10)
    return net


def two_windings(net, **keys):
    return pp.create_transformer_from_parameters(net, 0, 1, 40, 115, 21, 0.3, 12, 0, 0, shift_degree=150, **keys)


def three_windings(net, **keys):
    sizes = (115, 22, 11, 63, 40, 25, 10, 11, 12, 0.3, 0.3, 0.3, 0, 0)
    return pp.create_transformer3w_from_parameters(
        net, 0, 1, 2, *sizes, shift_mv_degree=150, shift_lv_degree=30, **keys
    )


def test_every_kind_of_tap_gives_the_flows_of_pandapower(net, dc_flows):
    two_windings(net)
    two_windings(net, tap_side="hv", tap_pos=10, tap_step_percent=2, tap_changer_type="Ratio")  # it has no neutral
    for side in ("hv", "lv"):
        two_windings(net, tap_side=side, tap_step_percent=2, tap_step_degree=60, **TAP)
        two_windings(net, tap_side=side, tap_step_degree=0.5, **TAP | {"tap_changer_type": "Ideal"})
        two_windings(net, tap_side=side, tap_step_percent=1, **TAP | {"tap_changer_type": "Ideal"})
    two_windings(net, tap_side="lv", tap_dependency_table=True, id_characteristic_table=4, **TAP)
    step = {"id_characteristic": 4, "step": 3, "voltage_ratio": 1.04, "angle_deg": 2, "vk_percent": 14}
    net["trafo_characteristic_table"] = pd.DataFrame([step | {"vkr_percent": 0.4}])
    three_windings(net)
    for side in ("hv", "mv", "lv"):
        for at_star in (False, True):
            three_windings(net, tap_side=side, tap_step_percent=2, tap_step_degree=20, tap_at_star_point=at_star, **TAP)
    flows = dc_flows(mcrel.load_case(net), {"0": 70, "1": -60, "2": -10})
    pp.rundcpp(net, numba=False)
    expected = {f"trafo_{at}": flow for at, flow in net.res_trafo.p_hv_mw.items()}
    for side in ("hv", "mv", "lv"):
        expected |= {f"trafo3w_{at} {side}": flow for at, flow in net.res_trafo3w[f"p_{side}_mw"].items()}
    assert flows == pytest.approx(expected, abs=1e-6)


def test_a_unit_that_is_not_controllable_keeps_to_its_output(net):
    three_windings(net)
    pp.create_gen(net, 1, p_mw=10, max_p_mw=80, controllable=False)
    pp.create_gen(net, 1, p_mw=10, max_p_mw=80)
    assert [unit.capacity_mw for unit in mcrel.load_case(net).generators] == [50, 10, 80]


def test_a_dc_line_delivers_what_pandapower_does(net):
    pp.create_dcline(net, 0, 1, 40, loss_percent=5, loss_mw=0.5, vm_from_pu=1, vm_to_pu=1)
    pp.create_ext_grid(net, 1)
    pp.create_impedance(net, 1, 2, 0, 0.1, 100)
    (link,) = (line for line in mcrel.load_case(net).lines if line.kind == "hvdc")
    pp.rundcpp(net, numba=False)
    assert (link.capacity_mw, link.reverse_capacity_mw) == (pytest.approx(-net.res_dcline.p_to_mw[0]), 0)


def test_other_tables_and_columns_are_told_of(net, tmp_path, warnings_of):
    three_windings(net)
    net["measured"] = pd.DataFrame({"v": [1, 2]}, index=pd.MultiIndex.from_tuples([(0, 0), (0, 1)]))
    net.load["profile"] = [None, "H0"]
    pp.create_sgen(net, 1, 2, type="PV")
    pp.to_json(net, str(tmp_path / "net.json"))
    warnings = warnings_of(mcrel.load_case(tmp_path / "net.json"))
    for words in ("[measured]", "columns of load, and does not use them [profile] (1): load_1", "out (1): sgen_0"):
        assert words in warnings


def test_emergency_ratings_are_those_of_its_contingency_analysis(net):
    two_windings(net, max_loading_percent=90)
    net.trafo["max_loading_percent_nminus1"] = 130
    assert [mcrel.load_case(net, rating=rating).lines[0].capacity_mw for rating in ("normal", "emergency")] == [36, 52]


def test_the_kind_bus_does_not_reach_the_buses_that_the_reader_adds(net):
    pp.create_switch(net, 0, three_windings(net), "t3", type="CB")
    case = mcrel.load_case(net, outages=[{"kind": "bus", "failure_rate_per_year": 1, "mttr_hours": 5}])
    assert [row.name for row in case.fallible if row.can_fail] == ["0", "1", "2"]


@pytest.fixture
def ring():
    """An open ring: the grid feeds 1 by one line and 2 by another, and the line between 1 and 2 is open at 2."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2], 1)
    pp.create_lines(net, [0, 0, 1], [1, 2, 2], 1, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_switches(net, [0, 0, 1, 2], [0, 1, 0, 2], "l", type=["CB", "CB", "LBS", "LBS"], closed=[1, 1, 1, 0])
    return net


FAULT = {"name": "line_0", "failure_rate_per_year": 10, "mttr_hours": 10}


def test_a_static_generator_does_not_carry_an_island_alone(ring):
    pp.create_sgen(ring, 1, 2)
    assert mcrel.solve(mcrel.load_case(ring, outages=[FAULT])).eens.value == pytest.approx(8760 * 100 / 8860)
    pp.create_gen(ring, 1, 0.1)
    assert mcrel.solve(mcrel.load_case(ring, outages=[FAULT])).eens.value == 0


def test_on_request_an_open_switch_restores_supply_after_the_fault_is_isolated(ring, warnings_of):
    assert warnings_of(mcrel.load_case(ring)).count("without --switching") == 2
    outages = [FAULT | {"sectioning_hours": 1}, {"name": "switch_3", "operating_hours": 2}]
    case = mcrel.load_case(ring, outages=outages, switching=True)
    assert [(switch.line, switch.bus, switch.kind, switch.normally_open) for switch in case.switches] == [
        ("line_0", "1", "disconnector", False),
        ("line_2", "2", "disconnector", True),
    ]
    eens = mcrel.simulate(case, years=4000, jobs=1).eens
    assert abs(eens.value - 2 * 10 * 8760 / 8860) < 4 * eens.stderr + 0.2  # 2 h a fault; a few repairs come sooner


def test_switches_between_buses_keep_their_type_and_state_on_request(ring, warnings_of):
    pp.create_switches(ring, [1, 1], [2, 2], "b", type=["DS", "CB"], closed=False)
    outages = [{"kind": kind, "failure_rate_per_year": 1, "mttr_hours": 5} for kind in ("breaker", "LBS")]
    case = mcrel.load_case(ring, outages=outages, switching=True)
    assert [(row.kind, row.normally_open, row.can_fail) for row in case.breakers[:2]] == [
        ("disconnector", True, False),
        ("breaker", True, True),
    ]
    assert "can stick but not fail" in warnings_of(case)
