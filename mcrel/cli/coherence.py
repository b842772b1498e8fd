"""This module defines the command `mcrel coherence`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling
from mcrel.cli.solving import Solving

_METRICS = "eens|lole|lolf|loss_days"


def coherence(
    source: CaseArgument,
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    component: Annotated[str | None, Option(metavar="NAME", help="[default: every line and breaker]")] = None,
    metric: Annotated[str | None, Option(metavar=_METRICS, help="What is compared. [default: eens]")] = None,
) -> None:
    """Find the lines and breakers that make a system worse, and plan when to hold them open."""
    case = case_options.load(source)
    with progress_bar() as progress:
        result = mcrel.coherence(
            case,
            component=component,
            metric=metric,
            **solving.keywords(),
            **sampling.keywords(),
            progress=progress,
        )
    output.show(result, case)
