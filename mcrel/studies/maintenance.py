"""`maintenance` shows the planned outages that every other study uses."""

import time

import numpy as np

from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.maintenance.days import CapacityTaken, Days, expected_net_load_mw
from mcrel.model.problems import CaseError, Problem
from mcrel.results.maintenance import MaintenanceBlock, MaintenanceDay, MaintenanceSchedule


@takes_case
def maintenance(case: Case) -> MaintenanceSchedule:
    """List a case's planned outages, both the given ones and those placed from `maintenance_days_per_year`.

    Parameters
    ----------
    case : Case
        The system.

    Returns
    -------
    MaintenanceSchedule
        Each block with its start and length in hours, and each day's reserve in MW before forced outages.

    Examples
    --------
    >>> case = mcrel.load_case("rbts").update("generators", maintenance_days_per_year=14)
    >>> schedule = mcrel.maintenance(case)
    >>> len(schedule.blocks), schedule.blocks[0].hours
    (11, 336.0)
    """
    began = time.perf_counter()
    rows = [row for row in case.fallible if row.has_maintenance]
    if not rows:
        hint = "Give maintenance_days_per_year, or windows in `maintenance`, in the outage data"
        raise CaseError(Problem("has no planned outages", hint, case.source))
    days, blocks = Days(case), []
    capacity_taken, out_mw = CapacityTaken(case, days), np.zeros(days.count)
    for row in rows:
        for copy_number in range(1, getattr(row, "count", 1) + 1):
            is_out = np.zeros(days.count, bool)
            for position, window in enumerate(case.maintenance_of(row)):
                if window.copy_number in (None, copy_number):
                    is_scheduled = position >= len(row.maintenance)
                    blocks.append(
                        MaintenanceBlock(row.name, copy_number, window.start_hour, window.hours, is_scheduled)
                    )
                    is_out[slice(*days.touched(np.float64(window.start_hour), window.hours))] = True
            out_mw += is_out * capacity_taken(row)
    firm = [unit for unit in case.generators if unit.profile is None]
    installed_mw = sum(unit.count * unit.capacity_mw for unit in firm)
    installed_mw += sum(store.full_capacity_mw or 0.0 for store in (*case.storage, *case.demand_response))
    net_load_mw = expected_net_load_mw(case, days)
    by_day = zip(np.arange(days.count) * days.day_hours, net_load_mw, out_mw, strict=True)
    return MaintenanceSchedule(
        case_name=case.name,
        case_hash=case.fingerprint,
        method="levelised reserve",
        compute_seconds=time.perf_counter() - began,
        period_hours=case.period_hours,
        blocks=sorted(blocks, key=lambda block: (block.start_hour, block.name, block.copy_number)),
        days=[MaintenanceDay(*map(float, (hour, load, out, installed_mw - load - out))) for hour, load, out in by_day],
    )
