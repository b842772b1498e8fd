"""These bounds over windows of the chronology let the screening pass over steps without visiting them."""

from mcrel.jit.bundle import Bundle, Floats3
from mcrel.jit.compiler import inlined
from mcrel.kernels.core.system import State, System


class Margins(Bundle):
    """The last window of each array is the whole horizon. Without a chronology it is the only one."""

    window_steps: int
    least_mw: Floats3  # [scenario, window, node] generation less load, with everything up
    least_factor: Floats3  # [weather year, window, series]
    most_factor: Floats3


@inlined
def scenario_of(system: System, state: State) -> int:
    return state.weather_year * len(system.level_factors) + state.level


@inlined
def whole_horizon(margins: Margins) -> int:
    return margins.least_mw.shape[1] - 1
