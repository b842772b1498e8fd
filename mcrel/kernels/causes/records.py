"""This records each loss with its outages while a year is simulated, and settles the two plain kinds at once.

In a shortage of generation in a whole network, every unit and store that is out is a cause. Where each short island
was cut off by one outage, that outage is the cause of its island's loss. `search` settles all other losses later.
"""

from mcrel.jit.bundle import Bundle, Flags, Floats, Ints, Keys
from mcrel.jit.compiler import inlined, kernel, signed, unsigned
from mcrel.kernels.core.system import DERATED, NONE, SWITCHING, WHOLE, State, System
from mcrel.kernels.outages.spells import STATE, Outages
from mcrel.kernels.sequential.events import Events, fault_key_of
from mcrel.kernels.sequential.shortage_causes import CONGESTION, GENERATION, ShortIslands
from mcrel.model.limits import LOSS_TOLERANCE_MW

# What an element is.
UNIT, DEVICE, NETWORK, LOAD_MODEL = range(4)
# What a member of a loss is. The first four are states of processes.
JOINT_CAUSE, SOLE_CAUSE, SUSPECT, BYSTANDER, STORE_OUTPUT, BINDING_BRANCH = range(6)
_UNCLEAR = -2  # An island has this cause if it touches several outages, or holds one.


class CauseRecords(Bundle):
    """This holds the members of all logged losses, end to end."""

    element_role: Ints  # [element]
    device_mw: Floats  # [element] the power of a store or a like device
    has_devices: bool
    can_replay: bool  # the active states alone decide the topology

    count: int
    overflowed: bool
    kind: Ints  # [member]
    number: Ints  # of the state, the node or the branch
    mw: Floats  # what a cause adds to the loss, or what the stores give at a node
    fault_key: Keys

    span: int  # The spells that are under way are followed through the events of this span.
    events_passed: int
    active_count: int
    active_spells: Ints

    binding: Flags  # [branch] set by the network's `mark_binding`
    supply_mw: Floats  # [node] scratch
    island_cause: Ints  # [island] scratch


@inlined
def _add(records: CauseRecords, kind: int, number: int, mw: float) -> int:
    """Returns the member's position. Once the room has run out, the last one is overwritten."""
    if records.count == len(records.kind):
        records.overflowed, records.count = True, records.count - 1
    member = records.count
    records.kind[member], records.number[member], records.mw[member] = kind, number, mw
    records.count += 1
    return member


@inlined
def lost_share(system: System, effect: int) -> float:
    return system.effects[effect, 2] * (1 / WHOLE) if system.effects[effect, 1] == DERATED else 1.0


@inlined
def _role_of(records: CauseRecords, system: System, process_state: int) -> int:
    return records.element_role[system.effects[system.first_effect[process_state], 0]]


@inlined
def _settle_generation(records: CauseRecords, system: System, state: State, member: int) -> None:
    """An outage adds the capacity that its return would bring back. One that takes none away is no cause."""
    process_state, records.kind[member] = records.number[member], BYSTANDER
    for effect in range(system.first_effect[process_state], system.first_effect[process_state + 1]):
        element = system.effects[effect, 0]
        capacity_mw, group = records.device_mw[element], system.element_group[element]
        if group != NONE:
            factor = system.factors[state.weather_year, state.step, system.group_series[group]]
            capacity_mw = system.element_quanta[element] * system.quantum_mw * factor
        if capacity_mw > 0:
            records.kind[member] = JOINT_CAUSE
            if state.out_count[element] == (system.effects[effect, 1] != DERATED):  # no other outage holds it
                records.mw[member] += capacity_mw * lost_share(system, effect)


@kernel
def _mark_touched_islands(records: CauseRecords, system: System, islands: ShortIslands, member: int) -> bool:
    """Notes the member as the cause of each short island that it borders. Returns whether it can matter at all."""
    process_state, matters = records.number[member], False
    for effect in range(system.first_effect[process_state], system.first_effect[process_state + 1]):
        element = system.effects[effect, 0]
        matters |= system.effects[effect, 1] == SWITCHING or system.element_is_bus[element]
        near, far = system.element_nodes[element, 0], system.element_nodes[element, 1]
        is_border = far != NONE and islands.island[near] != islands.island[far]
        for node in (near, far):
            island = NONE if node == NONE else islands.island[node]
            if island != NONE:
                is_only = is_border and (records.island_cause[island] == NONE or records.island_cause[island] == member)
                records.island_cause[island] = member if is_only else _UNCLEAR
                matters = True
    return matters


