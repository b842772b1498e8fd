from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mcrel
from mcrel.cli.messages import give_notices, progress_bar
from mcrel.cli.options import CASE_HELP, CaseOptions, MethodOption, Output, Sampling, component_names
from mcrel.cli.solving import Solving
from mcrel.cli.values import numbers_in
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
            give_notices(setting.notices)
        else:
            raise CaseError(Problem("does not give one value", "Write KEY=VALUE", "options", "variant", change))
    return case


def compare(
    sources: Annotated[list[str], Argument(metavar="CASE...", help=f"The first is the base. {CASE_HELP}")],
    sampling: Sampling,
    solving: Solving,
    case_options: CaseOptions,
    output: Output,
    variant: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help=_VARIANT_HELP)] = None,
    metric: Annotated[str | None, Option(metavar="eens|lole|lolf", help="Of the verdict. [default: eens]")] = None,
    method: MethodOption = None,
) -> None:
    """Differences between cases, on the same years.

    Options such as --without apply to every case. With one case and no --variant, they make the variant instead.
    """
    changes = [
        f"{key}={','.join(value) if isinstance(value, list) else value}"
        for key, value in asdict(case_options).items()
        if value is not None and key not in _READING
    ]
    if len(sources) == 1 and not variant and changes:
        base = CaseOptions(**{key: getattr(case_options, key) for key in _READING}).load(sources[0])
        cases = {sources[0]: base, "; ".join(changes): case_options.load(sources[0], said=base.notices)}
    else:
        cases = {}
        for number, source in enumerate(sources, 1):
            cases[f"{source} ({number})" if source in cases else source] = case_options.load(source)
        cases |= {text: _variant(cases[sources[0]], text) for text in variant or ()}
    options = sampling.keywords() | solving.keywords()
    with progress_bar() as progress:
        result = mcrel.compare(cases, metric=metric, method=method, **options, progress=progress)
    output.show(result, cases[sources[0]])
