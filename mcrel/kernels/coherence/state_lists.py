"""These kernels list system states, which come from importance sampling or from the losses of simulated years."""

from mcrel.jit.bundle import Bundle, Floats, Ints, Ints2, Keys
from mcrel.jit.compiler import inlined, kernel, signed, unsigned
from mcrel.kernels.core.rng import Word, mix
from mcrel.kernels.core.system import State, System, change
from mcrel.kernels.importance.mixture import Mixture, SampledState, draw_state, weigh_states
from mcrel.kernels.importance.state_sampling import Space, sampled_fault_key, stuck_weight
from mcrel.kernels.outages.sampler import Sampler, draw_years
from mcrel.kernels.outages.spells import END, START, STATE, Outages
from mcrel.kernels.sequential.events import fault_key_of

WEATHER_YEAR, LEVEL, STEP = range(3)


class StateList(Bundle):
    """Each listed state has its conditions, and the states of the processes that are active in it."""

    conditions: Ints2  # [state, (WEATHER_YEAR, LEVEL, STEP)]
    first_active: Ints  # [state + 1]
    active: Ints
    fault_keys: Keys  # [entry of active] decides which breakers stick


@kernel
def change_listed(system: System, state: State, states: StateList, number: int, sign: int) -> None:
    """Enter (sign +1) or leave (−1) a listed state."""
    state.weather_year, state.level = states.conditions[number, WEATHER_YEAR], states.conditions[number, LEVEL]
    for entry in range(states.first_active[number], states.first_active[number + 1]):
        change(system, state, states.active[entry], sign, states.fault_keys[entry])


@inlined
def _append(states: StateList, entry: int, process_state: int, fault_key: Word) -> int:
    """Entries past the room are only counted, so that the caller learns how much room to make."""
    if entry < len(states.active):
        states.active[entry], states.fault_keys[entry] = process_state, fault_key
    return entry + 1


@kernel
def hash_samples(space: Space, mixture: Mixture, sampled: SampledState, system: System, first: int, keys: Keys) -> None:
    """Give equal keys to the samples that are the same state, so that it is solved only once."""
    for row in range(len(keys)):
        draw_state(mixture, sampled, first + row)
        key = mix(mix(unsigned(sampled.cell + 1)))
        for active in sampled.active[: sampled.count]:
            key ^= system.state_keys[active]
            if space.is_fault[active]:
                key ^= sampled_fault_key(system, sampled, active)
        keys[row] = key


@kernel
def list_samples(
    space: Space,
    mixture: Mixture,
    sampled: SampledState,
    system: System,
    numbers: Ints,
    states: StateList,
    hours: Floats,
) -> int:
    """List these samples, each with the hours per period that it stands for. Return the entries that they need."""
    entry = 0
    for row in range(len(numbers)):
        draw_state(mixture, sampled, numbers[row])
        weigh_states(mixture, sampled, sampled.cell)
        density = 0.0
        for proposal in range(len(sampled.ratios)):
            density += sampled.ratios[proposal] * mixture.cell_ratio[sampled.cell, proposal]
        hours[row] = system.horizon_hours / density
        for active in sampled.active[: sampled.count]:
            fault_key = sampled_fault_key(system, sampled, active)
            hours[row] *= stuck_weight(space, system, active, fault_key)
            entry = _append(states, entry, active, fault_key)
        scenario, segment = divmod(sampled.cell, len(space.segment_step))
        hour = (space.edge_hours[segment] + space.edge_hours[segment + 1]) / 2
        for spell in range(len(space.planned)):
            if space.planned[spell, START] <= hour < space.planned[spell, END]:
                entry = _append(states, entry, signed(space.planned[spell, STATE]), unsigned(0))
        conditions = states.conditions[row]
        conditions[WEATHER_YEAR], conditions[LEVEL] = divmod(scenario, len(system.level_factors))
        conditions[STEP], states.first_active[row + 1] = space.segment_step[segment], entry
    return entry


@kernel
def list_outages_at(
    sampler: Sampler, outages: Outages, system: System, years: Ints, hours: Floats, states: StateList
) -> int:
    """List what is out at these hours of these years, which must not fall. Return the entries that this needs.

    The years must have been simulated with the same `sampler` and `outages`, which then have room for them.
    """
    entry, first_year, stop_year = 0, 0, 0
    for row in range(len(years)):
        if years[row] >= stop_year:
            first_year = years[row]
            stop_year = min(first_year + len(outages.counts), years[-1] + 1)
            draw_years(sampler, outages, first_year, stop_year - first_year)
        lane = years[row] - first_year
        for spell in range(outages.counts[lane]):
            if outages.spells[lane, spell, START] <= hours[row] < outages.spells[lane, spell, END]:
                process_state = signed(outages.spells[lane, spell, STATE])
                entry = _append(states, entry, process_state, fault_key_of(system, outages, lane, spell))
        states.first_active[row + 1] = entry
    return entry
