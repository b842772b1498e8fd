"""`margins` finds how often, and for how long, the reserve falls below given amounts."""

import math
from collections.abc import Iterable

from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.network_models import COPPER_PLATE
from mcrel.model.problems import CaseError, Problem
from mcrel.model.unequal_years import refuse_unequal_years
from mcrel.packing.case import PackedCase
from mcrel.results.base import Interrupted
from mcrel.results.estimate import complement
from mcrel.results.margin_table import MarginTable
from mcrel.simulation.runner.loop import OnProgress
from mcrel.studies.common.options import plain_only_notices, study_for
from mcrel.studies.margins.exact import solved_margins
from mcrel.studies.margins.simulated import simulated_margins

_DEFAULT_STEPS = range(-3, 5)
_DEFAULT_MOST_YEARS = 50_000  # every row repeats the run, so that a rare loss would take many minutes


@takes_case
def margins(
    case: Case,
    *,
    margins_mw: Iterable[float] | None = None,
    exact: bool = False,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: OnProgress | None = None,
) -> MarginTable:
    """Find how likely, how frequent and how long the states are in which capacity less load is below given margins.

    All buses are taken as one. Options that are left out come from the case's `[study]`.

    Parameters
    ----------
    case : Case
        The system.
    margins_mw : list of float, optional
        The margins, in MW. The margin of 0, which is a loss of load, is always among them.
    exact : bool
        Solve the case exactly instead.
    precision : float, optional
        The relative standard error of the probability at 0 MW. Without it, the run ends after 50,000 years at most.
    years, max_years, seed, jobs, progress
        These are as in `simulate`.

    Returns
    -------
    MarginTable
        Each of its `margins` has a probability, frequencies per period, and a mean duration and cycle time in hours.

    Examples
    --------
    >>> table = mcrel.margins(mcrel.load_case("rts79"), margins_mw=[0], exact=True)
    >>> f"{table.margins[0].probability:.6f}"
    '0.001075'
    """
    refuse_unequal_years(case, "`margins`")
    if not (exact or years or precision or max_years or case.study.given().keys() & {"precision", "max_years"}):
        max_years = _DEFAULT_MOST_YEARS
    study = study_for(
        case, exact, margins_mw=margins_mw, years=years, precision=precision, max_years=max_years, seed=seed, jobs=jobs
    )
    rows_mw = sorted({0.0, *(study.margins_mw or _default_margins_mw(case.peak_mw))}, key=abs)
    notices = (
        ["The network is left out: margins are those of the whole system."] if case.network_model.has_branches else []
    )
    if case.study.clock == "stepped":
        notices.append("Under the stepped clock load and units change at once, so that the frequency is not split.")
    with Stopwatch() as watch:
        packed = _on_one_bus(case)
        if exact or all(process.kind == "planned" for process in packed.processes):  # nothing is random
            rows, eens, fields = solved_margins(packed, rows_mw, notices)
        else:
            rows, eens, fields = simulated_margins(packed, rows_mw, study, notices, progress)
        demand_mwh = float(packed.series.weather_weights @ packed.demand_mwh().sum(axis=1))
        served = complement(eens.scaled(1 / demand_mwh if demand_mwh else 0.0, "share of demand"))
        result = MarginTable(
            case_name=case.name,
            case_hash=case.fingerprint,
            period_hours=case.period_hours,
            margins=sorted(rows, key=lambda row: row.margin_mw),
            indices={"eens": eens, "energy_index_of_reliability": served},
            notices=(*plain_only_notices(study, exact), *notices),
            compute_seconds=watch.seconds,
            **fields,
        )
    if result.interrupted:
        raise Interrupted(result)
    return result


def _default_margins_mw(peak_mw: float) -> list[float]:
    """Return margins in round steps of a few per cent of the peak."""
    decade = 10.0 ** math.floor(math.log10(max(peak_mw, 1.0) / 20))
    step_mw = max(size * decade for size in (1, 2, 5) if size * decade <= max(peak_mw, 1.0) / 20)
    return [round(steps * step_mw, 6) for steps in _DEFAULT_STEPS]


def _on_one_bus(case: Case) -> PackedCase:
    if stores := case.energy_limited:
        reason = "has no fixed capacity, so that the margin is not defined"
        raise CaseError(Problem(reason, "Take it out with --without, or use `mcrel run`", case.place_of(stores[0])))
    if branches := [row.name for row in (*case.lines, *case.breakers)]:
        case = case.without(branches)
    packed = PackedCase(case.with_study(network=COPPER_PLATE.name) if case.network_model.has_branches else case)
    if not packed.is_one_node:
        reason = "a bus can go dead, and its load is then lost whatever the margin"
        raise CaseError(Problem(reason, "Remove the buses' outage data and the units' switching_hours", case.source))
    return packed
