"""An operating reserve can be held even while load is shed.

The networks see each reserve as a constant load of the first priority, so that they shed real load to keep it. What
they cannot supply of the reserve itself is no loss of load.
"""

from mcrel.jit.compiler import inlined
from mcrel.kernels.core.system import State, System


@inlined
def without_reserves_mw(system: System, state: State, lost_mw: float) -> float:
    """Takes the reserves out of a curtailment that `shed_load` has shared out, and out of `state.curtailed_mw`."""
    for reserve in range(system.held_reserves):
        lost_mw -= state.curtailed_mw[reserve]
        state.curtailed_mw[reserve] = 0.0
    return lost_mw
