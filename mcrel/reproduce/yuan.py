"""This module reproduces Yuan et al.'s two substations, whose lines and transformers are never repaired."""

from collections.abc import Iterator

import mcrel
from mcrel.reproduce.source import Source
from mcrel.results.validation import ValidationRow


def rows(source: Source) -> Iterator[ValidationRow]:
    for section in source.sections:
        references = source.references(section)
        case, at = source.case(references[0]["case"]), sorted({reference["at"] for reference in references})
        exact = mcrel.survival(case, at=at, exact=True).times
        simulated = mcrel.survival(case, at=at, years=references[0]["years"], **source.sampling).times
        for reference in references:
            figures = [getattr(times[at.index(reference["at"])], reference["figure"]) for times in (exact, simulated)]
            yield reference.row(exact=figures[0], simulated=figures[1])
