"""A judge's findings become the result in the same way, whether they are exact or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mcrel.exact.common.bounds import Flags
from mcrel.results.coherence import (
    COHERENCE_UNITS,
    NO_EFFECT,
    NON_COHERENT,
    UNDECIDED,
    Candidate,
    SwitchingPlan,
)
from mcrel.results.estimate import UNITS, Estimate, unknown
from mcrel.studies.coherence.circuits import members_of
from mcrel.studies.coherence.curve import LoadCurve, threshold_load_mw
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.verdicts import Choice


@dataclass(frozen=True)
class Finding:
    """This is what is known of one group of identical candidates."""

    verdict: str
    indices: dict[str, Estimate]  # all but RNP
    largest_gain_mwh: Estimate
    gaining: Flags | None = None  # the load levels at which to open it
    curve: LoadCurve | None = None


@dataclass
class Findings:
    """A judge fills these in as it goes, so that Ctrl-C leaves what was reached."""

    method: str = ""
    by_group: dict[str, Finding] = field(default_factory=dict)  # by the first candidate of each
    plan: SwitchingPlan | None = None
    years: int | None = None
    curves_are_bands: bool = False  # They are then from the case's own hours, and not from constant loads.
    converged: bool = True
    interrupted: bool = False
    notices: list[str] = field(default_factory=list)


def spanning(chosen: Estimate, surely: Estimate, possibly: Estimate) -> Estimate:
    """Give the figure for the chosen levels, in an interval that allows for the levels still in doubt."""
    low = None if chosen.low is None or surely.low is None else min(chosen.low, surely.low)
    high = None if chosen.high is None or possibly.high is None else max(chosen.high, possibly.high)
    return Estimate(chosen.value, chosen.stderr, low, high, chosen.unit)


def switch_out_hours(levels: LoadLevels, choice: Choice) -> Estimate:
    period_hours, unit = levels.packed.horizon_hours, COHERENCE_UNITS["switch_out_hours"]
    level_sets = choice.gaining, choice.gaining & choice.surely, choice.may_gain
    return spanning(*(Estimate.exact(period_hours * levels.level_share[flags].sum(), unit) for flags in level_sets))


def unexamined_indices(eens: Estimate, metric: str, period_hours: float, no_gain_possible: bool) -> dict[str, Estimate]:
    """Give the indices of a candidate whose harm is not estimated, and for which no load level is chosen."""
    metrics = dict.fromkeys(("eens", metric))
    indices = {f"{each}_{key}": unknown(UNITS[each]) for each in metrics for key in ("in", "out", "reduction")}
    most = {"rnh": period_hours, "rnf": None, "switch_out_hours": 0.0 if no_gain_possible else period_hours}
    chosen = {key: Estimate(0.0, 0.0, 0.0, high, COHERENCE_UNITS[key]) for key, high in most.items()}
    return indices | {"eens_in": eens} | chosen


def _alternatives(name: str, gaining: dict[str, Flags], plan: SwitchingPlan | None) -> list[str]:
    """List the other non-coherent candidates that gain at the same loads, but that the plan never opens with it."""
    if name not in gaining or plan is None:
        return []
    together = {other for band in plan.bands if name in band.open for other in band.open} | {name}
    return [other for other, flags in gaining.items() if other not in together and (flags & gaining[name]).any()]


def candidates_of(
    names: Sequence[str], groups: Sequence[list[str]], findings: Findings, levels: LoadLevels
) -> list[Candidate]:
    """List the candidates that have been judged, in the order of `names`."""
    case, period_hours = levels.packed.case, levels.packed.horizon_hours
    group_of = {name: group for group in groups if group[0] in findings.by_group for name in group}
    found = {name: findings.by_group[group_of[name][0]] for name in names if name in group_of}
    gaining = {
        name: each.gaining for name, each in found.items() if each.verdict == NON_COHERENT and each.gaining is not None
    }
    candidates, peak_mw = [], case.peak_mw
    for name, each in found.items():
        indices = each.indices | {"rnp": each.indices["rnh"].scaled(1 / period_hours, COHERENCE_UNITS["rnp"])}
        ordered = [*(key for key in indices if key not in COHERENCE_UNITS), *COHERENCE_UNITS]
        ranges = each.curve.ranges if each.curve else []
        candidates.append(
            Candidate(
                component=name,
                circuit=members_of(case, (name,)),
                non_coherent=None if each.verdict == UNDECIDED else each.verdict in (NON_COHERENT, NO_EFFECT),
                verdict=each.verdict,
                threshold_load_mw=threshold_load_mw(ranges, peak_mw),
                largest_gain_mwh=each.largest_gain_mwh,
                identical=[other for other in group_of[name] if other != name],
                alternatives=_alternatives(name, gaining, findings.plan),
                ranges=ranges,
                indices={key: indices[key] for key in ordered},
                curve=[point.shown for point in each.curve.points] if each.curve else [],
            )
        )
    return candidates
