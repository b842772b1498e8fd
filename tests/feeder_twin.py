"""A naive twin of restoration by switching, written from the rules with sets of names, and random feeders to try it on.

It evaluates the whole network afresh in every interval, and chooses a limited tie's sections by trying every subset.
A device either always sticks or never does, so that it needs no random numbers.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

import mcrel

TRIPS = ("breaker", "recloser")


@dataclass(frozen=True)
class Outage:
    line: str
    kind: str  # "down", "temporary" or "maintenance"
    start: float
    end: float
    saves_fuses: bool = False


class Twin:
    """Lines and buses are both vertices, and the ends of lines are the edges between them."""

    def __init__(self, case):
        self.case, self.lines = case, {line.name: line for line in case.lines}
        self.switch = {(switch.line, switch.bus): switch for switch in case.switches}
        self.ties = {switch.line: switch for switch in case.switches if switch.normally_open}
        self.supplies = {unit.bus for unit in case.generators}
        self.neighbours = defaultdict(list)
        for line in case.lines:
            for bus in (line.from_bus, line.to_bus):
                self.neighbours[line.name].append(bus)
                self.neighbours[bus].append(line.name)
        self.parent = self.flood(self.supplies, lambda near, far: far not in self.ties)

    def flood(self, starts, may_cross):
        parents, queue = dict.fromkeys(starts), sorted(starts)
        for near in queue:
            for far in self.neighbours[near]:
                if far not in parents and may_cross(near, far):
                    parents[far] = near
                    queue.append(far)
        return parents

    def switch_between(self, one, other):
        return self.switch.get((one, other)) or self.switch.get((other, one))

    def is_due(self, switch, outage, hour):
        default = math.inf if outage.kind == "temporary" else self.lines[outage.line].sectioning_hours
        hours = default if switch.operating_hours is None else switch.operating_hours
        return outage.kind == "maintenance" or hour >= outage.start + hours

    def opens(self, switch, outage, hour):
        is_stuck = switch.stuck_probability and outage.kind != "maintenance"
        return self.is_due(switch, outage, hour) and not (switch.kind == "disconnector" and is_stuck)

    def zone(self, fault, hour, opened, isolated):
        def may_cross(near, far):
            switch = self.switch_between(near, far)
            if far in isolated or (switch and (switch.normally_open or switch.name in opened)):
                return False
            if switch is None:
                return True
            trips = switch.kind in TRIPS or (switch.kind == "fuse" and near == switch.line and not fault.saves_fuses)
            if trips and not switch.stuck_probability:
                return False
            if fault.kind == "down" and self.opens(switch, fault, hour):
                opened.add(switch.name)
                return False
            return True

        return self.flood({fault.line}, may_cross)

    def temporary(self, name, start):
        """Walks from the fault to the supply, to see which devices its current passes."""
        line, near, kinds = self.lines[name], name, []
        while (far := self.parent[near]) is not None and not set(kinds) & set(TRIPS):
            switch = self.switch_between(near, far)
            if switch and not switch.stuck_probability and (switch.kind != "fuse" or near == switch.line):
                kinds.append(switch.kind)
            near = far
        blows = "fuse" in kinds and "recloser" not in kinds
        hours = line.sectioning_hours if blows else line.temporary_hours
        return Outage(name, "temporary", start, start + hours, "fuse" in kinds and not blows)

    def load_mw(self, buses, hour):
        return sum(self.demand_mw(load, hour) for load in self.case.loads if load.bus in buses)

    def demand_mw(self, load, hour):
        return load.peak_mw * (
            self.case.profile(load.profile).values[int(hour / self.case.step_hours)] if load.profile else 1
        )

    def spare_mw(self, parents, hour):
        """The rating less the flow, of each rated line in this supplied tree."""
        flows_mw = defaultdict(float)
        for vertex in reversed(parents):
            flows_mw[vertex] += self.load_mw({vertex}, hour)
            flows_mw[parents[vertex]] += flows_mw[vertex]
        return {
            name: (self.lines[name].capacity_mw or math.inf) - flows_mw[name] for name in parents if name in self.lines
        }

    def transfer(self, tie, supplied, is_free, cause, hour):
        """The supplied tree with the most load that fits behind this tie."""
        helper = next(bus for bus in self.neighbours[tie] if bus in supplied)
        behind = self.flood({tie}, lambda near, far: far not in supplied and far not in self.ties and is_free(far))
        behind[tie] = helper
        cuts = [
            vertex
            for vertex, parent in behind.items()
            if tie not in (vertex, parent) and (switch := self.switch_between(vertex, parent))
            if switch.kind != "fuse" and self.opens(switch, cause, hour)
        ]
        options = [supplied]
        for opened in itertools.chain(*(itertools.combinations(cuts, count) for count in range(len(cuts) + 1))):
            tree = dict(supplied)
            for vertex, parent in behind.items():
                if parent in tree and vertex not in opened:
                    tree[vertex] = parent
            if min(self.spare_mw(tree, hour).values()) > -1e-9:
                options.append(tree)
        return max(options, key=lambda tree: (round(self.load_mw(tree, hour), 9), len(tree)))

    def headroom_mw(self, tie, supplied, hour):
        tree = supplied | {tie: next(bus for bus in self.neighbours[tie] if bus in supplied)}
        spare_mw, vertex, least_mw = self.spare_mw(tree, hour), tie, math.inf
        while vertex is not None:
            least_mw, vertex = min(least_mw, spare_mw.get(vertex, math.inf)), tree[vertex]
        return least_mw

    def supplied(self, outages, hour):
        outages = sorted(outages, key=lambda outage: outage.start)
        isolated = {outage.line for outage in outages if outage.kind == "maintenance"}
        faults, opened = [outage for outage in outages if outage.line not in isolated], set()
        for fault in faults:
            self.zone(fault, hour, opened, isolated)
        dead = {outage.line: outage for outage in reversed(outages)}
        for fault in faults:
            dead = dict.fromkeys(set(self.zone(fault, hour, opened, isolated)) - set(self.lines), fault) | dead
        supplied = self.flood(self.supplies - set(dead), lambda near, far: far not in dead and far not in self.ties)
        untried = sorted(set(self.ties) - set(dead))
        while ready := {tie: cause for tie in untried if (cause := self.cause_to_close(tie, supplied, dead, hour))}:
            tie = max(ready, key=lambda tie: self.headroom_mw(tie, supplied, hour))
            supplied = self.transfer(tie, supplied, lambda vertex: vertex not in dead, ready[tie], hour)
            untried.remove(tie)
        return supplied

    def cause_to_close(self, tie, supplied, dead, hour):
        cut_off = [bus for bus in self.neighbours[tie] if bus not in supplied]
        if len(cut_off) != 1 or cut_off[0] in dead:
            return None
        vertex, switch = cut_off[0], self.ties[tie]
        while vertex not in dead:
            vertex = self.parent[vertex]
        cause = dead[vertex]
        is_stuck = switch.stuck_probability and cause.kind != "maintenance"
        return cause if self.is_due(switch, cause, hour) and not is_stuck else None

    def is_dead(self, name, outages, hour):
        supplied, ends = self.supplied(outages, hour), self.neighbours[name]
        is_joined_to_dead = any(bus not in supplied and (name, bus) not in self.switch for bus in ends)
        return is_joined_to_dead or not supplied.keys() & set(ends) or any(outage.line == name for outage in outages)

    def year(self, spells):
        """For each load: the energy lost, and its interruptions as [start, end]. Nothing may be out at hour 0."""
        outages, period_hours = [], self.case.period_hours
        for spell in sorted(spells, key=lambda spell: spell.start_hour):
            hour = spell.start_hour
            if spell.state != "temporary":
                outages.append(Outage(spell.component, spell.state, hour, spell.end_hour))
            elif not self.is_dead(spell.component, [each for each in outages if each.end > hour], hour):
                outages.append(self.temporary(spell.component, hour))
        waits = {switch.operating_hours or 0 for switch in self.case.switches}
        edges = {
            outage.start + hours for outage in outages for hours in (*waits, self.lines[outage.line].sectioning_hours)
        }
        edges |= {edge for outage in outages for edge in (outage.start, outage.end)}
        edges |= set(np.arange(0, period_hours + 1e-9, self.case.step_hours).tolist())
        energy_mwh, interruptions = defaultdict(float), defaultdict(list)
        for start, end in itertools.pairwise(sorted(edge for edge in edges if edge <= period_hours)):
            present = [outage for outage in outages if outage.start <= start < outage.end]
            supplied = self.supplied(present, start) if present else self.parent
            for load in (load for load in self.case.loads if load.bus not in supplied):
                energy_mwh[load.name] += self.demand_mw(load, start) * (end - start)
                spans = interruptions[load.name]
                spans.append([spans.pop()[0] if spans and spans[-1][1] == start else start, end])
        return energy_mwh, interruptions


def random_feeders(seed):
    """Two or three short feeders that fail very often, with every kind of switch, and ties that may be limited."""
    rng = np.random.default_rng(seed)
    lines, switches, loads, buses = [], [], [], []

    def add_switch(line, bus, kind, **keys):
        hours = rng.choice([None, None, 0.05, 2.5])
        keys |= {"operating_hours": hours, "stuck_probability": float(rng.random() < 0.12)}
        switches.append({"name": f"{line} at {bus}", "line": line, "bus": bus, "kind": kind, **keys})

    def add_line(near, far, **keys):
        outage = {
            "failure_rate_per_year": 90,
            "mttr_hours": rng.uniform(3, 9),
            "sectioning_hours": rng.choice([0.5, 1.0]),
        }
        outage |= {"temporary_rate_per_year": 40, "temporary_hours": 0.02}
        lines.append({"name": f"{near}-{far}", "from_bus": near, "to_bus": far, **outage, **keys})
        return lines[-1]["name"]

    for feeder in "ABC"[: rng.integers(2, 4)]:
        own = []
        for number in range(rng.integers(2, 6)):
            near, far = str(rng.choice(own[-2:])) if own else "Grid", f"{feeder}{number}"
            line = add_line(near, far)
            kinds = ["disconnector", "disconnector", "fuse", "recloser", ""] if own else ["breaker", "recloser"]
            if kind := str(rng.choice(kinds)):
                add_switch(line, near, kind)
            if rng.random() < 0.4:
                add_switch(line, far, str(rng.choice(["disconnector", "disconnector", "fuse"])))
            profile = rng.choice([None, "shape"])
            loads.append(
                {"name": far, "bus": far, "peak_mw": rng.uniform(0.5, 2), "profile": profile, "customers": number + 1}
            )
            own.append(far)
        if rng.random() < 0.5:
            lines[-len(own)]["capacity_mw"] = sum(load["peak_mw"] for load in loads[-len(own) :]) + rng.uniform(0.1, 3)
        buses.append(own)
    lines[rng.integers(len(lines))]["maintenance"] = [{"start_hour": 10, "hours": 6}]
    for one, other in itertools.pairwise(buses):
        near, far = one[-1], str(rng.choice(other))
        tie = add_line(near, far, temporary_rate_per_year=0, capacity_mw=rng.choice([None, rng.uniform(1, 4)]))
        add_switch(tie, str(rng.choice([near, far])), "disconnector", normally_open=True)
    loads[0]["profile"] = "shape"
    return mcrel.Case(
        generators=[{"name": "Supply", "bus": "Grid", "capacity_mw": 100}],
        loads=loads,
        lines=lines,
        switches=switches,
        profiles={"shape": {"values": rng.uniform(0.3, 1, 8).tolist(), "step_hours": 6}},
    )
