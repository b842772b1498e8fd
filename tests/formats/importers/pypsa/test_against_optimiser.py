"""Each island of one network tries one convention. PyPSA's optimiser must shed as much there as mcrel does."""

import numpy as np
import pandas as pd
import pytest

import mcrel

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")

# Each island has a town of 100 MW and a plant of 50 MW on the bus "el", for six hours, and then these components.
ISLANDS = {
    "set point": [("Generator", "chp", {"bus": "el", "p_nom": 80, "p_set": [20, 30, np.nan, 10, 0, 40]})],
    "exchange": [
        ("Generator", "abroad", {"bus": "far", "p_nom": 100}),
        ("Link", "tie", {"bus0": "far", "bus1": "el", "p_nom": 80, "p_set": [20, 30, 20, 30, 20, 30]}),
    ],
    "lossy link": [
        ("Generator", "abroad", {"bus": "far", "p_nom": 40}),
        ("Link", "tie", {"bus0": "far", "bus1": "el", "p_nom": 200, "efficiency": 0.9}),
    ],
    "budget": [("Generator", "hydro", {"bus": "el", "p_nom": 50, "e_sum_max": 100})],
    "consumer": [("Generator", "pump", {"bus": "el", "p_nom": 10, "p_min_pu": 0.5, "sign": -1})],
    "cyclic reservoir": [
        (
            "StorageUnit",
            "dam",
            {"bus": "el", "p_nom": 50, "p_min_pu": 0, "max_hours": 100, "inflow": 10, "cyclic_state_of_charge": True},
        )
    ],
    "final level": [
        (
            "StorageUnit",
            "dam",
            {"bus": "el", "p_nom": 50, "p_min_pu": 0, "max_hours": 9, "inflow": 10, "state_of_charge_initial": 200}
            | {"state_of_charge_set": [*[np.nan] * 5, 170]},
        )
    ],
    "reservoir of parts": [
        ("Store", "lake", {"bus": "water", "e_nom": 100, "e_initial": 30}),
        ("Generator", "river", {"bus": "water", "p_nom": 10}),
        ("Link", "turbine", {"bus0": "water", "bus1": "el", "p_nom": 50, "efficiency": 0.9}),
        ("Link", "pump", {"bus0": "el", "bus1": "water", "p_nom": 50, "efficiency": 0.8}),
        ("Link", "spill", {"bus0": "water", "bus1": "sea", "p_nom": 500}),
    ],
    "hydrogen chain": [
        ("Link", "electrolyser", {"bus0": "el", "bus1": "h1", "p_nom": 50, "efficiency": 0.7}),
        ("Link", "pipe", {"bus0": "h1", "bus1": "h2", "p_nom": 100}),
        ("Store", "cavern", {"bus": "h2", "e_nom": 100, "e_initial": 40}),
        ("Link", "cell", {"bus0": "h2", "bus1": "el", "p_nom": 100, "efficiency": 0.5}),
    ],
    "no fuel": [
        ("Link", "pipe", {"bus0": "field", "bus1": "gas", "p_nom": 100}),
        ("Link", "ccgt", {"bus0": "gas", "bus1": "el", "p_nom": 100}),
    ],
    "scarce fuel": [
        ("Generator", "well", {"bus": "field", "p_nom": 90, "p_max_pu": [1, 1, 0.2, 1, 1, 1], "e_sum_max": 1000}),
        ("Link", "pipe", {"bus0": "field", "bus1": "gas", "p_nom": 60}),
        ("Link", "ccgt", {"bus0": "gas", "bus1": "el", "p_nom": 100, "efficiency": 0.5}),
    ],
    "ample fuel": [
        ("Generator", "well", {"bus": "field", "p_nom": 500}),
        ("Link", "pipe", {"bus0": "field", "bus1": "gas", "p_nom": 400, "p_min_pu": -1}),
        ("Load", "works", {"bus": "gas", "p_set": 200}),
        ("Link", "ccgt", {"bus0": "gas", "bus1": "el", "p_nom": 40, "efficiency": 0.5}),
        ("Link", "chp", {"bus0": "gas", "bus1": "heat", "bus2": "el", "p_nom": 30, "efficiency2": 0.3}),
        ("Store", "tank", {"bus": "heat", "e_nom": 1000}),
    ],
    "heat pump": [
        ("Load", "homes", {"bus": "heat", "p_set": [30, 60, 30, 0, 0, 0]}),
        ("Link", "pump", {"bus0": "el", "bus1": "heat", "p_nom": 50, "efficiency": 3}),
    ],
}
TOWN = [
    ("Load", "town", {"bus": "el", "p_set": 100}),
    ("Generator", "base", {"bus": "el", "p_nom": 50}),
    ("Generator", "last resort", {"bus": "el", "p_nom": 1e4, "marginal_cost": 1e3}),
]


@pytest.fixture(scope="module")
def shed_mwh():
    """The energy that each island loses, by PyPSA and by mcrel."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2025-01-01", periods=6, freq="h"))
    for island, components in ISLANDS.items():
        for kind, name, keys in (*TOWN, *components):
            buses = {key: f"{island} {bus}" for key, bus in keys.items() if key.startswith("bus")}
            for key, bus in buses.items():
                if bus not in network.buses.index:
                    network.add("Bus", bus, carrier="AC" if keys[key] in ("el", "far") else keys[key], country=island)
            network.add(kind, f"{island} {name}", **keys | buses)
    result = mcrel.simulate(mcrel.load_case(network), years=2, jobs=1)
    assert network.optimize(log_to_console=False)[0] == "ok"
    optimised = network.generators_t.p.sum()
    return {island: (optimised[f"{island} last resort"], result.areas[island]["eens"].value) for island in ISLANDS}


@pytest.mark.parametrize("island", ISLANDS)
def test_the_loss_is_that_of_the_optimiser(shed_mwh, island):
    by_pypsa, by_mcrel = shed_mwh[island]
    assert by_pypsa > 0
    assert by_mcrel == pytest.approx(by_pypsa)
