import math

import pytest
from hourly_dispatch import HourlyDispatch, firm_case, store
from random_cases import STEPS, random_case

import mcrel
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.system import set_step
from mcrel.kernels.networks.interface import curtail
from mcrel.kernels.storage import interface as storage
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import network_model
from mcrel.packing.storage.stores import new_stores
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker


def run(*arguments, **tables):
    result = mcrel.simulate(firm_case(*arguments, **tables))
    return pytest.approx((result.eens.value, result.lole.value), abs=1e-7)


def test_a_store_runs_empty_in_mid_step_only_in_continuous_time():
    assert run([120, 120, 120, 0], storage=[store()]) == (30, 1.5)
    assert run([120, 120, 120, 0], "stepped", storage=[store()]) == (30, 2)


def test_efficiencies_power_limits_and_initial_charge():
    battery = store(initial_charge=0, charge_efficiency=0.8, discharge_efficiency=0.5, charge_power_mw=15)
    assert run([90, 50, 130], storage=[battery]) == (30 - (10 + 15) * 0.8 * 0.5, 1)


def test_the_longest_time_to_go_discharges_first():
    assert run([110, 120, 0], storage=[store("a", 10, 10), store("b", 10, 40)]) == (0, 0)


def test_a_battery_does_not_charge_another():
    assert run([100, 100, 140], storage=[store("full", 20, 100), store("empty", 20, 100, initial_charge=0)]) == (20, 1)


def test_self_discharge():
    leaky = store(self_discharge_per_hour=0.1, energy_mwh=10, power_mw=1000)
    assert run([100, 100, 200], "stepped", storage=[leaky]) == (100 - 10 * 0.9**3, 1)
    decay = -math.log(0.9)
    lasts_hours = math.log1p(decay * 8.1 / 100) / decay
    assert run([100, 100, 200], storage=[leaky]) == (100 * (1 - lasts_hours), 1 - lasts_hours)


def test_inflow_fills_spills_and_passes_through():
    reservoir = store(power_mw=50, energy_mwh=15, initial_charge=0, charge_power_mw=0, inflow_profile="rain")
    assert run([0, 0, 140], profiles={"rain": [10, 10, 10]}, storage=[reservoir]) == (15, 0.5)


def test_a_store_in_maintenance_keeps_its_energy():
    assert run([110, 110, 0], storage=[store(maintenance=[{"start_hour": 0, "hours": 1}])]) == (10, 1)


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_demand_response_is_paid_back_in_time_or_unserved(clock):
    response = [{"name": "shift", "power_mw": 20, "energy_mwh": 100, "payback_hours": 2}]
    assert run([120, 90, 90, 0, 0], clock, demand_response=response) == (0, 0)
    assert run([120, 100, 95, 0, 0], clock, demand_response=response) == (15, 1)
    assert run([0, 0, 120, 100], clock, demand_response=response) == (20, 1)  # the period ends first


def test_a_store_charges_and_discharges_only_as_far_as_the_network_allows():
    case = mcrel.Case(
        generators=[{"name": "firm", "bus": "a", "capacity_mw": 100}],
        loads=[{"name": "load", "bus": "a", "profile": "load"}],
        lines=[{"name": "line", "from_bus": "a", "to_bus": "b", "capacity_mw": 7, "reverse_capacity_mw": 10}],
        storage=[store(bus="b", initial_charge=0)],
        profiles={"load": [0, 0, 115, 115]},
    )
    assert mcrel.simulate(case).eens.value == pytest.approx(30 - 14)


@pytest.mark.parametrize("seed", range(10))
def test_stepped_dispatch_equals_an_hourly_loop(seed):
    case = random_case(seed, network="copper-plate", stores=3, clock="stepped", switching=False)
    case = case.with_peak(0.85 * sum(unit.capacity_mw * unit.count for unit in case.generators))
    year = mcrel.replay(case, year=0)
    lost_mw = HourlyDispatch(case, year.outages).lost_mw
    assert lost_mw.any()
    assert (year.totals["eens"], year.totals["lole"]) == pytest.approx((lost_mw.sum(), (lost_mw > 1e-6).sum()))


