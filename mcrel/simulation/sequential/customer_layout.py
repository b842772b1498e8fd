"""This places the customer indices in a tally, and makes the workspace that follows each load's interruptions."""

import math
from collections.abc import Callable

import numpy as np

from mcrel.jit.bundle import Ints, blank
from mcrel.kernels.core.system import NONE
from mcrel.kernels.sequential.customers import CEMI_COUNTS, CONTRIBUTION_COLUMNS, CUSTOMER_WIDTH, NEVER, Customers
from mcrel.packing.case import PackedCase

CUSTOMER_INDICES, CEMI, OVER_LIMIT, CONTRIBUTIONS = "customers", "cemi", "over_limit", "contributions"
MOST_LOADS_WITH_CEMI = 1000
_KW_PER_MW = 1000


class CustomerLayout:
    """`reserve` is that of the `TallyLayout`, whose parts these are."""

    def __init__(self, packed: PackedCase, load_area_part: Ints, parts: int, reserve: Callable[..., int]) -> None:
        self._packed, case, loads = packed, packed.case, len(packed.loads)
        counts = np.array([load.customers or 0 for load in packed.loads], float)
        in_area = load_area_part != NONE
        self.part_customers = np.bincount(load_area_part[in_area], counts[in_area], parts)
        self.part_customers[parts - loads :], self.part_customers[0] = counts, counts.sum()
        self._share_of_system = counts / max(counts.sum(), 1)
        self._share_of_area = counts / np.maximum(self.part_customers[load_area_part], 1)
        self.cemi_parts = (parts if loads <= MOST_LOADS_WITH_CEMI else parts - loads) if case.has_customers else 0
        names = [process.name for process in packed.processes] if case.has_switching else []
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        self.contributors = list(numbers)
        self.state_contributor = np.repeat([numbers[name] for name in names], np.diff(packed.first_state)[: len(names)])
        self._slots = {
            "index_slot": reserve(CUSTOMER_INDICES, parts, CUSTOMER_WIDTH),
            "cemi_slot": reserve(CEMI, self.cemi_parts, CEMI_COUNTS),
            "limit_slot": reserve(OVER_LIMIT, 2),
            "contribution_slot": reserve(CONTRIBUTIONS, len(self.contributors), len(CONTRIBUTION_COLUMNS)),
        }

    def new_customers(self) -> Customers:
        case, loads = self._packed.case, self._packed.loads
        numbers = {name: number for number, name in enumerate(case.used_damage_functions)}
        corners = [function.corners for function in case.used_damage_functions.values()]
        hours, cost_per_kw = np.array([corner for each in corners for corner in each]).reshape(-1, 2).T
        sums = ("brief_share", "sustained_share", "sustained", "momentary", "hours", "energy_mwh", "cost")
        return Customers(
            momentary_hours=case.study.momentary_hours,
            limits=[math.inf if limit is None else limit for limit in case.study.customer_limits.values()],
            share_of_system=self._share_of_system,
            share_of_area=self._share_of_area,
            load_function=[numbers.get(load.damage_function or "", NONE) for load in loads],
            first_corner=np.cumsum([0, *map(len, corners)]),
            corner_hours=hours,
            corner_cost_per_mw=cost_per_kw * _KW_PER_MW,
            cemi_parts=self.cemi_parts,
            until_hour=np.full(len(loads), NEVER),
            **self._slots,
            **blank(len(loads), *sums, "began_hour", "contributor", "sustained_in_year", "touched_loads"),
        )
