"""A node's margin is its generation less its load with everything up. This finds it by step and over windows."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.networks.interface import LOST_UNIT_MW, SAFE_MW
from mcrel.kernels.networks.margin_bounds import Margins
from mcrel.model.limits import HOURS_PER_DAY
from mcrel.packing.case import PackedCase

_MANY_PROCESSES = 1000
_SHORT_WINDOW_HOURS = 12


@dataclass(frozen=True)
class ScreenRows:
    """This says how a network model wants a window's outages summed. A generator goes to the row of its node."""

    count: int = 1
    critical_row: int = 0  # for what cannot be weighed
    of_branches: dict[int, int] = field(default_factory=dict)  # by element
    allowed_by_step: NDArray[np.int64] = field(default_factory=lambda: np.zeros((0, 0), np.int64))  # with one row


def allowed_loss(margin_mw: NDArray[np.float64]) -> NDArray[np.int64]:
    """Converts margins to the units of the screen, rounding down."""
    return np.floor(np.clip((margin_mw + SAFE_MW) / LOST_UNIT_MW, -1, 2.0**62)).astype(np.int64)


def step_margins_mw(packed: PackedCase, weather_year: int, level: int) -> NDArray[np.float64]:
    """Returns the margins as [node, step]. A load that moves at random is taken at its peak."""
    system = packed.system
    factors = np.ascontiguousarray(system.factors[weather_year].T)
    margin_mw = np.repeat(-system.standing_mw[:, None], factors.shape[1], axis=1)
    for node, series, quanta in zip(system.group_node, system.group_series, system.group_quanta, strict=True):
        margin_mw[node] += quanta * system.quantum_mw * factors[series]
    load_mw = system.load_mw * system.level_factors[level, system.load_shape]
    for node, series, peak_mw in zip(system.load_node, system.load_series, load_mw, strict=True):
        margin_mw[node] -= peak_mw * factors[series]
    return margin_mw


def scenarios(packed: PackedCase) -> list[tuple[int, int]]:
    """Lists each weather year and level, in the order of `scenario_of`."""
    return [(year, level) for year in range(len(packed.system.factors)) for level in range(len(packed.levels.weights))]


def _over_windows(extreme: np.ufunc, values: NDArray[np.float64], window_steps: int) -> NDArray[np.float64]:
    """Reduces [step, column] to [window, column], with the whole horizon as the last window."""
    if len(values) == 1:
        return values
    windows = values[::window_steps].copy()
    for offset in range(1, min(window_steps, len(values))):  # several times quicker than `reduceat`
        rows = values[offset::window_steps]
        extreme(windows[: len(rows)], rows, out=windows[: len(rows)])
    return np.vstack([windows, extreme.reduce(windows, axis=0)])


def pack_margins(packed: PackedCase) -> Margins:
    system = packed.system
    # A large system has little reserve for its size, and a whole day's outages at once would too often use it up.
    window_hours = HOURS_PER_DAY if len(packed.processes) <= _MANY_PROCESSES else _SHORT_WINDOW_HOURS
    window_steps = max(round(window_hours / system.step_hours), 1)
    return Margins(
        window_steps=window_steps,
        least_mw=np.array(
            [_over_windows(np.minimum, step_margins_mw(packed, *each).T, window_steps) for each in scenarios(packed)]
        ),
        least_factor=np.array([_over_windows(np.minimum, year, window_steps) for year in system.factors]),
        most_factor=np.array([_over_windows(np.maximum, year, window_steps) for year in system.factors]),
    )
