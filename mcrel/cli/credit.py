from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling
from mcrel.cli.solving import Solving

BusOption = Annotated[str | None, Option(help="Where load or firm capacity is added. [default: all buses with load]")]


def credit(
    source: CaseArgument,
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    component: Annotated[list[str] | None, Option(metavar="A,B", help="Names or kinds, credited together.")] = None,
    metric: Annotated[str | None, Option(metavar="eens|lole", help="The risk held equal. [default: eens]")] = None,
    bus: BusOption = None,
) -> None:
    """The capacity credit (ELCC and EFC) of a generator, store, line or group."""
    case, options = case_options.load(source), sampling.keywords() | solving.keywords()
    with progress_bar() as progress:
        result = mcrel.credit(case, component, metric=metric, bus=bus, **options, progress=progress)
    output.show(result, case)