@kernel
def _settle_islands(records: CauseRecords, system: System, state: State, islands: ShortIslands, first: int) -> bool:
    """Drops the outages that are far from every short island. Returns whether each island has its one cause."""
    for island in range(islands.count):
        records.island_cause[island] = NONE
    last, records.count = records.count, first
    for member in range(first, last):
        key = records.fault_key[member]
        kept = _add(records, records.kind[member], records.number[member], 0.0)
        records.fault_key[kept] = key
        if records.kind[kept] == SUSPECT and not _mark_touched_islands(records, system, islands, kept):
            records.count -= 1
    for island in range(islands.count):
        if records.island_cause[island] < 0 or state.any_dead:
            return False
    for island in range(islands.count):
        records.kind[records.island_cause[island]] = SOLE_CAUSE
        records.mw[records.island_cause[island]] += max(islands.deficit_mw[island], 0.0)
    return True


@kernel
def _add_store_output(records: CauseRecords, system: System, state: State) -> None:
    """What the stores give is the supply beyond that of the generators."""
    given_mw, factors = records.supply_mw, system.factors[state.weather_year, state.step]
    for node in range(len(given_mw)):
        given_mw[node] = state.supply_mw[node]
    for group in range(len(system.group_node)):
        quanta = system.group_quanta[group] - state.lost_quanta[group]
        given_mw[system.group_node[group]] -= quanta * system.quantum_mw * factors[system.group_series[group]]
    for node in range(len(given_mw)):
        if given_mw[node] > LOSS_TOLERANCE_MW:
            _add(records, STORE_OUTPUT, node, given_mw[node])


@inlined
def _find_active_spells(records: CauseRecords, events: Events, hour: float) -> None:
    """Goes on from the last loss of the same span, since a large system has too many spells to search each time."""
    if records.span != events.spans:
        records.span, records.events_passed, records.active_count = events.spans, 0, 0
    active, count, event = records.active_spells, records.active_count, records.events_passed
    while event < events.count and events.hours[event] <= hour:
        spell, is_end = events.codes[event] >> 1, events.codes[event] & 1
        if is_end:
            count -= 1
            for position in range(count):
                if active[position] == spell:
                    active[position] = active[count]
                    break
        else:
            active[count] = spell
            count += 1
        event += 1
    records.active_count, records.events_passed = count, event


@kernel
def record_members(
    records: CauseRecords, system: System, state: State, islands: ShortIslands, is_network: bool,
    events: Events, outages: Outages, lane: int, hour: float,
) -> None:  # fmt: skip
    """Adds the members of the present loss, which `islands` describes in a network. Suspects are left over."""
    first, cause_mw = records.count, islands.cause_mw
    _find_active_spells(records, events, hour)
    for spell in records.active_spells[: records.active_count]:
        process_state = signed(outages.spells[lane, unsigned(spell), STATE])
        kind = SUSPECT if records.can_replay else JOINT_CAUSE
        if _role_of(records, system, process_state) == LOAD_MODEL:
            kind = BYSTANDER
        records.fault_key[_add(records, kind, process_state, 0.0)] = fault_key_of(system, outages, lane, spell)
    if not records.can_replay:
        return
    if cause_mw[CONGESTION] > 0:
        for branch in range(len(records.binding)):
            if records.binding[branch]:
                _add(records, BINDING_BRANCH, branch, 0.0)
    elif not is_network or (islands.first_node[1] == len(islands.island) and not state.any_dead):
        for member in range(first, records.count):
            _settle_generation(records, system, state, member)
        return
    elif cause_mw[GENERATION] == 0 and _settle_islands(records, system, state, islands, first):
        return
    if records.has_devices:
        _add_store_output(records, system, state)
