"""This writes down the stores' energies as one pass over a year goes by, for `replay`."""

from mcrel.jit.bundle import Bundle, Floats, Floats2
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.system import State


class EnergyTrace(Bundle):
    enabled: bool
    level: int  # of the pass that is traced
    count: int  # It goes on counting when the arrays are full.
    hours: Floats  # [point]
    energy_mwh: Floats2  # [point, device]
    sampled_hours: Floats  # [sample] At these hours the supply and the loads are kept too.
    supply_mw: Floats2  # [sample, node] with what the stores give
    load_mw: Floats2  # [sample, load]


@kernel
def add_point(trace: EnergyTrace, hour: float, energy_mwh: Floats) -> None:
    if trace.count < len(trace.hours):
        trace.hours[trace.count] = hour
        for device in range(len(energy_mwh)):
            trace.energy_mwh[trace.count, device] = energy_mwh[device]
    trace.count += 1


@kernel
def add_samples(trace: EnergyTrace, state: State, hour: float, until_hour: float) -> None:
    """Keeps the present dispatch for each sampled hour that it covers."""
    for sample in range(len(trace.sampled_hours)):
        if hour <= trace.sampled_hours[sample] < until_hour:
            for node in range(len(state.supply_mw)):
                trace.supply_mw[sample, node] = state.supply_mw[node]
            for load in range(len(state.load_mw)):
                trace.load_mw[sample, load] = state.load_mw[load]
