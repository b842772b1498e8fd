"""Stores and demand response as arrays."""

import math
from typing import Any

import numpy as np

from mcrel.kernels.bundle import blank
from mcrel.kernels.solver import Offers
from mcrel.kernels.stores import ENERGY, TAKE, NoStores, Stores
from mcrel.model.components import DemandResponse, Store
from mcrel.model.faults import CaseError, Fault
from mcrel.network.packed import PackedCase, decay_per_hour


def _device(packed: PackedCase, row: Any) -> dict[str, Any]:
    if isinstance(row, Store):
        take_mw, take_profile, inflow = row.charge_power_mw, row.charge_power_profile, row.inflow_profile
        fields = {
            "efficiency": (row.discharge_efficiency, row.charge_efficiency),
            "decay_per_hour": decay_per_hour(row.self_discharge_per_hour),
            "initial_charge": row.initial_charge,
            "payback_hours": math.inf,
        }
    else:
        take_mw, take_profile, inflow = row.payback_power_mw, row.payback_power_profile, None
        payback_hours = row.payback_hours
        if packed.case.study.clock == "stepped":
            payback_hours = math.ceil(payback_hours / packed.case.step_hours - 1e-9) * packed.case.step_hours
        fields = {
            "efficiency": (row.borrow_efficiency, row.payback_efficiency),
            "decay_per_hour": -math.log1p(row.interest_per_hour),
            "initial_charge": 0.0,
            "payback_hours": payback_hours,
        }
    if take_mw is None:
        take_mw, take_profile = row.power_mw, take_profile or row.power_profile
    profiles = (row.power_profile, take_profile, row.energy_profile, inflow)
    return fields | {
        "node": packed.node(row.bus),
        "ratings": (row.power_mw, take_mw, row.energy_mwh, float(inflow is not None)),
        "series": [packed.series.number(name) for name in profiles],
    }


def new_stores(packed: PackedCase) -> Stores | NoStores:
    """Each thread needs its own."""
    case = packed.case
    elements = packed.elements.of_kind(Store) + packed.elements.of_kind(DemandResponse)
    if not elements:
        return NoStores(at_rest=True)
    if homeless := [row for row in case.demand_response if packed.node(row.bus) not in packed.system.load_node]:
        mend = "Put it on the bus of the load that it puts off"
        raise CaseError(Fault("has no load", mend, case.place_of(row), "bus", row.bus) for row in homeless)
    devices = [_device(packed, element.row) for element in elements]
    fixed = {key: np.array([device[key] for device in devices]) for key in devices[0]}
    count, storing, stepped = len(devices), len(case.storage), case.study.clock == "stepped"
    leak_mw = (fixed["decay_per_hour"] * fixed["ratings"][:, ENERGY] / fixed["efficiency"][:, TAKE])[:storing]
    least_take_mw = (fixed["ratings"][:, TAKE] * packed.system.factors.min(axis=(0, 1))[fixed["series"][:, TAKE]])[
        :storing
    ]
    scratch = ("energy_mwh", "due_hour", "hours_to_go", "held_mwh", "given_mw", "taken_mw", "defaulted_mw", "net_mw")
    return Stores(
        **fixed,
        **blank(count, *scratch),
        stepped=stepped,
        tick_hours=case.step_hours if stepped else min(case.step_hours, 1.0),
        can_rest=not fixed["series"][:storing, ENERGY].any() and bool((leak_mw <= least_take_mw).all()),
        storing=storing,
        element=np.array([element.number for element in elements]),
        leaky=np.flatnonzero(leak_mw > 0),
        at_rest=False,
        order=np.arange(count),
        now=np.zeros((count, 4)),
        total_defaulted_mw=0.0,
        offers=Offers(count=0, **blank(2 * count, "node", "limit_mw", "taken_mw")),
        offer_device=np.zeros(2 * count, np.int64),
    )
