"""This module defines the command `mcrel compare`."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mcrel
from mcrel.cli.messages import hold_notices, progress_bar
from mcrel.cli.options import CASE_HELP, CaseOptions, MethodOption, Output, Sampling, component_names
from mcrel.cli.solving import Solving
from mcrel.cli.values import numbers_in
from mcrel.model.notices import assumptions_among
from mcrel.model.problems import CaseError, Problem

if TYPE_CHECKING:
    from mcrel.model.case import Case

_READING = ("outages", "encoding", "decimal", "day_first")  # these options make no variant
_VARIANT_HELP = 'A variant of the first case, such as "without=A,B" or "peak_mw=3000; Tie.capacity_mw=200". Repeatable.'


def _variant(case: "Case", text: str) -> "Case":
    from mcrel.studies.common.case_edits import Setting

    for change in text.split(";"):
        key, _, value = (part.strip() for part in change.partition("="))
        if key == "without" and value:
            case = case.without(component_names([value], case))
        elif key == "profile":
            case = case.with_profile(value)
        elif key in ("network", "clock"):
            case = case.with_study(**{key: value})
        elif len(numbers := numbers_in(value, "variant")) == 1:
            setting = Setting.find(case, key)
            case = setting.at(numbers[0])
            hold_notices(setting.notices)
        else:
            raise CaseError(Problem("does not give one value", "Write KEY=VALUE", "options", "variant", change))
    return case


def _base_and_variant(source: str, options: CaseOptions, changes: list[str]) -> dict[str, "Case"]:
    """--ignore-radial makes the variant if nothing else does. Otherwise the base's radial branches fail in neither."""
    base = CaseOptions(**{key: getattr(options, key) for key in _READING}).load(source)
    if not changes:
        return {source: base, "ignore_radial": options.with_radial_choice(base)}
    varied, meshed = replace(options, ignore_radial=False).load(source, base.notices), options.with_radial_choice(base)
    if options.ignore_radial:
        # Taking a line out can make another one radial, and to ignore that too would hide the harm.
        rows = {row.name: row for row in (*meshed.lines, *meshed.breakers)}
        lines, breakers = ([rows[row.name] for row in table] for table in (varied.lines, varied.breakers))
        varied = varied.replace(lines=lines, breakers=breakers, notices=assumptions_among(meshed.notices))
    return {source: meshed, "; ".join(changes): varied}


def compare(
    sources: Annotated[list[str], Argument(metavar="CASE...", help=f"The first is the base. {CASE_HELP}")],
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    variant: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help=_VARIANT_HELP)] = None,
    metric: Annotated[
        str | None,
        Option(metavar="NAME", help="Of the verdict: eens (default), lole, lolf, loss_days, saifi, saidi or cost."),
    ] = None,
    method: MethodOption = None,
) -> None:
    """Differences between cases, on the same years.

    Options such as --without apply to every case. With one case and no --variant, they make the variant instead.
    """
    changes = [
        f"{key}={','.join(value) if isinstance(value, list) else value}"
        for key, value in asdict(case_options).items()
        if value is not None and value is not False and key not in (*_READING, "ignore_radial")
    ]
    if len(sources) == 1 and not variant and (changes or case_options.ignore_radial):
        cases = _base_and_variant(sources[0], case_options, changes)
    else:
        cases = {}
        for number, source in enumerate(sources, 1):
            cases[f"{source} ({number})" if source in cases else source] = case_options.load(source)
        cases |= {text: _variant(cases[sources[0]], text) for text in variant or ()}
    options = sampling.keywords() | solving.keywords()
    with progress_bar() as progress:
        result = mcrel.compare(cases, metric=metric, method=method, **options, progress=progress)
    output.show(result, cases[sources[0]])
