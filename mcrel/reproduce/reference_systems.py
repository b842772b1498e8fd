"""The IEEE Reliability Test System and the Roy Billinton Test System."""

from collections.abc import Iterator

import mcrel
from mcrel.reproduce.source import Source
from mcrel.results.validation import ValidationRow


def rows(source: Source) -> Iterator[ValidationRow]:
    for section in ("rts79",):
        references = source.references(section)
        simulated = mcrel.simulate(source.case(references[0]["case"]), years=references[0]["years"], **source.sampling)
        for reference in references:
            yield reference.row(simulated=simulated.indices[reference["index"]])
