"""`validate` computes every source's values anew."""

from collections.abc import Callable, Iterable
from typing import Any

from joblib import Parallel, cpu_count, delayed

from mcrel.jit.stopwatch import Stopwatch
from mcrel.model.problems import CaseError, Problem, suggest
from mcrel.model.settings import Study
from mcrel.reproduce import bridge, frequency_and_duration, qiu, rbts_feeders, reference_systems, xie_ji, yuan
from mcrel.reproduce.source import Source
from mcrel.results.validation import MISS, Validation, ValidationRow

# Each has its data in validation/NAME.toml.
SOURCES: dict[str, Callable[[Source], Iterable[ValidationRow]]] = {
    "xie-ji": xie_ji.rows,
    "yuan": yuan.rows,
    "qiu": qiu.rows,
    "bridge": bridge.rows,
    "reference-systems": reference_systems.rows,
    "dc-systems": reference_systems.rows,
    "frequency-and-duration": frequency_and_duration.rows,
    "rbts-feeders": rbts_feeders.rows,
}
_SLOWEST = "dc-systems"


def _recompute(name: str, sampling: dict[str, Any]) -> tuple[Source, list[ValidationRow], float]:
    source = Source(name, sampling)
    with Stopwatch() as watch:
        return source, list(SOURCES[name](source)), watch.seconds


def validate(
    *,
    sources: str | Iterable[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Validation:
    """Recompute the published tables, exactly and by simulation.

    Parameters
    ----------
    sources : str or list of str, optional
        The sources to recompute, by name. By default all are, which takes a minute or two.
    seed, jobs : int, optional
        These are as in `simulate`.
    progress : callable, optional
        It is called with the title of each source when that is done.

    Returns
    -------
    Validation
        Its `rows` set each reference value beside the computed ones. `passed` is True if no miss is unexplained.

    Examples
    --------
    >>> mcrel.validate(sources="bridge").passed
    True
    """
    names = list(dict.fromkeys([sources] if isinstance(sources, str) else sources or SOURCES))
    if unknown := [name for name in names if name not in SOURCES]:
        raise CaseError(
            Problem("is not a known source", suggest(name, SOURCES), "", "source", name) for name in unknown
        )
    study = Study.model_validate({}).overridden(seed=seed, jobs=jobs)
    sampling = {"seed": study.seed, "jobs": study.jobs}
    in_turn = sorted(names, key=lambda name: name != _SLOWEST)
    # A process compiles one kernel at a time, and that is most of a first run.
    parallel = Parallel(n_jobs=min(study.jobs or cpu_count(), len(names), 2), return_as="generator", batch_size=1)
    found = {}
    for name, outcome in zip(in_turn, parallel(delayed(_recompute)(name, sampling) for name in in_turn), strict=True):
        found[name] = outcome
        if progress:
            progress(outcome[0].title)
    rows = [row for name in names for row in found[name][1]]
    return Validation(
        seed=study.seed,
        passed=all(row.verdict != MISS for row in rows),
        citations={source.title: source.citation for source, _, _ in found.values()},
        rows=rows,
        compute_seconds=sum(seconds for _, _, seconds in found.values()),
    )
