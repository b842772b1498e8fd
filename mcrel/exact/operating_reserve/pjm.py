"""The PJM method gives the unit-commitment risk of a copper plate, from a COPT for each instant of the lead time.

A unit that is up now is out after t hours with the probability λ / (λ + μ) × (1 − exp(−(λ + μ) t)). The outage
replacement rate λt is its linear form. The security function is the probability of a shortage at each instant. This is
section 9.3 of the chapter.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from mcrel.exact.common.bounds import SIDES, Floats
from mcrel.exact.copt.table import CapacityTable, Unit, rise_probability
from mcrel.exact.copt.two_step_table import Change, together
from mcrel.exact.copt.units import find_clusters, rated_mw, shares_left, touched_elements
from mcrel.exact.markov.transient import transition_matrix
from mcrel.exact.operating_reserve.segments import LeadTimeRisk, Span, move_rate, spans_of
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase

_LARGEST_CLUSTER = 256  # states
_gauss_points = lru_cache(np.polynomial.legendre.leggauss)


def fits_tables(packed: PackedCase) -> bool:
    processes = packed.processes
    if not packed.is_one_node or any(each.kind == "load" or each.chain.in_weather for each in processes):
        return False
    return all(
        math.prod(len(processes[at].effects) for at in each) <= _LARGEST_CLUSTER for each in find_clusters(packed)
    )


@lru_cache(maxsize=64)
def _transition(rates: bytes, size: int, hours: float) -> Floats:
    """Most units share their rates with others."""
    return transition_matrix(np.frombuffer(rates).reshape(size, size), hours)


class _Cluster:
    """The processes that act on the same units are one chain, which starts from the present state."""

    def __init__(self, packed: PackedCase, numbers: list[int], spans: list[Span], linear: bool) -> None:
        self._packed, self._spans, self._linear = packed, spans, linear
        self._processes = [packed.processes[number] for number in numbers]
        self.elements = touched_elements(packed, numbers)
        actives = list(product(*(range(*packed.first_state[number : number + 2]) for number in numbers)))
        self.shares = shares_left(packed, actives, self.elements)  # [state, element]
        by_pace = {span.rates_since_hour: span for span in spans}
        by_hour = {hour: self._rates_in(span) for hour, span in by_pace.items()}
        self.rates = [by_hour[span.rates_since_hour] for span in spans]
        self.at_start = [reduce(np.kron, [np.array(process.present) for process in self._processes])]
        for number, span in enumerate(spans[:-1]):
            self.at_start.append(self.probability(number, span.end_hour))

    def _rates_in(self, span: Span) -> Floats:
        rates = np.zeros((1, 1))
        for process in self._processes:
            own = np.zeros((len(process.effects),) * 2)
            for move in process.chain.moves:
                own[move.source, move.target] += move_rate(self._packed, process, move, span)
            rates = np.kron(rates, np.eye(len(own))) + np.kron(np.eye(len(rates)), own) if len(rates) > 1 else own
        if self._linear:
            left = self.shares.sum(axis=1)
            rates = rates * (left < left[:, None])
        return rates - np.diag(rates.sum(axis=1))

    def probability(self, span: int, hour: float) -> Floats:
        rates, hours = self.rates[span], hour - self._spans[span].start_hour
        if not self._linear:
            return self.at_start[span] @ _transition(rates.tobytes(), len(rates), hours)
        probability = self.at_start[span] + self.at_start[0] @ rates * hours
        if probability.min() < -1e-12:
            reason = "has an outage replacement rate above 1 within the lead time"
            raise CaseError(Problem(reason, "Use --exact instead", self._processes[0].place))
        return np.maximum(probability, 0.0)

    def unit(self, span: int, hour: float, available_mw: Floats) -> Unit:
        probability, best_mw = self.probability(span, hour), float(available_mw.max())
        flows = (self.at_start[0] if self._linear else probability)[:, None] * self.rates[span]
        moves = [
            (source, target, flow)
            for source, row in enumerate(flows.tolist())
            for target, flow in enumerate(row)
            if flow > 0
        ]
        return Unit(best_mw, best_mw - available_mw, probability, tuple(moves))


def _quadrature(span: Span, fastest_per_hour: float) -> Iterator[tuple[float, float]]:
    """Yield Gauss's hours and weights. Transients die away, so that each piece may be as long as all before it."""
    start = span.start_hour
    while start < span.end_hour:
        age = start - span.rates_since_hour
        end = min(start + max(age, 2 / fastest_per_hour if fastest_per_hour else math.inf), span.end_hour)
        nodes, weights = _gauss_points(5 if age >= 2 * (end - start) else 12)
        yield from zip((start + (nodes + 1) * (end - start) / 2).tolist(), weights * (end - start) / 2, strict=True)
        start = end


