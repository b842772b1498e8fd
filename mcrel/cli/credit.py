"""This module defines the command `mcrel credit`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling
from mcrel.cli.solving import Solving

BusOption = Annotated[str | None, Option(help="Where load or firm capacity is added. [default: all buses with load]")]
AreaOption = Annotated[str | None, Option(help="Count the risk of this area only.")]
SeasonOption = Annotated[str | None, Option(metavar="summer|6-9", help="Count the risk of these months only.")]
MetricOption = Annotated[str | None, Option(metavar="eens|lole|loss_days", help="The risk held equal. [default: eens]")]


def credit(
    source: CaseArgument,
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    component: Annotated[list[str] | None, Option(metavar="A,B", help="Names, kinds or patterns.")] = None,
    metric: MetricOption = None,
    bus: BusOption = None,
    area: AreaOption = None,
    season: SeasonOption = None,
) -> None:
    """The capacity credit (ELCC and EFC) of a generator, store, line or group."""
    case, options = case_options.load(source), sampling.keywords() | solving.keywords()
    with progress_bar() as progress:
        result = mcrel.credit(
            case, component, metric=metric, bus=bus, area=area, season=season, **options, progress=progress
        )
    output.show(result, case)
