"""The non-coherence states of equations 13 and 14: one member of a circuit under repair, and everything else up."""

from collections.abc import Sequence

import numpy as np

from mcrel.exact.arrays import Flags, Floats, Ints
from mcrel.exact.enumeration import SMALL_SPACE
from mcrel.exact.factors import find_factors
from mcrel.exact.markov import depends_on_weather, exit_rates
from mcrel.exact.state_space import StateSpace
from mcrel.kernels.outages import END, START, STATE
from mcrel.network.packed import PackedCase
from mcrel.simulation.histories import Histories
from mcrel.simulation.worker import Block
from mcrel.studies.coherence.circuit import Circuit
from mcrel.studies.coherence.load_levels import LoadLevels, step_at


def _forced_outages(packed: PackedCase) -> PackedCase:
    """Loads and maintenance belong to the chronology, and not to the state."""
    processes = tuple(process for process in packed.processes if process.kind not in ("load", "planned"))
    return PackedCase(packed.case, processes=processes)


def _repair_states(circuit: Circuit, packed: PackedCase) -> list[int]:
    """The process states in which one member is under repair, and the process has nothing else out."""
    states = []
    for state, effects in enumerate(packed.state_effects):
        process, own = packed.process_of(state)
        if len(effects) != 1 or process.kind not in ("component", "joint"):
            continue
        element = packed.elements.components[effects[0].element]
        is_own = process.kind == "component" or process.label(own) == element.name
        if is_own and element.row.name in circuit.members and not (effects[0].share or effects[0].switching):
            states.append(state)
    return states


class SolvedLoneRepairs:
    def __init__(self, levels: LoadLevels) -> None:
        packed = _forced_outages(levels.packed)
        factors = find_factors(packed, merged=False)
        if depends_on_weather(packed):  # a state's probability then depends on those of the states with more outages
            self._space = StateSpace.of(packed, most=SMALL_SPACE, factors=factors)
        else:
            self._space = StateSpace.of(packed, order=1, factors=factors)

    def __call__(self, circuit: Circuit) -> tuple[float, float]:
        """Their probability, and how often in an hour they are left."""
        space, case = self._space, self._space.packed.case
        fold, repairs = space.combinations.fold, set(_repair_states(circuit, space.packed))
        out = fold(np.add, [np.array([len(states) for states in each.active]) for each in space.factors])
        members = fold(
            np.add, [np.array([len(repairs & {*states}) for states in each.active]) for each in space.factors]
        )
        probability = space.probability * ((out == 1) & (members == 1))[:, None]
        rates = space.exit_rates
        if case.study.clock == "stepped":  # several may change at one tick, and hour 0 has none
            stays = [
                fold(np.multiply, [1 - exit_rates(each.chain, adverse) * case.step_hours for each in space.factors])
                for adverse in range(space.weathers)
            ]
            rates = (1 - np.column_stack(stays)) * (1 / case.step_hours - 1 / case.period_hours)
        return float(probability.sum()), float((probability * rates).sum())


class SampledLoneRepairs:
    def __init__(self, levels: LoadLevels, circuit: Circuit, level_sets: Sequence[Flags], seed: int) -> None:
        self._packed, self._seed = _forced_outages(levels.packed), seed
        self._histories = Histories(self._packed)
        self._is_repair = np.zeros(len(self._packed.state_effects), np.int64)
        self._is_repair[_repair_states(circuit, self._packed)] = 1
        self.can_happen = [bool(self._is_repair.any() and flags.any()) for flags in level_sets]
        # [set, weather year, step]: the probability that the load is at a level of the set
        self._share = np.array([(flags[levels.level_of] * levels.within_step).sum(axis=(1, 3)) for flags in level_sets])
        self._hours_before = (np.cumsum(self._share, axis=2) - self._share) * self._packed.system.step_hours

    def __call__(self, block: Block) -> Floats:
        """[year, (hours for each set of levels, then entries for each)]"""
        found = np.zeros((len(block.rows), 2 * len(self._share)))
        if not any(self.can_happen):
            return found
        rows, start_hours, end_hours = self._spells(block)
        weather_years = block.weather_years[rows]
        hours = self._hours_until(weather_years, end_hours) - self._hours_until(weather_years, start_hours)
        entries = self._share[:, weather_years, step_at(self._packed, start_hours)] * (start_hours > 0)
        for column, amounts in enumerate([*hours, *entries]):
            found[:, column] = np.bincount(rows, amounts, len(found))
        return found

    def _hours_until(self, weather_years: Ints, hours: Floats) -> Floats:
        steps = step_at(self._packed, hours)
        within_hours = hours - steps * self._packed.system.step_hours
        return self._hours_before[:, weather_years, steps] + self._share[:, weather_years, steps] * within_hours

    def _spells(self, block: Block) -> tuple[Ints, Floats, Floats]:
        years, spells = self._histories.spells(self._seed, block.first_year, len(block.rows))
        rows, hours = np.repeat(years - block.first_year, 2), spells[:, [START, END]].ravel()
        order = np.argsort(rows * (2 * self._packed.horizon_hours) + hours, kind="stable")
        signs = 1 - 2 * (order & 1)
        out = np.cumsum(signs)
        members_out = np.cumsum(signs * self._is_repair[spells[order >> 1, STATE].astype(np.int64)])
        rows, hours = rows[order], hours[order]
        alone = np.flatnonzero((out[:-1] == 1) & (members_out[:-1] == 1) & (hours[1:] > hours[:-1]))
        return rows[alone], hours[alone], hours[alone + 1]
