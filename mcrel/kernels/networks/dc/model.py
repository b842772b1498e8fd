"""What the engine asks of a network, as linear programs with one answer each."""

from mcrel.jit.bundle import Bundle, Flags, Floats, Ints
from mcrel.jit.compiler import implements, inlined, kernel, signed
from mcrel.kernels.core.system import State, System
from mcrel.kernels.core.topology import find_islands
from mcrel.kernels.networks.dc.curtailment_lp import (
    EVEN,
    FIND_BINDING,
    LEAST,
    MOST_IN_TURN,
    SPLIT_DRIFT_MW,
    Program,
    add_aim,
    add_column,
    answer_mw,
    open_program,
    outside,
)
from mcrel.kernels.networks.dc.lexicographic import AT_LIMIT_MW, SHIFTERS_TRIPPED, solve
from mcrel.kernels.networks.dc.power_flow import reclose_shifters
from mcrel.kernels.networks.dc.screening.call import ONLY_CUT_OFF, UNPROVED, CertificateCall, first_uncertified
from mcrel.kernels.networks.dc.screening.programs import Proofs, first_unproved
from mcrel.kernels.networks.dc.warm_start import Bases, begin_moment, keep_basis
from mcrel.kernels.networks.interface import (
    SAFE_MW,
    Offers,
    charge,
    curtail,
    discharge,
    first_critical_step,
    list_cut_off_loads,
    mark_binding,
    next_window,
    recharge,
    shed_load,
    still_charges,
)
from mcrel.kernels.networks.transport.load_shedding import copy_into


class DcFlow(Bundle):
    program: Program
    proofs: Proofs
    certificate: CertificateCall
    bases: Bases
    serves_itself_first: bool  # the rule of transport networks
    holds_least_curtailment: bool  # the program is still the one of `curtail`
    lost_mw: float
    is_only_cut_off: bool  # all that is lost is load without any supply
    is_congested: bool  # more than that was lost without the stores
    is_supplied: Flags  # [island]
    given_mw: Floats  # [node] by the stores
    drawn_mw: Floats  # by the stores that charge
    offered_mw: Floats
    supply_mw: Floats  # [node] this and the rest are scratch
    own_mw: Floats
    tier_mw: Floats
    island: Ints
    curtailed_mw: Floats  # [load]

    def __reduce__(self) -> str:
        raise TypeError("A solver holds an address in this process. Send the case, and build the solver from it")


@inlined
def _open(solver: DcFlow, system: System, state: State, supply_mw: Floats) -> None:
    solver.holds_least_curtailment = False
    open_program(solver.program, system, state, supply_mw, system.factors[state.weather_year, state.step], False)


@kernel
def _open_least_curtailment(solver: DcFlow, system: System, state: State, supply_mw: Floats) -> None:
    program = solver.program
    _open(solver, system, state, supply_mw)
    for load in range(len(state.load_mw)):
        add_column(program, system.load_node[load], outside(program), state.load_mw[load])
    add_aim(program, LEAST, program.first_added, program.columns)
    program.resumes = solver.bases.limit_count[solver.bases.start] > 0


@kernel
def _mark_supplied_islands(solver: DcFlow) -> None:
    program, island, is_supplied = solver.program, solver.program.grid.island, solver.is_supplied
    for rank in range(len(is_supplied)):
        is_supplied[rank] = False
    for column in range(program.columns):
        into, out_of = island[program.into[column]], island[program.out_of[column]]
        if into != out_of and not 0 <= column - program.first_added < len(solver.curtailed_mw):
            is_supplied[into] = is_supplied[out_of] = True


@kernel
def _list_cut_off_mw(solver: DcFlow, system: System, state: State, curtailed_mw: Floats) -> float:
    """Curtails the loads in islands without any supply and no others, and returns their sum."""
    total_mw = 0.0
    for load in range(len(curtailed_mw)):
        is_supplied = solver.is_supplied[solver.program.grid.island[system.load_node[load]]]
        curtailed_mw[load] = 0.0 if is_supplied else state.load_mw[load]
        total_mw += curtailed_mw[load]
    return total_mw


