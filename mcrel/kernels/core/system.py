"""A `System` holds the fixed data of a case, and a `State` holds what its outages make of it at one moment.

An element is one copy of a component. A process is one independent source of outages, and each of its states has
effects on elements. States are numbered through all processes. A node is a bus, or the whole copper plate.
"""

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Floats3, Ints, Ints2, Key, Keys
from mcrel.jit.compiler import implements, inlined, kernel, signed, unsigned
from mcrel.kernels.core.rng import Word

OUT, SWITCHING, DERATED = 0, 1, 2
NONE = -1
WHOLE = 2**60  # derating is counted in integers, so that it comes off again exactly, in any order


class System(Bundle):
    step_hours: float  # the whole horizon where nothing follows a chronology
    horizon_hours: float
    year_hours: Floats  # [weather year] the horizon, or a day less for a common year among leap years
    last_steps: Ints  # [weather year]
    factors: Floats3  # [weather year, step, series]; series 0 is always 1
    level_factors: Floats2  # [level, load shape] multi-step level × forecast error

    first_effect: Ints  # [state + 1]
    effects: Ints2  # [effect, (element, OUT | SWITCHING | DERATED, the part of WHOLE that DERATED takes)]
    state_keys: Keys  # [state]
    state_network_keys: Keys  # [state] 0 where the state leaves the topology and the ratings alone

    element_group: Ints  # [element] NONE except for generators. The last element never fails
    element_quanta: Floats  # [element] capacity over quantum_mw
    element_nodes: Ints2  # [element, 2] its terminals, or NONE
    element_is_bus: Flags

    quantum_mw: float  # capacities are summed in integers, for the same reason as WHOLE
    group_node: Ints  # [group] the generators of one node that follow one series
    group_series: Ints
    group_quanta: Ints  # with everything up

    load_mw: Floats  # [load]
    held_reserves: int  # so many of the first loads are reserves, and no real load
    load_node: Ints
    load_series: Ints
    load_shape: Ints
    load_element: Ints  # whose share multiplies the load: a daily-peak model, or the last element
    first_in_priority_class: Ints  # [priority_class + 1] loads are sorted by falling priority

    node_element: Ints  # [node] the bus's own element, or the last
    standing_mw: Floats  # [node] what its stores draw to stay full
    first_link: Ints  # [node + 1]
    link_branch: Ints  # the branches at each node

    branch_element: Ints  # [branch] lines and breakers
    branch_nodes: Ints2  # [branch, (from, to)]
    branch_mw: Floats2  # [branch, (forward, reverse)] may be infinite
    branch_series: Ints2  # [branch, (forward, reverse)]
    branch_reactance_pu: Floats  # NaN for breakers and controllable links
    branch_is_breaker: Flags
    branch_stuck_probability: Floats
    branch_keys: Keys
    can_stick: bool


class State(Bundle):
    weather_year: int
    level: int
    step: int
    follows_shortage: bool  # generation alone fell short in the moment just before, in the same history
    may_be_screened: bool  # the demand is as `set_step` left it and the supply no lower, so `curtail` may screen first

    key: Key  # a hash of the active states
    network_key: Key  # likewise, of those that touch lines, breakers or buses, or are switching
    out_count: Ints  # [element]
    switching_count: Ints
    derating: Ints
    share: Floats  # [element] of its capacity that is left
    lost_quanta: Ints  # [group]

    faults: int  # elements in their switching state
    fault_element: Ints
    fault_keys: Keys  # decide which breakers stick for this fault
    buses_out: int
    held_dead: Ints  # nodes that the caller declares dead: the first `held` entries
    held: int
    any_dead: bool  # with `dead`, set by topology.find_dead_nodes
    dead: Flags  # [node]
    node_queue: Ints
    node_seen: Flags

    supply_mw: Floats  # [node] these three are set by `set_step`
    demand_mw: Floats  # [node]
    load_mw: Floats  # [load]
    curtailed_mw: Floats  # [load] set by a solver's `shed_load`


