"""These programs find how much the stores can charge, with the curtailment and the discharge held as they are."""

from mcrel.jit.compiler import kernel, signed
from mcrel.kernels.core.system import State, System
from mcrel.kernels.networks.dc.curtailment_lp import (
    LEAST,
    MOST_IN_TURN,
    SHEDDING_DRIFT_MW,
    add_column,
    add_objective,
    answer_mw,
    outside,
)
from mcrel.kernels.networks.dc.least_curtailment import Curtailment, open_moment
from mcrel.kernels.networks.dc.lexicographic import solve
from mcrel.kernels.networks.interface import (
    Offers,
)


@kernel
def _fill(
    solver: Curtailment, system: System, state: State, offers: Offers, first: int, last: int, sources: Offers, used: int
) -> None:
    """Lowers `taken_mw` of these offers to what they can have in turn, from generation and the first `used` sources."""
    program = solver.program
    open_moment(solver, system, state, state.supply_mw)
    program.drift_mw = SHEDDING_DRIFT_MW
    for node in range(len(solver.given_mw)):
        program.fixed_mw[node] += solver.given_mw[node] - solver.drawn_mw[node]
    for load in range(len(solver.curtailed_mw) if solver.lost_mw > 0 else 0):
        program.fixed_mw[system.load_node[load]] += solver.curtailed_mw[load]
    start = program.columns - first
    for offer in range(first, last):
        add_column(program, outside(program), offers.node[offer], offers.taken_mw[offer])
        program.mw[start + offer] = offers.taken_mw[offer]
    first_source = program.columns
    add_objective(program, MOST_IN_TURN, program.first_added, first_source)
    for source in range(used):
        add_column(program, sources.node[source], outside(program), sources.limit_mw[source])
    if used:
        add_objective(program, LEAST, first_source, program.columns)
        add_objective(program, MOST_IN_TURN, first_source, program.columns)
    solve(program, solver.bases, system)
    for offer in range(first, last):
        offers.taken_mw[offer] = answer_mw(program, start + offer)
    for source in range(used):
        sources.taken_mw[source] = answer_mw(program, first_source + source)


@kernel
def fill_offers(solver: Curtailment, system: System, state: State, offers: Offers, sources: Offers, used: int) -> None:
    is_short = solver.lost_mw > 0
    for given_mw in solver.given_mw:
        is_short |= given_mw > 0
    for offer in range(offers.count):
        offers.taken_mw[offer] = offers.limit_mw[offer]
        if is_short:
            # One store's draw can make room for another whose output is wanted. That one would fill and empty in
            # turn, without end, so that a store charges only where it could do so alone.
            _fill(solver, system, state, offers, offer, offer + 1, sources, used)
            offers.taken_mw[offer] = offers.limit_mw[offer] if offers.taken_mw[offer] > SHEDDING_DRIFT_MW else 0.0
    _fill(solver, system, state, offers, signed(0), offers.count, sources, used)