@kernel
def _take_loss(solver: DcFlow, system: System, state: State) -> float:
    """Load that is only cut off is taken without the program's rounding, so that the screening gives the same bits."""
    solver.lost_mw, solver.is_only_cut_off = 0.0, False
    for load in range(len(solver.curtailed_mw)):
        solver.lost_mw += answer_mw(solver.program, solver.program.first_added + load)
    if solver.lost_mw > 0:
        _mark_supplied_islands(solver)
        cut_off_mw = _list_cut_off_mw(solver, system, state, solver.curtailed_mw)
        if cut_off_mw > 0 and solver.lost_mw <= cut_off_mw + SAFE_MW:
            solver.lost_mw, solver.is_only_cut_off = cut_off_mw, True
    return solver.lost_mw


@inlined
def _is_certified_safe(solver: DcFlow, system: System, state: State) -> bool:
    """Spares the program in a safe step that is dispatched only for the sake of the stores."""
    if not state.may_be_screened or not solver.certificate.function or (state.follows_shortage and solver.is_congested):
        return False
    return first_uncertified(solver.certificate, system, state, state.step, state.step + 1) > state.step


@implements(curtail, DcFlow)
def _curtail(solver: DcFlow, system: System, state: State) -> float:
    for node in range(len(solver.given_mw)):
        solver.given_mw[node] = solver.offered_mw[node] = 0.0
    begin_moment(solver.bases, state.follows_shortage)
    reclose_shifters(solver.program.grid)
    if _is_certified_safe(solver, system, state):
        solver.lost_mw, solver.bases.limit_count[1 - solver.bases.start] = 0.0, 0
        solver.is_congested = solver.is_only_cut_off = solver.holds_least_curtailment = False
        return 0.0
    while True:
        _open_least_curtailment(solver, system, state, state.supply_mw)
        solver.program.may_trip_shifters = True
        solve(solver.program, solver.bases, system)
        if solver.program.verdict != SHIFTERS_TRIPPED:
            break
    solver.is_congested = _take_loss(solver, system, state) > 0 and not solver.is_only_cut_off
    keep_basis(solver.bases, solver.program, solver.is_only_cut_off)
    solver.holds_least_curtailment = True
    return solver.lost_mw


@implements(discharge, DcFlow)
def _discharge(solver: DcFlow, system: System, state: State, offers: Offers) -> float:
    program = solver.program
    _open_least_curtailment(solver, system, state, state.supply_mw)
    first = program.columns
    for offer in range(offers.count):
        add_column(program, offers.node[offer], outside(program), offers.limit_mw[offer])
    for resort in range(offers.classes - 1, -1, -1):
        add_aim(program, LEAST, first + offers.class_starts[resort], first + offers.class_starts[resort + 1])
    add_aim(program, MOST_IN_TURN, first, program.columns)
    solve(program, solver.bases, system)
    for offer in range(offers.count):
        offers.taken_mw[offer] = answer_mw(program, first + offer)
        solver.given_mw[offers.node[offer]] += offers.taken_mw[offer]
        solver.offered_mw[offers.node[offer]] += offers.limit_mw[offer]
    return _take_loss(solver, system, state)


@kernel
def _open_own_claims(solver: DcFlow, system: System, state: State, supply_mw: Floats) -> None:
    """For each priority_class, columns for the part of each load that its own bus can serve, and then for the rest."""
    program, own_mw, tier_mw = solver.program, solver.own_mw, solver.tier_mw
    _open(solver, system, state, supply_mw)
    copy_into(own_mw, supply_mw)
    for priority_class in range(len(system.first_in_priority_class) - 1):
        first, last = system.first_in_priority_class[priority_class], system.first_in_priority_class[priority_class + 1]
        for load in range(first, last):
            tier_mw[system.load_node[load]] = 0.0
        for load in range(first, last):
            tier_mw[system.load_node[load]] += state.load_mw[load]
        for imports in range(2):
            for load in range(first, last):
                node = system.load_node[load]
                own = own_mw[node] / tier_mw[node] if tier_mw[node] > own_mw[node] else 1.0
                add_column(program, node, outside(program), state.load_mw[load] * (1 - own if imports else own))
        for load in range(first, last):
            own_mw[system.load_node[load]] = max(own_mw[system.load_node[load]] - state.load_mw[load], 0.0)
    add_aim(program, LEAST, program.first_added, program.columns)