class PjmMethod:
    """With `linear`, a unit leaves its present state with the probability rate × time, and only for a worse one."""

    method = "capacity-table"

    def __init__(self, packed: PackedCase, hours: Floats, *, linear: bool = False) -> None:
        self.packed, self.hours, self.spans = packed, hours, spans_of(packed, hours)
        self._clusters = [_Cluster(packed, numbers, self.spans, linear) for numbers in find_clusters(packed)]
        self._tables: dict[tuple[float, bytes], CapacityTable] = {}
        moments = product(range(len(self.spans)), range(len(packed.system.factors)))
        self._supply = {(span, year): self._supply_in(self.spans[span], year) for span, year in moments}

    def _supply_in(self, span: Span, year: int) -> tuple[list[Floats], float]:
        """Return each cluster's capacity by state, and the capacity that is certain."""
        packed, system = self.packed, self.packed.system
        units, factors = touched_elements(packed, range(len(packed.processes))), system.factors[year, span.step]
        unit_mw = np.zeros(packed.elements.perfect)
        unit_mw[units] = rated_mw(packed, units) * factors[system.group_series[system.element_group[units]]]
        certain_mw = factors[system.group_series] @ (system.group_quanta * system.quantum_mw) - unit_mw.sum()
        unit_mw[units] *= shares_left(packed, [span.planned], units)[0]
        by_cluster = [cluster.shares @ unit_mw[cluster.elements] for cluster in self._clusters]
        unit_mw[[element for cluster in self._clusters for element in cluster.elements]] = 0.0
        return by_cluster, certain_mw + unit_mw.sum()

    def _table(self, span: int, hour: float, available_mw: list[Floats]) -> CapacityTable:
        clusters = zip(self._clusters, available_mw, strict=True)
        return CapacityTable.of(cluster.unit(span, hour, own_mw) for cluster, own_mw in clusters if own_mw.any())

    def _kept_table(self, span: int, hour: float, available_mw: list[Floats]) -> CapacityTable:
        """Return a table for probabilities only, which are the same on both sides of an hour."""
        key = hour, np.concatenate([[], *available_mw]).tobytes()
        if key not in self._tables:
            self._tables[key] = self._table(span, hour, available_mw)
        return self._tables[key]

    def _net_load_mw(self, span: int, year: int, scale: float = 1.0) -> Floats:
        """Return the net load at each load level."""
        system = self.packed.system
        load_mw = system.load_mw * system.factors[year, self.spans[span].step, system.load_series]
        scales = np.where(np.arange(len(load_mw)) < system.held_reserves, 1.0, scale)
        return scales * system.level_factors[:, system.load_shape] @ load_mw - self._supply[span, year][1]

    def security(self, scale: float = 1.0) -> Floats:
        """Return the security function with all loads multiplied by `scale`."""
        risk = np.zeros((len(self.hours), 2, 3))
        for (span, year), (available_mw, _) in self._supply.items():
            load_mw = self._net_load_mw(span, year, scale)
            weights = self.packed.series.weather_weights[year] * self.packed.levels.weights
            for point, sides in self.spans[span].points:
                table = self._kept_table(span, self.hours[point], available_mw)
                risk[point, sides] += table.loss_probability(load_mw + SIDES[:, None] * table.rounding_mw) @ weights
        return risk

    def _entries_at_start(self, span: int, year: int) -> Floats:
        """Return the entries [bound, level] as a span begins. Changing clusters are taken state by state."""
        changes, steady_mw = [], []
        for cluster, before_mw, after_mw in zip(
            self._clusters, self._supply[span - 1, year][0], self._supply[span, year][0], strict=True
        ):
            is_steady = np.array_equal(before_mw, after_mw)
            steady_mw.append(after_mw * is_steady)
            if not is_steady:
                changes.append(Change(before_mw, after_mw, cluster.at_start[span]))
        table, change = self._kept_table(span, self.spans[span].start_hour, steady_mw), together(changes)
        before_mw = self._net_load_mw(span - 1, year)[:, None] - change.before_mw
        after_mw = self._net_load_mw(span, year)[:, None] - change.after_mw
        rises = [rise_probability(table, before_mw, after_mw, side * table.rounding_mw) for side in SIDES]
        return rises @ change.probability + np.array([[0], [0], [change.dropped]])

    def lead_time_risk(self) -> LeadTimeRisk:
        totals = np.zeros((3, 3))
        for (span, year), (available_mw, _) in self._supply.items():
            load_mw = self._net_load_mw(span, year)
            weights = self.packed.series.weather_weights[year] * self.packed.levels.weights
            fastest_per_hour = max((-each.rates[span].diagonal().min() for each in self._clusters), default=0.0)
            for hour, hours in _quadrature(self.spans[span], fastest_per_hour):
                table = self._table(span, hour, available_mw)
                errors_mw = SIDES * table.rounding_mw
                entries = [table.loss_frequency_per_hour(load_mw, error_mw) for error_mw in errors_mw]
                bounds_mw = load_mw + errors_mw[:, None]
                per_hour = np.array([table.loss_probability(bounds_mw), entries, table.shortfall_mw(bounds_mw)])
                totals += hours * per_hour @ weights
            if span:
                totals[1] += self._entries_at_start(span, year) @ weights
        return LeadTimeRisk(self.security(), *totals)
