"""`--ignore-radial`, against taking out each branch in turn."""

import re

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import mcrel
from mcrel.packing.case import PackedCase
from mcrel.simulation.radial import find_radial_branches
from tests.support import command, command_json

FAILS = {"mttf_hours": 95, "mttr_hours": 5}


def random_case(seed, buses=14):
    """A forest with a few loops and parallel lines."""
    rng = np.random.default_rng(seed)
    ends = [(rng.integers(bus), bus) for bus in range(1, buses) if rng.random() < 0.93]
    ends += [rng.choice(buses, 2, False) for _ in range(3)]
    lines = [
        {"name": f"L{number}", "from_bus": f"{a}", "to_bus": f"{b}", "count": 1 + (number == 2), **FAILS}
        for number, (a, b) in enumerate(ends)
    ]
    units = [
        {"name": f"G{at}", "bus": f"{at}", "capacity_mw": rng.uniform(5, 80)} for at in rng.choice(buses, 4, False)
    ]
    loads = [
        {"name": f"D{at}", "bus": f"{at}", "peak_mw": rng.uniform(5, 20), "profile": "ab"[at % 2]}
        for at in rng.choice(buses, 7, False)
    ]
    profiles = {name: {"values": rng.uniform(0.2, 1, 5)} for name in "ab"}
    return mcrel.Case(lines=lines, generators=units, loads=loads, profiles=profiles)


def islands(case, without):
    """The energy that the islands lack, and the load of those that have no unit."""
    ends = np.array([(int(each.from_bus), int(each.to_bus)) for each in case.lines if each is not without])
    _, island = connected_components(coo_array((np.ones(len(ends)), ends.T), (14, 14)), directed=False)
    net_mw, powered = np.zeros((14, 5)), {island[int(unit.bus)] for unit in case.generators}
    for unit in case.generators:
        net_mw[island[int(unit.bus)]] -= unit.capacity_mw
    for load in case.loads:
        net_mw[island[int(load.bus)]] += load.peak_mw * case.profile(load.profile).values
    return net_mw.clip(0).sum(), sum(island[int(load.bus)] not in powered for load in case.loads)


@pytest.mark.parametrize("seed", range(25))
def test_the_radial_branches_are_those_whose_outage_cuts_off_load(seed):
    case = random_case(seed)
    intact = islands(case, None)
    added = {line.name: np.subtract(islands(case, line), intact) for line in case.lines if line.count == 1}
    expected = {name: mwh for name, (mwh, loads) in added.items() if mwh > 1e-6 or loads}
    assert {line.name for line in case.without_radial_outages().lines if not line.can_fail} == expected.keys()
    first_order_mwh = 0.05 * sum(expected.values())
    assert 0.95**5 * first_order_mwh <= find_radial_branches(PackedCase(case)).eens_mwh <= first_order_mwh + 1e-9


def test_the_notice_gives_the_eens_that_radial_branches_would_add():
    ends = [("a", "b"), ("a", "b"), ("b", "c"), ("c", "d"), ("a", "e")]
    case = mcrel.Case(
        generators=[{"name": "grid", "bus": "a", "capacity_mw": 500}, {"name": "far", "bus": "e", "capacity_mw": 50}],
        lines=[
            {"name": f"L{number}", "from_bus": a, "to_bus": b, **(FAILS if number else {})}
            for number, (a, b) in enumerate(ends)
        ],
        loads=[{"name": bus, "bus": bus, "peak_mw": 10} for bus in "bcd"],
    )
    meshed = mcrel.solve(mcrel.load_case(case, ignore_radial=True))
    added_mwh = float(re.search(r"2 radial branches.* about ([\d,]+) MWh", meshed.warnings[0])[1].replace(",", ""))
    assert added_mwh == pytest.approx(mcrel.solve(case).eens.value - meshed.eens.value, abs=0.5)


def test_a_run_suggests_the_option_and_every_command_takes_it():
    assert "Use --ignore-radial" in command_json("run", "rbts-network", "--years", 300)["notices"][-1]
    printed = command_json("run", "rbts-network", "--years", 300, "--ignore-radial")
    assert "1 radial branch" in printed["notices"][0] and "--ignore-radial" not in " ".join(printed["notices"])
    assert printed["by_cause"]["disconnection"]["eens"]["value"] < 5
    assert "copper-plate" in command("exact", "rbts", "--ignore-radial").stderr


def test_a_variant_does_not_gain_from_making_a_branch_radial():
    printed = command_json("compare", "rbts-network", "--without", "L8", "--ignore-radial", "--years", 300)
    assert printed["differences"][0]["verdict"] == "worse"
    assert printed["differences"][0]["indices"]["eens"]["value"] > 100
