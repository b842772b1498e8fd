"""This follows each load's interruptions, for the customer indices of IEEE 1366 and the cost from damage functions.

An interruption is an unbroken time in which a load is short. Where a share q of the load is shed, that share of its
customers is interrupted. With m the momentary limit and t the age of the interruption:

- it is *sustained* for the customers who are still interrupted at the age m, and for any who join later;
- it is *momentary* for those who are back by then;
- its hours are m q(m) + the integral of q(t) beyond m;
- its cost is C(0) P(0) + the integral of C′(t) P(t), for the damage function C and the power P that is shed.

Each term is counted in the period in which it arises. An interruption across the end of a period is therefore counted
once, and no year has to be followed beyond its end.
"""

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.core.system import NONE
from mcrel.kernels.sequential.indices import COST, SPREAD_COLUMNS, Tally

CUSTOMER_COLUMNS = ("saifi", "saidi", "maifi")  # one more column holds SAIFI + SAIDI, for the interval of CAIDI
SAIFI, SAIDI, MAIFI, SAIFI_PLUS_SAIDI = range(4)
CUSTOMER_WIDTH = 4
CONTRIBUTION_COLUMNS = ("saifi", "saidi", "eens")
CONTRIBUTED_EENS = 2
CEMI_COUNTS = 10
FIRST_CUSTOMER_OUTCOME = len(SPREAD_COLUMNS)  # SAIFI and SAIDI follow the others in `Tally.outcome`
NEVER = -1.0


class Customers(Bundle):
    momentary_hours: float
    limits: Floats  # [(SAIFI, SAIDI)] infinite where there is none
    share_of_system: Floats  # [load] of all customers
    share_of_area: Floats
    load_function: Ints  # [load] its damage function, or NONE
    first_corner: Ints  # [function + 1]
    corner_hours: Floats
    corner_cost_per_mw: Floats

    # These are slots of `Tally.extras`.
    index_slot: int  # [part, column]
    cemi_slot: int  # [part, count] for the first `cemi_parts` parts
    cemi_parts: int
    limit_slot: int  # [(SAIFI, SAIDI)]
    contribution_slot: int  # [contributor, column]

    # These follow the latest interruption of each load in one pass over a year.
    began_hour: Floats
    until_hour: Floats  # NEVER before the first
    contributor: Ints  # or NONE
    brief_share: Floats  # the most that it has reached while it may still prove momentary
    sustained_share: Floats  # likewise, since then
    sustained: Floats
    momentary: Floats
    hours: Floats
    energy_mwh: Floats
    cost: Floats
    sustained_in_year: Floats
    touched_count: int
    touched_loads: Ints


@inlined
def damage_per_mw(customers: Customers, function: int, hours: float) -> float:
    corner, last = customers.first_corner[function], customers.first_corner[function + 1] - 2
    while corner < last and customers.corner_hours[corner + 1] < hours:
        corner += 1
    start_hours, start_cost = customers.corner_hours[corner], customers.corner_cost_per_mw[corner]
    slope = (customers.corner_cost_per_mw[corner + 1] - start_cost) / (customers.corner_hours[corner + 1] - start_hours)
    return start_cost + slope * (hours - start_hours)


@inlined
def _add_to_part(customers: Customers, tally: Tally, load: int, part: int, share: float) -> None:
    row, weight = tally.extras[tally.row, customers.index_slot + part * CUSTOMER_WIDTH :], tally.weight * share
    row[SAIFI] += weight * customers.sustained[load]
    row[SAIDI] += weight * customers.hours[load]
    row[MAIFI] += weight * customers.momentary[load]
    row[SAIFI_PLUS_SAIDI] += weight * (customers.sustained[load] + customers.hours[load])
    if customers.cost[load] != 0:
        tally.rows[tally.row, part, COST] += tally.weight * customers.cost[load]


