"""A study's options, from the call and from the case."""

from typing import Any

from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study


def study_for(case: Case, exact: bool, **options: Any) -> Study:
    """The case's `[study]` under a call's options, which must suit the method."""
    unsuited = ("years", "precision", "max_years", "method") if exact else ("order", "remainder")
    reason = "applies only to a simulation" if exact else "applies only to an exact solution"
    hint = "Leave it out, or " + ("drop --exact" if exact else "add --exact")
    if problems := [Problem(reason, hint, "options", key) for key in unsuited if options.get(key) is not None]:
        raise CaseError(problems)
    if "method" in options:  # not from the case: an accelerated result lacks `loss_days`
        options["method"] = options["method"] or "plain"
    return case.study.overridden(**options)


def plain_only_notices(study: Study, exact: bool, method: str | None = None) -> list[str]:
    """Where the case's own `[study]` asks for the accelerated method, and the call does not say."""
    if exact or method or study.method == "plain":
        return []
    return ["Sampling plainly: the accelerated method of [study] is for run. check, compare and sweep take --method."]
