"""This module defines the command `mcrel margins`."""

from typing import Annotated

from typer import Option

import mcrel
from mcrel.cli.messages import hold_notices, progress_bar
from mcrel.cli.options import CaseArgument, CaseOptions, Output, Sampling
from mcrel.cli.solving import ExactFlag
from mcrel.cli.values import numbers_in
from mcrel.model.problems import CaseError, Problem


def margins(
    source: CaseArgument,
    sampling: Sampling,
    case_options: CaseOptions,
    output: Output,
    margins_mw: Annotated[str | None, Option(metavar="-100,50|FIRST:LAST:STEP", help="The rows, beside 0.")] = None,
    exact: ExactFlag = False,
    load_model: Annotated[
        str | None, Option(metavar="exposure-factor|mlef|cvef", help="First fit this model to the load chronology.")
    ] = None,
    sequence: Annotated[str | None, Option(metavar="random|given", help="Of the fitted daily peaks.")] = None,
) -> None:
    """Probability, frequency and duration of cumulative margins, and the energy index of reliability."""
    case = case_options.load(source)
    if load_model is not None:
        said, case = case.notices, mcrel.fit_load_model(case, load_model=load_model, sequence=sequence or "random")
        hold_notices(case.notices, said)
    elif sequence is not None:
        raise CaseError(Problem("applies only to a fitted load model", "Add --load-model", "options", "sequence"))
    rows_mw = None if margins_mw is None else numbers_in(margins_mw, "margins_mw")
    with progress_bar() as progress:
        result = mcrel.margins(case, margins_mw=rows_mw, exact=exact, **sampling.keywords(), progress=progress)
    output.show(result, case)
