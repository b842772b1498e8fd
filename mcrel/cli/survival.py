"""This module defines the command `mcrel survival`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling
from mcrel.cli.solving import ExactFlag
from mcrel.cli.values import numbers_in


def survival(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: Output,
    at: Annotated[
        str | None, Option(metavar="1,2,5|FIRST:LAST:STEP", help="Times in years. [default: 1,2,5,10]")
    ] = None,
    repair: Annotated[bool, Option("--repair/--no-repair", help="Use the case's repair data.")] = True,
    exact: ExactFlag = False,
) -> None:
    """Reliability and failure rate over the years, and the mean time to the first loss of load."""
    case, times = case_options.load(source), None if at is None else numbers_in(at, "at")
    with progress_bar() as progress:
        result = mcrel.survival(case, at=times, repair=repair, exact=exact, **sampling.keywords(), progress=progress)
    output.show(result, case)
