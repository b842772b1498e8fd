"""This module defines the command `mcrel exact`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.options import AnswerMetricOption, CaseArgument, CaseOptions, Output
from mcrel.cli.solving import Truncating
from mcrel.model.problems import CaseError, Problem


def exact(
    source: CaseArgument,
    truncating: Truncating,
    case_options: CaseOptions,
    output: Output,
    method: Annotated[str | None, Option(metavar="NAME", help="The method. [default: the first that fits]")] = None,
    metric: AnswerMetricOption = None,
    cut_sets: Annotated[bool, Option("--cut-sets", help="Rank the minimal cut sets, and bound the indices.")] = False,
) -> None:
    """Solve a case analytically."""
    if cut_sets and (method or truncating.remainder):
        raise CaseError(Problem("cannot be combined with --method or --remainder", "Leave them out", key="--cut-sets"))
    case = case_options.load(source)
    if metric is not None:
        case = case.with_study(metric=metric)
    if cut_sets:
        output.show(mcrel.cut_sets(case, order=truncating.order), case)
        return
    output.show(mcrel.solve(case, **truncating.keywords(), method=method), case)
