"""The non-coherence states of equations 13 and 14: one member of a circuit under repair, and everything else up.

Xie and Ji's equations 11 and 12: parallel lines of one rating, each with a breaker at both ends (their Fig. 3).

Both keep only the states with at most one outage, so that they are screening rules and not exact results.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mcrel.exact.common.bounds import Flags, Floats, Ints
from mcrel.exact.enumeration.method import SMALL_SPACE
from mcrel.exact.markov.components import find_factors
from mcrel.exact.markov.state_space import StateSpace
from mcrel.exact.markov.stationary import depends_on_weather, exit_rates
from mcrel.kernels.outages.spells import END, START, STATE
from mcrel.model.components import Breaker, Line
from mcrel.model.outages import Fallible
from mcrel.model.problems import CaseError, Problem
from mcrel.model.record import parse
from mcrel.packing.case import PackedCase
from mcrel.simulation.sequential.outage_histories import Histories
from mcrel.simulation.sequential.worker import Block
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


OutageData = Mapping[str, Any]
_ANY_BRANCH = {"name": "branch", "from_bus": "one", "to_bus": "other"}


def _odds(lines: Sequence[OutageData], breaker: OutageData, capacity_mw: float) -> tuple[list[float], float, float]:
    """The probability over that of being up: of each line's repair, a breaker's repair, and its switching."""
    problems: list[Problem] = []
    if len(lines) < 3:
        problems.append(Problem("has fewer than three lines", "Give the outage data of each", "", "lines", len(lines)))
    given: list[tuple[type[Fallible], OutageData, str]] = [
        (Line, {**line, "capacity_mw": capacity_mw}, f"lines[{number}]") for number, line in enumerate(lines, 1)
    ]
    given.append((Breaker, breaker, "breaker"))
    odds, switching = list[float](), 0.0
    for kind, data, place in given:
        row = parse(kind, {**_ANY_BRANCH, **data}, place, problems)
        if row is not None and row.can_fail and not row.repairs_per_hour:
            problems.append(Problem("needs a failure rate and a repair time", "Add mttr_hours", place))
        elif row is not None and kind is Line and row.switching_hours:
            problems.append(Problem("is not part of these equations", "Use `coherence`", place, "switching_hours"))
        elif row is not None:
            odds.append(row.failures_per_hour and row.failures_per_hour / row.repairs_per_hour)
            switching = row.failures_per_hour * (row.switching_hours or 0.0)
    if problems:
        raise CaseError(problems)
    return odds[:-1], odds[-1], switching


def parallel_threshold_mw(*, capacity_mw: float, lines: Sequence[OutageData], breaker: OutageData) -> float:
    """Equation 11: the load in MW up to which the last of three or more `lines` is non-coherent.

    `lines` and `breaker` hold outage data with the keys of a case; the lines' may differ. All probability past the
    first outage counts as total loss, as in `coherence(case, exact=True, order=1, remainder="total-loss")`.
    """
    line_odds, repair, switching = _odds(lines, breaker, capacity_mw)

    def none_and_one_out(odds: list[float]) -> tuple[float, float]:
        all_up = 1 / (math.prod(1 + each for each in odds) * (1 + repair + switching) ** (2 * len(odds)))
        return all_up, all_up * (sum(odds) + 2 * len(odds) * repair)

    all_up, one_out = none_and_one_out(line_odds[:-1])
    served_more = sum(none_and_one_out(line_odds)) - all_up
    most_mw = (len(lines) - 1) * capacity_mw  # above it the other lines alone are always short
    return min((len(lines) - 2) * capacity_mw * one_out / served_more, most_mw) if served_more > 0 else most_mw


def parallel_non_coherent(*, lines: Sequence[OutageData], breaker: OutageData) -> bool:
    """Equation 12: whether the last of three or more `lines` is non-coherent at a load that one outage leaves served.

    Only a switching breaker then loses load. For three lines the condition is A_B² A_L3 ≥ 2/3.
    """
    line_odds, repair, switching = _odds(lines, breaker, 1.0)
    return 1 / ((1 + repair + switching) ** 2 * (1 + line_odds[-1])) >= (len(lines) - 1) / len(lines)