@inlined
def _note_fault(state: State, element: int, sign: int, fault_key: Word) -> None:
    if sign > 0:
        state.fault_element[state.faults] = element
        state.fault_keys[state.faults] = fault_key
    else:
        last = state.faults - 1
        for fault in range(last):
            if state.fault_element[fault] == element and state.fault_keys[fault] == fault_key:
                state.fault_element[fault] = state.fault_element[last]
                state.fault_keys[fault] = state.fault_keys[last]
                break
    state.faults += sign


@inlined
def update_share(system: System, state: State, element: int) -> None:
    """Works out how much of an element's capacity is left, after its counts have changed."""
    in_service = state.out_count[element] + state.switching_count[element] == 0
    before, after = state.share[element], in_service * ((WHOLE - state.derating[element]) * (1 / WHOLE))
    state.share[element] = after
    group, quanta = system.element_group[element], system.element_quanta[element]
    if group != NONE:
        state.lost_quanta[unsigned(group)] += int(before * quanta) - int(after * quanta)


def note_change(state: State, system: System, process_state: int, sign: int, fault_key: Word) -> None:
    """Lets a kind of state that does more, such as one with switches, follow each change."""
    raise NotImplementedError


@implements(note_change, State)
def _note_nothing(state: State, system: System, process_state: int, sign: int, fault_key: Word) -> None:
    pass


@kernel
def change(system: System, state: State, process_state: int, sign: int, fault_key: Word) -> None:
    """Enters (sign +1) or leaves (−1) one state of a process. Both calls must give the same `fault_key`."""
    number, one = unsigned(process_state), unsigned(1)
    state.key ^= system.state_keys[number]
    state.network_key ^= system.state_network_keys[number]
    for effect in range(unsigned(system.first_effect[number]), unsigned(system.first_effect[number + one])):
        element, kind = unsigned(system.effects[effect, 0]), system.effects[effect, 1]
        if kind == OUT:
            state.out_count[element] += sign
            state.buses_out += sign * system.element_is_bus[element]
        elif kind == SWITCHING:
            state.switching_count[element] += sign
            _note_fault(state, signed(element), sign, fault_key)
        else:
            state.derating[element] += sign * system.effects[effect, 2]
        update_share(system, state, element)
    note_change(state, system, process_state, sign, fault_key)


@inlined
def demand_of(system: System, state: State, load: int) -> float:
    """Returns one load's demand in the state's step, in MW."""
    level = system.level_factors[state.level, unsigned(system.load_shape[load])]
    factor = system.factors[state.weather_year, state.step, unsigned(system.load_series[load])]
    return system.load_mw[load] * factor * (level * state.share[unsigned(system.load_element[load])])


@inlined
def set_step(system: System, state: State, step: int) -> None:
    """Sets each node's available generation and load. The dead nodes must have been found."""
    state.step = step
    factors, supply_mw, demand_mw = system.factors[state.weather_year, step], state.supply_mw, state.demand_mw
    for node in range(len(supply_mw)):
        supply_mw[node] = 0.0
        demand_mw[node] = 0.0
    for group in range(len(system.group_node)):
        node = unsigned(system.group_node[group])
        if not state.dead[node]:
            quanta = system.group_quanta[group] - state.lost_quanta[group]
            supply_mw[node] += quanta * system.quantum_mw * factors[unsigned(system.group_series[group])]
    level_factors = system.level_factors[state.level]
    for load in range(len(system.load_mw)):
        level = level_factors[unsigned(system.load_shape[load])] * state.share[unsigned(system.load_element[load])]
        load_mw = state.load_mw[load] = system.load_mw[load] * factors[unsigned(system.load_series[load])] * level
        demand_mw[unsigned(system.load_node[load])] += load_mw


@inlined
def is_repeatable(system: System, state: State) -> bool:
    """Tells whether the keys alone say which nodes are dead, so that they may index a cache."""
    return state.held == 0 and not (system.can_stick and state.faults > 0)
