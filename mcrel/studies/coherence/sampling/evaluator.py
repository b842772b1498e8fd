"""The evaluator solves listed states of one system with circuits held open, and builds no case for a variant."""

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats, Ints
from mcrel.kernels.coherence.state_lists import StateList
from mcrel.kernels.coherence.variants import Islands, Trials, curtail_trials, survey_islands
from mcrel.kernels.core.rng import name_key
from mcrel.kernels.core.system import NONE, OUT, WHOLE, System
from mcrel.model.limits import LOSS_TOLERANCE_MW
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.registry import needs_linear_program
from mcrel.simulation.sequential.plan import Plan
from mcrel.studies.coherence.circuits import Variant, can_trip, members_of
from mcrel.studies.coherence.load_levels import CONSTANT_LOADS

NO_SUPPLY = np.zeros(0)


def solve_microseconds(packed: PackedCase) -> float:
    """Estimate the time to solve one state afresh, from the case alone."""
    size = packed.nodes + len(packed.branches)
    return 0.1 + size * (0.12 if needs_linear_program(packed.case) else 0.02)


def new_state_list(count: int, room: int, fill: Callable[[StateList], int]) -> StateList:
    """`fill` returns the entries that it needs, and is called again if they are more than `room`."""
    while True:
        states = StateList(
            conditions=np.zeros((count, 3), np.int64),
            first_active=np.zeros(count + 1, np.int64),
            active=np.zeros(room, np.int64),
            fault_keys=np.zeros(room, np.uint64),
        )
        if (needed := fill(states)) <= room:
            return states
        room = needed


class HeldSystem:
    """This is a system with one more process state for each variant, in which the variant's branches are out."""

    def __init__(self, plan: Plan, variants: Sequence[Variant], system: System | None = None) -> None:
        self.plan, packed = plan, plan.packed
        assert not packed.case.has_switching, "the switchgear has no room for more states"
        copies = defaultdict(list)
        for branch, element in enumerate(packed.branches):
            copies[element.row.name].append(branch)
        self.branches = [
            [branch for name in members_of(packed.case, variant) for branch in copies[name]] if variant else []
            for variant in variants
        ]
        self.system = system = copy.copy(system or packed.system)
        self.first_variant = len(system.state_keys)
        elements = system.branch_element[[branch for branches in self.branches for branch in branches]]
        keys = np.array([name_key("held open", *variant) if variant else 0 for variant in variants], np.uint64)
        ends = system.first_effect[-1] + np.cumsum([len(branches) for branches in self.branches])
        effects = np.column_stack([elements, np.full((len(elements), 2), (OUT, WHOLE))])
        system.first_effect, system.effects = np.r_[system.first_effect, ends], np.vstack([system.effects, effects])
        system.state_keys = np.concatenate([system.state_keys, keys])
        system.state_network_keys = np.concatenate([system.state_network_keys, keys])


class Evaluator:
    """Each thread needs its own evaluator."""

    def __init__(self, held: HeldSystem) -> None:
        self._held, self._packed = held, held.plan.packed
        self.solver, self.state = held.plan.model.new_solver(), self._packed.new_state()
        self.system = copy.copy(held.system)
        self.system.level_factors = held.system.level_factors.copy()
        self._tripped_columns = self._packed.nodes if can_trip(self._packed) else 0

    def lost_mw(
        self,
        states: StateList,
        numbers: Ints,
        variants: Ints,
        loads_mw: Sequence[float] = (),
        extra_supply_mw: Floats = NO_SUPPLY,
    ) -> Floats:
        """Give [trial, load] for these states and variants. `loads_mw` needs the case at constant load."""
        trials = Trials(
            state=numbers,
            variant=variants + self._held.first_variant,
            load_shape=self._packed.levels.shapes[CONSTANT_LOADS] if loads_mw else NONE,
            loads_mw=np.array(loads_mw, float),
            extra_supply_mw=extra_supply_mw,
            lost_mw=np.zeros((len(numbers), len(loads_mw) or 1)),
        )
        curtail_trials(self.solver, self.system, self.state, states, trials)
        return trials.lost_mw * (trials.lost_mw > LOSS_TOLERANCE_MW)

    def lost_by_variant_mw(self, states: StateList, loads_mw: Sequence[float] = ()) -> Floats:
        """Give [state, variant, load]. A loss within the tolerance of the first variant's is made equal to it."""
        count, variants = len(states.conditions), len(self._held.branches)
        lost_mw = self.lost_mw(states, *np.divmod(np.arange(count * variants), variants), loads_mw)
        lost_mw = lost_mw.reshape(count, variants, len(loads_mw) or 1)
        return np.where(np.abs(lost_mw - lost_mw[:, :1]) <= LOSS_TOLERANCE_MW, lost_mw[:, :1], lost_mw)

    def islands(self, states: StateList, numbers: Ints, extra_supply_mw: Floats) -> tuple[Floats, Flags]:
        """Give what each state would lose without any ratings, and [state, node] of what its faults have tripped."""
        islands = Islands(
            numbers=numbers,
            extra_supply_mw=extra_supply_mw,
            shortage_mw=np.zeros(len(numbers)),
            tripped=np.zeros((len(numbers), self._tripped_columns), bool),
            island=np.zeros(self._packed.nodes),
            island_mw=np.zeros(self._packed.nodes),
        )
        survey_islands(self.system, self.state, states, islands)
        return islands.shortage_mw, islands.tripped