@kernel
def _file_interruption(customers: Customers, tally: Tally, load: int) -> None:
    share = customers.share_of_system[load]
    _add_to_part(customers, tally, load, 0, share)
    if tally.first_load_part:
        _add_to_part(customers, tally, load, tally.first_load_part + load, 1.0)
        if tally.load_area_part[load] != NONE:
            _add_to_part(customers, tally, load, tally.load_area_part[load], customers.share_of_area[load])
    saifi, saidi = tally.weight * share * customers.sustained[load], tally.weight * share * customers.hours[load]
    tally.outcome[FIRST_CUSTOMER_OUTCOME + SAIFI] += saifi
    tally.outcome[FIRST_CUSTOMER_OUTCOME + SAIDI] += saidi
    customers.sustained_in_year[load] += customers.sustained[load]
    if customers.contributor[load] != NONE:
        slot = customers.contribution_slot + customers.contributor[load] * len(CONTRIBUTION_COLUMNS)
        tally.extras[tally.row, slot + SAIFI] += saifi
        tally.extras[tally.row, slot + SAIDI] += saidi
        tally.extras[tally.row, slot + CONTRIBUTED_EENS] += tally.weight * customers.energy_mwh[load]


@kernel
def begin_interruption(customers: Customers, tally: Tally, load: int, began_hour: float, contributor: int) -> None:
    """Files the load's last interruption. The new one began before hour 0 if it was under way then."""
    if customers.until_hour[load] == NEVER:
        customers.touched_loads[customers.touched_count] = load
        customers.touched_count += 1
    else:
        customers.momentary[load] += customers.brief_share[load]
        _file_interruption(customers, tally, load)
    customers.began_hour[load], customers.contributor[load] = began_hour, contributor
    customers.brief_share[load] = customers.sustained[load] = customers.momentary[load] = 0.0
    customers.hours[load] = customers.energy_mwh[load] = customers.cost[load] = 0.0
    customers.sustained_share[load] = -1.0


@inlined
def extend_interruption(
    customers: Customers, load: int, share: float, mw: float, start_hour: float, end_hour: float
) -> None:
    start_age, end_age = start_hour - customers.began_hour[load], end_hour - customers.began_hour[load]
    customers.until_hour[load] = end_hour
    customers.energy_mwh[load] += mw * (end_hour - start_hour)
    function = customers.load_function[load]
    if function != NONE:
        paid_per_mw = damage_per_mw(customers, function, start_age) if start_age > 0 else 0.0
        customers.cost[load] += mw * (damage_per_mw(customers, function, end_age) - paid_per_mw)
    if end_age <= customers.momentary_hours:
        customers.brief_share[load] = max(customers.brief_share[load], share)
        return
    if start_age <= customers.momentary_hours:
        customers.momentary[load], customers.brief_share[load] = max(customers.brief_share[load] - share, 0.0), 0.0
        customers.sustained[load], customers.hours[load] = share, share * end_age
    else:
        customers.hours[load] += share * (end_hour - start_hour)
        if customers.sustained_share[load] >= 0:  # otherwise it became sustained in the period before
            customers.sustained[load] += max(share - customers.sustained_share[load], 0.0)
    customers.sustained_share[load] = max(customers.sustained_share[load], share)


@inlined
def _add_to_cemi(customers: Customers, tally: Tally, part: int, share: float, interruptions: float) -> None:
    """Interruptions of part of a load are taken to go round its customers in turn."""
    if part != NONE and part < customers.cemi_parts:
        row = tally.extras[tally.row, customers.cemi_slot + part * CEMI_COUNTS :]
        for count in range(min(int(interruptions) + 1, CEMI_COUNTS)):
            row[count] += tally.weight * share * min(interruptions - count, 1.0)


@kernel
def file_year(customers: Customers, tally: Tally, horizon_hours: float, outcome_probability: float) -> None:
    """Ends a pass over a year. A probability above 0 also ends the outcome that the pass belongs to."""
    for load in customers.touched_loads[: customers.touched_count]:
        if customers.until_hour[load] < horizon_hours:
            customers.momentary[load] += customers.brief_share[load]
        _file_interruption(customers, tally, load)
        interruptions = customers.sustained_in_year[load]
        _add_to_cemi(customers, tally, 0, customers.share_of_system[load], interruptions)
        if tally.first_load_part:
            _add_to_cemi(customers, tally, tally.load_area_part[load], customers.share_of_area[load], interruptions)
            _add_to_cemi(customers, tally, tally.first_load_part + load, 1.0, interruptions)
        customers.until_hour[load], customers.sustained_in_year[load] = NEVER, 0.0
    customers.touched_count = 0
    if outcome_probability > 0:
        for index in range(len(customers.limits)):
            if tally.outcome[FIRST_CUSTOMER_OUTCOME + index] > customers.limits[index] * outcome_probability:
                tally.extras[tally.row, customers.limit_slot + index] += outcome_probability
