"""Follows a span of one year through its events and steps, and tallies what is lost."""

from mcrel.kernels.bundle import Bundle, Ints2
from mcrel.kernels.compiler import inlined, kernel, unsigned
from mcrel.kernels.events import Events, apply, gather
from mcrel.kernels.loss_log import CAUSES, OFF, LossLog, log_causes, log_loss
from mcrel.kernels.outages import Outages
from mcrel.kernels.solver import Solver, curtail, first_doubtful_step, mark_binding, split
from mcrel.kernels.storage import AnyStores, advance, defaulted_mw, is_idle, lasting_hour, refill, relieve
from mcrel.kernels.system import State, System, change, set_step
from mcrel.kernels.tally import Tally, add_loss, note_loss_before_start
from mcrel.kernels.topology import find_dead_nodes
from mcrel.model.limits import LOSS_TOLERANCE_MW


class Sweep(Bundle):
    system: System
    state: State
    outages: Outages
    lane: int
    events: Events
    tally: Tally
    log: LossLog
    skips_safe_steps: bool
    repeats: bool  # the period follows itself, so that a loss at hour 0 may be no entry
    wrap_changes: Ints2  # [change, (state, sign)] from the planned outages of hour 0 to those of the last hour
    defaulted_mw: float


@inlined
def _step_at(system: System, hour: float) -> int:
    """Exact where `hour` is a step's number times its length, however that product rounds."""
    if system.factors.shape[1] == 1:
        return 0
    step = int(hour / system.step_hours)
    step += ((step + 1) * system.step_hours <= hour) - (step * system.step_hours > hour)
    return min(step, system.factors.shape[1] - 1)


@kernel
def _dispatch(
    solver: Solver, stores: AnyStores, sweep: Sweep, step: int, hour: float, until_hour: float
) -> tuple[float, float]:
    """The loss in MW, 0 if within the tolerance, and the hour up to which it holds."""
    system, state = sweep.system, sweep.state
    set_step(system, state, step)
    short_mw = curtail(solver, system, state)
    state.follows_shortage = short_mw > LOSS_TOLERANCE_MW
    short_mw = relieve(stores, solver, system, state, short_mw, hour)
    is_short = short_mw > LOSS_TOLERANCE_MW
    if is_short and sweep.log.detail == CAUSES:
        mark_binding(solver, system, state, sweep.log.binding)
    until_hour = refill(stores, solver, system, state, hour, until_hour)
    if is_short and sweep.tally.first_load_part:
        split(solver, system, state)
    else:
        for load in range(len(state.curtailed_mw)):
            state.curtailed_mw[load] = 0.0
    sweep.defaulted_mw = defaulted_mw(stores, system, state)
    lost_mw = short_mw * is_short + sweep.defaulted_mw
    return (lost_mw if lost_mw > LOSS_TOLERANCE_MW else 0.0), until_hour


@kernel
def _change_planned(sweep: Sweep, sign: int) -> None:
    for position in range(len(sweep.wrap_changes)):
        planned_state, direction = sweep.wrap_changes[position, 0], sweep.wrap_changes[position, 1]
        change(sweep.system, sweep.state, planned_state, sign * direction, unsigned(0))
    find_dead_nodes(sweep.system, sweep.state)


@inlined
def _record(sweep: Sweep, lost_mw: float, hour: float, until_hour: float) -> None:
    tally, log, state = sweep.tally, sweep.log, sweep.state
    add_loss(tally, state, lost_mw, hour, until_hour)
    if log.detail == CAUSES:
        log_causes(
            log, sweep.system, state, sweep.events, sweep.outages, sweep.lane,
            tally.row, tally.weight, lost_mw, sweep.defaulted_mw, hour, until_hour,
        )  # fmt: skip
    elif log.detail != OFF:
        log_loss(log, state, tally.row, tally.weight, lost_mw, hour, until_hour, unsigned(0))


@inlined
def _hold(solver: Solver, stores: AnyStores, sweep: Sweep, hour: float, end_hour: float) -> None:
    """Passes the time in which no component changes."""
    system, state = sweep.system, sweep.state
    step, last = _step_at(system, hour), _step_at(system, end_hour)
    last += last * system.step_hours < end_hour
    while hour < end_hour:
        if sweep.skips_safe_steps and is_idle(stores, state):
            doubtful = first_doubtful_step(solver, system, state, step, last)
            if doubtful == last:
                return
            step, hour = doubtful, max(hour, doubtful * system.step_hours)
        if hour == 0 and sweep.repeats:
            _change_planned(sweep, 1)
            if _dispatch(solver, stores, sweep, system.factors.shape[1] - 1, hour, end_hour)[0] > 0:
                note_loss_before_start(sweep.tally, state)
            _change_planned(sweep, -1)
            state.follows_shortage = False
        step_end_hour = end_hour if step + 1 == last else (step + 1) * system.step_hours
        until_hour = min(lasting_hour(stores, solver, system, state, step, hour), step_end_hour)
        if until_hour == hour:
            lost_mw, until_hour = _dispatch(solver, stores, sweep, step, hour, step_end_hour)
            if lost_mw > 0:
                _record(sweep, lost_mw, hour, until_hour)
        advance(stores, state, until_hour)
        hour = until_hour
        step += hour == step_end_hour


@kernel
def resolve(solver: Solver, stores: AnyStores, sweep: Sweep, hour: float, end_hour: float) -> None:
    """Tallies a span of the year in `sweep.lane`. The state has everything up before and after."""
    system, state, events = sweep.system, sweep.state, sweep.events
    gather(events, sweep.outages, sweep.lane, hour, end_hour)
    for event in range(events.count + 1):
        until_hour = events.hours[event] if event < events.count else end_hour
        if until_hour > hour:
            find_dead_nodes(system, state)
            _hold(solver, stores, sweep, hour, until_hour)
            hour = until_hour
        if event < events.count:
            apply(system, state, sweep.outages, sweep.lane, events.codes[event])
    state.follows_shortage = False
