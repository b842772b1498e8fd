import numpy as np
import pytest

import mcrel

h5py = pytest.importorskip("h5py")

NEVER = {"failureprobability": 0, "repairprobability": 1}
STORE = {"chargeefficiency": 0.9, "dischargeefficiency": 0.8, "carryoverefficiency": 0.9, "energycapacity": 40} | NEVER
LOSSLESS = STORE | dict.fromkeys(["chargeefficiency", "dischargeefficiency", "carryoverefficiency"], 1)


@pytest.fixture
def write(tmp_path):
    """Each group is a list of assets; text goes into `_core`, and numbers into series of four steps."""

    def path(attributes=(), **groups):
        with h5py.File(tmp_path / "system.pras", "w") as file:
            file.attrs.update(pras_dataversion="v0.8.0", start_timestamp="2020-01-01T00:00:00+00:00", timestep_count=4)
            file.attrs.update(timestep_length=1, timestep_unit="h", power_unit="MW", energy_unit="MWh")
            file.attrs.update(dict(attributes))
            for group, assets in groups.items():
                labels = [key for key, value in assets[0].items() if isinstance(value, str)]
                records = [tuple(asset[key] for key in labels) for asset in assets]
                file[f"{group}/_core"] = np.array(records, dtype=[(key, "S64") for key in labels])
                for key in assets[0].keys() - labels:
                    file[f"{group}/{key}"] = np.stack([np.broadcast_to(asset[key], 4) for asset in assets], axis=1)
        return tmp_path / "system.pras"

    return path


def unit(name, region, **series):
    return {"name": name, "category": "any", "region": region, **NEVER, **series}


def test_units_steps_and_probabilities(write):
    path = write(
        {"timestep_length": 30, "timestep_unit": "min", "power_unit": "GW", "energy_unit": "kWh"},
        regions=[{"name": "A", "load": [1, 2, 3, 4]}],
        generators=[
            unit("steady", "A", capacity=5, failureprobability=0.01, repairprobability=0.1),
            unit("varying", "A", capacity=[0, 1, 2, 2], failureprobability=[0.1, 0.1, 0.2, 0.1]),
            unit("dead", "A", capacity=5, repairprobability=0),
        ],
        storages=[unit("store", "A", chargecapacity=1, dischargecapacity=2, **STORE)],
    )
    case = mcrel.load_case(path)
    steady, varying = case.generators
    assert (case.study.clock, case.period_hours, case.step_hours, case.peak_mw) == ("stepped", 2, 0.5, 4000)
    assert steady.given() == {
        "name": "steady",
        "bus": "A",
        "kind": "any",
        "capacity_mw": 5000,
        "mttf_hours": 50,
        "mttr_hours": 5,
    }
    assert (varying.capacity_mw * case.profile(varying.profile).values).tolist() == [0, 1000, 2000, 2000]
    # The 0.2 that takes effect in the third step is drawn in the second.
    assert 0.5 / varying.mttf_hours * case.profile(varying.failure_rate_profile).values == pytest.approx(
        [0.1, 0.2, 0.1, 0.1]
    )
    store = case.storage[0]
    assert (store.power_mw, store.charge_power_mw, store.energy_mwh, store.initial_charge) == (2000, 1000, 0.04, 0)
    assert store.self_discharge_per_hour == pytest.approx(1 - 0.9**2)
    assert "dead" in case.notices[0]


def two_regions(write):
    def line(name, start, end, forward, backward):
        return {
            "name": name,
            "category": "",
            "region_from": start,
            "region_to": end,
            "forwardcapacity": forward,
            "backwardcapacity": backward,
        }

    interface = {
        "region_from": "A",
        "region_to": "B",
        "forwardcapacity": [12, 12, 99, 99],
        "backwardcapacity": 2**32 - 1,
    }
    return write(
        regions=[{"name": "A", "load": 0}, {"name": "B", "load": 30}],
        generators=[unit("A", "A", capacity=100)],
        lines=[line("one", "A", "B", 10, 1) | NEVER, line("two", "B", "A", [1, 2, 3, 4], 15) | NEVER],
        interfaces=[interface],
    )


def test_lines_and_interfaces_keep_their_directions(write):
    case = mcrel.load_case(two_regions(write))
    (interface,) = case.interfaces
    assert (interface.lines, interface.reversed_lines, case.network) == (("one",), ("two",), "transport")
    assert case.profile(case.lines[1].reverse_profile).values.tolist() == [1]


