"""A move of a process is a failure if it takes capacity away, and a repair if it brings capacity back."""

import dataclasses
from collections import defaultdict

from mcrel.packing.outages.markov_chain import Move
from mcrel.packing.outages.processes import Process


def _capacity_lost(process: Process, move: Move) -> float:
    before, after = (sum(1 - effect.share for effect in process.effects[state]) for state in (move.source, move.target))
    return after - before


def unrepaired(process: Process) -> Process:
    """Returns the process without its repairs."""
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
    """Returns the highest total rate out of any state, in any weather and without profiles.

    The moves of a load model all count, even with `failures_only`.
    """
    rates: dict[int, float] = defaultdict(float)
    for move in process.chain.moves:
        if not failures_only or process.kind == "load" or _capacity_lost(process, move) > 0:
            rates[move.source] += move.rate_per_hour * max(move.weather_factors)
    return max(rates.values(), default=0.0)