@kernel
def _share_out(solver: DcFlow, system: System, state: State, supply_mw: Floats, curtailed_mw: Floats) -> None:
    """The least in all; then the least for each priority_class, highest first; then even shares within each."""
    if solver.is_only_cut_off:
        _list_cut_off_mw(solver, system, state, curtailed_mw)
        return
    program, priority_classes, parts = solver.program, system.first_in_priority_class, 1 + solver.serves_itself_first
    if solver.serves_itself_first:
        _open_own_claims(solver, system, state, supply_mw)
    elif not solver.holds_least_curtailment:  # or else going on gives the very bits that starting again would
        _open_least_curtailment(solver, system, state, supply_mw)
    solver.holds_least_curtailment, program.may_trip_shifters, start = False, False, program.first_added
    for priority_class in range(len(priority_classes) - 2):
        add_aim(
            program,
            LEAST,
            start + parts * priority_classes[priority_class],
            start + parts * priority_classes[priority_class + 1],
        )
    for priority_class in range(len(priority_classes) - 1):
        first, count = (
            start + parts * priority_classes[priority_class],
            priority_classes[priority_class + 1] - priority_classes[priority_class],
        )
        if solver.serves_itself_first:
            add_aim(program, LEAST, first, first + count)
        for part in range(parts):
            add_aim(program, EVEN, first + part * count, first + (part + 1) * count)
    solve(program, solver.bases, system)
    for priority_class in range(len(priority_classes) - 1):
        for load in range(priority_classes[priority_class], priority_classes[priority_class + 1]):
            curtailed_mw[load] = 0.0
            for part in range(parts):
                curtailed_mw[load] += answer_mw(
                    program, start + load + (parts - 1) * priority_classes[priority_class + part]
                )


@implements(shed_load, DcFlow)
def _shed_load(solver: DcFlow, system: System, state: State) -> None:
    _share_out(solver, system, state, state.supply_mw, state.curtailed_mw)


@kernel
def _fill(
    solver: DcFlow, system: System, state: State, offers: Offers, first: int, last: int, sources: Offers, used: int
) -> None:
    """Lowers `taken_mw` of these offers to what they can have in turn, from generation and the first `used` sources."""
    program = solver.program
    _open(solver, system, state, state.supply_mw)
    program.drift_mw = SPLIT_DRIFT_MW
    for node in range(len(solver.given_mw)):
        program.fixed_mw[node] += solver.given_mw[node] - solver.drawn_mw[node]
    for load in range(len(solver.curtailed_mw) if solver.lost_mw > 0 else 0):
        program.fixed_mw[system.load_node[load]] += solver.curtailed_mw[load]
    start = program.columns - first
    for offer in range(first, last):
        add_column(program, outside(program), offers.node[offer], offers.taken_mw[offer])
        program.mw[start + offer] = offers.taken_mw[offer]
    first_source = program.columns
    add_aim(program, MOST_IN_TURN, program.first_added, first_source)
    for source in range(used):
        add_column(program, sources.node[source], outside(program), sources.limit_mw[source])
    if used:
        add_aim(program, LEAST, first_source, program.columns)
        add_aim(program, MOST_IN_TURN, first_source, program.columns)
    solve(program, solver.bases, system)
    for offer in range(first, last):
        offers.taken_mw[offer] = answer_mw(program, start + offer)
    for source in range(used):
        sources.taken_mw[source] = answer_mw(program, first_source + source)


@kernel
def _fill_all(solver: DcFlow, system: System, state: State, offers: Offers, sources: Offers, used: int) -> None:
    is_short = solver.lost_mw > 0
    for given_mw in solver.given_mw:
        is_short |= given_mw > 0
    for offer in range(offers.count):
        offers.taken_mw[offer] = offers.limit_mw[offer]
        if is_short:
            # One store's draw can make room for another whose output is wanted. That one would fill and empty in
            # turn, without end, so that a store charges only where it could do so alone.
            _fill(solver, system, state, offers, offer, offer + 1, sources, used)
            offers.taken_mw[offer] = offers.limit_mw[offer] if offers.taken_mw[offer] > SPLIT_DRIFT_MW else 0.0
    _fill(solver, system, state, offers, signed(0), offers.count, sources, used)


