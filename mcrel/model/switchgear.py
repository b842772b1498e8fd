"""This module defines switches at the ends of lines, and the cost of an interruption by its length."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from mcrel.model.problems import Problem
from mcrel.model.record import Name, NonNegative, Record, Share, no_boolean

# Infinity is a value here: such a source can only join an island that another has formed.
IslandingHours = Annotated[float, Field(ge=0, allow_inf_nan=True), BeforeValidator(no_boolean)]


class Switch(Record):
    """A switch is a device at the end of `line` that lies at `bus`."""

    name: Name
    line: Name
    bus: Name
    kind: Literal["disconnector", "fuse", "breaker", "recloser"] = "disconnector"
    normally_open: bool = False
    operating_hours: NonNegative | None = None  # from the fault until it is opened or closed
    stuck_probability: Share = 0


class DamageFunction(Record):
    """This is the cost per kW of one interruption, by its length. The first and last pieces extend linearly."""

    hours: tuple[NonNegative, ...] = Field(min_length=1)
    cost_per_kw: tuple[NonNegative, ...] = Field(min_length=1)

    def problems(self) -> Iterator[Problem]:
        if len(self.hours) != len(self.cost_per_kw):
            reason = f"has {len(self.cost_per_kw)} entries, but hours has {len(self.hours)}"
            yield Problem(reason, "Give one cost for each length", key="cost_per_kw", value=self.cost_per_kw)
        elif any(later <= earlier for earlier, later in pairwise(self.hours)):
            yield Problem("does not rise", "List each length once, the shortest first", key="hours", value=self.hours)
        elif len(self.hours) > 1 and self.cost_per_kw[-1] < self.cost_per_kw[-2]:
            reason = "falls in its last piece, so that a long interruption would cost less than nothing"
            yield Problem(reason, "Add a later point", key="cost_per_kw", value=self.cost_per_kw)

    @property
    def corners(self) -> list[tuple[float, float]]:
        """Return two or more points (hours, cost per kW) from 0 h on. A single given point means a
        proportional cost.
        """
        points = list(zip(self.hours, self.cost_per_kw, strict=True))
        first_hours, first_cost = points[0]
        if len(points) == 1:
            return [(0.0, 0.0), *points] if first_hours else [*points, (1.0, first_cost)]
        if first_hours == 0:
            return points
        slope = (points[1][1] - first_cost) / (points[1][0] - first_hours)
        if (cost_at_zero := first_cost - slope * first_hours) >= 0:
            return [(0.0, cost_at_zero), *points]
        free_until = [(first_hours - first_cost / slope, 0.0)] if first_cost else []
        return [(0.0, 0.0), *free_until, *points]


class DamagePoint(Record):
    """This is one point of a damage function, as a row of a table."""

    name: Name
    hours: NonNegative
    cost_per_kw: NonNegative
