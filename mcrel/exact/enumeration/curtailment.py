"""The curtailment of each listed contingency is found here, under the loads of one case."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mcrel.exact.common.bounds import Floats, Ints
from mcrel.exact.common.totals import Totals
from mcrel.exact.enumeration.load_states import LoadPoints
from mcrel.exact.markov.state_space import StateSpace, Transitions
from mcrel.kernels.contingencies.curtailment import DEEPEST, Losses, find_losses
from mcrel.kernels.contingencies.evaluate import Listing
from mcrel.kernels.contingencies.frequency import Spans, add_changes, add_steps
from mcrel.kernels.core.system import NONE
from mcrel.packing.networks.registry import network_model

_SPANS_AT_ONCE = 1_000_000
_MOST_SPANS = 12_000_000
_MOST_VISITS = 1_000_000_000
UNLIMITED = 2**62


def _ragged(rows: Sequence[Sequence[int]]) -> tuple[Ints, list[int]]:
    return np.cumsum([0, *map(len, rows)]), [entry for row in rows for entry in row]


def _listing(space: StateSpace, planned: Sequence[Sequence[int]], probability: Floats | None) -> Listing:
    first_active, active = _ragged([states for subsystem in space.subsystems for states in subsystem.active])
    first_stuck, stuck = _ragged([branches or () for subsystem in space.subsystems for branches in subsystem.stuck])
    first_planned, planned_states = _ragged(planned)
    return Listing(
        own_states=space.contingencies.own_states,
        probability=space.probability.sum(axis=1) if probability is None else probability,
        first_option=_ragged([subsystem.orders for subsystem in space.subsystems])[0][:-1],
        first_active=first_active,
        active=active,
        first_stuck=first_stuck,
        stuck=stuck,
        first_planned=first_planned,
        planned=planned_states,
    )


class StateLosses:
    """This finds the curtailments of a list of contingencies. Its sums are [weather year, part].

    `totals.packed` may differ from the state space's case in the size of its loads. Without `by_load` only the system's
    loss is found, and with `ignores_network` it is found as on a copper plate. `probability` weighs the contingencies
    in place of their own probabilities.
    """

    def __init__(
        self,
        space: StateSpace,
        totals: Totals,
        *,
        by_load: bool = True,
        ignores_network: bool = False,
        probability: Floats | None = None,
    ) -> None:
        packed = totals.packed
        self.space, self.done, self.load_points = space, 0, LoadPoints(packed, totals.timetable)
        self._solver, self._found = network_model(packed).new_solver(), list[Ints]()
        parts, points = len(totals.members) if by_load else 1, len(self.load_points.year)
        system = copy.copy(packed.system)
        system.branch_stuck_probability = np.zeros(len(system.branch_element))
        areas = (packed.case.load_areas.get(load.name) for load in packed.loads)
        area_parts = [NONE if area is None else totals.area_parts[area] for area in areas]
        self._losses = Losses(
            system=system,
            state=packed.new_state(),
            listing=_listing(space, totals.timetable.planned, probability),
            points=self.load_points.points,
            ignores_network=ignores_network,
            load_parts=np.column_stack([list(totals.load_parts.values()), area_parts]),
            energy_mwh=np.zeros((len(system.factors), parts)),
            by_point=np.zeros((points, 2)),
            state_mwh=np.zeros(len(space.contingencies)),
            year_weights=packed.series.weather_weights,
            spans=np.empty((parts * points + _SPANS_AT_ONCE, 3), np.int64),
            last_span=np.zeros(parts),
            stack=np.zeros(DEEPEST),
            part_mw=np.zeros((DEEPEST, parts)),
        )
        self.energy_mwh, self.by_point = self._losses.energy_mwh, self._losses.by_point
        self.state_mwh = self._losses.state_mwh  # [contingency] of the system, had it lasted for the whole period

    def evaluate(self, stop: int, most_solves: int = UNLIMITED) -> bool:
        """Go on up to this contingency, and tell whether it was reached before the solves or the memory ran out."""
        losses = self._losses
        while self.done < stop:
            if losses.solves > most_solves or (most_solves < UNLIMITED and sum(map(len, self._found)) > _MOST_SPANS):
                return False
            losses.span_count = 0
            # Short turns let Ctrl-C through.
            self.done = find_losses(self._solver, losses, self.done, stop, min(most_solves, losses.solves + 100_000))
            spans = losses.spans[: losses.span_count]
            self._found.append(spans[np.lexsort((spans[:, 1], spans[:, 0]))])
        return True

    @cached_property
    def _spans(self) -> Spans:
        contingency, start, stop = np.concatenate(self._found).T
        self._found.clear()
        return Spans(
            first_span=np.searchsorted(contingency, np.arange(self.done + 2)),
            start=start,
            stop=stop,
            year=self.load_points.year,
            hours_before=np.r_[0.0, np.cumsum(self.load_points.points.hours)],
        )

    def changes(self, transitions: Transitions) -> Floats:
        """Multiply the transitions by the hours in which their targets lose load and their sources do not."""
        entries = np.zeros(self.energy_mwh.shape)
        add_changes(self._spans, transitions.source, transitions.target, transitions.frequency, entries)
        return entries

    def hours(self, weights: Floats) -> Floats:
        """Return the weighted hours in which the evaluated contingencies lose load."""
        return self.changes(Transitions(np.full(self.done, self.done), np.arange(self.done), weights))

    def steps(self, transitions: Transitions, ticks: bool) -> tuple[Floats, float]:
        """Return the entries as the load moves on, and the frequency of the transitions that there was no time for."""
        entries, order = np.zeros(self.energy_mwh.shape), np.argsort(-transitions.frequency, kind="stable")
        source, target, frequency = transitions.source[order], transitions.target[order], transitions.frequency[order]
        done = add_steps(self._spans, self.load_points.steps(ticks), source, target, frequency, entries, _MOST_VISITS)
        return entries, float(frequency[done:].sum())
