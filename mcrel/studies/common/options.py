"""A study takes its options from the call, and then from the case."""

from typing import Any

from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.model.settings import Study


def study_for(case: Case, exact: bool, **options: Any) -> Study:
    """Return the case's `[study]` with a call's options on top. They must suit the method."""
    study = comparison_study_for(case, exact, **options)
    if "metric" in options and study.metric in ("saifi", "saidi", "cost"):
        hint = "Use eens or lole"
        raise CaseError(Problem("applies only to compare and sweep", hint, "options", "metric", study.metric))
    return study


def comparison_study_for(case: Case, exact: bool, **options: Any) -> Study:
    """Do the same for a study that may also go by a customer index or by the cost."""
    unsuited = ("years", "precision", "max_years", "method") if exact else ("order", "remainder")
    reason = "applies only to a simulation" if exact else "applies only to an exact solution"
    hint = "Leave it out, or " + ("drop --exact" if exact else "add --exact")
    if problems := [Problem(reason, hint, "options", key) for key in unsuited if options.get(key) is not None]:
        raise CaseError(problems)
    if "method" in options:  # It is not taken from the case, as an accelerated result lacks `loss_days`.
        options["method"] = options["method"] or "plain"
    study = case.study.overridden(**options)
    if "metric" in options and study.metric == "loss_days" and (exact or options.get("method") == "accelerated"):
        hint = f"Leave out {'--exact' if exact else '--method accelerated'}, or use another metric"
        raise CaseError(Problem("needs plain simulated years", hint, "options", "metric", study.metric))
    return study


def plain_only_notices(study: Study, exact: bool, method: str | None = None) -> list[str]:
    """Say so where the case's own `[study]` asks for the accelerated method, and the call does not."""
    if exact or method or study.method == "plain":
        return []
    return ["Sampling plainly: the accelerated method of [study] is for run. check, compare and sweep take --method."]
