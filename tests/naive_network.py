"""A slow, obvious twin of the exact solvers. It reads plain case data and imports nothing from mcrel.

It builds the whole Markov chain state by state, and takes each state's curtailment from its cuts or from HiGHS.
"""

from functools import cache
from itertools import chain, combinations, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import spsolve

UP, DOWN = ("up", ()), ("down", ())  # a condition, and the breakers that stuck


def subsets(things):
    return chain.from_iterable(combinations(things, size) for size in range(len(things) + 1))


class NaiveNetwork:
    """Rates are given as mttf_hours and mttr_hours. Loads are constant or follow hourly `values`."""

    def __init__(self, data):
        self.data, self.study, self.weather = data, data.get("study", {}), data.get("weather")
        self.units, self.lines, self.breakers, self.modes, self.bus_rows = (
            data.get(table, []) for table in ("generators", "lines", "breakers", "common_modes", "buses")
        )
        self.rows = [*self.units, *self.lines, *self.breakers, *self.modes, *self.bus_rows]
        self.fallible = [row for row in self.rows if "mttf_hours" in row]
        self.buses = sorted({bus for row in self.rows + data["loads"] for bus in self.terminals(row)})
        lengths = [len(profile["values"]) for profile in data.get("profiles", {}).values()]
        self.hours = lengths[0] if lengths else self.study["period_hours"]
        self.curtailed = cache(self._curtailed)

    def terminals(self, row):
        return [row["name"]] if row in self.bus_rows else [row[key] for key in row if key.endswith("bus")]

    def own_moves(self, position, conditions, adverse):
        row, condition = self.fallible[position], conditions[position][0]
        if condition != "up":
            return [(UP, 1 / row["mttr_hours"]) if condition == "down" else (DOWN, 1 / row["switching_hours"])]
        failed = {each["name"] for each, own in zip(self.fallible, conditions, strict=True) if own != UP}
        for mode in self.modes:
            barred = (
                failed & set(mode["members"])
                if mode is row
                else row["name"] in mode["members"] and mode["name"] in failed
            )
            if mode.get("model") == "traditional" and barred:
                return []
        rate = 1 / row["mttf_hours"]
        if (fraction := row.get("adverse_failure_fraction")) is not None:
            hours = self.weather["normal_hours"], self.weather["adverse_hours"]
            rate *= (1 - fraction, fraction)[adverse] * sum(hours) / hours[adverse]
        if "switching_hours" not in row:
            return [(DOWN, rate)]
        sticky = {each["name"]: each["stuck_probability"] for each in self.breakers if "stuck_probability" in each}
        return [
            (("switching", stuck), rate * np.prod([p if name in stuck else 1 - p for name, p in sticky.items()]))
            for stuck in subsets(sticky)
        ]

    def moves(self, state):
        """Rates in continuous time, and with the stepped clock the probabilities of one hour."""
        adverse, *conditions = state
        turning = [(1 - adverse, 1 / self.weather[("normal_hours", "adverse_hours")[adverse]])] if self.weather else []
        options = [turning, *(self.own_moves(at, conditions, adverse) for at in range(len(conditions)))]
        if self.study.get("clock") != "stepped":
            return [((*state[:at], to, *state[at + 1 :]), rate) for at, own in enumerate(options) for to, rate in own]
        options = [[*own, (now, 1 - sum(rate for _, rate in own))] for now, own in zip(state, options, strict=True)]
        return [(tuple(to for to, _ in pick), np.prod([rate for _, rate in pick])) for pick in product(*options)]

    def chain(self):
        states, entries = [(0, *[UP] * len(self.fallible))], []
        numbers = {states[0]: 0}
        for source, state in enumerate(states):
            for target, rate in self.moves(state):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                entries.append((rate, source, numbers[target]))
        rates, *ends = zip(*entries, strict=True)
        matrix = sparse.csr_array((rates, tuple(ends)), shape=(len(states),) * 2)
        balance = (matrix - sparse.diags_array(matrix.sum(axis=1))).T.tocsc()
        weights = np.r_[1.0, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel())]
        return states, matrix, weights / weights.sum()

    def in_service(self, state, hour):
        """The names of the units, lines and breakers that work and touch no dead bus."""
        conditions = dict(zip((row["name"] for row in self.fallible), state[1:], strict=True))
        out, faults = set(), []
        for row in self.rows:
            condition, stuck = conditions.get(row["name"], UP)
            names = row.get("members", [row["name"]])
            planned = any(0 <= hour - each["start_hour"] < each["hours"] for each in row.get("maintenance", []))
            out |= set(names) if condition == "down" or planned else set()
            faults += [(name, stuck) for name in names if condition == "switching"]
        dead = out & set(self.buses)
        for name, stuck in faults:
            zone = {bus for row in self.rows if row["name"] == name and name not in out for bus in self.terminals(row)}
            paths = [row for row in self.lines + self.breakers if row in self.lines or row["name"] in stuck]
            for _, row in product(self.buses, paths):
                if row["name"] not in out and (zone - out) & set(self.terminals(row)):
                    zone |= set(self.terminals(row))
            dead |= zone
        gone = out | {name for name, _ in faults}
        return frozenset(
            row["name"] for row in self.rows if row["name"] not in gone and not dead & set(self.terminals(row))
        )

    def _curtailed(self, working, hour):
        def factor(row):
            return self.data["profiles"][row["profile"]]["values"][hour] if "profile" in row else 1

        supply, demand = np.zeros((2, len(self.buses)))
        for unit in self.units:
            supply[self.buses.index(unit["bus"])] += unit["capacity_mw"] * factor(unit) * (unit["name"] in working)
        for load in self.data["loads"]:
            demand[self.buses.index(load["bus"])] += load["peak_mw"] * factor(load)
        branches = [row for row in self.lines + self.breakers if row["name"] in working]
        incidence = np.array(
            [[(bus == row["to_bus"]) - (bus == row["from_bus"]) for row in branches] for bus in self.buses]
        )
        ratings = np.array([row.get("capacity_mw", 1e6) for row in branches])
        if not any("reactance_pu" in row for row in branches):
            cuts = np.array(list(product((0, 1), repeat=len(self.buses))))
            return (cuts @ (demand - supply) - np.abs(cuts @ incidence) @ ratings).max()
        nodes, reactances = len(self.buses), np.diag([row.get("reactance_pu", 0.0) for row in branches])
        balance = np.hstack([np.eye(nodes), np.eye(nodes), incidence, np.zeros((nodes, nodes))])
        angles = np.hstack([np.zeros((len(branches), 2 * nodes)), reactances, incidence.T])
        bounds = [*((0, mw) for mw in (*demand, *supply)), *((-mw, mw) for mw in ratings), *[(None, None)] * nodes]
        costs, sums = np.arange(len(bounds)) < nodes, np.r_[demand, np.zeros(len(branches))]
        return linprog(costs * 1.0, A_eq=np.vstack([balance, angles]), b_eq=sums, bounds=bounds).fun

    def indices(self):
        states, matrix, probability = self.chain()
        lost_mw = np.array(
            [[self.curtailed(self.in_service(each, hour), hour) for hour in range(self.hours)] for each in states]
        )
        loses = lost_mw > 1e-6
        safe = probability[:, None] * ~loses
        if self.study.get("clock") == "stepped":
            entries = ((matrix.T @ safe[:, :-1]) * loses[:, 1:]).sum() + safe[:, -1] @ loses[:, 0]
        else:
            entries = ((matrix.T @ safe) * loses).sum() + (np.roll(safe, 1, axis=1) * loses).sum()
        return {"eens": (probability @ lost_mw).sum(), "lole": (probability @ loses).sum(), "lolf": entries}