@kernel
def dispatch_once(solver, stores, system, state, outages, step, hour):
    if hour == 0:
        storage.reset(stores, state, outages, 0, 0)
    before_mwh = stores.charge.energy_mwh.copy()
    set_step(system, state, step)
    storage.begin_dispatch(stores, system, state, hour)
    storage.discharge_stores(stores, solver, system, state, curtail(solver, system, state))
    until_hour = storage.charge_stores(stores, solver, system, state, step + 1.0)
    storage.advance(stores, state, until_hour)
    return before_mwh, until_hour


@pytest.mark.parametrize("seed", range(10))
def test_energy_is_conserved_in_every_store(seed):
    case = random_case(seed, stores=3)
    case = case.replace(loads=[load.given() | {"bus": case.storage[0].bus} for load in case.loads])
    case = case.with_peak(1.1 * sum(unit.capacity_mw * unit.count for unit in case.generators))
    packed, rows = PackedCase(case), sorted(case.storage, key=lambda row: row.name)
    solver, stores, state = network_model(packed).new_solver(), new_stores(packed), packed.new_state()
    outages = Plan(packed, 1).histories.new_outages()
    stores.may_be_ample = False  # so that a dispatch ends when a store is full
    charge, hour, moved_mwh = stores.charge, 0.0, 0.0
    while hour < STEPS:
        before_mwh, until_hour = dispatch_once(solver, stores, packed.system, state, outages, int(hour), hour)
        for row, before, after, given, taken in zip(
            rows, before_mwh, charge.energy_mwh, charge.discharge_mw, charge.charge_mw, strict=True
        ):
            inflow = case.profile("wind").values[int(hour)] if row.inflow_profile else 0.0
            leak = -math.log1p(-row.self_discharge_per_hour) * (before + after) / 2
            gained = (taken * row.charge_efficiency + inflow - given / row.discharge_efficiency - leak) * (
                until_hour - hour
            )
            spilled = before + gained - after
            allowance = 1e-7 + 3e-4 * bool(leak)  # the trapezium rule's error in the leak
            assert -allowance <= spilled <= allowance + inflow * (after == row.energy_mwh)
            assert 0 <= after <= row.energy_mwh and given <= row.power_mw + 1e-9 and given * taken == 0
            moved_mwh += given * (until_hour - hour)
        hour = until_hour
    assert moved_mwh > 0


@pytest.mark.parametrize("network", ["copper-plate", "transport"])
def test_an_ample_dispatch_that_lasts_equals_one_made_anew_at_every_event(network):
    lossy = 0
    for seed in range(30):
        case = random_case(seed, network=network, stores=4)
        shift = {"name": "shift", "bus": case.loads[0].bus, "power_mw": 9, "energy_mwh": 30, "payback_hours": 5}
        case = case.replace(demand_response=[shift][: seed % 2]).with_peak(case.peak_mw * (0.5 + 0.2 * (seed % 3)))
        lasting, anew = (Worker(Plan(PackedCase(case), 1, screened=screened)) for screened in (True, False))
        anew.stores.may_be_ample = False
        expected = anew.simulate(0, 32).rows
        assert lasting.simulate(0, 32).rows == pytest.approx(expected, abs=1e-6)
        lossy += expected.any()
    assert lossy > 20


@pytest.mark.parametrize("clock", ["continuous", "stepped"])
def test_a_constant_load_equals_an_hourly_one_that_never_changes(clock):
    """Only the first may pass over the hours in which the stores stand empty."""
    unit = {"name": "unit", "capacity_mw": 40, "count": 3, "mttf_hours": 200, "mttr_hours": 60}
    stores = [store("a"), store("b", 5, 60, self_discharge_per_hour=0.01, mttf_hours=300, mttr_hours=30)]
    shift = {"name": "shift", "power_mw": 9, "energy_mwh": 30, "payback_hours": 5}
    tables = {"generators": [unit], "storage": stores, "demand_response": [shift], "study": {"clock": clock}}
    constant = mcrel.Case(loads=[{"name": "load", "peak_mw": 100}], **tables)
    hourly = mcrel.Case(loads=[{"name": "load", "profile": "flat"}], profiles={"flat": [100] * 8760}, **tables)
    first, second = (mcrel.simulate(case, years=20) for case in (constant, hourly))
    for index in ("eens", "lole", "lolf", "loss_days"):
        assert first.indices[index].value == pytest.approx(second.indices[index].value, rel=1e-9)
    assert first.lole.value > 1000
