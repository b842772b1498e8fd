"""This module models rapid-start and hot-reserve units once they are called, and the modified PJM index."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from mcrel.exact.common.bounds import OPPOSITE
from mcrel.exact.markov.transient import transition_matrix
from mcrel.exact.operating_reserve.method import commitment_risk_method
from mcrel.model.case import Case
from mcrel.model.components import Generator
from mcrel.model.limits import HOURS_PER_YEAR
from mcrel.packing.case import PackedCase
from mcrel.packing.outages.elements import Element
from mcrel.packing.outages.markov_chain import Chain, Move
from mcrel.packing.outages.processes import Effect, Process

Floats = NDArray[np.float64]


def standby_units(case: Case) -> list[Generator]:
    return [unit for unit in case.generators if unit.lead_hours is not None]


def standby_chain(unit: Generator, *, needed: bool) -> tuple[Chain, tuple[float, ...]]:
    """Return the chain of `standby_transitions`, and its probabilities once the unit is called.

    A unit that stays `needed` is never shut down, and is started again as soon as it is ready.
    """
    states = ("in-service", "failed-to-start", "failed", "cold", *(() if needed else ("ready",)))
    start = {"in-service": 1 - unit.start_failure_share, "failed-to-start": unit.start_failure_share}
    moves = []
    for move in unit.standby_transitions:
        if needed and (move.source == "ready" or (move.source == "in-service" and move.target in ("ready", "cold"))):
            continue
        for target, share in start.items() if needed and move.target == "ready" else [(move.target, 1.0)]:
            if (rate := share * move.rate_per_year / HOURS_PER_YEAR) and target != move.source:
                moves.append(Move(states.index(move.source), states.index(target), rate))
    return Chain(states, tuple(moves)), tuple(start.get(state, 0.0) for state in states)


def called(case: Case, element: Element, own: Process | None) -> Process | None:
    """Return a standby unit's process from the hour at which it takes load."""
    unit, out = element.row, (Effect(element.number, 0.0),)
    assert isinstance(unit, Generator) and unit.lead_hours is not None
    if own is None:
        identity = ("outages", unit.name, element.copy)
        own = Process(
            element.name, identity, "component", Chain(("up", "down"), ()), ((), out), (), case.place_of(unit)
        )
    if unit.standby_transitions:
        chain, present = standby_chain(unit, needed=True)
        own = dataclasses.replace(own, chain=chain, effects=((), out, out, out), present=present)
    else:
        chances = [1 - unit.start_failure_share] + [0.0] * (len(own.effects) - 1)
        if unit.start_failure_share:
            chances[own.effects.index(out)] += unit.start_failure_share
        own = dataclasses.replace(own, present=tuple(chances))
    return dataclasses.replace(own, begin_hour=unit.lead_hours) if own.chain.moves or own.present[0] < 1 else None


def _given_need(unit: Generator, hours: float) -> tuple[float, ...]:
    """Return the probabilities of the unit's states other than ready, this long after it was called."""
    chain, present = standby_chain(unit, needed=False)
    found = (np.array(present) @ transition_matrix(chain.rates(), hours))[:-1]
    return tuple(found / found.sum()) if found.any() else present[:-1]


def modified_pjm_risk(
    packed: PackedCase, hours: Floats, security: Floats, standby_hours: list[float], *, linear: bool
) -> Floats:
    """Return the modified PJM index, which sums the risk that is added between each arrival and the next."""
    chained = {("outages", unit.name): unit for unit in standby_units(packed.case) if unit.standby_transitions}

    def held(process: Process, hour: float) -> Process:
        if process.identity[:2] not in chained:
            return process
        present = _given_need(chained[process.identity[:2]], hour - process.begin_hour)  # type: ignore[index]
        return dataclasses.replace(process, chain=Chain(process.chain.states, ()), present=present)

    total = np.zeros(3)
    for point in np.searchsorted(hours, [*standby_hours, hours[-1]]):
        if chained:
            processes = tuple(held(process, hours[point]) for process in packed.processes)
            frozen = PackedCase(packed.case, horizon_hours=hours[-1], stationary=False, processes=processes)
            security = commitment_risk_method(frozen, hours, linear=linear).security()
        just_before, just_after = security[point]
        total += just_before - just_after[OPPOSITE]
    return total
