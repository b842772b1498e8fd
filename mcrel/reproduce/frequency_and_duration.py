"""This module reproduces Chapter 9's load models, margins, tie-capacity study and operating reserve."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import mcrel
from mcrel.model.limits import HOURS_PER_DAY
from mcrel.reproduce.source import Reference, Source
from mcrel.results.estimate import Estimate
from mcrel.results.margin_table import cycle_time
from mcrel.results.validation import ValidationRow

_CASES = {"correlated": "two-areas", "independent": "two-areas-independent"}


def _margin_figure(table: Any, name: str) -> Estimate:
    (row,) = table.margins
    if name == "cycle_time_days":
        return row.cycle_time_hours.scaled(1 / HOURS_PER_DAY, "days")
    return table.indices.get(name) or getattr(row, name)


def _margin_rows(source: Source) -> Iterator[ValidationRow]:
    both = source.case(_CASES["correlated"])
    alone = both.without("Load B", [unit.name for unit in both.generators if unit.bus == "B"])
    curves = source.references("curves")

    @cache
    def tables(continuous: bool | None, years: int) -> tuple[Any, Any]:
        case = alone
        if continuous is not None:
            keys = {"exposure_days": None, "exposure": curves[0]["exposure"], "continuous": continuous}
            case = alone.replace(profiles={"peaks": alone.profiles["peaks"].given() | keys})
        exact = mcrel.margins(case, margins_mw=[0], exact=True)
        return exact, mcrel.margins(case, margins_mw=[0], years=years, **source.sampling)

    for reference in (*source.references("system-a"), *curves):
        exact, simulated = (
            _margin_figure(each, reference["figure"])
            for each in tables(reference.get("continuous"), reference["years"])
        )
        yield reference.row(exact=exact, simulated=simulated)
    for reference in source.references("fits"):
        fitted = mcrel.fit_load_model(source.case("rts79"), load_model=reference["load_model"])
        yield reference.row(exact=_margin_figure(mcrel.margins(fitted, margins_mw=[0], exact=True), "load_frequency"))


def _tie_rows(source: Source) -> Iterator[ValidationRow]:
    def system_a(loads: str, ties_mw: Any, **options: Any) -> dict[float, dict[str, Estimate]]:
        swept = mcrel.sweep(source.case(_CASES[loads]), "Tie.capacity_mw", ties_mw, as_frame=False, **options)
        period_days = swept.period_hours / HOURS_PER_DAY
        return {
            point.value: {
                "lolp": point.areas["A"]["lolp"],
                "lolf": cycle_time(point.areas["A"]["lolf"], period_days, "days"),
            }
            for point in swept.points
        }

    points, claims = source.references("ties"), source.references("claims")
    ties_mw = np.arange(claims[0]["first_mw"], claims[0]["last_mw"] + 1, claims[0]["step_mw"])
    exact = {loads: system_a(loads, ties_mw, exact=True) for loads in _CASES}
    sampled_mw = sorted({point["tie_mw"] for point in points})
    simulated = {loads: system_a(loads, sampled_mw, years=points[0]["years"], **source.sampling) for loads in _CASES}
    for point in points:
        solved, sampled = (each[point["loads"]][point["tie_mw"]][point["index"]] for each in (exact, simulated))
        yield point.row(exact=solved, simulated=sampled)

    (correlated, independent), (correlated_days, independent_days) = (
        np.array([[float(indices[name]) for indices in exact[loads].values()] for loads in _CASES])
        for name in ("lolp", "lolf")
    )
    share = claims[0]["share"]
    found = {
        "part": ties_mw[np.argmax(correlated > (1 + share) * independent)],
        "flatten": ties_mw[np.argmax(correlated < (1 + share) * correlated[-1])],
        "optimistic": np.mean((independent < correlated) & (independent_days > correlated_days)),
    }
    for claim in claims:
        yield claim.row(exact=float(found[claim["claim"]]))


def _reserve_figure(result: Any, reference: Reference) -> Estimate | None:
    if reference.get("hour") is None:
        return result.indices.get(reference["figure"])
    return next(getattr(point, reference["figure"]) for point in result.security if point.hour == reference["hour"])


def _reserve_rows(source: Source) -> Iterator[ValidationRow]:
    @cache
    def simulated(name: str, years: int) -> Any:
        return mcrel.reserve(source.case(name), years=years, **source.sampling)

    for reference in source.references("reserve"):
        linear = reference.get("linear", False)
        options = {"outage_replacement_rate": linear, "tolerable_risk": reference.get("tolerable_risk")}
        exact = _reserve_figure(mcrel.reserve(source.case(reference["case"]), exact=True, **options), reference)
        twin = None if linear else _reserve_figure(simulated(reference["case"], reference["years"]), reference)
        yield reference.row(exact=exact, simulated=twin)


def rows(source: Source) -> Iterator[ValidationRow]:
    yield from _margin_rows(source)
    yield from _tie_rows(source)
    yield from _reserve_rows(source)
