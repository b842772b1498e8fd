"""`coherence`: which lines and breakers make a system worse."""

from mcrel.exact.refusals import is_solvable
from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.case import Case
from mcrel.model.case_argument import takes_case
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.record import as_name
from mcrel.model.settings import Study
from mcrel.packing.case import PackedCase
from mcrel.results.base import Interrupted
from mcrel.results.coherence import UNDECIDED, Candidate, Coherence
from mcrel.results.details import Progress
from mcrel.simulation.simulate import OnProgress
from mcrel.studies.coherence.circuit import Circuit
from mcrel.studies.coherence.exact import SolvedCoherence
from mcrel.studies.coherence.load_levels import LoadLevels
from mcrel.studies.coherence.simulated import SimulatedCoherence
from mcrel.studies.common.options import study_for


@takes_case
def coherence(
    case: Case,
    *,
    component: str | None = None,
    metric: str | None = None,
    exact: bool = False,
    order: int | None = None,
    remainder: str | None = None,
    years: int | None = None,
    precision: float | None = None,
    max_years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: OnProgress | None = None,
) -> Coherence:
    """Find the loads at which the system is no worse without a component's circuit (Xie and Ji).

    Without `component`, every line and breaker is screened. `metric` is "eens", "lole" or "lolf". With `exact`,
    `order` and `remainder` are those of `solve`; otherwise the other options are those of `simulate`. Ctrl-C raises
    a `KeyboardInterrupt` whose `result` holds the candidates that were finished.
    """
    sampling = {"years": years, "precision": precision, "max_years": max_years}
    study = study_for(
        case,
        exact,
        component=component,
        metric=metric,
        order=order,
        remainder=remainder,
        seed=seed,
        jobs=jobs,
        **sampling,
    )
    names = _candidates(case, study)
    with Stopwatch() as watch:
        # Taking out the last line with a reactance must not change the network model.
        levels = LoadLevels(PackedCase(case.with_study(network=case.network)))
        engine = (
            SolvedCoherence(levels, study, len(names))
            if exact
            else SimulatedCoherence(levels, study, len(names), progress)
        )
        candidates: list[Candidate] = []
        try:
            for name in names:
                candidates.append(engine.judge(Circuit.of(levels.packed.case, name)))
                if progress and engine.years:
                    progress(Progress(engine.years, candidates[-1].indices["eens_in"]), len(candidates) / len(names))
        except KeyboardInterrupt:
            if not candidates:
                raise
        interrupted = len(candidates) < len(names)
        notices = [*engine.notices, *_notices(case, levels, candidates, exact)]
        if interrupted:
            notices.append(f"Interrupted after {len(candidates)} of {len(names)} candidates.")
        result = Coherence(
            case_name=case.name,
            case_hash=case.fingerprint,
            method=engine.method,
            notices=tuple(dict.fromkeys(notices)),
            period_hours=case.period_hours,
            peak_mw=case.peak_mw,
            metric=study.metric,
            years=engine.years,
            seed=None if exact else study.seed,
            converged=engine.converged and not interrupted,
            interrupted=interrupted,
            candidates=candidates,
            compute_seconds=watch.seconds,
        )
    if interrupted:
        raise Interrupted(result)
    return result


def _candidates(case: Case, study: Study) -> list[str]:
    branches = [row.name for row in (*case.lines, *case.breakers)]
    named = None if study.component is None else as_name(study.component)
    if not case.network_model.has_branches and (named is None or named in branches):
        hint = "Use --network transport or dc" if branches else "Use a case with a network, or name a --component"
        raise CaseError(Problem("is a copper plate, where no line or breaker has an effect", hint, case.source))
    known = [*branches, *(row.name for row in (*case.generators, *case.storage, *case.demand_response))]
    if named is not None and named not in known:
        reason = "is not a line, breaker, generator or store"
        raise CaseError(Problem(reason, suggest(named, known), case.source, "component", named))
    if named is None and not branches:
        raise CaseError(Problem("has no lines or breakers to screen", "Name a --component", case.source))
    return branches if named is None else [named]


def _notices(case: Case, levels: LoadLevels, candidates: list[Candidate], exact: bool) -> list[str]:
    notices, names = [], {candidate.component for candidate in candidates}
    if copied := [
        row.name for row in (*case.lines, *case.generators) if row.name in names and row.given().get("count")
    ]:
        notices.append(f"All copies of {', '.join(copied)} go out together. To judge one, give it a row of its own.")
    if not levels.is_uniform:
        notices.append(
            "More than the total load varies in this case. Ranges and thresholds are for constant loads in the "
            f"proportions of the peak; verdicts and indices judge the case's own hours, in {levels.count} load levels."
        )
    if any(candidate.verdict == UNDECIDED for candidate in candidates):
        if exact:
            reason = "the bounds on the states left out. Simulate instead."
        elif is_solvable(levels.packed):
            reason = "noise. More years may settle it; on a small network --exact does so much sooner."
        else:
            reason = "noise. More years may settle it."
        notices.append(f'"{UNDECIDED}": at some load the difference is within {reason}')
    return notices
