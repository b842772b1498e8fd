"""This module reproduces Xie and Ji's tables on parallel lines and substations."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import mcrel
from mcrel.model.case import Case
from mcrel.reproduce.source import Reference, Source
from mcrel.results.estimate import Estimate
from mcrel.results.validation import ValidationRow

_COHERENCE_SECTIONS = ("table-5-energy", "table-5-states", "threshold", "table-7-energy", "table-7-states")
_STEP_PERCENT = 5


def _case(source: Source, reference: Reference) -> Case:
    without = [reference["without"]] if reference.get("without") else []
    case = source.case(reference["case"])
    return case.varied(without=without, peak_mw=reference["peak_mw"], profile=reference.get("profile"))


def _shortcut(reference: Reference) -> dict[str, Any]:
    return {key: reference[key] for key in ("order", "remainder") if reference.get(key) is not None}


def _index_row(source: Source, reference: Reference) -> ValidationRow:
    case, index, shortcut = _case(source, reference), reference["index"], _shortcut(reference)
    approximated = mcrel.solve(case, **shortcut).indices[index].value if shortcut else None
    if not reference.get("years"):
        return reference.row(approximated=approximated)
    simulated = mcrel.simulate(case, years=reference["years"], **source.sampling).indices[index]
    return reference.row(exact=mcrel.solve(case).indices[index], simulated=simulated, approximated=approximated)


def _load_step_row(source: Source, reference: Reference) -> ValidationRow:
    hourly: Any = source.case("rts79").profile("ieee-rts")
    steps_away = np.abs(100 * hourly.values - reference["percent"]) / _STEP_PERCENT
    return reference.row(exact=float(np.maximum(1 - steps_away, 0).mean()))


def _coherence_rows(source: Source, section: str) -> Iterator[ValidationRow]:
    references = source.references(section)
    cases = {reference["peak_mw"]: _case(source, reference) for reference in references}

    @cache
    def figures(peak_mw: float, **options: Any) -> dict[str, Estimate]:
        found = mcrel.coherence(cases[peak_mw], component="L3", **options)["L3"]
        return found.indices | {"threshold_load_mw": found.threshold_load_mw}

    for reference in references:
        peak_mw, index, shortcut = reference["peak_mw"], reference["index"], _shortcut(reference)
        yield reference.row(
            exact=figures(peak_mw, exact=True)[index],
            simulated=figures(peak_mw, years=reference["years"], **source.sampling)[index],
            approximated=figures(peak_mw, exact=True, **shortcut)[index].value if shortcut else None,
        )


def rows(source: Source) -> Iterator[ValidationRow]:
    for section in source.sections:
        if section in _COHERENCE_SECTIONS:
            yield from _coherence_rows(source, section)
        else:
            row = _load_step_row if section == "table-4" else _index_row
            yield from (row(source, reference) for reference in source.references(section))
