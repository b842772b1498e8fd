from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling


def coherence(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: Output,
    component: Annotated[str | None, Option(metavar="NAME", help="[default: every line and breaker]")] = None,
    metric: Annotated[str | None, Option(metavar="eens|lole|lolf", help="What is compared. [default: eens]")] = None,
    exact: Annotated[bool, Option("--exact", help="Solve analytically instead of simulating.")] = False,
    order: Annotated[int | None, Option(help="With --exact: keep states of at most this many outages.")] = None,
    remainder: Annotated[str | None, Option(metavar="drop|total-loss", help="What the other states count as.")] = None,
) -> None:
    """Find the lines and breakers that make a system worse, and at which loads."""
    case = case_options.load(source)
    with progress_bar() as progress:
        result = mcrel.coherence(
            case,
            component=component,
            metric=metric,
            exact=exact,
            order=order,
            remainder=remainder,
            **sampling.keywords(),
            progress=progress,
        )
    output.show(result, case)
