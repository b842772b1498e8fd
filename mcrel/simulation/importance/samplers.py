"""One thread's workspace for each of the two methods, and for the pilot's look at chosen states."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcrel.jit.bundle import blank
from mcrel.kernels.core.system import NONE, System
from mcrel.kernels.importance.mixture import Mixture, Moment, draw_moment
from mcrel.kernels.importance.pseudo_sequential import Trace, sample_windows
from mcrel.kernels.importance.state_sampling import Samples, Scene, probe, sample_moments
from mcrel.kernels.sequential.indices import Tally
from mcrel.simulation.importance.nominal import Array, Law
from mcrel.simulation.sequential.worker import Worker

_STUCK_PER_FAULT = 0.5  # more would spread the weights of faults that lose load anyway
_LENGTHS_AT_ONCE = 128


@dataclass(frozen=True)
class Drawn:
    """Consecutive samples."""

    rows: Array  # [sample, part, column] weighted
    cells: NDArray[np.int64]
    weights: Array
    densities: Array  # [sample, tilt]
    extras: dict[str, Array]  # each [sample, …] weighted, as reserved in the `TallyLayout`

    def year_sums(self, years: int) -> Array:
        """[year, part, column], where the samples are of so many years."""
        by_year = self.rows.reshape(years, len(self.rows) // years, -1)
        return np.einsum("ysv->yv", by_year).reshape(years, *self.rows.shape[1:])


def sticky_system(law: Law) -> System:
    """The system with breakers that stick often enough to be seen."""
    system, true = copy.copy(law.system), law.system.branch_stuck_probability
    if system.can_stick:
        system.branch_stuck_probability = np.maximum(true, (true > 0) * _STUCK_PER_FAULT / np.count_nonzero(true))
    return system


def _new_scene(law: Law, system: System) -> Scene:
    return Scene(
        system=system,
        state=law.packed.new_state(),
        planned_on=np.zeros(len(law.planned)),
    )


def _new_moment(law: Law, tilts: int) -> Moment:
    return Moment(
        **blank(len(law.packed.processes), "current", "picks", "moved"),
        **blank(tilts, "ratios", "shares"),
        # Where one state gives way to the next at the same hour, a process may be in both for an instant.
        **blank(law.states + len(law.packed.processes), "active", "is_active"),
    )


def active_states(law: Law, mixture: Mixture, number: int) -> NDArray[np.int64]:
    """Of the moment with this number."""
    moment = _new_moment(law, len(mixture.log_base))
    draw_moment(mixture, moment, number)
    return moment.active[: moment.count]


class Prober:
    """The loss without storage in chosen states."""

    def __init__(self, law: Law, system: System | None = None) -> None:
        self.law, self.solver, self.scene = law, law.plan.model.new_solver(), _new_scene(law, system or law.system)

    def lost_mw(self, cell: int, states: Any, helped_nodes: Any = None, help_mw: float = 0.0) -> Array:
        """For each row of states, with `help_mw` more supply at its helped node."""
        nodes = np.full(len(states), NONE) if helped_nodes is None else helped_nodes
        lost_mw, rows = np.zeros(len(states)), np.array(states, np.int64, order="C")
        probe(self.solver, self.law.space, self.scene, int(cell), rows, nodes, help_mw, lost_mw)
        return lost_mw


class MomentSampler:
    name = "importance sampling of moments"
    samples_per_year = 32

    def __init__(self, law: Law) -> None:
        self.law, self.worker = law, Worker(law.plan)
        self.scene = _new_scene(law, sticky_system(law))

    @staticmethod
    def microseconds(law: Law) -> float:
        """A rough guide to the cost of a sample, from the case alone."""
        return 0.2 + 0.004 * len(law.packed.processes) + 2 * law.plan.model.microseconds_per_solve

    def draw(self, mixture: Mixture, first: int, count: int) -> Drawn:
        tilts, layout = len(mixture.log_base), self.law.plan.layout
        samples = Samples(
            **blank(count, "cells", "weights"), densities=np.zeros((count, tilts)), cancelled=self.law.plan.cancelled
        )
        tally = self._fill(mixture, _new_moment(self.law, tilts), samples, first, count)
        return Drawn(tally.rows, samples.cells, samples.weights, samples.densities, layout.extras_of(tally))

    def _fill(self, mixture: Mixture, moment: Moment, samples: Samples, first: int, count: int) -> Tally:
        tally = self.law.plan.layout.new_tally(count, is_chronological=False)
        sample_moments(self.worker.solver, self.law.space, mixture, self.scene, moment, tally, samples, first, count)
        return tally


class WindowSampler(MomentSampler):
    name = "importance sampling of windows"
    samples_per_year = 1

    @staticmethod
    def microseconds(law: Law) -> float:
        return 2 + law.plan.histories.spells_per_year * (0.005 + law.plan.model.microseconds_per_solve / 4)

    def _fill(self, mixture: Mixture, moment: Moment, samples: Samples, first: int, count: int) -> Tally:
        worker, processes = self.worker, len(self.law.packed.processes)
        trace = Trace(**blank(processes, "earliest_state", "earliest_time"), lengths=np.zeros(_LENGTHS_AT_ONCE))
        while True:
            loop = worker.loop
            loop.tally = self.law.plan.layout.new_tally(count, is_chronological=False)
            arguments = (self.law.space, mixture, moment, trace, loop, worker.screen, samples, first, count)
            sample_windows(worker.solver, worker.stores, *arguments)
            if not loop.outages.overflowed:
                return loop.tally
            worker.double_room()
            samples.densities.fill(0.0)
