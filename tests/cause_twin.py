"""A small DC network, and a slow, obvious twin that splits its losses by cause. It imports nothing from mcrel."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

BUSES = "ABCDE"
# A, B and C are a loop. D hangs on C, and E hangs on A with a unit of its own that is too small for its load.
LINES = {"AB": 100.0, "BC": 100.0, "AC": 75.0, "CD": 500.0, "AE": 500.0}
UNITS = {"big": ("A", 150.0), "small": ("B", 60.0), "spare": ("A", 7.0), "local": ("E", 10.0)}
LOADS = {"C": 90.0, "D": 20.0, "E": 25.0}
CAUSES = ("generation", "congestion", "disconnection")


def case_data(mttf_hours, mttr_hours, period_hours):
    fails = {"mttf_hours": mttf_hours, "mttr_hours": mttr_hours}
    return {
        "generators": [{"name": name, "bus": bus, "capacity_mw": mw, **fails} for name, (bus, mw) in UNITS.items()],
        "lines": [
            {"name": name, "from_bus": name[0], "to_bus": name[1], "capacity_mw": mw, "reactance_pu": 0.1, **fails}
            for name, mw in LINES.items()
        ],
        "loads": [{"name": f"load {bus}", "bus": bus, "peak_mw": mw} for bus, mw in LOADS.items()],
        "study": {"period_hours": period_hours},
    }


def _network(out):
    lines = [name for name in LINES if name not in out]
    incidence = np.array([[(bus == name[0]) - (bus == name[1]) for bus in BUSES] for name in lines]).reshape(-1, 5)
    supply = [sum(mw for name, (at, mw) in UNITS.items() if at == bus and name not in out) for bus in BUSES]
    return lines, incidence, np.array(supply, float), np.array([LOADS.get(bus, 0.0) for bus in BUSES])


@cache
def curtailment_mw(out):
    """The variables are each bus's generation, curtailment and angle."""
    lines, incidence, supply, demand = _network(out)
    flows, ratings = np.hstack([np.zeros((len(lines), 10)), incidence]), [LINES[name] for name in lines]
    found = linprog(
        np.repeat([0, 1, 0], 5),
        np.vstack([flows, -flows]),
        ratings * 2,
        np.hstack([np.eye(5), np.eye(5), -incidence.T @ incidence]),
        demand,
        [*((0, mw) for mw in (*supply, *demand)), *[(None, None)] * 5],
    )
    return round(found.fun, 7)


@cache
def islands_deficit_mw(out):
    _, incidence, supply, demand = _network(out)
    return np.bincount(connected_components(incidence.T @ incidence != 0)[1], demand - supply).clip(0).sum()


@cache
def cause_mw(out):
    _, _, supply, demand = _network(out)
    generation, islands = max(demand.sum() - supply.sum(), 0.0), islands_deficit_mw(out)
    return np.array([generation, curtailment_mw(out) - islands, islands - generation])


def states(most_out):
    names = [*LINES, *UNITS]
    return [frozenset(out) for size in range(most_out + 1) for out in combinations(names, size)]
