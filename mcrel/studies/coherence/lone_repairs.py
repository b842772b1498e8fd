"""RNP, RNF and RNH count lone repairs, in which one member of a circuit is under repair and everything else is up.

These are the non-coherence states of equations 13 and 14 of Xie and Ji.
"""

from collections.abc import Sequence

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats, Ints
from mcrel.exact.enumeration.method import SMALL_SPACE
from mcrel.exact.markov.components import find_subsystems
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.markov.stationary import depends_on_weather, exit_rates
from mcrel.kernels.outages.spells import END, START, STATE
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential.outage_histories import Histories
from mcrel.studies.coherence.load_levels import LoadLevels, step_at


def _forced_outages(packed: PackedCase) -> PackedCase:
    """Loads and maintenance belong to the chronology, and not to the state."""
    processes = tuple(process for process in packed.processes if process.kind not in ("load", "planned"))
    return PackedCase(packed.case, processes=processes)


def _repair_states(members: Sequence[str], packed: PackedCase) -> list[int]:
    """List the process states in which one member is under repair, and the process has nothing else out."""
    states = []
    for state, effects in enumerate(packed.state_effects):
        process, own = packed.process_of(state)
        if len(effects) != 1 or process.kind not in ("component", "joint"):
            continue
        element = packed.elements.components[effects[0].element]
        is_own = process.kind == "component" or process.label(own) == element.name
        if is_own and element.row.name in members and not (effects[0].share or effects[0].switching):
            states.append(state)
    return states


class SolvedLoneRepairs:
    def __init__(self, levels: LoadLevels) -> None:
        packed = _forced_outages(levels.packed)
        subsystems = find_subsystems(packed, merged=False)
        if depends_on_weather(packed):  # a state's probability then depends on those of the states with more outages
            self._space = StateSpace.of(packed, most=SMALL_SPACE, subsystems=subsystems)
        else:
            self._space = StateSpace.of(packed, order=1, subsystems=subsystems)

    def __call__(self, members: Sequence[str]) -> tuple[float, float]:
        """Give the probability of this circuit's lone repairs, and how often in an hour they end."""
        space, case = self._space, self._space.packed.case
        fold, repairs = space.contingencies.fold, set(_repair_states(members, space.packed))
        out = fold(np.add, [np.array([len(states) for states in each.active]) for each in space.subsystems])
        repairing = fold(
            np.add, [np.array([len(repairs & {*states}) for states in each.active]) for each in space.subsystems]
        )
        probability = space.probability * ((out == 1) & (repairing == 1))[:, None]
        rates = space.exit_rates
        if case.study.clock == "stepped":  # several may change at one tick, and hour 0 has none
            stays = [
                fold(np.multiply, [1 - exit_rates(each.chain, adverse) * case.step_hours for each in space.subsystems])
                for adverse in range(space.weathers)
            ]
            rates = (1 - np.column_stack(stays)) * (1 / case.step_hours - 1 / case.period_hours)
        return float(probability.sum()), float((probability * rates).sum())


class SampledLoneRepairs:
    """This counts lone repairs in chronological histories. Each circuit is given by its members and sets of levels."""

    def __init__(self, levels: LoadLevels, circuits: Sequence[tuple[list[str], Sequence[Flags]]], seed: int) -> None:
        self._packed, self._seed = _forced_outages(levels.packed), seed
        self._histories = Histories(self._packed)
        self._repairs = [_repair_states(members, self._packed) for members, _ in circuits]
        self.can_happen = [
            [bool(repairs and flags.any()) for flags in level_sets]
            for repairs, (_, level_sets) in zip(self._repairs, circuits, strict=True)
        ]
        self._shares = [self._shares_in(levels, level_sets) for _, level_sets in circuits]

    def _shares_in(self, levels: LoadLevels, level_sets: Sequence[Flags]) -> Floats:
        """Give [set, weather year, step] of the probability that the load is at a level of the set.

        One more weather year, the last, is the mean of all.
        """
        shares = np.array([(flags[levels.level_of] * levels.within_step).sum(axis=(1, 3)) for flags in level_sets])
        mean = (shares * self._packed.series.weather_weights[:, None]).sum(axis=1, keepdims=True)
        return np.concatenate([shares, mean], axis=1)

    def __call__(self, first_year: int, years: int, weather_years: Ints | None) -> list[Floats]:
        """Give, for each circuit, [year, (the hours for each set of levels, and then the entries for each)].

        Without `weather_years`, the histories must be independent of them.
        """
        found = [np.zeros((years, 2 * len(shares))) for shares in self._shares]
        if not any(map(any, self.can_happen)):
            return found
        states, all_rows, starts, ends = self._lone_spells(first_year, years)
        for totals, repairs, shares in zip(found, self._repairs, self._shares, strict=True):
            own = np.isin(states, repairs)
            rows, start_hours, end_hours = all_rows[own], starts[own], ends[own]
            weather = np.full(len(rows), -1) if weather_years is None else weather_years[rows]
            hours = self._hours_until(shares, weather, end_hours) - self._hours_until(shares, weather, start_hours)
            entries = shares[:, weather, step_at(self._packed, start_hours)] * (start_hours > 0)
            for column, amounts in enumerate([*hours, *entries]):
                totals[:, column] = np.bincount(rows, amounts, years)
        return found

    def _hours_until(self, shares: Floats, weather_years: Ints, hours: Floats) -> Floats:
        steps, step_hours = step_at(self._packed, hours), self._packed.system.step_hours
        to_come_hours = (steps + 1) * step_hours - hours
        whole_steps = np.cumsum(shares, axis=2)[:, weather_years, steps]
        return whole_steps * step_hours - shares[:, weather_years, steps] * to_come_hours

    def _lone_spells(self, first_year: int, years: int) -> tuple[Ints, Ints, Floats, Floats]:
        """Give the state, the row, the start and the end of each time in which exactly one state is active."""
        spell_years, spells = self._histories.spells(self._seed, first_year, years)
        rows, hours = np.repeat(spell_years - first_year, 2), spells[:, [START, END]].ravel()
        order = np.argsort(rows * (2 * self._packed.horizon_hours) + hours, kind="stable")
        signs = 1 - 2 * (order & 1)
        state_sums = np.cumsum(signs * spells[order >> 1, STATE].astype(np.int64))
        rows, hours = rows[order], hours[order]
        alone = np.flatnonzero((np.cumsum(signs)[:-1] == 1) & (hours[1:] > hours[:-1]))
        return state_sums[alone], rows[alone], hours[alone], hours[alone + 1]
