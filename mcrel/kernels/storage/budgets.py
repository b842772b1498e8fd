"""A generator's energy budget is a state of charge that is set anew in each of its periods."""

import math

from mcrel.jit.bundle import Bundle, Floats, Ints
from mcrel.jit.compiler import inlined, kernel
from mcrel.kernels.storage.periods import SAME_HOUR, Periods, find_period
from mcrel.kernels.storage.state_of_charge import StateOfCharge


class Budgets(Bundle):
    """The generators with a budget are the first devices."""

    periods: Periods
    division: Ints  # [device]
    first_amount: Ints  # [device + 1] a device has one amount, or one for each of its periods
    amounts_mwh: Floats
    renewal_hour: Floats  # [device]
    first_renewal_hour: float


@inlined
def expire_budgets(budgets: Budgets) -> None:
    budgets.first_renewal_hour = -math.inf
    for device in range(len(budgets.division)):
        budgets.renewal_hour[device] = -math.inf


@kernel
def renew_budgets(budgets: Budgets, charge: StateOfCharge, weather_year: int, hour: float) -> None:
    """Gives each generator whose period is over the budget of the period that holds this hour."""
    if hour < budgets.first_renewal_hour - SAME_HOUR:
        return
    budgets.first_renewal_hour = math.inf
    for device in range(len(budgets.division)):
        if hour >= budgets.renewal_hour[device] - SAME_HOUR:
            number, end_hour = find_period(budgets.periods, budgets.division[device], weather_year, hour)
            amount = min(budgets.first_amount[device] + number, budgets.first_amount[device + 1] - 1)
            charge.energy_mwh[device], budgets.renewal_hour[device] = budgets.amounts_mwh[amount], end_hour
        budgets.first_renewal_hour = min(budgets.first_renewal_hour, budgets.renewal_hour[device])
