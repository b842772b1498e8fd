"""This module holds decorators for the public functions whose first argument is a case."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from mcrel import hooks
from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem

F = TypeVar("F", bound=Callable[..., Any])


def require_case(given: object) -> None:
    if not isinstance(given, Case):
        source = repr(os.fspath(given)) if isinstance(given, str | os.PathLike) else "a name or a path"
        raise CaseError(
            Problem(f"is a {type(given).__name__}, not a case", f"Use mcrel.load_case({source})", key="case")
        )


def checks_case(function: F) -> F:
    """Make a function refuse what is not a case, and give all variants of the case one maintenance schedule."""

    @wraps(function)
    def checked(case: Case, *arguments: Any, **options: Any) -> Any:
        require_case(case)
        return function(case.with_maintenance_of(case), *arguments, **options)

    return cast(F, checked)


def takes_case(function: F) -> F:
    """Do what `checks_case` does. If the function returns a study's result, its opening notices are added too."""

    @wraps(function)
    def opened(case: Case, *arguments: Any, **options: Any) -> Any:
        return hooks.service("run_study")(function, case, lambda: function(case, *arguments, **options))

    return checks_case(cast(F, opened))
