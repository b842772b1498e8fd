"""This module defines the command `mcrel replay`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.options import CaseArgument, CaseOptions, Output


def replay(
    source: CaseArgument,
    case_options: CaseOptions,
    output: Output,
    year: Annotated[int, Option(help="Years are numbered from 0.")] = 0,
    seed: Annotated[int | None, Option(help="The seed of the run. [default: 1]")] = None,
) -> None:
    """List one simulated year's outages, losses, stored energy and flows."""
    case = case_options.load(source)
    output.show(mcrel.replay(case, year=year, seed=seed), case)
