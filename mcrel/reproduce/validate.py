"""`validate`: every source's values, computed anew."""

from collections.abc import Callable, Iterable
from importlib import import_module

from mcrel.kernels.stopwatch import Stopwatch
from mcrel.model.faults import CaseError, Fault, suggest
from mcrel.model.settings import Study
from mcrel.reproduce.source import Source
from mcrel.results.validation import MISS, Validation, ValidationRow

# Each has its data in validation/NAME.toml, and `rows(source)` in the module of that name, with _ for -.
SOURCES = [
    "reference-systems",
    "frequency-and-duration",
]


def validate(
    *,
    sources: str | Iterable[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Validation:
    """Recompute the published tables, exactly and by simulation. `result.passed` says that no miss is unexplained.

    `sources` chooses among them by name. `progress` is called with the title of each as it begins.
    """
    names = list(dict.fromkeys([sources] if isinstance(sources, str) else sources or SOURCES))
    if unknown := [name for name in names if name not in SOURCES]:
        raise CaseError(Fault("is not a known source", suggest(name, SOURCES), "", "source", name) for name in unknown)
    study = Study.model_validate({}).overridden(seed=seed, jobs=jobs)
    rows: list[ValidationRow] = []
    citations = {}
    with Stopwatch() as watch:
        for name in names:
            source = Source(name, {"seed": study.seed, "jobs": study.jobs})
            if progress:
                progress(source.title)
            citations[source.title] = source.citation
            rows += import_module(f"mcrel.reproduce.{name.replace('-', '_')}").rows(source)
        passed = all(row.verdict != MISS for row in rows)
        return Validation(seed=study.seed, passed=passed, citations=citations, rows=rows, compute_seconds=watch.seconds)
