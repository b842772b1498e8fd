"""Random networks, and the slow, obvious twin of the DC model: every aim is a new linear program in angles."""

import numpy as np
from scipy.optimize import linprog

from mcrel import Case

SLACK_MW = 1e-9


def random_case(
    seed, *, network="dc", buses=7, round_numbers=True, stores=0, loads_differ=False, varying=False, shifts=0.0
):
    """Small and tightly rated. Round numbers make ties, and so degenerate programs."""
    rng = np.random.default_rng(seed)

    def mw(most):
        return float(10 * rng.integers(1, most // 10 + 1) if round_numbers else rng.uniform(5, most))

    def bus():
        return f"B{rng.integers(buses)}"

    def ends():
        return dict(zip(("from_bus", "to_bus"), (f"B{each}" for each in rng.permutation(buses)), strict=False))

    def maybe(probability, **keys):
        return keys if rng.random() < probability else {}

    outage = {"mttf_hours": 150, "mttr_hours": 15}
    profiles = {name: {"values": rng.uniform(0.3, 1, 48).round(2).tolist()} for name in ("one", "two", "wind", "cool")}
    lines = []
    for number in range(int(1.6 * buses)):
        line = {"name": f"L{number}", **ends(), **outage, **maybe(0.2, count=2), **maybe(0.1, switching_hours=2)}
        if rng.random() < 0.85:
            line |= {"capacity_mw": mw(60)} | maybe(0.3 * varying, profile="cool")
        line |= maybe(0.15, reverse_capacity_mw=mw(40) * (rng.random() < 0.7))
        if "capacity_mw" in line and "switching_hours" not in line and rng.random() < 0.15:
            del line["mttf_hours"], line["mttr_hours"]
            states = {"up": line["capacity_mw"], "half": line["capacity_mw"] / 2}
            line["states"] = [{"name": name, "capacity_mw": left_mw} for name, left_mw in states.items()]
            line["transitions"] = [{"from": a, "to": b, "rate_per_year": 200} for a in states for b in states if a != b]
        if network == "dc" and rng.random() < 0.9:
            line["reactance_pu"] = float(rng.integers(1, 4) / 10 if round_numbers else rng.uniform(0.02, 0.4))
            line |= maybe(0.05, reactance_pu=-0.37 * line["reactance_pu"], kind="series-capacitor")
            if shifts:  # the largest, in degrees
                low, high = np.sort(rng.uniform(-shifts, shifts, 2)).tolist()
                adjustable = maybe(0.15, min_phase_shift_degrees=low, max_phase_shift_degrees=high)
                line |= adjustable or maybe(0.2, phase_shift_degrees=low)
        lines.append(line)
    interfaces = []
    for number in range(rng.integers(network == "transport", 3)):
        names = [f"L{each}" for each in rng.permutation(len(lines))[:3]]
        limits = {"capacity_mw": mw(60)} | maybe(0.5, reverse_capacity_mw=mw(40)) | maybe(varying, profile="cool")
        limits |= {"weights": rng.uniform(-1.5, 1.5, 2).tolist()} if shifts else {}
        interfaces.append({"name": f"I{number}", "lines": names[:2], "reversed_lines": names[2:], **limits})
    return Case(
        generators=[
            {"name": f"G{number}", "bus": bus(), "capacity_mw": mw(110), **outage}
            | maybe(0.4 * varying, profile="wind")
            for number in range(buses)
        ],
        loads=[
            {"name": f"D{number}", "bus": bus(), "peak_mw": mw(70), "profile": "one"}
            | maybe(0.25, priority=int(rng.integers(1, 3)))
            | maybe(0.5 * loads_differ, profile="two")
            for number in range(buses)
        ],
        storage=[
            {"name": f"S{number}", "bus": bus(), "power_mw": mw(30), "energy_mwh": mw(90), "charge_efficiency": 0.9}
            | maybe(0.3, self_discharge_per_hour=0.02)
            for number in range(stores)
        ],
        lines=lines,
        breakers=[
            {"name": f"K{number}", **ends(), **outage, "stuck_probability": 0.2} for number in range(rng.integers(3))
        ],
        buses=[{"name": f"B{number}"} | maybe(0.1, **outage) for number in range(buses)],
        interfaces=interfaces,
        profiles=profiles,
        study={"network": network, "base_mva": 150},
    )


class Twin:
    """Of the state as `set_step` left it. A breaker is a free flow between equal angles."""

    def __init__(self, packed, state, supply_mw=None, tripped=()):
        self.packed, self.state, system = packed, state, packed.system
        self.supply_mw = state.supply_mw.copy() if supply_mw is None else supply_mw
        self.bounds, self.equal, self.at_most = [], [], []
        self.balances = [({}, demand_mw) for demand_mw in state.demand_mw]
        factors = system.factors[state.weather_year, state.step]
        angles = [self.variable(-np.inf, np.inf) for _ in range(packed.nodes)]
        self.generation = [self.injection(node, most_mw) for node, most_mw in enumerate(self.supply_mw)]
        self.limits, flows = [], {}
        for branch, element in enumerate(packed.branches):
            (start, end), share = system.branch_nodes[branch], state.share[element.number]
            if share == 0 or state.dead[start] or state.dead[end] or branch in tripped:
                continue
            forward_mw, reverse_mw = share * system.branch_mw[branch] * factors[system.branch_series[branch]]
            flow = flows[branch] = self.variable(-reverse_mw, forward_mw)
            self.limits.append((flow, [branch]))
            self.balances[start][0][flow], self.balances[end][0][flow] = -1, 1
            reactance_pu = 0.0 if system.branch_is_breaker[branch] else system.branch_reactance_pu[branch]
            if not np.isnan(reactance_pu):
                degrees = [getattr(element.row, f"{end}_phase_shift_degrees", None) for end in ("min", "max")]
                degrees = [getattr(element.row, "phase_shift_degrees", 0)] * 2 if None in degrees else degrees
                shift = self.variable(*np.radians(degrees) * packed.case.study.base_mva)
                self.equal.append(({angles[start]: 1, angles[end]: -1, shift: -1, flow: -reactance_pu}, 0))
        for row in packed.case.interfaces:
            limits_mw, series = packed.rating(row)
            total = self.variable(-limits_mw[1] * factors[series[1]], limits_mw[0] * factors[series[0]])
            names = {branch: packed.branches[branch].row.name for branch in flows}
            weights = dict(zip(row.lines, row.weights or [1] * len(row.lines), strict=True))
            signs = {branch: weights.get(name, 0) - (name in row.reversed_lines) for branch, name in names.items()}
            self.equal.append(({flows[branch]: sign for branch, sign in signs.items()} | {total: -1}, 0))
            self.limits.append((total, [branch for branch, sign in signs.items() if sign]))

    def variable(self, lower, upper):
        self.bounds.append((lower, upper))
        return len(self.bounds) - 1

    def injection(self, node, most_mw, sign=1, least_mw=0.0):
        variable = self.variable(least_mw, most_mw)
        self.balances[node][0][variable] = sign
        return variable

    def least(self, costs, more_rows=()):
        def dense(rows):
            matrix = np.zeros((len(rows), len(self.bounds)))
            for row, (terms, _) in zip(matrix, rows, strict=True):
                row[list(terms)] = list(terms.values())
            return matrix, np.array([bound for _, bound in rows])

        at_most, equal = dense([*self.at_most, *more_rows]), dense(self.equal + self.balances)
        solution = linprog(dense([(costs, 0)])[0][0], *at_most, *equal, self.bounds, options={"presolve": False})
        assert solution.status == 0, solution.message
        return solution.fun

    def hold(self, variables, sign=1):
        costs = dict.fromkeys(variables, sign)
        best = self.least(costs)
        self.at_most.append((costs, best + SLACK_MW))
        return sign * best

    def curtailments(self):
        return [self.injection(*each) for each in zip(self.packed.system.load_node, self.state.load_mw, strict=True)]

    def curtail(self):
        return self.hold(self.curtailments())

    def discharge(self, offers):
        given = [self.injection(node, limit_mw) for node, limit_mw in offers]
        lost_mw = self.curtail()
        self.hold(given)
        return lost_mw, [self.hold([each], -1) for each in given]

    def charge(self, offers, fixed_mw):
        for node, mw in enumerate(fixed_mw):
            self.injection(node, mw + SLACK_MW, least_mw=mw - SLACK_MW)
        taken = [self.injection(node, limit_mw, -1) for node, limit_mw in offers]
        if fixed_mw.any():
            alone_mw = [-self.least({one: -1}, [({other: 1}, 0) for other in taken if other != one]) for one in taken]
            self.at_most += [({one: 1}, 0) for one, mw in zip(taken, alone_mw, strict=True) if mw < 1e-5]
        return [self.hold([each], -1) for each in taken]

    def _even_out(self, variables):
        """Lowers the highest share, and holds those that then can go no lower."""
        level, most_mw = self.variable(0, 1), {each: self.bounds[each][1] for each in variables}
        left, found = [each for each in variables if most_mw[each] > 1e-9], dict.fromkeys(variables, 0.0)
        while left:
            share = self.least({level: 100}, [({each: 1, level: -most_mw[each]}, 0) for each in left]) / 100
            caps = {each: ({each: 1}, share * most_mw[each] + SLACK_MW) for each in left}
            room_mw = {each: share * most_mw[each] - self.least({each: 1}, caps.values()) for each in left}
            for each in [each for each in left if room_mw[each] <= max(1e-5, min(room_mw.values()))]:
                left.remove(each)
                found[each] = share * most_mw[each]
                self.at_most.append(caps[each])
        return np.array(list(found.values()))

    def split(self):
        system, load_mw = self.packed.system, self.state.load_mw
        tiers, own_mw = [], self.supply_mw.copy()
        for loads in np.split(np.arange(len(load_mw)), system.first_in_priority_class[1:-1]):
            nodes, shares = system.load_node[loads], [1.0]
            if self.packed.case.network == "transport":
                tier_mw = np.bincount(nodes, load_mw[loads], len(own_mw))
                own = np.minimum(own_mw[nodes] / np.maximum(tier_mw[nodes], 1e-300), 1)
                shares, own_mw = [own, 1 - own], np.maximum(own_mw - tier_mw, 0)
            tiers.append([list(map(self.injection, nodes, share * load_mw[loads])) for share in shares])
        self.hold([each for parts in tiers for part in parts for each in part])
        for parts in tiers:
            self.hold([each for part in parts for each in part])
        curtailed_mw = []
        for parts in tiers:
            self.hold(parts[0])
            curtailed_mw += list(sum(self._even_out(part) for part in parts))
        return np.array(curtailed_mw)

    def always_at_limit(self):
        """The branches of the limits that every least curtailment reaches."""
        self.curtail()
        found = set()
        for variable, branches in self.limits:
            lower, upper = self.bounds[variable]
            for sign, bound in ((1, upper), (-1, -lower)):
                if bound < np.inf:
                    ceiling = self.variable(bound - 1, np.inf)  # keeps the program bounded
                    if self.least({ceiling: 1}, [({variable: sign, ceiling: -1}, 0)]) > bound - 1e-5:
                        found.update(branches)
        return found
