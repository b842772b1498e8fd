"""The stored energy and the flows of a replayed year."""

import numpy as np
import pytest

import mcrel
from tests import cause_twin as twin


def test_the_stored_energy_turns_where_the_store_runs_empty_and_full(tmp_path):
    case = mcrel.Case(
        generators=[{"name": "unit", "capacity_mw": 100}],
        loads=[{"name": "town", "profile": "town"}],
        storage=[{"name": "battery", "power_mw": 20, "energy_mwh": 30, "charge_efficiency": 0.8}],
        profiles={"town": {"values": [50, 120, 120, 90, 50, 50, 50]}},
    )
    year = mcrel.replay(case, year=0)
    battery = year.stored_energy["battery"]
    assert battery.hours == pytest.approx([0, 1, 2.5, 3, 4, 4 + 22 / 16, 7])
    assert battery.energy_mwh == pytest.approx([30, 30, 0, 0, 8, 30, 30])
    year.save(tmp_path)
    assert mcrel.load_result(tmp_path).stored_energy == year.stored_energy


def test_a_reservoir_rises_with_its_inflow_while_nothing_is_short():
    lake = {"power_mw": 20, "charge_power_mw": 0, "energy_mwh": 100, "initial_charge": 0.1, "inflow_profile": "rain"}
    case = mcrel.Case(
        generators=[{"name": "unit", "capacity_mw": 100}],
        loads=[{"name": "town", "peak_mw": 50}],
        storage=[{"name": "lake", **lake}, {"name": "battery", "power_mw": 1, "energy_mwh": 1}],
        profiles={"rain": {"values": [5, 0, 30, 1]}},
    )
    lake = mcrel.replay(case, year=0).stored_energy["lake"]
    assert np.interp(range(5), lake.hours, lake.energy_mwh) == pytest.approx([10, 15, 15, 45, 46])


@pytest.mark.parametrize("network", ["dc", "transport"])
def test_the_flows_of_each_loss_balance_and_keep_their_limits(network):
    year = mcrel.replay(mcrel.Case(**twin.case_data(400, 40, 3000)).with_study(network=network), year=0)
    assert len(year.losses) > 20 and year.tables()["full_lines"].rows
    for loss in year.losses:
        out = {spell.component for spell in year.outages if spell.start_hour <= loss.start_hour < spell.end_hour}
        flow_mw = {flow.line: flow.flow_mw for flow in year.flows if flow.start_hour == loss.start_hour}
        assert all(abs(flow_mw[name]) <= (name not in out) * mw + 1e-6 for name, mw in twin.LINES.items())
        short_mw = 0.0
        for bus in twin.BUSES:
            imported_mw = sum(mw * ((bus == name[1]) - (bus == name[0])) for name, mw in flow_mw.items())
            supply_mw = sum(mw for name, (at, mw) in twin.UNITS.items() if at == bus and name not in out)
            assert -supply_mw - 1e-6 <= imported_mw <= twin.LOADS.get(bus, 0) + 1e-6
            short_mw += max(twin.LOADS.get(bus, 0) - imported_mw - supply_mw, 0)
        assert short_mw == pytest.approx(loss.curtailed_mw)
        if network == "dc" and not out & {"AB", "BC", "AC"}:
            assert flow_mw["AB"] + flow_mw["BC"] == pytest.approx(flow_mw["AC"])


def test_the_flows_carry_what_a_store_gives_and_parallel_lines_share_by_rating():
    ends = {"from_bus": "b", "to_bus": "a"}
    case = mcrel.Case(
        generators=[{"name": "unit", "bus": "a", "capacity_mw": 50}],
        storage=[{"name": "battery", "bus": "a", "power_mw": 10, "energy_mwh": 10}],
        lines=[{"name": "thin", "capacity_mw": 50, **ends}, {"name": "thick", "capacity_mw": 100, **ends}],
        loads=[{"name": "town", "bus": "b", "peak_mw": 70}],
        study={"period_hours": 2},
    )
    flows = [(flow.start_hour, flow.line, round(flow.flow_mw, 2)) for flow in mcrel.replay(case, year=0).flows]
    assert flows == [(0, "thick", -40), (0, "thin", -20), (1, "thick", -33.33), (1, "thin", -16.67)]
