"""This screens steps by the feasibility phase of the program alone, where the certificate does not settle them.

More load at one bus can relieve a line. But the loads that can be served form a convex set, which holds zero unless a
phase shift is forced. Where all loads move in proportion, a state that is safe at one load is therefore safe at every
lower one, and with any more generation and higher ratings. One program then covers a window of steps, and its verdict
is remembered. Otherwise each step needs its own. Only verdicts are used, so that this may build on what came before.
"""

import math

from mcrel.jit.bundle import Bundle, Floats, Floats2, Ints, Keys
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.core.rng import random_word
from mcrel.kernels.core.system import State, System, is_repeatable, set_step
from mcrel.kernels.networks.dc.curtailment_lp import Program, add_column, open_program, outside
from mcrel.kernels.networks.dc.feasibility import begin, find_feasible
from mcrel.kernels.networks.margin_bounds import scenario_of

_SAFE, _IS_LIMIT = 0, 1
_FEW_STEPS = 8  # finding the highest safe load costs more than solving these
_CAUTION = 1e-9  # keeps a load that is just at the limit from being called safe


class ProgramScreening(Bundle):
    """The scale of the load is its factor where all loads move in proportion, and 1 otherwise."""

    in_proportion: bool
    is_steady: bool  # and neither generation nor ratings vary, so that the window is the whole horizon
    window_steps: int
    states_recur: bool
    has_standing_load: bool
    scales: Floats2  # [weather year, step] before the level's factor
    peak_step: Ints  # [weather year]
    seeks_limit: bool  # where the load cannot be served, the program goes on to the highest that can
    least_factors: Floats  # [series] of a window
    output_share: Floats  # [node] of the demand, in the last dispatch that was found
    tags: Keys  # a direct-mapped cache, by state and window
    known: Floats2  # [slot, (the highest scale proved safe, whether no higher one can be)]


@kernel
def _take_worst_of_window(screening: ProgramScreening, system: System, state: State, step: int) -> None:
    """Takes the load of this step, with the least generation and ratings of its window."""
    set_step(system, state, step)
    factors, least = system.factors[state.weather_year], screening.least_factors
    for series in range(len(least)):
        least[series] = factors[step, series]
    if screening.is_steady or screening.window_steps == 1:
        return
    first = step - step % screening.window_steps
    for other in range(first, min(first + screening.window_steps, len(factors))):
        for series in range(len(least)):
            least[series] = min(least[series], factors[other, series])
    for node in range(len(state.supply_mw)):
        state.supply_mw[node] = 0.0
    for group in range(len(system.group_node)):
        node, quanta = system.group_node[group], system.group_quanta[group] - state.lost_quanta[group]
        if not state.dead[node]:
            state.supply_mw[node] += quanta * system.quantum_mw * least[system.group_series[group]]


@kernel
def _served_share(
    screening: ProgramScreening, program: Program, system: System, state: State, load: float, standing: float
) -> float:
    """Finds the greatest share of `load` times the demand that is served beside `standing` times the standing load."""
    open_program(program, system, state, state.supply_mw, screening.least_factors, True)
    total_mw = 0.0
    for node in range(len(state.demand_mw)):
        program.fixed_mw[node] = -load * state.demand_mw[node] - standing * system.standing_mw[node]
        total_mw -= program.fixed_mw[node]
        if state.demand_mw[node] > 0 and screening.seeks_limit:
            add_column(program, node, outside(program), 0.0)
    for column in range(program.first_link):
        program.mw[column] = min(screening.output_share[program.into[column]] * total_mw, program.most_mw[column])
    begin(program, system)
    program.rises_whole = True
    for column in range(program.first_added, program.columns):
        program.rise_mw[column], program.tableau.price[column] = load * state.demand_mw[program.into[column]], 0.0
    find_feasible(program, system)
    if program.tableau.steps_left < 0:
        return -math.inf
    total_mw *= 1 - program.level
    for column in range(program.first_link if total_mw > 1 else 0):
        screening.output_share[program.into[column]] = program.mw[column] / total_mw
    return 1 - program.level - _CAUTION * (program.level > 0)


@kernel
def _safe_share(screening: ProgramScreening, program: Program, system: System, state: State, step: int) -> float:
    """Finds the safe share of this step's load, both with and without what stores draw, which could relieve a line."""
    _take_worst_of_window(screening, system, state, step)
    share = _served_share(screening, program, system, state, 1.0, 0.0)
    if screening.has_standing_load:
        share = min(share, _served_share(screening, program, system, state, 1.0, 1.0))
        if screening.in_proportion and _served_share(screening, program, system, state, 0.0, 1.0) < 1:
            return -math.inf
    return share


@inlined
def _first_above(scales: Floats, factor: float, safe_scale: float, step: int, last: int) -> int:
    while step < last and scales[unsigned(step)] * factor <= safe_scale:
        step += 1
    return step


@kernel
def first_critical_by_program(
    screening: ProgramScreening, program: Program, system: System, state: State, step: int, last: int
) -> int:
    scales, peak_step = screening.scales[state.weather_year], screening.peak_step[state.weather_year]
    factor = system.level_factors[state.level, system.load_shape[0]] if screening.in_proportion else 1.0
    while step < last:
        stop, number = last, 0
        if not screening.is_steady:
            window = step // screening.window_steps
            stop = min((window + 1) * screening.window_steps, last)
            number = (state.weather_year if screening.in_proportion else scenario_of(system, state)) * len(
                scales
            ) + window
        tag = random_word(state.key, number) | unsigned(1)
        slot = (tag >> unsigned(32)) & unsigned(len(screening.tags) - 1)
        known, may_keep = screening.known[slot], is_repeatable(system, state)
        is_known = may_keep and screening.tags[slot] == tag
        if is_known:
            if known[_SAFE] >= scales[peak_step] * factor:
                step = stop
            step = _first_above(scales, factor, known[_SAFE], step, stop)
        if step < stop and not (is_known and known[_IS_LIMIT]):
            highest = step
            for other in range(step, stop):
                if scales[other] > scales[highest]:
                    highest = other
            if is_known and screening.is_steady:  # a state that has come back is worth proving for the whole year
                highest = peak_step
            screening.seeks_limit = screening.in_proportion and (screening.states_recur or stop - step > _FEW_STEPS)
            share = _safe_share(screening, program, system, state, highest)
            known[_SAFE] = share * (scales[highest] * factor) if share >= 0 else -1.0
            may_keep &= share >= 0 or screening.seeks_limit == screening.in_proportion
            known[_IS_LIMIT], screening.tags[slot] = share < 1, tag if may_keep else unsigned(0)
            step = _first_above(scales, factor, known[_SAFE], step, stop)
        if step < stop:
            break
    return step