@implements(charge, DcFlow)
def _charge(solver: DcFlow, system: System, state: State, offers: Offers) -> None:
    """Each load's curtailment and each store's output stay as they are, so that only generation can rise."""
    if offers.count == 0:
        return
    for node in range(len(solver.supply_mw)):
        solver.supply_mw[node], solver.drawn_mw[node] = state.supply_mw[node] + solver.given_mw[node], 0.0
    if solver.lost_mw > 0:
        _share_out(solver, system, state, solver.supply_mw, solver.curtailed_mw)
    _fill_all(solver, system, state, offers, offers, signed(0))
    for offer in range(offers.count):
        solver.drawn_mw[offers.node[offer]] += offers.taken_mw[offer]


@implements(recharge, DcFlow)
def _recharge(solver: DcFlow, system: System, state: State, sinks: Offers, sources: Offers) -> None:
    _fill_all(solver, system, state, sinks, sources, sources.count)


@implements(still_charges, DcFlow)
def _still_charges(solver: DcFlow, system: System, state: State, step: int, offers: Offers) -> bool:
    """A store that stops charging can overload a line."""
    return False


@implements(mark_binding, DcFlow)
def _mark_binding(solver: DcFlow, system: System, state: State, binding: Flags) -> None:
    """The limits that every least curtailment reaches, in parts of the network that lose load beside idle supply."""
    program, grid, idle_mw, lost_mw = solver.program, solver.program.grid, solver.own_mw, solver.tier_mw
    for node in range(len(idle_mw)):
        solver.supply_mw[node] = state.supply_mw[node] + solver.offered_mw[node]
        idle_mw[node] = lost_mw[node] = 0.0
    _open_least_curtailment(solver, system, state, solver.supply_mw)
    add_aim(program, FIND_BINDING, program.columns, program.columns)
    solve(program, solver.bases, system)
    find_islands(system, state, solver.island)
    for column in range(program.first_link):
        idle_mw[solver.island[program.into[column]]] += program.most_mw[column] - program.mw[column]
    for column in range(program.first_added, program.columns):
        lost_mw[solver.island[program.into[column]]] += program.mw[column]
    for branch in range(len(binding)):
        binding[branch] = False
    for limit in range(len(program.binding)):
        for member in range(grid.first_member[limit], grid.first_member[limit + 1] * program.binding[limit]):
            branch = grid.member_branch[member]
            island = solver.island[system.branch_nodes[branch, 0]]
            binding[branch] = grid.shares[branch] > 0 and min(idle_mw[island], lost_mw[island]) > AT_LIMIT_MW


@implements(first_critical_step, DcFlow)
def _first_critical_step(solver: DcFlow, system: System, state: State, first: int, last: int) -> int:
    certificate, proofs, step = solver.certificate, solver.proofs, first
    solver.holds_least_curtailment, certificate.verdict = False, UNPROVED
    if state.follows_shortage and (solver.is_congested or not certificate.function):
        return first  # the step must be solved, as it leaves the next its basis or none
    reclose_shifters(solver.program.grid)
    while step < last:
        stop = last
        if certificate.function:
            step = first_uncertified(certificate, system, state, step, last)
            if certificate.verdict != UNPROVED:
                break
            if not proofs.is_steady:
                stop = min((step // proofs.window_steps + 1) * proofs.window_steps, last)
        step = first_unproved(proofs, solver.program, system, state, step, stop)
        if step < stop:
            break
    return step


@implements(list_cut_off_loads, DcFlow)
def _list_cut_off_loads(solver: DcFlow, system: System, state: State, step: int, loads: Ints) -> int:
    count = solver.certificate.cut_off_count if solver.certificate.verdict == ONLY_CUT_OFF else 0
    for position in range(count):
        loads[position] = solver.certificate.cut_off_loads[position]
    return count


@implements(next_window, DcFlow)
def _next_window(solver: DcFlow, system: System, state: State, lost: Ints, window: int, safe: bool) -> int:
    """Losing a line can help, so that a window's outages taken all at once prove nothing."""
    return len(lost) - 1 if safe else window
