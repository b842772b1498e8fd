"""This module defines the command `mcrel reserve`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling, share_option
from mcrel.cli.solving import ExactFlag


def reserve(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: Output,
    lead_hours: Annotated[float | None, Option(help="The time until more capacity can be brought in.")] = None,
    start_hour: Annotated[float | None, Option(help="The hour of the chronology that is now. [default: 0]")] = None,
    tolerable_risk: Annotated[float | None, share_option("Also find the largest load carried at this risk.")] = None,
    exact: ExactFlag = False,
    outage_replacement_rate: Annotated[
        bool, Option("--outage-replacement-rate", help="Analytic, with failure rate × time as a unit's outage risk.")
    ] = False,
) -> None:
    """Operating-reserve risk over a lead time, from the present state. A simulated "year" is one lead time."""
    case = case_options.load(source)
    with progress_bar() as progress:
        result = mcrel.reserve(
            case,
            lead_hours=lead_hours,
            start_hour=start_hour,
            tolerable_risk=tolerable_risk,
            exact=exact,
            outage_replacement_rate=outage_replacement_rate,
            **sampling.keywords(),
            progress=progress,
        )
    output.show(result, case)
