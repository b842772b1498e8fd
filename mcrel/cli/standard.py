"""This module defines the command `mcrel standard`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.credit import AreaOption, BusOption, SeasonOption
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling
from mcrel.cli.solving import Solving


def standard(
    source: CaseArgument,
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    lole: Annotated[float | None, Option(help="The standard in hours per period, such as 2.4.")] = None,
    eens: Annotated[float | None, Option(help="Or in MWh per period.")] = None,
    loss_days: Annotated[float | None, Option(help="Or in days with a loss per period, such as 0.1.")] = None,
    bus: BusOption = None,
    area: AreaOption = None,
    season: SeasonOption = None,
) -> None:
    """The peak load, reserve margin and firm capacity that meet a reliability standard."""
    case, options = case_options.load(source), sampling.keywords() | solving.keywords()
    with progress_bar() as progress:
        result = mcrel.standard(
            case,
            lole=lole,
            eens=eens,
            loss_days=loss_days,
            bus=bus,
            area=area,
            season=season,
            **options,
            progress=progress,
        )
    output.show(result, case)
