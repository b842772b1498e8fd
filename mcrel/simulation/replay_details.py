"""This finds the stored energy over a replayed year, and the flows during its losses."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.core.system import State
from mcrel.kernels.networks.dc.model import DcFlow
from mcrel.kernels.networks.interface import Solver
from mcrel.kernels.networks.transport.model import Transport
from mcrel.kernels.sequential import loss_log
from mcrel.kernels.sequential.branch_flows import corridor_flows, dc_flows, enter_moment
from mcrel.kernels.storage.trace import EnergyTrace
from mcrel.model.components import Line
from mcrel.packing.case import PackedCase
from mcrel.packing.storage.fleet import Fleet
from mcrel.packing.storage.stores import new_trace
from mcrel.results.year_replay import LineFlow, StoredEnergy
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.weather_schedule import WeatherSchedule
from mcrel.simulation.sequential.worker import Worker

Array = NDArray[np.float64]
_MOST_FLOWS = 100_000
_STRAIGHT_MWH = 1e-9


def middle_hours(losses: Array) -> Array:
    return losses[:, [loss_log.START_HOUR, loss_log.END_HOUR]].mean(axis=1)


def losses_with_flows(packed: PackedCase, solver: Solver, losses: Array) -> Array:
    """Returns the deepest of the logged losses, as many as keep the list of their flows within its bound."""
    lines = len(packed.elements.of_kind(Line))
    if not lines or packed.case.has_timed_switching or not isinstance(solver, DcFlow | Transport):
        return losses[:0]
    lost_mw = losses[:, loss_log.ENERGY] / (losses[:, loss_log.END_HOUR] - losses[:, loss_log.START_HOUR])
    return losses[np.sort(np.argsort(-lost_mw, kind="stable")[: max(_MOST_FLOWS // lines, 1)])]


def trace_stores(plan: Plan, year: int, level: int, sampled_hours: Array) -> EnergyTrace:
    """Simulates the year once more, without the shortcuts that let the stores' energies lag."""
    packed, fleet = plan.packed, Fleet(plan.packed)
    moves_while_idle = bool(len(fleet.filling) or fleet.budgets)
    traced = Plan(packed, plan.seed, screened=not moves_while_idle, model=plan.model)
    traced.set_passes(None)
    worker, points = Worker(traced), 4 * packed.case.timeline.steps
    worker.stores.may_be_ample = False
    while True:
        trace = worker.stores.trace = new_trace(packed, len(fleet.rows), points, sampled_hours)
        trace.enabled, trace.level = True, level
        WeatherSchedule([plan]).simulate(worker, year, 1)
        if trace.count <= points:
            return trace
        points = trace.count


def stored_energies(packed: PackedCase, trace: EnergyTrace) -> dict[str, StoredEnergy]:
    """Keeps for each device only the points at which its energy turns or jumps."""
    found, hours = {}, np.r_[trace.hours[: trace.count], packed.horizon_hours]
    for element, traced_mwh in zip(Fleet(packed).elements, trace.energy_mwh[: trace.count].T, strict=True):
        points = np.c_[hours, np.r_[traced_mwh, traced_mwh[-1]]]
        points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
        run, rise = np.diff(points, axis=0).T
        turns = abs(rise[1:] * run[:-1] - rise[:-1] * run[1:]) > _STRAIGHT_MWH * (run[1:] + run[:-1])
        found[element.name] = StoredEnergy(*points[np.r_[True, turns, True]].T.tolist())
    return found


def _limits_mw(packed: PackedCase, state: State, flow_mw: Array) -> Array:
    """Returns each branch's rating in the direction of its flow, at this moment."""
    system, side = packed.system, (np.arange(len(flow_mw)), (flow_mw < 0).astype(np.int64))
    share = state.share[system.branch_element] * ~state.dead[system.branch_nodes].any(axis=1)
    share *= system.factors[state.weather_year, state.step, system.branch_series[side]]
    return np.where(share > 0, system.branch_mw[side], 0.0) * share


def _branch_flows(solver: Solver, packed: PackedCase, state: State) -> tuple[Array, Array]:
    """Returns the flows and their limits. A transport corridor's flow is shared in proportion to the ratings."""
    flow_mw = np.zeros(len(packed.system.branch_element))
    (dc_flows if isinstance(solver, DcFlow) else corridor_flows)(solver, packed.system, state, flow_mw)
    limit_mw = _limits_mw(packed, state, flow_mw)
    if isinstance(solver, Transport):
        weight, corridor = np.minimum(limit_mw, 1e30), solver.corridors.branch_arc // 2
        flow_mw *= weight / np.maximum(np.bincount(corridor, weight)[corridor], 1e-300)
    return flow_mw.round(9) + 0.0, limit_mw


def line_flows(worker: Worker, losses: Array, trace: EnergyTrace | None) -> Iterator[LineFlow]:
    """`worker` has just simulated the year. `trace` has sampled the middle of each loss, if the case has stores."""
    packed = worker.plan.packed
    for sample, (loss, hour) in enumerate(zip(losses, middle_hours(losses), strict=True)):
        state = packed.new_state()
        state.weather_year, state.level, state.step = loss[[loss_log.WEATHER_YEAR, loss_log.LEVEL, loss_log.STEP]]
        enter_moment(packed.system, state, worker.loop.outages, hour)
        if trace is not None and trace.load_mw[sample].any():  # Otherwise the stores were idle.
            state.supply_mw, state.load_mw = trace.supply_mw[sample], trace.load_mw[sample]
            state.demand_mw[:] = np.bincount(packed.system.load_node, state.load_mw, packed.nodes)
        flow_mw, limit_mw = _branch_flows(worker.solver, packed, state)
        for element, mw, most_mw in zip(packed.branches, flow_mw.tolist(), limit_mw.tolist(), strict=False):
            if isinstance(element.row, Line):
                yield LineFlow(
                    float(loss[loss_log.START_HOUR]), element.name, mw, most_mw if most_mw < np.inf else None
                )
