"""This module defines the command `mcrel sweep`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, MethodOption, Output, Sampling
from mcrel.cli.solving import Solving
from mcrel.cli.values import numbers_in


def sweep(
    source: CaseArgument,
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    values: Annotated[str, Option(metavar="1,2,5|FIRST:LAST:STEP", help="The points of the sweep.")],
    key: Annotated[str, Option(help="peak_mw, NAME.key, TABLE.key, weather.key or study.key.")] = "peak_mw",
    scale: Annotated[bool, Option("--scale", help="The values multiply the case's own.")] = False,
    metric: Annotated[
        str | None,
        Option(metavar="NAME", help="Of the precision: eens (default), lole, lolf, loss_days, saifi, saidi or cost."),
    ] = None,
    method: MethodOption = None,
) -> None:
    """The indices at each of several values of one number, on the same years."""
    case, points = case_options.load(source), numbers_in(values, "values")
    options = sampling.keywords() | solving.keywords()
    with progress_bar() as progress:
        result = mcrel.sweep(
            case, key, points, scale=scale, metric=metric, method=method, **options, as_frame=False, progress=progress
        )
    output.show(result, case)
