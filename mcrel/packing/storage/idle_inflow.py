"""This packs the running sums of inflow, and the outages that stop it, for stores that fill between dispatches."""

import numpy as np

from mcrel.kernels.storage.idle_inflow import IdleInflow
from mcrel.kernels.storage.ratings import INFLOW_MW, Devices
from mcrel.packing.grouping import grouped
from mcrel.packing.storage.fleet import Fleet

_MOST_OUTAGES = 256  # of one store in one year


def new_idle_inflow(fleet: Fleet, devices: Devices) -> IdleInflow:
    packed, filling = fleet.packed, fleet.filling
    distinct, series = np.unique(devices.series[INFLOW_MW, filling], return_inverse=True)
    factors = packed.system.factors
    running_mwh = np.zeros((len(factors), len(distinct), factors.shape[1] + 1))
    np.cumsum(factors[:, :, distinct].transpose(0, 2, 1) * packed.system.step_hours, axis=2, out=running_mwh[:, :, 1:])
    stores = {fleet.elements[device].number: store for store, device in enumerate(filling)}
    stops = [
        (first_state + state, stores[effect.element])
        for process, first_state in zip(packed.processes, packed.first_state, strict=False)
        if stores and process.kind != "planned"
        for state, effects in enumerate(process.effects)
        for effect in effects
        if effect.share == 0 and effect.element in stores
    ]
    states, stopped = np.array(stops, np.int64).reshape(-1, 2).T
    return IdleInflow(
        devices=filling,
        series=series,
        running_mwh=running_mwh,
        first_stopped=grouped(states, packed.first_state[-1])[0],
        stopped=stopped,
        outage_count=np.zeros(len(filling)),
        outage_hours=np.zeros((len(filling), _MOST_OUTAGES, 2)),
    )
