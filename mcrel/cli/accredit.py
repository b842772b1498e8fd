"""This module defines the command `mcrel accredit`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.credit import AreaOption, BusOption, MetricOption, SeasonOption
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling


def accredit(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: Output,
    lole: Annotated[float | None, Option(help="First scale the load to this many hours per period.")] = None,
    eens: Annotated[float | None, Option(help="Or to this many MWh per period.")] = None,
    loss_days: Annotated[float | None, Option(help="Or to this many days with a loss, such as 0.1.")] = None,
    season: SeasonOption = None,
    area: AreaOption = None,
    metric: MetricOption = None,
    bus: BusOption = None,
) -> None:
    """The marginal and average ELCC of every kind of generator and store.

    Here --precision is the standard error of each ELCC as a share of its rating. The default, 0.005, gives ± 1 point.
    """
    case, options = case_options.load(source), sampling.keywords()
    options.update(lole=lole, eens=eens, loss_days=loss_days)
    with progress_bar() as progress:
        result = mcrel.accredit(case, season=season, area=area, metric=metric, bus=bus, **options, progress=progress)
    output.show(result, case)
