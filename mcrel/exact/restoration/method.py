"""This offers the analysis as an exact method. It is imported on first use, so that other cases start sooner."""

from mcrel.exact.common.method import Method, Truncation
from mcrel.packing.case import PackedCase
from mcrel.results.result import Result


def _objection(packed: PackedCase, truncation: Truncation) -> str | None:
    from mcrel.exact.restoration.analysis import objection

    return objection(packed, truncation)


def _solve(packed: PackedCase, truncation: Truncation) -> Result:
    from mcrel.exact.restoration.analysis import analyse

    return analyse(packed, truncation)


FAILURE_MODES = Method("failure-modes", _objection, _solve)
