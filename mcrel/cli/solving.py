"""The options of a study that can be solved instead of simulated."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

ExactFlag = Annotated[bool, Option("--exact", help="Solve analytically instead of simulating.")]


@dataclass(frozen=True)
class Solving:
    exact: ExactFlag = False
    order: Annotated[int | None, Option(help="With --exact: keep states of at most this many outages.")] = None
    remainder: Annotated[str | None, Option(metavar="drop|total-loss", help="What the states left out cost.")] = None

    def keywords(self) -> dict[str, Any]:
        return asdict(self)
