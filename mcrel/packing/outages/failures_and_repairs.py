"""Which moves of a process take capacity away, and which bring it back."""

import dataclasses
from collections import defaultdict

from mcrel.packing.outages.markov_chain import Move
from mcrel.packing.outages.processes import Process


def _capacity_lost(process: Process, move: Move) -> float:
    before, after = (sum(1 - effect.share for effect in process.effects[state]) for state in (move.source, move.target))
    return after - before


def unrepaired(process: Process) -> Process:
    """Without the moves that bring capacity back."""
    if process.kind in ("load", "planned"):
        return process
    moves = tuple(move for move in process.chain.moves if _capacity_lost(process, move) >= 0)
    if moves == process.chain.moves:
        return process
    left = {move.source for move in moves}
    shapes = tuple(shape if state in left else None for state, shape in enumerate(process.chain.shapes))
    chain = dataclasses.replace(process.chain, moves=moves, shapes=shapes if any(shapes) else ())
    return dataclasses.replace(process, chain=chain)


def fastest_exit_per_hour(process: Process, *, failures_only: bool = False) -> float:
    """The highest total rate out of any state, in any weather, without profiles. A load's moves all count."""
    rates: dict[int, float] = defaultdict(float)
    for move in process.chain.moves:
        if not failures_only or process.kind == "load" or _capacity_lost(process, move) > 0:
            rates[move.source] += move.rate_per_hour * max(move.weather_factors)
    return max(rates.values(), default=0.0)
