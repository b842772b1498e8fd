"""This module defines the command `mcrel run`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import give_notices, progress_bar
from mcrel.cli.options import AnswerMetricOption, CaseArgument, CaseOptions, MethodOption, Output, Sampling

_CAUSES_HELP = "Rank the outages and limits that the losses came with. [default: only with --out]"


@dataclass(frozen=True)
class RunOutput(Output):
    out: Annotated[Path | None, Option(metavar="DIR", help="Write checkpoints, JSON, CSV and a report here.")] = None
    resume: Annotated[bool, Option("--resume", help="Continue or extend the run in --out.")] = False

    def check_folder(self) -> None:
        from mcrel.results.out_folder import stored_files

        if not self.resume:
            super().check_folder()
        elif self.out is not None and not stored_files(self.out):
            give_notices([f"{self.out} holds no run yet, so this one starts from the beginning."])


def run(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: RunOutput,
    method: MethodOption = None,
    metric: AnswerMetricOption = None,
    causes: Annotated[bool | None, Option("--causes/--no-causes", help=_CAUSES_HELP)] = None,
    per_year: Annotated[bool, Option("--per-year", help="Keep each year's totals, for --json and --out.")] = False,
    batch_years: Annotated[int | None, Option(min=1, help="Years in one task. It does not change the result.")] = None,
    saidi_limit_hours: Annotated[
        float | None, Option(metavar="HOURS", help="Give the chance that a year's SAIDI exceeds this.")
    ] = None,
) -> None:
    """Simulate a case."""
    case = case_options.load(source)
    if saidi_limit_hours is not None or metric is not None:
        case = case.with_study(saidi_limit_hours=saidi_limit_hours, metric=metric)
    with progress_bar() as progress:
        result = mcrel.simulate(
            case,
            **sampling.keywords(),
            method=method,
            causes=causes,
            per_year=per_year or None,
            batch_years=batch_years,
            out=output.out,
            resume=output.resume,
            progress=progress,
        )
    output.print(result)
    output.announce_report()
