"""Stores and demand response as arrays."""

import math
from typing import Any

import numpy as np

from mcrel.jit.bundle import blank
from mcrel.kernels.networks.interface import Offers
from mcrel.kernels.storage.greedy_policy import Stores
from mcrel.kernels.storage.interface import NoStores
from mcrel.kernels.storage.state_of_charge import ENERGY, INFLOW, TAKE, Stock
from mcrel.model.components import DemandResponse, Store
from mcrel.model.problems import CaseError, Problem
from mcrel.packing.case import PackedCase, decay_per_hour
from mcrel.packing.networks.registry import needs_linear_program
from mcrel.packing.outages.elements import Element


def _device(packed: PackedCase, row: Any) -> dict[str, Any]:
    if isinstance(row, Store):
        take_mw, take_profile, inflow = row.charge_power_mw, row.charge_power_profile, row.inflow_profile
        fields = {
            "give_efficiency": row.discharge_efficiency,
            "take_efficiency": row.charge_efficiency,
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
            "give_efficiency": row.borrow_efficiency,
            "take_efficiency": row.payback_efficiency,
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


def _new_stock(packed: PackedCase, elements: list[Element]) -> Stock:
    case, devices = packed.case, [_device(packed, element.row) for element in elements]
    fixed = {key: np.array([device[key] for device in devices]).T for key in devices[0]}
    count, storing, stepped = len(devices), len(case.storage), case.study.clock == "stepped"
    ratings, series = fixed["ratings"][:, :storing], fixed["series"][:, :storing]
    leak_mw = (fixed["decay_per_hour"] / fixed["take_efficiency"])[:storing] * ratings[ENERGY]
    least_factors = [packed.system.factors[:, :, each].min() if each else 1.0 for each in series[TAKE]]
    return Stock(
        **fixed,
        **blank(count, "energy_mwh", "due_hour", "shares", "held_mwh", "hours_to_go", "ranked_hours"),
        **blank(count, "given_mw", "taken_mw", "defaulted_mw", "net_mw"),
        stepped=stepped,
        tick_hours=case.step_hours if stepped else min(case.step_hours, 1.0),
        can_rest=not series[ENERGY].any() and bool((leak_mw <= ratings[TAKE] * least_factors).all()),
        ratings_vary=bool(fixed["series"].any()),
        storing=storing,
        element=np.array([element.number for element in elements]),
        leaky=np.flatnonzero(fixed["decay_per_hour"][:storing]),
        order=np.arange(count),
        now=np.zeros((4, count)),
    )


def new_stores(packed: PackedCase) -> Stores | NoStores:
    """Each thread needs its own."""
    case = packed.case
    elements = packed.elements.of_kind(Store) + packed.elements.of_kind(DemandResponse)
    if not elements:
        return NoStores(at_rest=True)
    if homeless := [row for row in case.demand_response if packed.node(row.bus) not in packed.system.load_node]:
        hint = "Put it on the bus of the load that it puts off"
        raise CaseError(Problem("has no load", hint, case.place_of(row), "bus", row.bus) for row in homeless)
    stock, offers = _new_stock(packed, elements), 2 * len(elements)
    return Stores(
        stock=stock,
        has_inflow=bool(stock.ratings[INFLOW].any()),
        may_be_ample=not stock.stepped and not needs_linear_program(case),
        limit_mw=np.zeros(len(elements)),
        offers=Offers(**blank(offers, "node", "limit_mw", "taken_mw")),
        offer_device=np.zeros(offers),
    )
