from dataclasses import dataclass
from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.options import CaseArgument, CaseOptions, Output


@dataclass(frozen=True)
class Truncating:
    order: Annotated[int | None, Option(metavar="K", help="Keep only the states with at most K outages.")] = None
    remainder: Annotated[str | None, Option(metavar="drop|total-loss", help="How the other states count.")] = None


def exact(
    source: CaseArgument,
    truncating: Truncating,
    case_options: CaseOptions,
    output: Output,
    method: Annotated[str | None, Option(metavar="NAME", help="The method. [default: the first that fits]")] = None,
) -> None:
    """Solve a case analytically."""
    case = case_options.load(source)
    output.show(mcrel.solve(case, order=truncating.order, remainder=truncating.remainder, method=method), case)
