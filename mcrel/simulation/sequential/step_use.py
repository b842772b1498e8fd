"""This estimates how often the emergency steps are used, from the moments that a tally keeps of them."""

from mcrel.kernels.storage.emergency_steps import USE_COLUMNS
from mcrel.packing.storage.fleet import steps_in_order
from mcrel.results.estimate import UNITS
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.results.result import Indices
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.tally_layout import EMERGENCY_STEPS

_UNITS = (UNITS["lolf"], UNITS["lole"], UNITS["eens"])


def step_use(plan: Plan, extras: dict[str, Moments]) -> dict[str, Indices]:
    """Return the estimates of each step, in the order in which the steps are called."""
    return {
        step.name: {
            name: mean_estimate(extras[EMERGENCY_STEPS][number, column], unit, floor=0.0, is_random=plan.is_random)
            for column, (name, unit) in enumerate(zip(USE_COLUMNS, _UNITS, strict=True))
        }
        for number, step in enumerate(steps_in_order(plan.packed))
    }