def test_regions_without_lines_stay_apart(write):
    path = write(regions=[{"name": "A", "load": 1}, {"name": "B", "load": 2}], generators=[unit("G", "A", capacity=9)])
    assert (mcrel.load_case(path).network, mcrel.load_case(path).period_hours) == ("transport", 4)
    assert unserved_mwh(path) == pytest.approx(4 * 2)


@pytest.mark.parametrize(
    ("attributes", "generator", "words"),
    [
        ({"pras_dataversion": "v0.9.0"}, {}, "0.5 to 0.8"),
        ({"timestep_count": 5}, {}, "regions/load"),
        ({"power_unit": "hp"}, {}, "power_unit = 'hp'"),
        (
            {},
            {"failureprobability": [0, 1.5, 0, 0]},
            "generators row 1 (G): failureprobability = 1.5: is not between 0 and 1 in step 2",
        ),
        ({}, {"region": "Z"}, "is not a region"),
    ],
)
def test_faults(write, refusal, attributes, generator, words):
    path = write(attributes, regions=[{"name": "A", "load": 1}], generators=[unit("G", "A", capacity=9) | generator])
    assert words in refusal(mcrel.load_case, path)


def test_a_file_that_would_expand_too_far_or_links_elsewhere_is_refused(write, refusal):
    path = write(regions=[{"name": "A", "load": 1}])
    with h5py.File(path, "a") as file:
        file.create_dataset("generators/capacity", (10**6, 10**6), "i8", compression="gzip")
    assert "would expand" in refusal(mcrel.load_case, path)
    with h5py.File(path, "a") as file:
        del file["generators"]
        file["generators"] = h5py.ExternalLink("other.pras", "/generators")
    assert "link" in refusal(mcrel.load_case, path)


def test_the_shipped_system_matches_its_datasets(shared_data):
    case = mcrel.load_case(shared_data / "pras" / "rts.pras", add_load_mw=700)
    with h5py.File(shared_data / "pras" / "rts.pras") as file:
        load_mw = file["regions/load"][()]
        capacity_mw = file["generators/capacity"][()].sum(axis=1) + np.minimum(
            file["generatorstorages/inflow"][:, 0], 200
        )
    assert np.array_equal(np.transpose([case.profile(load.profile).values for load in case.loads]), load_mw + 700)
    total_mw = sum(
        unit.capacity_mw * (case.profile(unit.profile).values if unit.profile else 1) for unit in case.generators
    )
    assert total_mw == pytest.approx(capacity_mw)
    assert (len(case.lines), case.interfaces, len(case.profiles) < 90) == (6, (), True)


def unserved_mwh(path):
    return mcrel.simulate(mcrel.load_case(path), years=2, jobs=1).eens.value


def test_an_interface_limits_its_lines(write):
    assert unserved_mwh(two_regions(write)) == pytest.approx(2 * (30 - 12) + 2 * (30 - 25))


def test_a_generator_storage_keeps_its_inflow_within_its_limits(write):
    limits = {"chargecapacity": 20, "dischargecapacity": 6, "gridinjectioncapacity": 8, "gridwithdrawalcapacity": 0}
    plant = unit("dam", "A", inflow=[20, 0, 4, 0], **limits, **LOSSLESS)
    # It stores 20, then gives 6 (discharge limit), 8 (injection limit) and 6.
    assert unserved_mwh(
        write(regions=[{"name": "A", "load": [0, 10, 10, 10]}], generatorstorages=[plant])
    ) == pytest.approx(10)


@pytest.mark.parametrize(("period", "expected_mwh"), [(0, 5), (1, 5), (2, 0)])
def test_demand_is_paid_back_until_the_end_of_its_period(write, period, expected_mwh):
    limits = {"borrowcapacity": 5, "paybackcapacity": 5, "energycapacity": 9, "borrowed_energy_interest": 0}
    path = write(
        regions=[{"name": "A", "load": [15, 10, 5, 5]}],
        generators=[unit("G", "A", capacity=10)],
        demandresponses=[unit("flexible", "A", allowablepaybackperiod=period, **limits)],
    )
    assert unserved_mwh(path) == pytest.approx(expected_mwh)


def test_the_stressed_system_agrees_with_the_documentation_of_pras(shared_data):
    case = mcrel.load_case(shared_data / "pras" / "rts.pras", add_load_mw=700)
    result = mcrel.simulate(case, years=2000, seed=1, jobs=1)
    assert abs(result.lole.value - 85) < 3 * np.hypot(2, result.lole.stderr)
    assert abs(result.eens.value - 26_400) < 3 * np.hypot(1100, result.eens.stderr)
