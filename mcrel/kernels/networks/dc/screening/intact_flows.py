"""The flows of the intact system depend only on the hour, and so serve all years.

They are a sum of *patterns*, one for each profile: the flows of all the capacity or all the load that follows it. With
every unit at the same loading, they leave each block of rows an *allowance*. That is the least headroom of its rows, as
a share of their headroom at the peak.
"""

from mcrel.jit.bundle import Bundle, Floats, Ints, Ints2
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.jit.vectors import WIDTH, Singles, Singles2, Vector, load, store
from mcrel.kernels.core.system import NONE, State, System
from mcrel.kernels.networks.dc.screening.distribution_factors import (
    DOWN,
    UP,
    DistributionFactors,
    share_of_headroom,
    store_by_block,
)
from mcrel.kernels.networks.dc.screening.trial_dispatch import TrialDispatch, intact_loading
from mcrel.kernels.networks.margin_bounds import scenario_of

SERIES, SHAPE, ISLAND = range(3)  # of a pattern; one of capacity has no shape, and one of load no island


class IntactFlows(Bundle):
    patterns: Ints2  # [pattern, (SERIES, SHAPE, ISLAND)]
    pattern_mw: Singles2  # [pattern, row]
    full_rating_mw: Singles2  # [UP or DOWN, row]
    rating_series: Ints2
    ratings_vary: bool
    margin_mw: float

    tags: Ints  # [entry] a direct-mapped cache, by scenario and step
    allowances: Singles2  # [entry, block]

    loading: Floats  # [island] this and the rest describe one step
    weights: Singles  # [pattern]
    rating_mw: Singles2  # [UP or DOWN, row]
    flow_mw: Singles  # [row]


@kernel
def weigh_patterns(intact: IntactFlows, system: System, state: State, step: int, loading: Floats) -> None:
    factors, levels = system.factors[state.weather_year, step], system.level_factors[state.level]
    for pattern in range(len(intact.weights)):
        shape, island = intact.patterns[pattern, SHAPE], intact.patterns[pattern, ISLAND]
        scale = levels[unsigned(shape)] if shape != NONE else loading[unsigned(island)] if island != NONE else 1.0
        intact.weights[pattern] = scale * factors[unsigned(intact.patterns[pattern, SERIES])]


@inlined
def pattern_flows_mw(intact: IntactFlows, first: int) -> Vector:
    """Returns the flows of the weighted patterns in one vector of rows."""
    flow_mw = intact.weights[0] * load(intact.pattern_mw, first)
    for pattern in range(1, len(intact.weights)):
        flow_mw += intact.weights[unsigned(pattern)] * load(intact.pattern_mw, pattern * len(intact.flow_mw) + first)
    return flow_mw


@inlined
def set_ratings(intact: IntactFlows, system: System, state: State, step: int, first: int) -> None:
    """Brings one vector of `rating_mw` to this step."""
    if intact.ratings_vary:
        for side in range(2):
            for row in range(first, first + WIDTH):
                factor = system.factors[state.weather_year, step, intact.rating_series[side, row]]
                intact.rating_mw[side, row] = intact.full_rating_mw[side, row] * factor


@kernel
def _find_allowances(
    intact: IntactFlows, factors: DistributionFactors, system: System, state: State, step: int, allowances: Singles
) -> None:
    rows = len(intact.flow_mw)
    weigh_patterns(intact, system, state, step, intact.loading)
    for vector in range(rows // WIDTH):
        first = vector * WIDTH
        flow_mw = pattern_flows_mw(intact, first)
        store(intact.flow_mw, first, flow_mw)
        set_ratings(intact, system, state, step, first)
        above_mw = intact.margin_mw + flow_mw - load(intact.rating_mw, UP * rows + first)
        below_mw = intact.margin_mw - flow_mw - load(intact.rating_mw, DOWN * rows + first)
        store_by_block(factors, allowances, first, share_of_headroom(factors, first, above_mw, below_mw))
    for vector in range(len(allowances) // WIDTH):
        store(allowances, vector * WIDTH, -1.0 * load(allowances, vector * WIDTH))


@kernel
def solve_step(
    intact: IntactFlows, factors: DistributionFactors, dispatch: TrialDispatch, system: System, state: State, step: int
) -> int:
    """Finds the loadings, flows and allowances of a step, and returns the entry that holds the last."""
    tag = scenario_of(system, state) * system.factors.shape[1] + step
    entry = tag & (len(intact.tags) - 1)
    for island in range(len(intact.loading)):
        intact.loading[island] = intact_loading(dispatch, system, state, step, island)
    _find_allowances(intact, factors, system, state, step, intact.allowances[entry])
    intact.tags[entry] = tag
    return entry


@inlined
def allowance_entry(
    intact: IntactFlows, factors: DistributionFactors, dispatch: TrialDispatch, system: System, state: State, step: int
) -> int:
    tag = scenario_of(system, state) * system.factors.shape[1] + step
    entry = tag & (len(intact.tags) - 1)
    return entry if intact.tags[unsigned(entry)] == tag else solve_step(intact, factors, dispatch, system, state, step)
