"""This module defines the command `mcrel check`."""

from typing import Annotated

import typer
from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, MethodOption, Output, Sampling
from mcrel.cli.solving import Truncating

DISAGREEMENT = 1


def check(
    source: CaseArgument,
    sampling: Sampling,
    truncating: Truncating,
    case_options: CaseOptions,
    output: Output,
    method: MethodOption = None,
    false_alarm_rate: Annotated[float, Option(help="How often a correct simulation may be said to disagree.")] = 0.001,
) -> None:
    """Set simulation beside the exact solution. Exits 1 if they disagree."""
    case = case_options.load(source)
    with progress_bar() as progress:
        agreement = mcrel.check(
            case,
            **sampling.keywords(),
            method=method,
            **truncating.keywords(),
            false_alarm_rate=false_alarm_rate,
            progress=progress,
        )
    output.show(agreement, case)
    if not agreement.agrees:
        raise typer.Exit(DISAGREEMENT)
