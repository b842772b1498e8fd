"""This module defines a profile that is a function of another, such as an outage rate or a rating that follows the
temperature.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import Field

from mcrel.model.problems import Problem
from mcrel.model.record import Megawatts, Name, Number, Record


class Curve(Record):
    """A curve is linear between its points, and flat beyond them."""

    of: Name
    points: tuple[tuple[Number, Megawatts], ...] = Field(min_length=1)

    def problems(self) -> Iterator[Problem]:
        inputs = [point[0] for point in self.points]
        if repeated := [first for first, second in pairwise(sorted(inputs)) if first == second]:
            hint = "Give each input once; for a jump, put two points close together"
            yield Problem(f"has two values at {repeated[0]:g}", hint, key="points")

    def at(self, inputs: Any) -> Any:
        points = np.array(sorted(self.points))
        values = np.interp(inputs, points[:, 0], points[:, 1])
        values.flags.writeable = False
        return values
