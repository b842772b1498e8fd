"""This module defines the command `mcrel validate`."""

from typing import Annotated

from typer import Exit, Option

import mcrel
from mcrel.cli.messages import say
from mcrel.cli.options import JobsOption, Output, SeedOption
from mcrel.cli.values import names_in


def validate(
    output: Output,
    source: Annotated[list[str] | None, Option(metavar="A,B", help="Only these sources. [default: all]")] = None,
    seed: SeedOption = None,
    jobs: JobsOption = None,
    markdown: Annotated[bool, Option("--markdown", help="Print the tables as Markdown.")] = False,
) -> None:
    """Recompute the published tables. Exits 1 on an unexplained miss."""
    sources = names_in(source)
    say("Recomputing every value. This takes a minute or two.")
    result = mcrel.validate(sources=sources, seed=seed, jobs=jobs, progress=lambda title: say(f"Done: {title}"))
    if markdown and not output.json:
        print(result.to_markdown())
        if output.out is not None:
            result.save(output.out)
        output.announce_report()
    else:
        output.show(result)
    if not result.passed:
        raise Exit(1)
