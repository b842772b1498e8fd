"""This module defines the command `mcrel maintenance`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import say
from mcrel.cli.options import CaseArgument, CaseOptions, Output


def maintenance(
    source: CaseArgument,
    case_options: CaseOptions,
    output: Output,
    save: Annotated[Path | None, Option(metavar="DIR", help="Write the case with these dates fixed.")] = None,
) -> None:
    """Show the planned outages, and the reserve that they leave."""
    case = case_options.load(source)
    output.show(mcrel.maintenance(case), case)
    if save is not None:
        say(f"Wrote {mcrel.convert(case.with_fixed_maintenance(), save)}")
