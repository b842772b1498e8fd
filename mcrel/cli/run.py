from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling


def run(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: Output,
    method: Annotated[str | None, Option(metavar="plain|accelerated", help="Accelerated suits rare losses.")] = None,
    causes: Annotated[bool, Option("--causes", help="Rank the outages and limits that the losses came with.")] = False,
    per_year: Annotated[bool, Option("--per-year", help="Keep each year's totals, for --json and --out.")] = False,
    batch_years: Annotated[int | None, Option(min=1, help="Years in one task. It does not change the result.")] = None,
) -> None:
    """Simulate a case."""
    case = case_options.load(source)
    with progress_bar() as progress:
        result = mcrel.simulate(
            case,
            **sampling.keywords(),
            method=method,
            causes=causes,
            per_year=per_year,
            batch_years=batch_years,
            progress=progress,
        )
    output.show(result, case)
