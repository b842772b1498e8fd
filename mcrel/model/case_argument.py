"""Tells a caller who passes a name or a path where a case belongs."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem

F = TypeVar("F", bound=Callable[..., Any])


def require_case(given: object) -> None:
    if not isinstance(given, Case):
        source = repr(os.fspath(given)) if isinstance(given, str | os.PathLike) else "a name or a path"
        raise CaseError(
            Problem(f"is a {type(given).__name__}, not a case", f"Use mcrel.load_case({source})", key="case")
        )


def takes_case(function: F) -> F:
    """For a public function whose first argument is `case`. All variants that it makes share one schedule."""

    @wraps(function)
    def checked(case: Case, *arguments: Any, **options: Any) -> Any:
        require_case(case)
        return function(case.with_maintenance_of(case), *arguments, **options)

    return cast(F, checked)
