"""Speed of DC composite reliability: RTS-79 beside HiGHS, and generated networks of 2,000 buses."""

import sys
import time
from collections.abc import Iterator

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

import mcrel
from benchmarks.processes import Figure, run_python
from mcrel.kernels.core.system import change, set_step
from mcrel.kernels.outages.spells import END, START, STATE
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential.outage_histories import Histories

ZONES = 8
_DESIGN_STATES = 20


def _angle_model(packed: PackedCase) -> highspy.Highs:
    """Columns: generation and curtailment at each bus, flows, angles. Rows: balances, then each line's law."""
    system, nodes = packed.system, packed.nodes
    incidence = _incidence(system.branch_nodes, nodes)
    each_bus, each_line = sparse.identity(nodes), sparse.diags(system.branch_reactance_pu)
    matrix = sparse.bmat([[each_bus, each_bus, -incidence.T, None], [None, None, each_line, -incidence]], "csr")
    (rows, columns), highs = matrix.shape, highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf))
    highs.addRows(rows, np.zeros(rows), np.zeros(rows), matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.changeColsCost(nodes, np.arange(nodes, 2 * nodes), np.ones(nodes))
    return highs


def _highs_year(packed: PackedCase, year: int) -> tuple[float, float]:
    """A warm solve for every hour and event. Returns the seconds within HiGHS's `run` alone, and the energy lost."""
    system, state, highs, nodes = packed.system, packed.new_state(), _angle_model(packed), packed.nodes
    _, spells = Histories(packed).spells(1, year, 1)
    hours = np.unique(
        np.r_[np.arange(packed.horizon_hours + 1), spells[:, START], spells[:, END]].clip(0, packed.horizon_hours)
    )
    seconds, lost_mwh, was_active = 0.0, 0.0, np.zeros(len(spells), bool)
    for hour, length in zip(hours, np.diff(hours), strict=False):
        is_active = (spells[:, START] <= hour) & (hour < spells[:, END])
        for spell in np.flatnonzero(is_active != was_active):
            change(system, state, int(spells[spell, STATE]), 1 if is_active[spell] else -1, np.uint64(0))
        was_active = is_active
        set_step(system, state, int(hour))
        shares = state.share[system.branch_element]
        rating_mw, slack = shares * system.branch_mw[:, 0], np.where(shares > 0, 0, np.inf)
        upper = np.r_[state.supply_mw, state.demand_mw, rating_mw]
        highs.changeColsBounds(len(upper), np.arange(len(upper)), np.r_[np.zeros(2 * nodes), -rating_mw], upper)
        for row, bounds in enumerate(zip(np.r_[state.demand_mw, -slack], np.r_[state.demand_mw, slack], strict=True)):
            highs.changeRowBounds(row, *bounds)
        started = time.perf_counter()
        highs.run()
        seconds += time.perf_counter() - started
        lost_mwh += length * highs.getObjectiveValue()
    return seconds, lost_mwh


def measure() -> list[Figure]:
    case, years = mcrel.load_case("rts79-network"), 50_000
    annual_mwh = mcrel.simulate(case, years=32, seed=1, jobs=1, per_year=True).per_year["eens"]
    worst = int(np.argmax(annual_mwh))
    highs_seconds, lost_mwh = _highs_year(PackedCase(case), worst)
    if abs(lost_mwh - annual_mwh[worst]) > 1e-6 * lost_mwh:
        raise AssertionError(f"year {worst} loses {annual_mwh[worst]} MWh, but {lost_mwh} MWh by HiGHS")
    rate = years / mcrel.simulate(case, years=years, seed=1, jobs=1).compute_seconds
    return [
        ("rts79-network, one core", rate, "years/s", "1,000"),
        ("rts79-network beside a warm HiGHS solve for every hour and event", rate * highs_seconds, "times", "1,000"),
    ]


def _incidence(ends: np.ndarray, buses: int) -> sparse.csr_matrix:
    return sparse.csr_matrix(
        (np.tile([1.0, -1.0], len(ends)), ends.ravel(), 2 * np.arange(len(ends) + 1)), (len(ends), buses)
    )


def _corridors(places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A shortest spanning tree and some more links between neighbours: three for every two buses."""
    sides = Delaunay(places).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    pairs = np.unique(np.sort(sides), axis=0)
    lengths = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.coo_matrix((lengths, pairs.T), (len(places),) * 2)).tocsr()
    in_tree = np.asarray(tree[pairs[:, 0], pairs[:, 1]]).ravel() > 0
    return pairs[np.argsort(~in_tree * lengths * rng.uniform(0.2, 1, len(pairs)))[: 3 * len(places) // 2]]


def _profiles(rng: np.random.Generator) -> dict[str, dict[str, np.ndarray]]:
    """Each zone's load is the RTS shape, shifted and with noise of its own. Wind varies over about a day."""
    shape = np.ravel(mcrel.load_case("rts79").profile("ieee-rts").values)

    def noise() -> np.ndarray:
        return np.convolve(rng.normal(size=len(shape)), np.ones(25) / 5, "same")

    loads = {f"load{zone}": np.roll(shape, zone % 3 - 1) * (1 + 0.02 * noise()) for zone in range(ZONES)}
    winds = {f"wind{zone}": (0.35 + 0.25 * noise()).clip(0, 1) for zone in range(ZONES)}
    return {name: {"values": values} for name, values in (loads | winds).items()}


def generated_network(buses: int = 2000, *, zones: bool = False, seed: int = 1) -> mcrel.Case:
    """Buses strewn on a plane. Lines are rated for a few dispatches at the peak, but not for the loss of a line.

    With `zones`, eight zones have load shapes and wind of their own, so that no two hours are alike.
    """
    rng = np.random.default_rng(seed)
    places = rng.random((buses, 2))
    zone, ends = (places[:, 0] * ZONES).astype(int), _corridors(places, rng)
    reactance_pu = 0.005 + 2 * np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    unit_bus, capacity_mw = rng.integers(buses, size=buses // 4), rng.choice([50.0, 100, 200, 400], buses // 4)
    peak_mw = rng.uniform(10, 100, buses) * (rng.random(buses) < 0.6)
    peak_mw *= 0.92 * capacity_mw.sum() / peak_mw.sum()
    output_mw = capacity_mw * (rng.random((_DESIGN_STATES, len(unit_bus))) > 0.05)
    output_mw *= peak_mw.sum() / output_mw.sum(axis=1, keepdims=True)
    injection_mw = np.array([np.bincount(unit_bus, each, buses) - peak_mw for each in output_mw]).T
    weighted = sparse.diags(1 / reactance_pu) @ _incidence(ends, buses)[:, 1:]
    flow_mw = weighted @ splu((_incidence(ends, buses)[:, 1:].T @ weighted).tocsc()).solve(injection_mw[1:])
    rating_mw = np.maximum(1.1 * np.abs(flow_mw).max(axis=1), 150).round()
    units = [
        {"name": f"G{unit}", "bus": f"B{bus}", "capacity_mw": mw, "mttf_hours": 1100, "mttr_hours": 60}
        for unit, (bus, mw) in enumerate(zip(unit_bus, capacity_mw, strict=True))
    ]
    farms = [
        {"name": f"W{bus}", "bus": f"B{bus}", "capacity_mw": 50, "profile": f"wind{zone[bus]}"}
        for bus in range(0, buses * zones, 20)
    ]
    shapes = [f"load{each}" if zones else "ieee-rts" for each in zone]
    loads = [
        {"name": f"D{bus}", "bus": f"B{bus}", "peak_mw": peak_mw[bus], "profile": shapes[bus]}
        for bus in np.flatnonzero(peak_mw)
    ]
    lines = [
        {"name": f"L{line}", "from_bus": f"B{start}", "to_bus": f"B{end}", "capacity_mw": rating_mw[line]}
        | {"reactance_pu": reactance_pu[line], "failure_rate_per_year": 0.4, "mttr_hours": 10}
        for line, (start, end) in enumerate(ends)
    ]
    return mcrel.Case(generators=units + farms, loads=loads, lines=lines, profiles=_profiles(rng) if zones else {})


def measure_scale() -> Iterator[Figure]:
    for kind, what in (("even", "one load shape"), ("zones", "eight load shapes and wind")):
        _, peak_mb, output = run_python("-m", "benchmarks.dc_speed", kind)
        seconds, lole_hours = map(float, output.split())
        yield f"2,000-bus DC network, {what}: 100 years on two cores", seconds, "s", "under 600"
        yield "… LOLE", lole_hours, "h", ""
        yield "… peak memory", peak_mb, "MB", "under 4,000"


if __name__ == "__main__":
    result = mcrel.simulate(generated_network(zones=sys.argv[1] == "zones"), years=100, seed=1, jobs=2)
    print(result.compute_seconds, result.lole.value)
