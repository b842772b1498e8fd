"""This warns where the levels with which stores start the year decide the answer. A few years are simulated to see."""

import numpy as np

from mcrel.model.case import Case
from mcrel.model.problems import listed
from mcrel.packing.case import PackedCase
from mcrel.packing.storage.fleet import Fleet
from mcrel.simulation.sequential.carry_over import MOST_PAST_YEARS
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Worker

_YEARS = 16
_WELL_BELOW = 0.9  # of the starting level


def store_level_notices(case: Case, plan: Plan | None = None) -> list[str]:
    """A `plan` of the same case saves packing it again."""
    if not any(store.initial_charge and store.energy_mwh for store in case.storage):
        return []
    plan = plan or Plan(PackedCase(case), case.study.seed)
    worker, years = Worker(plan), min(_YEARS, plan.block_years) if plan.is_random else 1
    weights, fixed_weather = plan.passes["weight"], plan.passes["weather_year"]
    worker.stores.final_mwh = np.zeros((years * len(weights), len(worker.stores.charge.energy_mwh)))
    drawn = worker.simulate(0, years).weather_years
    weather_years = np.where(fixed_weather < 0, drawn[:, None], fixed_weather)
    start_mwh = weights @ worker.stores.initial_mwh[weather_years].mean(axis=0)
    end_mwh = weights @ worker.stores.final_mwh.reshape(years, len(weights), -1).mean(axis=0)
    notices = _depletion_notices(Fleet(plan.packed), start_mwh, end_mwh)
    if worker.carry_over and worker.carry_over.is_unsettled.any():
        notices.append(
            f"The levels that are carried over still depend on those of {MOST_PAST_YEARS} years before. The stores "
            "are taken to have been empty then, which can overstate the risk."
        )
    return notices


def _depletion_notices(fleet: Fleet, start_mwh: np.ndarray, end_mwh: np.ndarray) -> list[str]:
    depleted = [device for device in fleet.stores if end_mwh[device] < _WELL_BELOW * start_mwh[device]]
    if not depleted:
        return []
    depleted.sort(key=lambda device: end_mwh[device] - start_mwh[device])
    names = []
    for device in depleted:
        store = fleet.rows[device]
        start, end = (100 * level_mwh[device] / store.energy_mwh for level_mwh in (start_mwh, end_mwh))
        names.append(f"{store.name!r} (from {start:.0f} % to about {end:.0f} %)")
    return [
        f"These stores end the period well below their start on average: {listed(names)}. Every "
        'period starts from initial_charge again, which can understate the risk. Set initial_charge = "carry-over" '
        "to start from what the periods before would leave."
    ]
