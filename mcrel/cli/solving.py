"""This module defines the options of analytic solutions."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

ExactFlag = Annotated[bool, Option("--exact", help="Solve analytically instead of simulating.")]


@dataclass(frozen=True)
class Truncating:
    order: Annotated[int | None, Option(metavar="K", help="Solve only the states with at most K outages.")] = None
    remainder: Annotated[str | None, Option(metavar="drop|total-loss", help="How the other states count.")] = None

    def keywords(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Solving(Truncating):
    """For a study that can be solved instead of simulated."""

    exact: ExactFlag = False
