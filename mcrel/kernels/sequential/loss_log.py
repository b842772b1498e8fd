"""An optional list of the losses themselves, for studies that need more than totals."""

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Ints, Key
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.rng import mix
from mcrel.kernels.core.system import State, System
from mcrel.kernels.core.topology import find_islands
from mcrel.kernels.outages.spells import END, START, STATE, Outages
from mcrel.kernels.sequential.events import Events

OFF, EVENTS, SEGMENTS, CAUSES = 0, 1, 2, 3  # a row for each loss event, each constant loss, or each cause of one
LOG_COLUMNS = (
    *("row", "level", "weight", "start_hour", "end_hour", "energy_mwh"),
    *("generation_mwh", "disconnection_mwh", "first_member", "last_member"),
)
ROW, LEVEL, WEIGHT, START_HOUR, END_HOUR, ENERGY, GENERATION, DISCONNECTION, FIRST_MEMBER, LAST_MEMBER = range(10)


class LossLog(Bundle):
    detail: int
    count: int
    entries: Floats2
    member_count: int
    members: Ints  # the active states; a binding branch b stands as −1 − b
    overflowed: bool
    last_key: Key
    binding: Flags  # [branch]
    island: Ints  # [node]
    island_mw: Floats


@kernel
def _add_member(log: LossLog, member: int) -> None:
    if log.member_count == len(log.members):
        log.overflowed = True
        return
    log.members[log.member_count] = member
    log.member_count += 1


@kernel
def _shortages_mw(log: LossLog, system: System, state: State) -> tuple[float, float]:
    """What would be lost on a copper plate, and what more is lost by the islands, each as a copper plate."""
    islands = find_islands(system, state, log.island)
    for island in range(islands):
        log.island_mw[island] = 0.0
    overall_mw = 0.0
    for node in range(len(log.island)):
        log.island_mw[log.island[node]] += state.demand_mw[node] - state.supply_mw[node]
        overall_mw += state.demand_mw[node] - state.supply_mw[node]
    for group in range(len(system.group_node)):
        if state.dead[system.group_node[group]]:
            factor = system.factors[state.weather_year, state.step, system.group_series[group]]
            overall_mw -= (system.group_quanta[group] - state.lost_quanta[group]) * system.quantum_mw * factor
    apart_mw = 0.0
    for island in range(islands):
        apart_mw += max(log.island_mw[island], 0.0)
    return max(overall_mw, 0.0), apart_mw - max(overall_mw, 0.0)


@kernel
def log_loss(
    log: LossLog, state: State, row: int, weight: float, mw: float, start_hour: float, end_hour: float, key: Key
) -> bool:
    """Returns whether the loss began a new entry: it did unless it continues the last one under the same key."""
    last = log.entries[max(log.count - 1, 0)]
    continues = log.count > 0 and last[ROW] == row and last[LEVEL] == state.level and last[END_HOUR] == start_hour
    if continues and log.detail != SEGMENTS and key == log.last_key:
        last[END_HOUR] = end_hour
        last[ENERGY] += mw * (end_hour - start_hour)
        return False
    if log.count == len(log.entries):
        log.overflowed = True
        return False
    entry = log.entries[log.count]
    entry[ROW], entry[LEVEL], entry[WEIGHT] = row, state.level, weight
    entry[START_HOUR], entry[END_HOUR], entry[ENERGY] = start_hour, end_hour, mw * (end_hour - start_hour)
    entry[GENERATION] = entry[DISCONNECTION] = 0.0
    entry[FIRST_MEMBER] = entry[LAST_MEMBER] = log.member_count
    log.count += 1
    log.last_key = key
    return True


@kernel
def log_causes(
    log: LossLog, system: System, state: State, events: Events, outages: Outages, lane: int,
    row: int, weight: float, mw: float, defaulted_mw: float, start_hour: float, end_hour: float,
) -> None:  # fmt: skip
    generation_mw, disconnection_mw = _shortages_mw(log, system, state)
    generation_mw += defaulted_mw
    congested = mw - generation_mw - disconnection_mw > 1e-6
    key = state.key
    for branch in range(len(log.binding) if congested else 0):
        if log.binding[branch]:
            key = mix(key ^ system.branch_keys[branch])
    if log_loss(log, state, row, weight, mw, start_hour, end_hour, key):
        for position in range(events.spells):
            spell = outages.spells[lane, events.chosen[position]]
            if spell[START] <= start_hour < spell[END]:
                _add_member(log, int(spell[STATE]))
        for branch in range(len(log.binding) if congested else 0):
            if log.binding[branch]:
                _add_member(log, -1 - branch)
    entry = log.entries[log.count - 1]
    entry[LAST_MEMBER] = log.member_count
    entry[GENERATION] += generation_mw * (end_hour - start_hour)
    entry[DISCONNECTION] += disconnection_mw * (end_hour - start_hour)
