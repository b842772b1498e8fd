"""A candidate's result, put together the same way from exact and from simulated figures."""

from collections.abc import Sequence

from mcrel.results.coherence import COHERENCE_UNITS, COHERENT, UNDECIDED, Candidate
from mcrel.results.estimate import Estimate
from mcrel.studies.coherence.circuit import Choice, Circuit
from mcrel.studies.coherence.curve import LoadCurve, threshold_load_mw
from mcrel.studies.coherence.load_levels import LoadLevels


def spanning(chosen: Estimate, surely: Estimate, possibly: Estimate) -> Estimate:
    """The figure for the chosen levels, in an interval that allows for the levels still in doubt."""
    low = None if chosen.low is None or surely.low is None else min(chosen.low, surely.low)
    high = None if chosen.high is None or possibly.high is None else max(chosen.high, possibly.high)
    return Estimate(chosen.value, chosen.stderr, low, high, chosen.unit)


def candidate_of(
    circuit: Circuit,
    levels: LoadLevels,
    curve: LoadCurve,
    choice: Choice,
    indices: dict[str, Estimate],
    confirmed_mw: Sequence[float] = (),
) -> Candidate:
    """`indices` has all but RNP and the hours to switch out."""
    period_hours = levels.packed.horizon_hours
    hours = [
        Estimate.exact(period_hours * float(levels.level_share[flags].sum()), COHERENCE_UNITS["rnh"])
        for flags in (choice.gaining, choice.gaining & choice.surely, choice.may_gain)
    ]
    own = indices | {
        "rnp": indices["rnh"].scaled(1 / period_hours, COHERENCE_UNITS["rnp"]),
        "switch_out_hours": spanning(*hours),
    }
    ordered = [*(key for key in indices if key not in COHERENCE_UNITS), *COHERENCE_UNITS]
    ranges = curve.ranges(confirmed_mw)
    return Candidate(
        component=circuit.component,
        circuit=circuit.members,
        non_coherent=None if choice.verdict == UNDECIDED else choice.verdict != COHERENT,
        verdict=choice.verdict,
        threshold_load_mw=threshold_load_mw(ranges, levels.packed.case.peak_mw),
        ranges=ranges,
        indices={key: own[key] for key in ordered},
        curve=[point.shown for point in curve.points],
    )
