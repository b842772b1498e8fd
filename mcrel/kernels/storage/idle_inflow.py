"""This adds the inflow of the times that no dispatch follows, so that a reservoir that never fills costs no steps.

A *filling* store never charges and does not leak. Between shortages its level therefore only rises, by its inflow
outside its forced outages, up to its size. That inflow is read from running sums.
"""

from mcrel.jit.bundle import Bundle, Floats3, Ints
from mcrel.jit.compiler import inlined, kernel, unsigned
from mcrel.kernels.core.system import System
from mcrel.kernels.outages.spells import END, START, STATE, Outages
from mcrel.kernels.storage.ratings import SIZE_MWH
from mcrel.kernels.storage.state_of_charge import StateOfCharge


class IdleInflow(Bundle):
    devices: Ints  # [filling store]
    series: Ints  # [filling store] in `running_mwh`
    running_mwh: Floats3  # [weather year, series, step + 1] the inflow up to the start of each step
    first_stopped: Ints  # [state + 1]
    stopped: Ints  # the filling stores that each state of a process forces out
    outage_count: Ints  # [filling store] in this year
    outage_hours: Floats3  # [filling store, outage, (start, end)], in the order of their starts


@kernel
def list_forced_outages(inflow: IdleInflow, outages: Outages, lane: int) -> bool:
    """Returns whether there was room for them all. If not, the stores must be followed through the whole year."""
    for store in range(len(inflow.devices)):
        inflow.outage_count[store] = 0
    if len(inflow.stopped) == 0:
        return True
    spells = outages.spells[lane]
    for spell in range(outages.counts[lane]):
        state = unsigned(spells[spell, STATE])
        for entry in range(inflow.first_stopped[state], inflow.first_stopped[state + unsigned(1)]):
            store = inflow.stopped[entry]
            listed, place = inflow.outage_hours[store], inflow.outage_count[store]
            if place == len(listed):
                return False
            inflow.outage_count[store] += 1
            while place > 0 and listed[place - 1, 0] > spells[spell, START]:
                listed[place, 0], listed[place, 1] = listed[place - 1, 0], listed[place - 1, 1]
                place -= 1
            listed[place, 0], listed[place, 1] = spells[spell, START], spells[spell, END]
    return True


@kernel
def _inflow_mwh(inflow: IdleInflow, system: System, weather_year: int, store: int, start: float, end: float) -> float:
    """Returns what flows in between these two hours."""
    running_mwh, total_mwh = inflow.running_mwh[weather_year, inflow.series[store]], 0.0
    if end > start:
        for hour, sign in ((start, -1.0), (end, 1.0)):
            step = min(int(hour / system.step_hours), len(running_mwh) - 2)
            part = hour / system.step_hours - step
            total_mwh += sign * (running_mwh[step] + part * (running_mwh[step + 1] - running_mwh[step]))
    return total_mwh


@inlined
def _lost_mwh(
    inflow: IdleInflow, charge: StateOfCharge, system: System, weather_year: int, store: int, hour: float, until: float
) -> float:
    """Returns the inflow between these hours that falls in a forced outage, and not in maintenance."""
    devices, device, lost_mwh = charge.devices, inflow.devices[store], 0.0
    for outage in range(inflow.outage_count[store]):
        start, end = max(inflow.outage_hours[store, outage, 0], hour), min(inflow.outage_hours[store, outage, 1], until)
        if end > start:
            lost_mwh += _inflow_mwh(inflow, system, weather_year, store, start, end)
            for window in range(devices.first_maintenance[device], devices.first_maintenance[device + 1]):
                first, last = devices.maintenance_hours[window, 0], min(devices.maintenance_hours[window, 1], end)
                lost_mwh -= _inflow_mwh(inflow, system, weather_year, store, max(first, start), last)
                start = max(start, last)
            hour = end  # both moves of a start make what overlaps count once
    return lost_mwh


@kernel
def gather_inflow(
    inflow: IdleInflow, charge: StateOfCharge, system: System, weather_year: int, hour: float, until_hour: float
) -> None:
    """Adds the inflow between these hours, in which nothing was asked of the filling stores."""
    for store in range(len(inflow.devices)):
        device = inflow.devices[store]
        size_mwh = charge.devices.rated[SIZE_MWH, device]
        if charge.energy_mwh[device] < size_mwh:
            gained_mwh = _inflow_mwh(inflow, system, weather_year, store, hour, until_hour)
            gained_mwh -= _lost_mwh(inflow, charge, system, weather_year, store, hour, until_hour)
            charge.energy_mwh[device] = min(charge.energy_mwh[device] + max(gained_mwh, 0.0), size_mwh)
